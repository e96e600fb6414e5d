"""`birthpulse.LifeTable`, against sums worked by hand and against the pipeline."""

import io

import numpy as np
import pandas as pd
import pytest
from helpers import COHORT, POST, STAGES, matrix, metric, run
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import birthpulse as bp

LX, MX = [1, 0.8, 0.4, 0.1, 0], [0, 2, 3, 1, 0]


def test_the_textbook_cohort():
    life = bp.LifeTable(Sx=[500, 400, 200, 50, 0], mx=MX)
    assert life.lx == approx(LX)
    assert approx(2.9) == life.R0
    assert life.generation_time == approx((1.6 + 2 * 1.2 + 3 * 0.1) / 2.9)
    assert np.sum(np.exp(-life.r * life.ages) * life.lx * life.mx) == approx(1)
    assert life.to_frame()["Sx"].tolist() == [500, 400, 200, 50, 0]
    assert "R0 = 2.9" in repr(life)


def test_both_timings_lay_out_the_same_rates():
    life = bp.LifeTable(LX, MX)
    post, pre = life.leslie("post"), life.leslie("pre")
    assert post.A[0] == approx([0.8 * 2, 0.5 * 3, 0.25 * 1, 0])
    assert np.diag(post.A, -1) == approx([0.8, 0.5, 0.25])
    assert approx(np.array([[1.6, 2.4, 0.8], [0.5, 0, 0], [0, 0.25, 0]])) == pre.A


@given(
    st.lists(st.tuples(st.floats(0.1, 0.95), st.floats(0.1, 3)), min_size=3, max_size=12),
    st.sampled_from(["post", "pre"]),
    st.sampled_from([0, 0.6]),
)
def test_lumping_keeps_lambda_or_else_r0(rates, timing, last_survival):
    survival, fecundity = np.array(rates).T
    life = bp.LifeTable(np.cumprod([1, *survival]), [0, *fecundity], last_survival=last_survival)
    assert life.leslie(timing).growth == approx(life.growth)
    assert life.lump(STAGES).leslie(timing).growth == approx(life.growth)
    assert approx(life.R0) == life.lump(STAGES, "counts").leslie(timing).R0


def test_the_steps_give_what_a_run_gives():
    results = run(COHORT, model=POST)
    with pytest.warns(UserWarning, match="daughters only"):
        life = bp.LifeTable.from_table(pd.read_csv(io.StringIO(COHORT)))
    assert approx(matrix(results)) == life.lump(STAGES).leslie("post").A
    assert approx(0.63) == life.R0
    assert bp.LifeTable.of(results).to_frame().equals(life.to_frame())
    assert bp.Matrix.of(results).growth == approx(metric(results))


def test_a_table_of_recruits_starts_at_age_one():
    life = bp.LifeTable([1, 0.5], [0.5, 1], young_are="recruits")
    assert life.growth == approx(1)  # 0.5 / λ + 0.5 / λ² = 1
    assert approx(np.array([[0.5, 1], [0.5, 0]])) == life.leslie().A
    with pytest.raises(bp.InputError, match='"pre"'):
        life.leslie("post")


def test_it_cannot_be_changed():
    given_lx = np.array(LX)
    life = bp.LifeTable(given_lx, MX)
    given_lx[1] = 0.5
    assert approx(2.9) == life.R0
    for name in ("ages", "lx", "mx", "ex"):
        with pytest.raises(ValueError, match="read-only"):
            getattr(life, name)[0] = 9
    with pytest.raises(AttributeError):
        life.mx = MX


@pytest.mark.parametrize(
    ("step", "message"),
    [
        (lambda: bp.LifeTable([1, 0.5, 0.7], [0, 1, 1]), "rises from 0.5 to 0.7 at age 2"),
        (lambda: bp.LifeTable([1, 0.5], [0, 1, 1]), "lx has 2, mx has 3"),
        (lambda: bp.LifeTable([1, 0.5], [0, -1]), r"`mx\[1\]` is -1"),
        (lambda: bp.LifeTable([1, 0.5], [1, 1]), "births at age 0"),
        (lambda: bp.LifeTable(LX, MX).lump({"young": 0, "old": 9}), '"old" begins at age 9'),
        (lambda: bp.LifeTable(LX, MX).leslie("after"), "`timing`"),
        (lambda: bp.LifeTable(LX).leslie(), "There is no matrix"),
    ],
)
def test_bad_input_is_refused_with_its_cause(step, message):
    with pytest.raises(bp.InputError, match=message):
        step()
