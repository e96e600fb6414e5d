"""The most probable unknowns and standard deviations of a model.

The search alternates a Gauss-Newton step in the unknowns with a scoring step in the logs of the standard deviations,
on their likelihood with the unknowns integrated out (Laplace). For one of them, s, in each equation:

    a = weight · s² / variance                       the share of the equation's variance that s gives
    score = Σ a · (miss² / variance + leverage − 1)
    information ≤ 2 Σ a² (1 − leverage)              the bound is used, so that a step falls short and does not swing
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from birthpulse.estimate.herd.linear import Linearised, Normal, linearise
from birthpulse.estimate.herd.terms import Layout, Model, Unknowns
from birthpulse.estimate.priors import LogNormal
from birthpulse.model.arrays import Array

_MOST_ROUNDS = 80
_SETTLED = 0.02  # the square of a step, in its own standard errors
_LONGEST_STEP = 1.0  # in any unknown, or in the log of a standard deviation
_LENGTHS = 0.5 ** np.arange(8)  # the shares of a step that are tried


@dataclass(frozen=True, kw_only=True)
class Solution:
    linear: Linearised  # at the most probable unknowns
    sds: dict[str, float]
    log_sd_errors: dict[str, float]  # rough standard errors of their logs
    priors: dict[str, LogNormal]
    has_converged: bool

    @property
    def unknowns(self) -> Unknowns:
        return self.linear.layout.unpacked(self.linear.point[None])

    def with_shifted_sds(self, shifts: Array | float = 0.0) -> tuple[Normal, float]:
        """The log of each is moved so far from its most probable value. Also gives their log posterior there."""
        sds = dict(zip(self.sds, np.array(list(self.sds.values())) * np.exp(shifts), strict=True))
        z = [np.log(sd / self.priors[name].median) / self.priors[name].log_sd for name, sd in sds.items()]
        normal = self.linear.given(sds)
        return normal, normal.log_likelihood - float(np.square(z).sum()) / 2


def solve(model: Model, priors: dict[str, LogNormal]) -> Solution:
    start = model.start()
    layout = Layout.of(start)
    linear = linearise(model, layout, layout.packed(start))
    sds, has_converged = {name: priors[name].median for name in linear.weights}, False
    errors = {name: priors[name].log_sd for name in sds}
    for _ in range(_MOST_ROUNDS):
        normal = linear.given(sds)
        left_to_go = float(normal.steps(linear.miss[None])[1][0])
        # Far from the best point, the misses say more of the first guess than of the standard deviations.
        for name in sds if np.abs(normal.best_step).max() < _LONGEST_STEP else ():
            change, errors[name] = _scoring_step(normal, name, sds[name], priors[name])
            sds[name] *= float(np.exp(np.clip(change, -_LONGEST_STEP, _LONGEST_STEP)))
            left_to_go = max(left_to_go, (change / errors[name]) ** 2)
        linear = linearise(model, layout, _best_along_step(normal))
        if has_converged := left_to_go < _SETTLED:
            break
    return Solution(linear=linear, sds=sds, log_sd_errors=errors, priors=priors, has_converged=has_converged)


def _scoring_step(normal: Normal, name: str, sd: float, prior: LogNormal) -> tuple[float, float]:
    """The change in the log of one standard deviation, and its standard error."""
    share, free = normal.linear.weights[name] * sd**2 / normal.variance, 1 - normal.leverage
    score = (share * (normal.least_miss**2 / normal.variance - free)).sum()
    information = 2 * (share**2 * free).sum() + prior.log_sd**-2
    # Where the score is far from 0, the likelihood curves by up to twice the score more than is expected.
    change = (score - np.log(sd / prior.median) / prior.log_sd**2) / (information + 2 * abs(score))
    return float(change), float(information**-0.5)


def _best_along_step(normal: Normal) -> Array:
    """The point from which the next step would be shortest."""
    step = normal.best_step
    lengths = _LENGTHS * min(1, _LONGEST_STEP / max(np.abs(step).max(), 1e-12))
    points = normal.linear.point + lengths[:, None] * step
    return np.asarray(points[normal.steps(normal.linear.misses(points))[1].argmin()])
