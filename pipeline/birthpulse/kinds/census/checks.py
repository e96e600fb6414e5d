"""One count for each class, unit and year."""

from __future__ import annotations

import calendar

import numpy as np
import pandas as pd

from birthpulse.aggregate.tallies import COMPLETE, COUNTS_ARE, SAMPLE
from birthpulse.common import limits
from birthpulse.common.words import per_hundred_females
from birthpulse.kinds.census import effort, logarithms, unclassified, units
from birthpulse.model.arrays import even_step
from birthpulse.read.ledger import Source
from birthpulse.read.spelling import SEXES, code, reach_of_interval
from birthpulse.validate import classes, study_rules
from birthpulse.validate.checker import Checker
from birthpulse.validate.names import Spellings
from birthpulse_schemas.declare import Rule
from birthpulse_schemas.dtypes import TEXT


def derive(rows: pd.DataFrame, check: Checker) -> None:
    classes.add_spans(rows, check.study, has_ranges=True)
    ages = np.unique(rows["first_age"].dropna())
    step = even_step(ages) if len(ages) > 2 and not rows["is_staged"].any() else None
    rows["step"] = step if step and ages[0] % step == 0 else 1.0
    classes.at_a_census(rows, check.study)
    rows["is_before_hunt"] = check.by_row(
        lambda source: source.table.taken == "before-hunt" and check.study.settings.has_harvest
    )
    if check.study.has_both_sexes:
        rows["sex"] = rows["sex"].fillna("unknown")


def rules(check: Checker) -> list[Rule]:
    return [study_rules.class_given(check), study_rules.whole_ages(check.study), effort.given_with_each_count(check)]


def finish(rows: pd.DataFrame, check: Checker) -> None:
    rows["unit"] = Spellings().unify(rows["unit"]).fillna("")
    rows["is_total"] = rows["first_age"].isna()
    if not rows["is_total"].all():
        study_rules.check_timing(rows, check)
    rows["series"] = rows["source"].map({source.number: _series(source, check) for source in check.sources_of(rows)})
    units.keep_methods_apart(rows, check)
    rows["is_assumed"] = (
        rows["source"].map(lambda number: check.sources[number].table.counts_are is None) & rows["effort"].isna()
    )
    rows["se"] = _standard_error(rows, check)
    for source in check.sources_of(rows[rows["is_total"] & (rows["series"] == SAMPLE)]):
        message = (
            'has totals alone, and those of a "sample" say nothing. '
            "Give its counts by age or stage, or take it out of the study."
        )
        check.findings.add("setting-needed", message, source.place())
    # Two columns of `classes`, such as bulls and spikes, may hold one class.
    rows["piece"] = rows["across"].where(rows["source"].isin([s.number for s in check.sources if s.table.classes]), 0)
    key = ["population", "unit", "year", "first_age", "last_age", "sex", "series", "is_before_hunt"]
    effort.check_repeats(rows, key, check)
    rows = check.unrepeated(rows, [*key, "piece"], True)
    effort.check_effort(rows, check)
    units.check_sites(rows[rows["series"] < SAMPLE], check)
    unclassified.check_unclassified(rows[(rows["series"] < SAMPLE) & ~rows["is_total"]], check)
    logarithms.check_for_logarithms(rows[rows["series"] < SAMPLE], check)
    rows["per_individual"] = (rows["count"] % 1 == 0).astype(float)
    effort.divide_by_effort(rows, key, check)
    is_partly_taken = rows["count"].isna() & (rows.groupby(key, dropna=False)["count"].transform("count") > 0)
    message = (
        "is blank, so the sum that it is part of is unknown, and that year's class is not used. If it is 0, write 0."
    )
    # Rows that are not followed stay, with no weight: they show that the unit was surveyed.
    for row in rows[is_partly_taken & check.is_followed(rows)].head(limits.LISTED_FAULTS).itertuples():
        check.findings.add("class-absent", message, check.place(row, "count"))
    if not check.study.has_both_sexes:
        _check_sexes(rows[rows["series"] < SAMPLE], check)
    _check_taken(rows, check)
    _check_ratios(rows, check)
    if check.study.may_be_a_herd:
        _check_shares(rows[rows["series"] == SAMPLE], check)
    check.db.put("census_rows", check.with_places(rows))
    _note_doubts(check)
    dated = rows.dropna(subset="year_fraction")
    _note_biological_years(dated, check)
    _check_dates(dated, check)


def _series(source: Source, check: Checker) -> int:
    if source.has("effort") and source.table.counts_are not in (None, "index"):
        message = 'gives counts per unit of effort, which are an index. Set counts_are = "index".'
        check.findings.add("setting-needed", message, source.place(None, "effort"))
    return COUNTS_ARE.index(source.table.counts_are or ("index" if source.has("effort") else "complete"))


def _check_taken(rows: pd.DataFrame, check: Checker) -> None:
    for source in check.sources_of(rows) if check.study.settings.has_harvest else ():
        if source.table.taken is None:
            message = (
                "needs to say when it was counted, since the study has a harvest table. "
                'Under [[tables]], set taken = "before-hunt" or taken = "after-hunt". '
                "For a count in the spring after that year's hunt, also set year_offset = -1."
            )
            check.findings.add("setting-needed", message, source.place())
        elif source.table.taken == "after-hunt" and source.table.year_offset < 0 and _series(source, check) == COMPLETE:
            message = (
                "was counted in the year after each hunt, so the numbers “after the hunt” are of those that lived "
                "until then. If many die in between, some of those shot would have died anyway. Then a change in the "
                "harvest does less than the options say, though the harvest that holds the herd steady stands."
            )
            check.findings.add("read-as", message, source.place(), severity="warning")


def _check_ratios(rows: pd.DataFrame, check: Checker) -> None:
    """Without the females, two ratios to them would be held only against each other."""
    for source in check.sources_of(rows):
        table = source.table
        has_females = any(code(str(own.get("sex")), SEXES) == "female" for own in table.classes.values())
        ratios = [header for header in table.classes if per_hundred_females(header)]
        if table.per_females and has_females:
            message = "has a class of females, so its numbers are no ratios to them. Take `per_females` out."
            check.findings.add("setting-needed", message, source.place())
        elif table.per_females:
            message = (
                f"gives only ratios, so each survey counts as if {table.per_females:g} females were classified. "
                "If you have the numbers that were classified, give those instead."
            )
            check.findings.add("read-as", message, source.place())
        elif ratios and not has_females:
            message = 'is a ratio, and not a number of animals. Set per_females = 100 and counts_are = "sample".'
            check.findings.add("setting-needed", message, source.sheet.place(source.layout.header_line, ratios[0]))


def _check_shares(samples: pd.DataFrame, check: Checker) -> None:
    """A herd's fit weighs a sample by its size, so shares of 1 would say next to nothing."""
    for source in check.sources_of(samples):
        counts = samples.loc[samples["source"] == source.number, "count"]
        if counts.max() < 3 and (counts % 1 > 0).any():
            message = (
                "holds shares or ratios, and not numbers of animals. Give the number classified in each class. "
                "If only the ratios are known, give them for each 100 females, and set per_females = 100."
            )
            check.findings.add("bad-value", message, source.place(None, "count"))


def _check_sexes(rows: pd.DataFrame, check: Checker) -> None:
    for population, own in rows[rows["count"] > 0].groupby("population"):
        share = own["count"][own["sex"] == "male"].sum() / own["count"].sum()
        if share > 0.75:
            message = (
                f"Males are {share:.0%} of those counted, and are left out: the results follow the females. "
                'To follow the males too, set sexes = "both" under [model]. '
                "If the males are the index, as at a lek, give them alone as `count`, with no sex. "
                'If the females are well counted, set confirmed = ["mostly-males"] under [model].'
            )
            check.findings.add("mostly-males", message, population=str(population) or None)


def _note_biological_years(rows: pd.DataFrame, check: Checker) -> None:
    month = check.study.settings.model.year_starts or 1
    after_new_year = rows[12 * rows["year_fraction"] > 13 - month]
    for row in after_new_year.sort_values("year").drop_duplicates("source", keep="last").itertuples():
        message = (
            f"The biological year starts in {calendar.month_name[month]}, so a count made earlier in the calendar year "
            f"belongs to the year before. This one is reported under {row.year:.0f}."
        )
        check.findings.add("read-as", message, check.place(row, "year"))


def _check_dates(rows: pd.DataFrame, check: Checker) -> None:
    """A count made later in the year has met more of its deaths."""
    for (population, *_), own in rows.groupby(["population", "series", "is_before_hunt"]):
        months = 12 * own.groupby("year")["year_fraction"].median()
        usual = months.iloc[:-1].median() if len(months) > 1 else months.iloc[0]
        for year, apart in (months - usual)[(months - usual).abs() > 2.5].items():
            row = next(own[own["year"] == year].itertuples())
            message = (
                f"is about {abs(apart):.0f} months {'later' if apart > 0 else 'earlier'} in the biological year "
                "than the other counts, so the season may pass for a change. Leave it out with `where` or `years`, "
                'or, if it can be compared, set confirmed = ["survey-date-moved"] under [model].'
            )
            check.findings.add("survey-date-moved", message, check.place(row, "year"), str(population) or None)


def _standard_error(rows: pd.DataFrame, check: Checker) -> pd.Series[float]:
    """An estimate's interval is usually log-normal, unless it reaches 0."""
    lower, upper = rows["lower"], rows["upper"]
    width = (rows["count"] * np.log(upper / lower.where(lower > 0))).fillna(upper - lower)
    reach = rows["source"].map({own.number: reach_of_interval(own.header_of("lower")) for own in check.sources})
    return pd.Series(rows["se"].fillna(rows["cv"] * rows["count"]).fillna(width / (2 * reach)))


def _note_doubts(check: Checker) -> None:
    """A class with no row is 0, unless a row that was skipped might have been its count. Null means any."""
    check.db.put("skipped", check.skipped[["population", "year"]].astype({"population": TEXT}))
    check.db.execute("create table doubtful as select population, if(year <= 2500, year, null) as year from skipped")
    if any(source.withdrawn["bad row"] for source in check.sources if source.layout.kind is check.kind):
        check.db.execute("insert into doubtful values (null, null)")
