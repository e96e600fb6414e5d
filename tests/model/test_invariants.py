"""What is always true of a life cycle, whatever its rates."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from birthpulse.model.cycle import Cycle, Rates, matrices
from birthpulse.model.growth import growth, life_table_of, metrics
from birthpulse.model.matrix import Matrix, fold
from birthpulse.model.perturb import break_even, contributions, sensitivities
from birthpulse.model.step import step

TIMINGS = ["post", "pre", "flow", "births-first"]


@st.composite
def cycles(draw, timings=("post",), staged=(False,)):
    count, timing = draw(st.integers(3, 7)), draw(st.sampled_from(timings))
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    is_staged = draw(st.sampled_from(staged)) and timing != "flow"
    names = tuple(map(str, range(count)))
    cycle = Cycle(
        timing=timing,
        names=names,
        stages=names,
        young=np.full(count, "births"),
        ages=None if is_staged else np.arange(float(count)),
        is_open=is_staged or draw(st.booleans()),
    )
    fecundity = rng.uniform(0.05, 3, count) * (np.arange(count) >= draw(st.integers(1, count - 1)))
    moves = rng.dirichlet(np.ones(cycle.size), cycle.size).T if is_staged else None
    return cycle, Rates(survival=rng.uniform(0.1, 0.95, count), fecundity=fecundity, moves=moves)


def eigen(cycle, rates):
    survival, fertility = matrices(cycle, rates)
    return Matrix(survival + fertility, fertility)


def largest_root(matrix):
    return np.linalg.eigvals(matrix).real.max()


@given(cycles())
def test_pre_post_stage_matrix_and_euler_lotka_give_one_lambda(model):
    cycle, rates = model
    post = eigen(cycle, rates)
    expected = largest_root(post.A)
    assert largest_root(eigen(replace(cycle, timing="pre"), rates).A) == pytest.approx(expected)
    assert life_table_of(cycle, rates).metrics["lambda"] == pytest.approx(expected)
    assert largest_root(fold(post.A, post.structure, np.arange(cycle.size) // 2)) == pytest.approx(expected)


@given(cycles())
def test_under_post_the_class_about_to_mature_breeds(model):
    cycle, rates = model
    assert matrices(cycle, rates)[1][0, np.argmax(rates.fecundity > 0) - 1] > 0


@given(cycles(TIMINGS, (False, True)))
def test_growth_and_a_step_agree_with_the_matrix(model):
    cycle, rates = model
    found, numbers = eigen(cycle, rates), np.arange(1.0, cycle.size + 1)
    assert growth(cycle, rates, found.reproducing) == pytest.approx(largest_root(found.A))
    assert step(numbers, cycle, rates).numbers == pytest.approx(found.A @ numbers)
    assert found.A @ found.stable_share == pytest.approx(found.growth * found.stable_share)
    assert found.elasticity.sum() == pytest.approx(1)


@given(cycles(TIMINGS, (False, True)))
def test_sensitivities_agree_with_finite_differences(model):
    cycle, rates = model
    slopes = sensitivities(cycle, rates, eigen(cycle, rates).reproducing)
    for row, name in enumerate(("survival", "fecundity")):
        for column, nudge in enumerate(np.eye(len(cycle.names)) * 1e-6):
            up, down = (
                largest_root(eigen(cycle, replace(rates, **{name: getattr(rates, name) + side * nudge})).A)
                for side in (1, -1)
            )
            assert slopes[row, column] == pytest.approx((up - down) / 2e-6, rel=1e-4, abs=1e-6)


@given(cycles(TIMINGS, (False, True)))
def test_break_even_gives_lambda_one_and_is_null_only_when_out_of_reach(model):
    cycle, rates = model
    values = break_even(cycle, rates, eigen(cycle, rates).reproducing, np.ones(len(cycle.names)))
    for column, value in enumerate(values[0]):

        def growth_at(survival, column=column):
            changed = np.where(np.arange(len(cycle.names)) == column, survival, rates.survival)
            return largest_root(eigen(cycle, replace(rates, survival=changed)).A)

        if np.isnan(value):
            assert not growth_at(0) < 1 < growth_at(1)
        else:
            assert growth_at(value) == pytest.approx(1)


@given(cycles(("post", "pre")))
def test_an_age_cycle_has_the_same_metrics_when_treated_as_stages(model):
    cycle, rates = model
    reproducing, moves = eigen(cycle, rates).reproducing, np.eye(cycle.size)[:, cycle.following]
    by_age = metrics(cycle, rates, reproducing)
    by_stage = metrics(replace(cycle, ages=None), replace(rates, moves=moves), reproducing)
    for name, value in by_age.items():
        assert by_stage[name] == pytest.approx(value, rel=1e-6, nan_ok=True), name


@given(cycles(TIMINGS, (False, True)))
def test_a_change_in_one_rate_is_put_down_to_that_rate(model):
    cycle, rates = model
    reproducing = eigen(cycle, rates).reproducing
    year = replace(rates, survival=rates.survival * np.where(np.arange(len(cycle.names)) == 1, 0.6, 1)).map(
        lambda rate: rate[None]
    )
    change = growth(cycle, year, reproducing) - growth(cycle, rates, reproducing)
    parts = contributions(cycle, rates, year, reproducing, change)
    assert parts[0, 0, 1] == pytest.approx(change[0])
    assert np.abs(parts).sum() == pytest.approx(abs(change[0]))
