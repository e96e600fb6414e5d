"""Warnings of survey gaps, and of a latest season that looks only partly entered."""

from __future__ import annotations

from itertools import pairwise
from statistics import median

from birthpulse.aggregate.tallier import Tallier
from birthpulse.common.findings import counted, listed
from birthpulse.system.database import query


def check_effort(tally: Tallier, source: str, fewest: int = 10, share: float = 0.5, effect: str = "a die-off") -> None:
    """A season is partial with under `share` of the rows of each of the last three, if those are `fewest` or more."""
    for population, years, rows, step in tally.db.rows(query("aggregate", "effort"), source=source):
        if gaps := [year for one, other in pairwise(years) for year in range(one + step, other, step)]:
            reading = "That is read as a gap in the surveys, not as a die-off."
            message = f"The {source} table has no rows for {listed(gaps)}. {reading}"
            # A hunted herd is seldom counted in every year, and its harvest bridges the gaps.
            severity = "note" if tally.study.settings.has_harvest else None
            tally.findings.add("survey-gap", message, population=population or None, severity=severity)
        usual = median(rows[-4:-1]) if len(rows) > 1 else 0
        if usual >= fewest and rows[-1] < share * min(rows[-4:-1]):
            message = (
                f"The {source} table has {counted(rows[-1], 'record')} for {years[-1]}, "
                f"against about {usual:,.0f} a year before. "
                f"If the season is only partly entered, it reads as {effect}: "
                f"finish it, or leave it out with years = [{years[0]}, {years[-2]}] under [model]. "
                'If it is complete, say so there with confirmed = ["partial-season"].'
            )
            tally.warn("partial-season", message, population)
