"""Tallies from counts, and warnings of uneven effort."""

from __future__ import annotations

from birthpulse.aggregate.effort import check_effort
from birthpulse.aggregate.tallier import Tallier
from birthpulse.findings import listed, quoted
from birthpulse.tallies import TOTALS


def add(tally: Tallier) -> None:
    for name in ("classes", "survival", "fecundity", "counts"):
        tally.run(name)
    check_effort(tally, "census", fewest=3, share=0.67)
    check_effort(tally, TOTALS)
    for population, unit, years in tally.run("coverage"):
        message = (
            f"Unit {quoted(unit)} was not surveyed in {listed(years)}. "
            "Rates compare only the units counted in both years, "
            "but `counts` and the projection's start hold just the units surveyed; set `start` if that is too few."
        )
        tally.warn("coverage-changed", message, population)
