"""Whether the data can say anything of a covariate. If they cannot, it stays out of the fit, and gets no number."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np

from birthpulse.estimate.covariates.covariate import Covariate
from birthpulse.model.arrays import Array

FEWEST_YEARS = 5
_COPY = 0.98  # the share of its variance that the others explain


@dataclass(frozen=True, kw_only=True)
class Obstacle:
    reason: Literal["no data", "few years", "constant", "always", "never", "copy", "too many"]
    years: int = 0  # those that have both a value and something to hold it against
    others: tuple[str, ...] = ()  # of which it is a copy


def obstacle(covariate: Covariate, values: Array, observations: int, earlier: dict[str, Array]) -> Obstacle | None:
    """`values` are those of the steps that the data cover, and `earlier` are those of the covariates already let in.

    `observations` is the number of independent changes or rates that were seen while it had a value.
    """
    is_known = ~np.isnan(values)
    if not covariate.is_action and observations < FEWEST_YEARS:
        return Obstacle(reason="few years", years=observations)
    if np.ptp(values[is_known]) <= 1e-9 * np.abs(values[is_known]).max():
        return Obstacle(reason="constant" if not covariate.is_action else "always" if values.any() else "never")
    if covariate.is_action and observations < 2:
        return Obstacle(reason="few years", years=observations)
    if not earlier:
        return None
    for others in [*({name: own} for name, own in earlier.items()), earlier]:
        if _share_explained(values, list(others.values())) > _COPY:
            return Obstacle(reason="copy", others=tuple(others))
    if observations - len(earlier) < FEWEST_YEARS - 1:
        return Obstacle(reason="too many", years=observations)
    return None


def _share_explained(values: Array, others: list[Array]) -> float:
    """By least squares, over the steps in which all have a value. Too few of those would explain anything."""
    table = np.column_stack([values, *others])
    table = table[~np.isnan(table).any(axis=1)]
    if len(table) < len(others) + 3 or not np.ptp(table[:, 0]):
        return 0.0
    table = (table - table.mean(axis=0)) / np.where(np.ptp(table, axis=0) > 0, table.std(axis=0), 1)
    fitted = table[:, 1:] @ np.linalg.lstsq(table[:, 1:], table[:, 0], rcond=None)[0]
    return float(fitted.var())
