"""The one year that the past and the future share, and the draws that it fills."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from birthpulse.model.cycle import Cycle, Rates, matrices
from birthpulse.model.draws import Draws, Survey, summed
from birthpulse.model.step import RandomFates, step


@st.composite
def life_cycles(draw):
    rng, timing = (
        np.random.default_rng(draw(st.integers(0, 10**6))),
        draw(st.sampled_from(["post", "pre", "flow", "births-first"])),
    )
    young = np.array([draw(st.sampled_from(["births", "recruits"])) for _ in range(4)])
    cycle = Cycle(timing=timing, names=tuple("abcd"), stages=tuple("abcd"), young=young, is_open=draw(st.booleans()))
    moves, born_into = (
        rng.dirichlet(np.ones(cycle.size), cycle.size).T if draw(st.booleans()) else None for _ in range(2)
    )
    rates = Rates(survival=rng.random(4), fecundity=2 * rng.random(4), moves=moves, born_into=born_into)
    return cycle, rates, rng.integers(0, 50, cycle.size).astype(float)


@given(life_cycles())
def test_a_step_is_the_projection_matrix(life):
    cycle, rates, numbers = life
    assert step(numbers, cycle, rates).numbers == approx(np.add(*matrices(cycle, rates)) @ numbers)


@settings(max_examples=20)
@given(life_cycles())
def test_by_chance_individuals_stay_whole_and_their_mean_is_the_expected_step(life):
    cycle, rates, numbers = life
    fates, growth = RandomFates(np.random.default_rng(1)), np.full(4000, np.log(1.3))
    drawn = step(np.tile(numbers, (4000, 1)), cycle, rates, unexplained_growth=growth, fates=fates).numbers
    assert (drawn % 1 == 0).all()
    error = np.abs(drawn.mean(axis=0) - 1.3 * step(numbers, cycle, rates).numbers)
    assert (error <= 4.5 * drawn.std(axis=0) / np.sqrt(4000) + 1e-9).all()


def test_draws_are_cut_summed_and_observed():
    draws = Draws(years=np.arange(2001, 2005), numbers=np.tile([[1.0, 10], [2, 20], [3, 30], [4, 40]], (5000, 1, 1)))
    assert draws.between(2002, 2003).total()[0].tolist() == [22, 33]
    assert summed([draws.between(1990, 2003), draws.between(2003, 2010)], np.random.default_rng(1)).numbers[
        0
    ].tolist() == [[66]]
    survey = Survey(classes=np.array([False, True]), share=np.full(5000, 0.5), error_sd=np.full(5000, 0.2))
    counts = np.log(survey.observe(draws, np.random.default_rng(1)))
    assert counts.mean(axis=0) == approx(np.log([5, 10, 15, 20]), abs=0.01)
    assert np.cov(counts.T) == approx(0.04 * np.eye(4), abs=0.003)
