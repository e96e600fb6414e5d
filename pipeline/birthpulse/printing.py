"""Numbers as the terminal and the report print them."""

from __future__ import annotations

from typing import Any

import pandas as pd

NONE = "–"


def number(value: Any, digits: int = 3) -> str:
    """To fixed decimals, but never so that a small number reads as 0."""
    if pd.isna(value):
        return NONE
    if value and (abs(value) >= 1e10 or abs(value) < 0.5 * 10.0**-digits):
        return f"{value:.2g}" if abs(value) > 1e-13 else f"{0:.{digits}f}"
    return f"{value:,.{digits}f}"


def amount(value: Any) -> str:
    """A number of animals."""
    return number(value, 0 if pd.isna(value) or abs(value) >= 100 or value % 1 == 0 else 1)


def percent(value: Any, digits: int = 1) -> str:
    return NONE if pd.isna(value) else number(100 * value, digits) + "%"


def chance(value: Any) -> str:
    """A simulated probability, which is never known to be exactly 0 or 1."""
    return (
        NONE if pd.isna(value) else "under 0.1%" if value < 0.001 else "over 99.9%" if value > 0.999 else percent(value)
    )


def with_interval(estimate: Any, lower: Any, upper: Any, digits: int = 3) -> str:
    if pd.isna(lower) and pd.isna(upper):
        return number(estimate, digits)
    top = "no limit" if pd.isna(upper) else number(upper, digits)
    return f"{number(estimate, digits)} ({number(lower, digits)} to {top})"


def roughly(value: float) -> str:
    """An estimated number of individuals, to three figures."""
    return number(float(f"{value:.3g}"), 0 if value >= 9.95 else 1)


def yearly_change(growth: float, step: str = "a year") -> str:
    return f"{change(growth)} {step}"


def change(factor: float) -> str:
    if abs(factor - 1) < 0.0005:
        return "no change"
    return f"a {'rise' if factor > 1 else 'fall'} of {percent(abs(factor - 1), 1 if factor < 2 else 0)}"


def signed_percent(value: Any, digits: int = 1) -> str:
    return "no limit" if pd.isna(value) or value > 1e9 else f"{100 * value:+,.{digits}f}%".replace("-", "−")
