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
