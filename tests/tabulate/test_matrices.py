"""The matrix: its metrics, what is odd about it, and what the rates must give for there to be one."""

import numpy as np
import pytest
from helpers import RATES, ROOT, census, matrix, metric, refusal, run, said
from pytest import approx

import birthpulse


def test_crowders_loggerheads_keep_their_time_to_maturity(tmp_path):
    results = birthpulse.run(ROOT / "data" / "loggerhead", tmp_path, report=False)
    assert metric(results) == approx(0.9516, abs=5e-5)
    assert np.linalg.eigvals(matrix(results, "stage_matrix")).real.max() == approx(metric(results))


def test_a_two_by_two_worked_by_hand():
    results = birthpulse.from_matrix([[0, 4], [0.5, 0.5]], start=[0, 10], classes=["young", "old"])
    root = (0.5 + np.sqrt(8.25)) / 2
    assert metric(results) == approx(root)
    assert metric(results, "R0") == approx(4)
    assert metric(results, "generation_time") == approx(3)
    assert metric(results, "damping_ratio") == approx(root / (root - 0.5))
    assert metric(results, "reactivity") == approx(4.5 / root)
    share, value = np.array([4, root]) / (4 + root), np.array([1, 2 * root])
    assert results.classes["stable_share"].tolist() == approx(share)
    assert results.classes["reproductive_value"].tolist() == approx(value)
    assert metric(results, "inertia") == approx(value[1] / (value @ share))
    assert "top row" in said(results, "fertility-top-row")


def test_long_lived_post_reproductives_cannot_hide_a_decline():
    results = birthpulse.from_matrix([[0, 0.5, 0], [0.5, 0.5, 0], [0, 0.3, 0.99]])
    assert metric(results) == approx((0.5 + np.sqrt(1.25)) / 2)
    assert results.classes["stable_share"].isna().all()
    assert "no stable structure" in said(results, "post-reproductive")


def test_a_cycle_that_breeds_once():
    results = birthpulse.from_life_table([1, 0.5, 0.25, 0], [0, 0, 16, 0], timing="pre")
    assert metric(results) == approx(2)
    assert "never settles" in said(results, "imprimitive")


@pytest.mark.parametrize("cells", [[[0, 0], [0.5, 0.5]], [[0, 1], [0.5, 1]]])
def test_what_is_undefined_is_null_with_a_reason(cells):
    results = birthpulse.from_matrix(cells)
    nulls = results.summary[results.summary["estimate"].isna()]
    assert "generation_time" in set(nulls["metric"])
    assert nulls["note"].notna().all()
    assert "never die" in said(results, "no-reproduction")


def test_births_outside_the_top_row_must_be_named():
    cells = [[0.2, 0, 5], [0.3, 0, 2], [0, 0.4, 0]]
    unknown, named = (
        birthpulse.from_matrix(cells),
        birthpulse.from_matrix(cells, fertility={"from": ["3"], "to": ["1", "2"]}),
    )
    assert metric(unknown) == approx(metric(named))
    assert np.isnan(metric(unknown, "R0"))
    assert 'fertility = { from = ["3"] }' in said(unknown, "fertility-unknown")
    assert metric(named, "R0") == approx(5 * 0.375 * 0.4 + 2 * 0.4)
    assert "set `fertility`" in refusal(
        "0.2,0,5\n0.3,0,2\n0,0.4,0\n", scenarios=[{"name": "x", "survival_factor": {"1": 0.5}}]
    )


def test_counts_start_a_given_matrix_and_other_rates_give_way():
    grid = ",juvenile,subadult,adult\njuvenile,0,0,0.4\nsubadult,0.5,0,0\nadult,0,0.7,0.9\n"
    results = run(grid, census(), RATES, model={"timing": "post", "stages": ["juvenile", "subadult", "adult"]})
    assert results.classes["start"].tolist() == [61, 26, 135]
    assert "not used" in said(results, "matrix-given")


def test_yearly_matrices_pool_by_the_mean():
    results = run("year,from,to,value\n1,a,a,0.5\n2,a,a,1.5\n")
    assert (metric(results), results.annual_growth["estimate"].tolist()) == (approx(1), approx([0.5, 1.5]))


def test_arguments_that_do_not_fit_are_refused():
    with pytest.raises(birthpulse.InputError, match="must be square"):
        birthpulse.from_matrix([[1, 2, 3], [4, 5, 6]])
    with pytest.raises(birthpulse.InputError, match="lx has 3, mx has 2"):
        birthpulse.from_life_table([1, 0.5, 0], [0, 1])


def test_the_stage_matrix_keeps_lambda_when_the_old_outlast_the_breeders():
    table = "age,survival,fecundity\n0,0.5,0\n1,0.5,1\n2,0.5,0.5\n3+,0.95,0\n"
    results = run(table, model={"stages": {"young": 0, "breeder": 1, "old": 3}})
    assert np.linalg.eigvals(matrix(results, "stage_matrix")[:2, :2]).real.max() == approx(metric(results))


@pytest.mark.parametrize(("young", "verdict"), [("200,0", "declining"), ("2,0", "uncertain")])
def test_no_young_at_all_is_a_measurement_as_sure_as_its_sample(young, verdict):
    text = "year,at_risk,survived,mothers,young_at_heel\n" + "".join(
        f"{year},200,184,{young}\n" for year in (2001, 2002)
    )
    results = run({"text": text, "births_are": "young"}, model={"timing": "pre", "stages": {"adult": 1}})
    assert (metric(results), results.status["verdict"].item()) == (approx(0.92), verdict)
    assert "Every record of young is 0" in said(results, "no-reproduction")


def test_a_list_of_adults_alone_has_no_fecundity():
    lives = "id,birth,death\na,1990,2003\nb,1991,\nc,1992,2002\n"
    results = run(lives, model={"timing": "pre", "stages": {"adult": 1}, "years": [2000, 2005]})
    assert "no births" in said(results, "no-fecundity")
