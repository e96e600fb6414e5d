"""Draws from the posterior of a solved model: first of its standard deviations, and then of its unknowns given those.

The standard deviations are drawn by importance sampling. Data often rule out a large one and say nothing of a small
one, so the proposal for each log is normal with a scale of its own on either side of the most probable value.

Then every equation is given a random error of its own variance, and the unknowns are fitted again (randomised maximum
likelihood). Were the equations linear, the first step would be an exact draw. The later steps keep a draw's rates and
numbers consistent with each other where they are not.
"""

from __future__ import annotations

import numpy as np
from numpy.random import Generator

from birthpulse.estimate.herd.linear import Normal
from birthpulse.estimate.herd.solver import Solution
from birthpulse.estimate.herd.terms import Unknowns
from birthpulse.estimate.joint.grids import choose, normalised
from birthpulse.model.arrays import Array

_SETS_OF_SDS = 40
_REACH = 2.0  # in standard errors: where the posterior is measured on either side
_REFITS = 4


def draw(solution: Solution, count: int, rng: Generator) -> tuple[Unknowns, dict[str, Array]]:
    """The unknowns, and each draw's standard deviations."""
    linear, names = solution.linear, list(solution.sds)
    shifts, log_proposal = _proposals(solution, rng)
    normals, log_posterior = zip(*(solution.with_shifted_sds(own) for own in shifts), strict=True)
    set_of_draw = choose(normalised(np.array(log_posterior) - log_proposal), count, rng)

    points, jittered = np.empty((count, linear.layout.size)), np.empty((count, *linear.miss.shape))
    groups = [(normals[number], np.flatnonzero(set_of_draw == number)) for number in np.unique(set_of_draw)]
    for normal, own in groups:
        sd = np.sqrt(np.where(np.isinf(normal.variance), 0, normal.variance))
        jittered[own] = sd * rng.standard_normal((len(own), *sd.shape))
        points[own] = linear.point + normal.steps(linear.miss - jittered[own])[0]
    sds = np.array(list(solution.sds.values())) * np.exp(shifts[set_of_draw])
    return linear.layout.unpacked(_refitted(points, jittered, groups)), dict(zip(names, sds.T, strict=True))


def _proposals(solution: Solution, rng: Generator) -> tuple[Array, Array]:
    """[set, standard deviation]: the shifts. Each takes evenly spread values, in an order of its own."""
    from scipy.special import ndtri

    errors = np.array([solution.log_sd_errors[name] for name in solution.sds])
    widest = np.array([solution.priors[name].log_sd for name in solution.sds])
    peak = solution.with_shifted_sds()[1]
    scales = []
    for side in (-1, 1):
        falls = peak - np.array([solution.with_shifted_sds(own)[1] for own in side * _REACH * np.diag(errors)])
        scales.append(np.minimum(_REACH * errors / np.sqrt(2 * np.maximum(falls, 1e-9)), widest))
    evenly = ndtri((np.arange(_SETS_OF_SDS) + 0.5) / _SETS_OF_SDS)
    z = np.column_stack([rng.permutation(evenly) for _ in errors])
    scale = np.where(z < 0, *scales)
    return z * scale, (-(z**2) / 2 - np.log(scale)).sum(axis=1)


def _refitted(points: Array, errors: Array, groups: list[tuple[Normal, Array]]) -> Array:
    """[draw, unknown]. A step that takes a draw further from its goal is refused, and a shorter one tried next."""

    def next_steps(points: Array) -> tuple[Array, Array]:
        misses = groups[0][0].linear.misses(points) - errors
        steps, left_to_go = np.empty_like(points), np.empty(len(points))
        for normal, own in groups:
            steps[own], left_to_go[own] = normal.steps(misses[own])
        return steps, left_to_go

    (steps, left_to_go), lengths = next_steps(points), np.ones((len(points), 1))
    for _ in range(_REFITS):
        tried = points + lengths * steps
        their_steps, their_left = next_steps(tried)
        is_nearer = their_left < left_to_go
        points[is_nearer], steps[is_nearer] = tried[is_nearer], their_steps[is_nearer]
        left_to_go[is_nearer] = their_left[is_nearer]
        lengths[~is_nearer] /= 2
    return points
