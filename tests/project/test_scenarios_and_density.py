import numpy as np
import pytest
from helpers import POST, RATES, TEXTBOOK, metric, rates, refusal, run, said
from pytest import approx

START = {"start": [40, 20, 100]}


def step(results, scenario, number=1):
    return results.projection.query("scenario == @scenario and step == @number")["abundance"].tolist()


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({}, [49.5, 20, 99]),
        ({"survival_factor": {"adult": 0.5}}, [28.25, 20, 56.5]),
        ({"survival": {"juvenile": 0.1}, "fecundity": {"adult": 1}}, [99, 4, 99]),
        ({"fecundity_factor": {"Adults": 0}}, [0, 20, 99]),
        ({"remove": {"adult": 30, "subadult": 500}, "add": {"juvenile": 5}}, [54.5, 0, 69]),
        ({"start": {"juvenile": 200}}, [0, 100, 0]),
    ],
)
def test_one_step_of_a_scenario(change, expected):
    assert step(run(RATES, model=POST, projection=START, scenarios=[{"name": "x"} | change]), "x") == approx(expected)


def test_survival_is_capped_aloud():
    results = run(RATES, model=POST, projection=START, scenarios=[{"name": "x", "survival_factor": {"adult": 2}}])
    assert step(results, "x")[2] == approx(114)
    assert "adult above 1" in said(results, "survival-capped")


def test_break_even_worked_by_hand():
    # R0 = 0.5 * 0.7 * m / (1 - s)
    results = run(RATES, model=POST)
    assert rates(results, "survival_break_even")["adult"] == approx(1 - 0.175)
    assert rates(results, "fecundity_break_even")["adult"] == approx(0.15 / 0.35)


def test_a_survival_of_zero_has_a_break_even_and_that_of_the_barren_has_none():
    none_survived = run(RATES.replace("juvenile,0.5", "juvenile,0"), model=POST)
    assert rates(none_survived, "survival_break_even")["juvenile"] == approx(0.15 / (0.7 * 0.5))
    outlived = run("age,survival,fecundity\n0,0.5,0\n1,0.5,1\n2+,0.5,0\n", model={"timing": "post"})
    assert rates(outlived, "survival_break_even") == approx({"0": 1, "1": np.nan, "2+": np.nan}, nan_ok=True)


@pytest.mark.parametrize(
    ("change", "phrase"),
    [
        ({"remove": {"adlut": 1}}, 'Did you mean "adult"? The choices are juvenile, subadult and adult'),
        ({"survival": {"adult": 1.2}}, "less than or equal to 1"),
        ({"fecundity": {"juvenile": 1}}, "newborns, which cannot breed"),
        ({"start": [1, 2]}, "has 2 numbers, but the matrix has 3 classes"),
        ({"name": "baseline"}, "is taken"),
    ],
)
def test_an_impossible_scenario_is_refused(change, phrase):
    assert phrase in refusal(RATES, model=POST, scenarios=[{"name": "x"} | change])


def test_reference_curves():
    totals = run(TEXTBOOK, projection={"start": [100, 0, 0, 0], "carrying_capacity": 1000}).totals
    factor = metric(run(TEXTBOOK)) ** 2
    assert totals.loc[2, ["geometric", "logistic"]].tolist() == approx([100 * factor, 1e5 / (900 / factor + 100)])
    assert totals.loc[0, "growth"] == approx(2.4)


# R0 is 7/6, so numbers are steady where fecundity is scaled by 6/7.
@pytest.mark.parametrize(
    ("rule", "size"),
    [
        ({"form": "ricker", "strength": 0.001}, 1000 * np.log(7 / 6)),
        ({"form": "ricker", "strength": 0.001, "reference": 200}, 200 + 1000 * np.log(7 / 6)),
        ({"form": "beverton-holt", "strength": 0.001}, 1000 / 6),
        ({"form": "linear", "strength": 0.001}, 1000 / 7),
        ({"form": "curve", "points": [[100, 1], [800, 0]]}, 200),
        ({"form": "ceiling", "limit": 250}, 250),
    ],
)
def test_each_density_form_settles_where_it_should(rule, size):
    results = run(RATES, model=POST, projection=START, density=[{"rate": "fecundity"} | rule])
    assert results.equilibrium["abundance"].sum() == approx(size)
    assert "reference density" in said(results, "density-reference")


def test_several_rules_multiply_and_count_whom_they_name():
    rules = [{"rate": "fecundity"}, {"rate": "survival", "stages": ["juvenile"]}]
    density = [rule | {"form": "ricker", "strength": 0.001, "counted": ["adult"]} for rule in rules]
    assert run(RATES, model=POST, projection=START, density=density).equilibrium["abundance"][2] == approx(
        500 * np.log(7 / 6)
    )


@pytest.mark.parametrize(("growth", "outcome"), [(2, "settles"), (9, "cycles"), (30, "cycles"), (0.5, "dies out")])
def test_the_ricker_map_settles_cycles_or_dies_out(growth, outcome):
    results = run(
        f"from,to,value\na,a,{growth}\n",
        projection={"start": [10]},
        density=[{"rate": "fecundity", "form": "ricker", "strength": 0.01}],
    )
    assert results.scenarios.query("metric == 'equilibrium'")["note"].item() == outcome
