"""Which way an interval for growth shows a population to be going."""

from __future__ import annotations

from typing import Literal

from birthpulse.model.arrays import Figures

Verdict = Literal["increasing", "declining", "stable", "uncertain"]
STABLE = 0.95, 1.05
# Of the interval's width. With 1,000 draws, an end moves by about a fiftieth of it from one seed to another.
_BORDER = 0.1


def verdict(growth: Figures) -> Verdict:
    _, lower, upper = growth
    if lower > 1 or upper < 1:
        return "increasing" if lower > 1 else "declining"
    return "stable" if STABLE[0] <= lower and upper <= STABLE[1] else "uncertain"


def nearly(growth: Figures) -> Verdict | None:
    """The verdict that a slightly narrower or wider interval would give, where that is another."""
    estimate, lower, upper = growth
    margin = _BORDER * (upper - lower)
    others = (verdict((estimate, lower + shift, upper - shift)) for shift in (margin, -margin))
    return next((other for other in others if other != verdict(growth)), None)
