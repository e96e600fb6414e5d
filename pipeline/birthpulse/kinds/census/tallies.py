"""Tallies from counts, and warnings of uneven effort."""

from __future__ import annotations

from birthpulse.aggregate.effort import check_effort
from birthpulse.aggregate.tallier import Tallier
from birthpulse.aggregate.tallies import COUNTS_ARE, TOTALS
from birthpulse.common.findings import listed, quoted
from birthpulse.validate.blanks import recode_blanks

_ASSUMED = (
    "The counts are taken to be of the whole population. If they are a classified or shot sample, "
    "their growth is that of the effort. Under [[tables]], "
    'set counts_are = "complete", "index" (a steady share of the population) or "sample".'
)
_YOUNG_OF_A_SAMPLE = (
    "A sample taken before the births gives the young per female of last year only by assuming `growth_rate`. "
    "Beside measured survival, give it instead as a `rates` table of `mothers` and `young_at_heel`."
)


def add(tally: Tallier) -> None:
    for (series,) in tally.db.rows("select distinct series from census_rows order by series"):
        counts_are = COUNTS_ARE[series]
        if counts_are == "sample" and tally.study.settings.has_harvest:
            continue  # a hunted herd has no stable structure from which to read its rates
        for name in ("classes", "survival", "fecundity"):
            tally.run(name, series=series, counts_are=counts_are)
        _check_absent(tally)
        _check_blanks_in_samples(tally)
        if counts_are != "sample":
            tally.run("counts", series=series, counts_are=counts_are)
            _check_coverage(tally)
        elif tally.study.timing == "pre":
            tally.warn("read-as", _YOUNG_OF_A_SAMPLE, "")
    if tally.study.may_be_a_herd:
        tally.run("herd_counts")
    for (population,) in tally.run("assumed"):
        tally.warn("counts-assumed-complete", _ASSUMED, population)
    check_effort(tally, "census", fewest=3, share=0.67)
    check_effort(tally, TOTALS)


def _check_absent(tally: Tallier) -> None:
    stages = tally.study.stages
    for population, age, years in tally.run("absent"):
        message = (
            f"No females of {stages.holding(age) if stages.names else f'age {age:g}'} are listed in {listed(years)}, "
            "so they count as 0. If they were not counted, add their row with the count left blank."
        )
        tally.warn("class-absent", message, population)


def _check_blanks_in_samples(tally: Tallier) -> None:
    query = "select population, list(distinct year order by year) from incomplete_samples group by all order by all"
    for population, years in tally.db.rows(query):
        source = max(tally.sources, key=lambda source: len(source.blanks.get("count", ())))
        message = (
            f"A count is blank in {listed(years)}. The ages of a sample can be compared only where all were counted, "
            "so those surveys give no survival. If a blank means that there were none, "
            f"set {recode_blanks(source, 'count', 0)} under [[tables]]."
        )
        tally.warn("class-absent", message, population)


def _check_coverage(tally: Tallier) -> None:
    for population, source, sites, missed, possible in tally.run("coverage"):
        message = (
            f"Not every site was counted in every year: {missed:,} of {possible:,} counts are missing, "
            f"at {listed(map(quoted, sites), 3)}. The total allows for that, but the `counts` table holds only "
            "the sites that were counted."
        )
        if source == TOTALS:
            tally.findings.add("coverage-changed", message, population=population or None, severity="note")
        else:
            tally.warn("coverage-changed", f"{message} Rates compare only the sites counted in both years.", population)
