"""Tallies from sightings, and warnings of what they leave out."""

from __future__ import annotations

from birthpulse.aggregate.effort import check_effort
from birthpulse.aggregate.tallier import Tallier
from birthpulse.common.findings import counted, listed, quoted
from birthpulse.validate.blanks import recode_blanks


def add(tally: Tallier) -> None:
    for name in ("steps", "survival", "missed", "litters"):
        tally.run(name)
    for (population,) in tally.run("fecundity"):
        mothers = listed(tally.study.stages.breeding) or "all ages from 1 up"
        message = (
            f"With no offspring given, the recruits are shared equally among {mothers}. To change that, set `breeding`."
        )
        tally.warn("read-as", message, population)
    tally.run("head_counts")
    for population, unit, years in tally.run("coverage"):
        message = (
            f"Unit {quoted(unit)} has no records in {listed(years)}, so it is taken as not visited, "
            "and the steps into and out of such a year count for nothing there. "
            "If it was visited and all were gone, record them as dead, or survival is too high."
        )
        tally.warn("coverage-changed", message, population)
    tally.run("none_left", "aggregate")
    if not _has_only_recoveries(tally):  # few rows of the dead are no sign of a season that is partly entered
        check_effort(tally, "sightings")
    _check_newcomers(tally)
    for population, females in tally.run("blank_offspring"):
        message = (
            f"Offspring are blank for {counted(females, 'individual')} of a breeding class, which are left out of "
            f"fecundity. If a blank means none, lambda is too high: set {_as_none(tally)} under [[tables]]."
        )
        tally.warn("offspring-blank", message, population)
    for population, females in tally.run("out_of_step") if tally.study.stages.by_age else ():
        message = (
            f"In {counted(females, 'case')}, an individual's next stage does not fit the first ages in `stages`. "
            "The model follows the ages. If time in a stage varies, give `stages` as a list of names instead."
        )
        tally.warn("stage-out-of-step", message, population)


def _has_only_recoveries(tally: Tallier) -> bool:
    """Whether, in every population, the only individuals met after their marking were dead."""
    return not tally.db.rows("from misses where not (is_inferred and seen_again = 0 and vanished < at_risk)")


def _as_none(tally: Tallier) -> str:
    """The setting that reads each blank among the young as 0."""
    given = ((source, role) for source in tally.sources for role in ("offspring", "recruits") if source.has(role))
    source, role = max(given, key=lambda pair: len(pair[0].blanks.get(pair[1], ())))
    return recode_blanks(source, role, 0)


def rewind(tally: Tallier) -> None:
    """An individual's sex and year of birth are worked out anew, from the sightings so far."""
    tally.run("rewind")
    tally.run("individuals")


def _check_newcomers(tally: Tallier) -> None:
    for population, newcomers, later, unclassed, takes_overlooked in tally.run("doubtful_newcomers"):
        if unclassed > newcomers / 10:
            message = (
                f"Of {newcomers:,.0f} individuals first seen after the first survey, {unclassed:,.0f} had no age, "
                "stage or size in that year, so they do not count as recruits, and lambda may be far too low. "
                'If all the newcomers were born here, set newcomers = "recruits" under [[tables]]. '
                "Otherwise fill in their first year's class."
            )
            tally.warn("newcomers-ignored", message, population)
        if later > newcomers / 10:
            message = (
                f"Of {newcomers:,.0f} individuals first seen after the first survey, {later:,.0f} were past the first "
                "class, and do not count as recruits. First-year survival and lambda may be far too low. "
                'Under [[tables]], set newcomers = "recruits" if all were born here; "sample" if they were only newly '
                'marked (then give first-year survival in a `rates` table); or "first-class" if they came from outside.'
            )
            tally.warn("newcomers-ignored", message, population)
        if takes_overlooked:
            message = (
                "Every newcomer counts as a recruit, yet some that are known to be alive get missed. "
                "Old individuals that were overlooked make recruitment and lambda too high. "
                "If the crew can tell the true recruits, give them in an `is_recruit` column."
            )
            tally.warn("imperfect-detection", message, population)
