"""The surveys that show a herd's make-up: classified samples, and any counts that were made by class or sex."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from birthpulse.aggregate.tallies import SAMPLE, Columns
from birthpulse.model.arrays import Array, ratio
from birthpulse.model.herd import HerdClasses


@dataclass(frozen=True, kw_only=True)
class Classifications:
    """One sort of survey, through the years. A part is a set of classes that it tells from the others."""

    is_before_hunt: bool
    is_sample: bool  # as against a count of all that could be found
    is_complete: bool
    parts: Array  # [part, class]
    count: Array  # [year, part]; NaN where the part was not told apart
    log_variance: Array  # [year, part]; NaN where no standard error was given

    @property
    def is_made(self) -> Array:
        """[year]"""
        return np.asarray(~np.isnan(self.count).all(axis=1))

    def number_in(self, classes: Array) -> Array:
        """[year]: NaN unless that year's parts make up exactly these classes."""
        is_listed, is_within = ~np.isnan(self.count), ~(self.parts & ~classes).any(axis=1)
        is_whole = ((is_listed & is_within) @ self.parts == classes).all(axis=1)
        return np.where(is_whole, np.nansum(self.count * is_within, axis=1), np.nan)


def classes_counted(rows: Columns, classes: HerdClasses, is_spring_count: bool) -> Array:
    """[row, class]. `is_spring_count` says that a count after the hunt has the ages of the coming births."""
    ahead = is_spring_count & (rows["is_before_hunt"] == 0)
    spans = zip(rows["first_age"] - ahead, rows["last_age"] - ahead, rows["sex"], strict=True)
    return np.array([classes.covering(*span) for span in spans]).reshape(-1, classes.size)


def classifications_of(rows: Columns, covered: Array, years: Array) -> Iterator[Classifications]:
    """`covered` are the classes of each row. Only a survey that tells two parts apart says anything of the make-up."""
    for source, series, is_before_hunt in sorted(
        set(zip(rows["source"], rows["series"], rows["is_before_hunt"], strict=True))
    ):
        is_own = (rows["source"] == source) & (rows["series"] == series) & (rows["is_before_hunt"] == is_before_hunt)
        is_own &= covered.any(axis=1)
        if not is_own.any():
            continue
        parts, part = np.unique(covered[is_own], axis=0, return_inverse=True)
        cell = np.searchsorted(years, rows["year"][is_own]), part.ravel()
        listed, count, variance = np.zeros((3, len(years), len(parts)))
        for table, values in ((listed, 1), (count, rows["count"][is_own]), (variance, rows["variance"][is_own])):
            np.add.at(table, cell, values)
        is_known = (listed > 0) & ~np.isnan(count) & ~_is_left_unclassified(parts, listed > 0)
        is_known &= (is_known.sum(axis=1) > 1)[:, None] & (np.where(is_known, count, 0).sum(axis=1) > 0)[:, None]
        if (is_used := is_known.any(axis=0)).any():
            yield Classifications(
                is_before_hunt=bool(is_before_hunt),
                is_sample=series == SAMPLE,
                is_complete=series == 0,
                parts=parts[is_used],
                count=np.where(is_known, count, np.nan)[:, is_used],
                log_variance=np.log1p(ratio(variance, count**2))[:, is_used],
            )


def _is_left_unclassified(parts: Array, is_listed: Array) -> Array:
    """[year, part]: whether it holds another of that year's parts, as adults of unknown sex hold the cows."""
    holds = (parts[:, None] >= parts).all(axis=2) & ~np.eye(len(parts), dtype=bool)
    return np.asarray(is_listed @ holds.T)
