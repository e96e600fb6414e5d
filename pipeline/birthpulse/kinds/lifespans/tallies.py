"""Tallies from lifespans, and warnings of mothers that cannot be."""

from __future__ import annotations

from birthpulse.aggregate.effort import check_effort
from birthpulse.aggregate.tallier import Tallier
from birthpulse.aggregate.watches import add_watches
from birthpulse.common.findings import quoted


def add(tally: Tallier) -> None:
    for child, mother, problem, source, line, her_source, her_line in tally.run("mothers"):
        hers = "" if her_line is None else f" ({tally.sources[her_source].place(her_line)})"
        message = (
            f"The mother of {quoted(child)}, {quoted(mother)}, {problem}{hers}. "
            "If the birth is within the study years, it is shared among the breeding stages."
        )
        tally.findings.add("impossible-mother", message, tally.sources[source].place(line, "mother"))
    tally.run("tallies")
    add_watches(tally, "lifespan_watches")
    tally.run("none_left", "aggregate")
    tally.run("head_counts")
    check_effort(tally, "lifespans", effect="a year in which few were born")
