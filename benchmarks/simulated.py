"""Seeded, simulated studies for the benchmarks."""

from pathlib import Path

import duckdb
import numpy as np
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


def sightings(folder: Path, rows: int) -> Path:
    """A herd of constant size, followed for 19 years."""
    rng, size = np.random.default_rng(1), rows // 19

    def seasons():
        ids, ages, used = np.arange(size), rng.integers(0, 8, size), size
        for year in range(2001, 2020):
            offspring = rng.poisson(0.42 * (ages >= 2))
            yield pa.record_batch({"id": ids, "year": np.full(size, year), "age": ages, "offspring": offspring})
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
