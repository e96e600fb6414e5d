"""One population, written down in different ways, gives one answer."""

import numpy as np
import pandas as pd
import pytest
from helpers import POST, herd, run
from hypothesis import given, settings
from hypothesis import strategies as st

NO_DRAWS = {"draws": 0}


def as_census(animals):
    return animals.groupby(["year", "age"], as_index=False).agg(count=("id", "size"), births=("offspring", "sum"))


@pytest.mark.slow
@settings(max_examples=8)
@given(st.integers(0, 10**6))
def test_census_sightings_and_lifespans_give_the_same_rates(seed):
    animals = herd(seed)
    lives = animals.groupby("id", as_index=False).agg(
        birth=("birth", "first"), death=("year", "max"), mother=("mother", "first")
    )
    lives["death"] = lives["death"].where(lives["death"] < 2005)
    tables = {
        "census": as_census(animals),
        "sightings": animals[["id", "year", "age", "offspring"]],
        "lifespans": lives,
    }
    first, *others = (
        run({"kind": kind, "data": data}, model=POST | {"years": [2000, 2005]}, uncertainty=NO_DRAWS)
        for kind, data in tables.items()
    )
    columns = ["survival", "at_risk", "survived", "fecundity", "mothers", "births"]
    for other in others:
        pd.testing.assert_frame_equal(other.vital_rates[columns], first.vital_rates[columns])
        pd.testing.assert_frame_equal(other.annual_matrices, first.annual_matrices)
        pd.testing.assert_frame_equal(other.counts, first.counts)


@pytest.mark.slow
@settings(max_examples=12)
@given(st.integers(0, 10**6), st.sampled_from(["post", "pre"]), st.sampled_from(["census", "sightings"]), st.booleans())
def test_each_years_matrix_carries_its_counts_to_the_next(seed, timing, kind, lumped):
    animals = herd(seed).query(f"age >= {int(timing == 'pre')}")
    stages = {"young": int(timing == "pre"), "adult": 3} if lumped else None
    data = as_census(animals) if kind == "census" else animals[["id", "year", "age", "offspring"]]
    results = run({"kind": kind, "data": data}, model={"timing": timing, "stages": stages}, uncertainty=NO_DRAWS)
    names = list(results.classes["class_name"])
    counts = results.counts.pivot(index="year", columns="class_name", values="count").reindex(columns=names).fillna(0)
    assert results.annual_matrices["year"].nunique() == 5
    for year, cells in results.annual_matrices.groupby("year"):
        carried = np.reshape(cells["value"], (len(names), -1)) @ counts.loc[year].to_numpy()
        assert carried == pytest.approx(counts.loc[year + 1].to_numpy())
    assert results.contributions.groupby("year")["contribution"].sum().to_numpy() == pytest.approx(
        results.annual_growth["estimate"].to_numpy() - results.scenarios["estimate"].item()
    )


def test_a_record_longer_than_64_years_gives_the_same_rates_as_its_census():
    animals = pd.concat(
        [herd(1).assign(year=lambda t, n=n: t["year"] - 6 * n, id=lambda t, n=n: t["id"] + 1000 * n) for n in range(12)]
    )
    seen = run({"data": animals[["id", "year", "age", "offspring"]]}, model=POST, uncertainty=NO_DRAWS)
    counted = run({"data": as_census(animals)}, model=POST, uncertainty=NO_DRAWS)
    assert seen.vital_rates["at_risk"].tolist() == counted.vital_rates["at_risk"].tolist()
    assert seen.vital_rates["births"].tolist() == counted.vital_rates["births"].tolist()


@pytest.mark.slow
@settings(max_examples=6)
@given(st.integers(0, 10**6), st.sampled_from([1, 0.7]))
def test_long_wide_and_histories_give_the_same_rates(seed, detection):
    animals = herd(seed)
    seen = animals[np.random.default_rng(seed).random(len(animals)) < detection]
    wide = seen.pivot(index="id", columns="year", values=["age", "offspring"])
    marks = wide["age"].notna().astype(int)
    wide.columns = [f"{name}_{year}" for name, year in wide.columns]
    first_age = seen.groupby("id")["age"].min()
    histories = pd.DataFrame({"ch": marks.astype(str).agg("".join, axis=1), "age": first_age})
    tables = [
        {"data": seen[["id", "year", "age", "offspring"]]},
        {"data": wide, "columns": {"age": "age_{year}", "offspring": "offspring_{year}"}},
        {"data": marks.assign(age=first_age)},
        {"text": histories.value_counts().rename("freq").to_csv(), "first_year": 2000},
    ]
    long, *others = (run(table, model=POST, uncertainty=NO_DRAWS) for table in tables)
    pd.testing.assert_frame_equal(others[0].vital_rates, long.vital_rates)
    for other in others:
        for name in ("vital_rates", "annual_rates"):
            columns = ["survival", "at_risk", "survived"]
            pd.testing.assert_frame_equal(
                *(results[name][columns].dropna(ignore_index=True) for results in (other, long))
            )
        pd.testing.assert_frame_equal(other.counts, long.counts)


@pytest.mark.slow
@settings(max_examples=5)
@given(st.integers(0, 10**6))
def test_collars_worn_from_the_pulse_give_the_survival_of_sightings(seed):
    animals = herd(seed)
    lives = animals.groupby("id", as_index=False).agg(age=("age", "min"), first=("year", "min"), last=("year", "max"))
    is_dead = lives["last"] < 2005
    collars = lives[["id", "age"]].assign(
        start=lives["first"].map("{}-06-01".format),
        end=lives["last"].astype(str) + np.where(is_dead, "-11-20", "-06-01"),
        fate=np.where(is_dead, "dead", "alive"),
    )
    watched, seen = (
        run({"data": data}, model=POST | {"year_starts": 6}, uncertainty=NO_DRAWS)
        for data in (collars, animals[["id", "year", "age"]])
    )
    assert watched.vital_rates["survival"].tolist() == pytest.approx(seen.vital_rates["survival"].tolist())
