"""The counts as series of totals. Each sees the population at a level of its own."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from birthpulse.aggregate.tallies import TOTALS, Columns
from birthpulse.estimate.priors import CountPriors, Priors
from birthpulse.model.arrays import Array, filled, ratio


@dataclass(frozen=True, kw_only=True)
class Series:
    spans: list[tuple[float, float]] | None  # the ages counted; None for totals
    is_complete: bool  # as against an index
    is_sexed: bool
    years: Array
    observed: Array  # NaN where some part was not counted
    log_count: Array
    variance: Array  # of the log: from standard errors, from the chance in small numbers, or from filling in
    is_error_unknown: Array
    rows: Columns  # of `surveys`, from which it was summed

    @property
    def is_register(self) -> bool:
        return bool(self.rows["is_register"][0])

    def error_weight(self, priors: CountPriors) -> Array:
        """For each count, the share of the unknown error's variance that it has."""
        return np.where(self.is_error_unknown, 1, 0 if self.is_register else priors.error_beside_se**2)

    def next_error_sd(self, unknown_error_sd: Array, priors: CountPriors) -> Array:
        """That of the log of a further count, which is taken to be as precise as the usual one."""
        return np.asarray(np.sqrt(np.median(self.variance) + unknown_error_sd**2 * self.error_weight(priors)[-1]))

    def in_period(self, first: float, last: float) -> Series:
        kept = (first <= self.years) & (self.years <= last)
        names = ("years", "observed", "log_count", "variance", "is_error_unknown")
        return replace(self, **{name: getattr(self, name)[kept] for name in names})


def series_of(surveys: Columns | None, priors: Priors) -> list[Series]:
    """Complete counts first. Totals that only repeat the sum of the classes are left out."""
    found: list[Series] = []
    if surveys is None:
        return found
    for rows in _by_sort(_where(surveys, ~np.isin(surveys["year"], leading_zeros(surveys)))):
        for series in _linked(rows, priors):
            if not any(_repeats(series, other) for other in found):
                found = [*(other for other in found if not _repeats(other, series)), series]
    return sorted(found, key=lambda series: (not series.is_complete, -len(series.years)))


def leading_zeros(surveys: Columns) -> list[int]:
    """The years before the first individuals were counted. There was no population then, to grow or decline."""
    found = surveys["year"][surveys["count"] > 0]
    return sorted({int(year) for year in surveys["year"] if len(found) and year < found.min()})


def only_zeros(surveys: Columns) -> list[int]:
    """The years of any series that `series_of` leaves out, for having never counted one."""
    return sorted({int(year) for rows in _by_sort(surveys) if not rows["count"].any() for year in rows["year"]})


def _by_sort(surveys: Columns) -> Iterator[Columns]:
    """The rows of each sort of count, which are never summed with those of another."""
    for number, source in dict.fromkeys(zip(surveys["series"], surveys["source"], strict=True)):
        yield _where(surveys, (surveys["series"] == number) & (surveys["source"] == source))


def _where(rows: Columns, is_kept: Array) -> Columns:
    return {name: column[is_kept] for name, column in rows.items()}


def _repeats(series: Series, other: Series) -> bool:
    if len(series.years) < 2 or series.is_complete > other.is_complete or not np.isin(series.years, other.years).all():
        return False
    return bool(np.ptp(series.log_count - other.log_count[np.isin(other.years, series.years)]) < 0.01)


def _linked(rows: Columns, priors: Priors) -> Iterator[Series]:
    """One series for each set of parts (a class in a unit) that shared years link together."""
    is_taken = ~np.isnan(_by_part_and_year(rows, "count"))
    part_of_row, waiting = np.unique(rows["part"], return_inverse=True)[1], np.ones(len(is_taken), dtype=bool)
    while waiting.any():
        own = np.arange(len(waiting)) == waiting.argmax()
        while ((wider := is_taken[:, is_taken[own].any(axis=0)].any(axis=1)) != own).any():
            own = wider
        waiting &= ~own
        linked = _where(rows, own[part_of_row])
        if linked["count"].any():
            is_complete = rows["series"][0] == 0 and set(linked["unit"]) == set(rows["unit"])
            yield _summed(linked, is_complete, priors)


def _by_part_and_year(rows: Columns, name: str) -> Array:
    """One column as a table, which is NaN where a part was not counted."""
    (parts, part), (years, when) = (np.unique(rows[key], return_inverse=True) for key in ("part", "year"))
    table = np.full((len(parts), len(years)), np.nan)
    table[part, when] = rows[name]
    return table


def _summed(rows: Columns, is_complete: bool, priors: Priors) -> Series:
    years, counts = np.unique(rows["year"]).astype(int), _by_part_and_year(rows, "count")
    is_taken, seen = ~np.isnan(counts), np.nansum(counts, axis=0)
    coverage, variance = np.ones(len(years)), np.zeros(len(years))
    if not is_taken.all():
        coverage, variance = _fill_in(counts, years, priors)
    squared_cv = ratio(np.where(is_taken, _by_part_and_year(rows, "variance"), 0).sum(axis=0), seen**2)
    is_error_unknown = np.isnan(squared_cv) & (rows["is_register"][0] == 0)
    variance += filled(np.log1p(squared_cv))
    if _is_a_tally(rows, seen):
        poisson = ratio(np.nansum(_by_part_and_year(rows, "poisson_variance"), axis=0), seen**2, 0.0)
        variance += np.where(is_error_unknown, poisson, 0)
    if np.median(seen[seen > 0]) <= priors.few:
        variance[seen == 0] += priors.zero_variance
    for_zero = priors.zero_count * min(1, seen[seen > 0].min())  # an index may count in fractions
    log_count = np.log(ratio(np.where(seen > 0, seen, for_zero), coverage))
    kept = coverage > 1e-6
    return Series(
        spans=None
        if rows["source"][0] == TOTALS
        else sorted(set(zip(rows["first_age"], rows["last_age"], strict=True))),
        is_complete=is_complete,
        is_sexed=bool(rows["is_sexed"].any()),
        years=years[kept],
        observed=counts.sum(axis=0)[kept],
        log_count=log_count[kept],
        variance=variance[kept],
        is_error_unknown=is_error_unknown[kept],
        rows=rows,
    )


def _is_a_tally(rows: Columns, seen: Array) -> bool:
    """Whether these are of the individuals that happened to be found, and so vary at least as Poisson counts do.

    An index is, and so is a site's count. So is any series in which some were found again after none.
    """
    has_come_back = bool(((seen[:-1] == 0) & (seen[1:] > 0)).any())
    return bool(rows["series"][0] > 0 or (rows["unit"] != "").any() or has_come_back)


def _fill_in(counts: Array, years: Array, priors: Priors) -> tuple[Array, Array]:
    """The share of the whole that each year's count covers, and the variance of its log.

    A part that was not counted keeps the share of the others' course that it had at its nearest counts.
    """
    is_taken, known, floor = ~np.isnan(counts), filled(counts), min(1, counts[counts > 0].min()) / 2
    course = np.ones(len(years))
    for _ in range(500):
        level = ratio(known.sum(axis=1), is_taken @ course, 0.0)
        course, before = ratio(np.maximum(known.sum(axis=0), floor), np.maximum(level @ is_taken, floor)), course
        if np.allclose(course / course[0], before / before[0], rtol=1e-9):
            break
    fitted = np.outer(level, course) * is_taken
    freedom = max((fitted > 0).sum() - (level > 0).sum() - len(years) + 1, 0)
    misfit = ((known - fitted) ** 2).sum() / (fitted**2).sum() * (fitted > 0).sum()
    scatter = (misfit + priors.unit_scatter_weight * priors.unit_scatter) / (freedom + priors.unit_scatter_weight)
    # Where neighbouring years share some parts, those give the change between them better than a fit to all years.
    in_both = is_taken[:, :-1] & is_taken[:, 1:]
    earlier, later = ((part * in_both).sum(axis=0) for part in (known[:, :-1], known[:, 1:]))
    course = np.cumprod(
        np.append(1, np.where(earlier > 0, ratio(np.maximum(later, floor), earlier), course[1:] / course[:-1]))
    )
    whole = course * np.array(
        [np.interp(years, years[own], (row / course)[own]) for row, own in zip(known, is_taken, strict=True)]
    )
    seen, unseen = np.maximum(known.sum(axis=0), floor), whole * ~is_taken
    missing = unseen.sum(axis=0)
    variance = (unseen**2).sum(axis=0) + missing**2 * np.maximum((known**2).sum(axis=0), floor**2) / seen**2
    return seen / (seen + missing), scatter * variance / (seen + missing) ** 2
