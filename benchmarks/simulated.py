"""Seeded, simulated studies for the benchmarks."""

from pathlib import Path

import duckdb
import numpy as np
import pandas as pd
import pyarrow as pa

STAGES = "stages = { juvenile = 0, subadult = 1, adult = 2 }"


def write_study(folder: Path, kind: str, model: str = STAGES) -> Path:
    table = f'[[tables]]\nkind = "{kind}"\nfiles = "data.csv"\nbirths_are = "daughters"\n'
    (folder / "study.toml").write_text(f'[model]\ntiming = "post"\n{model}\n\n{table}')
    return folder


def write_csv(folder: Path, batches, select: str = "*") -> None:
    first = next(batches)
    folder.mkdir(parents=True, exist_ok=True)
    rows = pa.RecordBatchReader.from_batches(first.schema, (b for part in ([first], batches) for b in part))
    duckdb.from_arrow(rows).project(select).write_csv(str(folder / "data.csv"))


def sightings(folder: Path, rows: int, seen: float = 1.0) -> Path:
    """A herd of constant size, followed for 19 years."""
    rng, size = np.random.default_rng(1), int(rows / seen) // 19

    def seasons():
        ids, ages, used = np.arange(size), rng.integers(0, 8, size), size
        for year in range(2001, 2020):
            offspring = rng.poisson(0.42 * (ages >= 2))
            everyone = pa.record_batch({"id": ids, "year": np.full(size, year), "age": ages, "offspring": offspring})
            yield everyone.filter(rng.random(size) < seen) if seen < 1 else everyone
            lives = rng.random(size) < np.take([0.55, 0.7, 0.84], np.minimum(ages, 2))
            born = size - lives.sum()
            ids, ages = np.append(ids[lives], used + np.arange(born)), np.pad(ages[lives] + 1, (0, born))
            used += born

    write_csv(folder, seasons(), "'F' || id as id, year, age, offspring")
    return write_study(folder, "sightings")


def populations(folder: Path, count: int, kind: str) -> Path:
    """Three stages over 20 years: as counts, or as tallies, whose every year also gets an interval."""
    rng, shape = np.random.default_rng(2), (count, 20, 3)
    site, year, stage = np.indices(shape).reshape(3, -1)
    number = rng.poisson([60, 35, 150], shape)
    columns = {"population": site, "year": 2001 + year, "stage": np.take(["juvenile", "subadult", "adult"], stage)}
    if kind == "census":
        columns["count"] = number
    else:
        survived, births = rng.binomial(number, [0.55, 0.7, 0.85]), rng.poisson(number * [0, 0.05, 0.42])
        columns |= {"at_risk": number, "survived": survived, "mothers": number, "births": births}
    write_csv(
        folder,
        iter([pa.record_batch({k: v.ravel() for k, v in columns.items()})]),
        "* replace ('site ' || population as population)",
    )
    return write_study(folder, kind)


def hundred_ages(folder: Path) -> Path:
    rng, shape = np.random.default_rng(3), (20, 100)
    year, age = np.indices(shape)
    number = rng.poisson(400 * 0.97**age) + 5
    columns = {"year": 2001 + year, "age": age, "at_risk": number, "survived": rng.binomial(number, 0.97 * (age < 99))}
    columns |= {"mothers": number, "births": rng.poisson(number * 0.05 * (age >= 10))}
    write_csv(folder, iter([pa.record_batch({name: values.ravel() for name, values in columns.items()})]))
    return write_study(folder, "rates", "")


def collars(folder: Path, count: int) -> Path:
    """Deployments of about three years on animals of known age, begun over 20 years."""
    rng = np.random.default_rng(4)
    start = np.datetime64("2000-06-01") + rng.integers(0, 7300, count)
    death, failure = (1 + rng.exponential(days, count).astype(int) for days in (2200, 2000))
    columns = {"id": np.arange(count), "age": rng.integers(0, 8, count), "start": start}
    columns |= {"end": start + np.minimum(np.minimum(death, failure), 1800)}
    is_dead = death < np.minimum(failure, 1800)
    columns |= {
        "fate": np.where(is_dead, "dead", "lost"),
        "cause": np.where(is_dead, rng.choice(["wolf", "road"], count), ""),
    }
    write_csv(folder, iter([pa.record_batch(columns)]))
    return write_study(folder, "collars", f"{STAGES}\nyear_starts = 6")


def plant_sheet(folder: Path, count: int) -> Path:
    """One row a plant, with a height and fruits for each of 20 years. About half the cells are filled."""
    rng = np.random.default_rng(5)
    first, height = rng.integers(-10, 20, count), rng.lognormal(0.5, 0.5, count)
    last, columns = np.maximum(first, 0) + rng.geometric(0.04, count), {"tag": np.arange(count)}
    for year in range(20):
        is_gone = (year < first) | (year >= last)
        height = np.where(is_gone, height, np.exp(0.4 + 0.8 * np.log(height) + rng.normal(0, 0.3, count)))
        columns[f"Ht_{2001 + year}"] = pa.array(height.round(1), mask=is_gone)
        columns[f"Fruits_{2001 + year}"] = pa.array(rng.poisson(np.maximum(height - 5, 0)), mask=is_gone)
    write_csv(folder, iter([pa.record_batch(columns)]))
    write_study(folder, "sightings", "sizes = { seedling = 0, small = 2, medium = 5, large = 10 }")
    with (folder / "study.toml").open("a") as study:
        study.write('columns = { size = "Ht_{year}", offspring = "Fruits_{year}" }\nnewcomers = "recruits"\n')
    return folder


def ringed_birds(count: int = 2000, years: int = 20) -> pd.DataFrame:
    """Marked evenly over the years in three age classes, with survival and detection that vary."""
    rng, rows = np.random.default_rng(6), []
    ids, ages = np.empty((2, 0), dtype=int)
    for year, (weather, effort) in enumerate(rng.normal(0, 0.3, (years, 2))):
        is_seen = np.append(rng.random(len(ids)) < 0.6 + effort / 3, np.ones(count // years, dtype=bool))
        ids = np.append(ids, year * count + np.arange(count // years))
        ages = np.append(ages, rng.integers(0, 4, count // years))
        rows.append(pd.DataFrame({"id": ids, "year": 2001 + year, "age": ages})[is_seen])
        lives = rng.logistic(size=len(ids)) < np.take([0.2, 0.9, 1.6], np.minimum(ages, 2)) + weather
        ids, ages = ids[lives], ages[lives] + 1
    return pd.concat(rows, ignore_index=True)


def ringed_and_counted(folder: Path) -> Path:
    """Twenty years of 2,000 ringed birds, 900 broods and counts of breeding pairs."""
    rng = np.random.default_rng(7)
    folder.mkdir(parents=True)
    ringed_birds().to_csv(folder / "data.csv", index=False)
    broods = {"year": rng.integers(2001, 2021, 900), "stage": "adult", "mothers": 1, "births": rng.poisson(0.45, 900)}
    pd.DataFrame(broods).to_csv(folder / "broods.csv", index=False)
    pairs = {"year": range(2001, 2021), "stage": "adult", "count": rng.poisson(120, 20)}
    pd.DataFrame(pairs).to_csv(folder / "pairs.csv", index=False)
    write_study(folder, "sightings", f'{STAGES}\nbreeding = ["adult"]')
    with (folder / "study.toml").open("a") as study:
        study.write('[[tables]]\nfiles = "broods.csv"\nrepeats = "sum"\nbirths_are = "daughters"\n')
        study.write('[[tables]]\nfiles = "pairs.csv"\ncounts_are = "complete"\n')
    return folder


def long_series(years):
    """Totals that wander, counted with 10% error."""
    rng = np.random.default_rng(8)
    counts = 5000 * np.exp(rng.normal(0, 0.05, years).cumsum() + rng.normal(0, 0.1, years))
    return pd.DataFrame({"year": np.arange(2025 - years, 2025), "count": counts.round()})


def many_sites(folder: Path, count: int, years: int = 40) -> Path:
    """Sites of every size from 1 to about a million, of which 70% are counted each year. As a draft would set it."""
    rng, shape = np.random.default_rng(8), (count, years)
    steps = rng.normal(0, 0.07, years) + rng.normal(0, 0.02, (count, 1)) + rng.normal(0, 0.05, shape)
    numbers = np.exp(rng.normal(5, 2.3, (count, 1)) + steps.cumsum(axis=1))
    site, year = np.nonzero(rng.random(shape) < 0.7)
    found = rng.poisson(numbers * rng.lognormal(0, 0.2, shape))[site, year]
    columns = {"unit": site, "year": 1986 + year, "count": found}
    write_csv(folder, iter([pa.record_batch(columns)]), "* replace ('site ' || unit as unit)")
    table = '[[tables]]\nkind = "census"\nfiles = "data.csv"\ncounts_are = "complete"\n'
    (folder / "study.toml").write_text(f"{table}\n[projection]\nhindcasts = 5\n")
    return folder
