"""Checking what a caller hands to a step, and keeping it from changing what it is handed back."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from birthpulse.common.findings import choices, listed, quoted, refuse
from birthpulse.common.words import match, plain
from birthpulse.model.arrays import Array

if TYPE_CHECKING:
    import pandas as pd

    from birthpulse.common.results import Results


def numbers(given: Any, name: str, code: str = "bad-value") -> Array:
    """A copy, as floats of 0 or more."""
    try:
        values = np.array(given, dtype=float)
    except (TypeError, ValueError):
        refuse(code, f"`{name}` must hold only numbers, with as many in each row as in the others.")
    if not (values.min(initial=0) >= 0 and values.max(initial=0) < np.inf):
        place = np.argwhere(~(np.isfinite(values) & (values >= 0)))[0]
        cell = f"`{name}[{', '.join(map(str, place))}]`" if len(place) else f"`{name}`"
        refuse(code, f"{cell} is {values[tuple(place)]:g}. Give a number of 0 or more.")
    values.setflags(write=False)
    return values


def read_only(values: Any) -> Any:
    if isinstance(values, np.ndarray):
        values.setflags(write=False)
    return values


def unchangeable(result: Any) -> Any:
    """The same cached property, read-only, since other results are worked out from it."""
    return cached_property(lambda self: read_only(result.func(self)))


def distinct_names(names: Iterable[object], argument: str) -> tuple[str, ...]:
    texts = tuple(map(str, names))
    if len({plain(text) or text for text in texts}) < len(texts):
        refuse("bad-setting", f"`{argument}` has one name twice: {listed(texts, 30)}. Give each its own.")
    return texts


def rows_of(results: Results, table: str, population: str | None, what: str) -> pd.DataFrame:
    """One population's rows of a result table. Its name is needed only where the run has several."""
    if not hasattr(results, "package"):
        refuse("bad-setting", "This takes the results of a run, as `birthpulse.run` or `birthpulse.load` gives them.")
    names = list(dict.fromkeys([*results["summary"]["population"], *results[table]["population"]]))
    if population is None and len(names) > 1:
        refuse("setting-needed", f"The run has several populations. Name one of {listed(map(quoted, names), 30)}.")
    name = next(iter(names), "all") if population is None else match(str(population), names)
    if name is None:
        refuse("bad-setting", f"The run has no population {quoted(population)}. {choices(str(population), names)}")
    rows = results[table][results[table]["population"] == name]
    if rows.empty:
        whose = "" if name == "all" else f" for {quoted(name)}"
        refuse("no-rows", f"The run has no {what}{whose}. Its `findings` say what is lacking.")
    return rows
