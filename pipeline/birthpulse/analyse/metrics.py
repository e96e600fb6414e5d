"""Rows of `summary`: each metric with its interval, or the reason that it has no value."""

from __future__ import annotations

import math

import numpy as np

from birthpulse.analyse.case import Case
from birthpulse.model.arrays import Array
from birthpulse.model.draws import interval

LIFE_METRICS = (
    "lambda", "r", "r_approx", "R0", "generation_time", "generation_time_parents", "generation_time_growth",
    "doubling_time", "halving_time", "life_expectancy",
)  # fmt: skip
MATRIX_METRICS = ("damping_ratio", "reactivity", "inertia")
_DRAWN = ("lambda", "R0", "generation_time", "generation_time_parents", "generation_time_growth", "life_expectancy")
_UNDEFINED = {
    "damping_ratio": "There is no second eigenvalue to compare with, or no stable structure.",
    "reactivity": "The start is empty, or lambda is 0.",
    "inertia": "The start is empty, or there is no stable structure.",
    "life_expectancy": "First-year survival is not known on its own, or some animals never die.",
}


def record(
    case: Case,
    basis: str,
    found: dict[str, Array],
    drawn: dict[str, Array] | None,
    step: float,
    no_interval: str | None,
    undefined: str,
) -> None:
    """`undefined` is the reason to give for any metric that has no value and no reason of its own."""
    values = {name: float(value) for name, value in found.items()}
    bounds: dict[str, tuple[float, float]] = {}
    if drawn is not None:
        lower, upper = interval(
            np.array([values[name] for name in _DRAWN]), np.stack([drawn[name] for name in _DRAWN], axis=1), case.level
        )
        bounds = dict(zip(_DRAWN, zip(lower, upper, strict=True), strict=True))
        low, high = bounds["r"] = tuple(math.log(end) / step if end > 0 else math.nan for end in bounds["lambda"])  # type: ignore[assignment]
        if low * high > 0:
            times = sorted(math.log(2) / abs(end) for end in (low, high))
            bounds["doubling_time"] = bounds["halving_time"] = times[0], times[1]
    for name, value in values.items():
        if math.isfinite(value):
            case.summary[basis, name] = (
                (value, *bounds.get(name, (math.nan, math.nan))),
                no_interval if name == "lambda" else None,
            )
        elif name.endswith("ing_time") and math.isfinite(values["r"]):
            leave_null(
                case, basis, (name,), f"The population is not {'growing' if name == 'doubling_time' else 'declining'}."
            )
        else:
            leave_null(
                case, basis, (name,), _UNDEFINED.get(name, undefined) if math.isfinite(values["R0"]) else undefined
            )


def leave_null(case: Case, basis: str, names: tuple[str, ...], reason: str) -> None:
    for name in names:
        case.summary[basis, name] = (math.nan, math.nan, math.nan), reason


def estimate(case: Case, basis: str, name: str) -> float:
    return case.summary[basis, name][0][0] if (basis, name) in case.summary else math.nan


def agree(case: Case) -> bool:
    """Whether the model and the life table give the same growth and generation time."""
    return all(
        math.isclose(estimate(case, "model", name), estimate(case, "life_table", name))
        for name in ("lambda", "generation_time")
    )


def share_intervals(case: Case) -> None:
    """Where nothing is lumped, the life table and the model are one and the same, unless some age has no survivors."""
    for name in LIFE_METRICS:
        if math.isclose(value := estimate(case, "life_table", name), estimate(case, "model", name), abs_tol=1e-9):
            (_, lower, upper), note = case.summary["model", name]
            if math.isnan(case.summary["life_table", name][0][1]):
                case.summary["life_table", name] = (value, lower, upper), note
