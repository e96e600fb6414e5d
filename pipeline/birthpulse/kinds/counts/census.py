"""A census: one count for each class, unit and year, and the rates that pairs of years give."""

from __future__ import annotations

import calendar

import numpy as np
import pandas as pd

from birthpulse.aggregate.tallier import Tallier, check_effort
from birthpulse.aggregate.tallies import COMPLETE, COUNTS_ARE, INDEX, SAMPLE, TOTALS
from birthpulse.common.findings import listed, quoted
from birthpulse.common.words import per_hundred_females, says
from birthpulse.kinds.counts import doubts
from birthpulse.kinds.counts.doubts import METHOD_WORDS, SORT
from birthpulse.model.arrays import even_step
from birthpulse.read.ledger import Source
from birthpulse.read.spelling import SEXES, code, reach_of_interval
from birthpulse.validate import classes, study_rules
from birthpulse.validate.checker import Checker, recode_blanks
from birthpulse.validate.names import Spellings
from birthpulse_schemas.declare import Rule
from birthpulse_schemas.input_columns import MAX_YEAR

_MOSTLY = 0.75
_MONTHS_APART = 2.5  # from the usual date of the count
_ASSUMED = (
    "The counts are taken to be of the whole population. If they are a classified or shot sample, "
    "their growth is that of the effort."
)
_SAY_WHAT_COUNTS_ARE = (
    'Under [[tables]], set counts_are = "complete", "index" (a steady share of the population) or "sample".'
)
_YOUNG_OF_A_SAMPLE = (
    "A sample taken before the births gives the young per female of last year only by assuming `growth_rate`."
)
_GIVE_AS_RATES = "Beside measured survival, give it instead as a `rates` table of `mothers` and `young_at_heel`."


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
    return [study_rules.class_given(check), study_rules.whole_ages(check.study), _effort_given(check)]


def finish(rows: pd.DataFrame, check: Checker) -> None:
    rows["unit"] = Spellings().unify(rows["unit"]).fillna("")
    rows["is_total"] = rows["first_age"].isna()
    if not rows["is_total"].all():
        study_rules.check_timing(rows, check)
    rows["series"] = rows["source"].map({source.number: _series(source, check) for source in check.sources_of(rows)})
    _keep_methods_apart(rows, check)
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
    rows["piece"] = piece_of_class(rows, check)
    key = ["population", "unit", "year", "first_age", "last_age", "sex", "series", "is_before_hunt"]
    doubts.check_repeats(rows, key, check)
    rows = check.unrepeated(rows, [*key, "piece"], True)
    doubts.check_effort(rows, check)
    doubts.check_sites(rows[rows["series"] < SAMPLE], check)
    doubts.check_unclassified(rows[(rows["series"] < SAMPLE) & ~rows["is_total"]], check)
    doubts.check_for_logarithms(rows[rows["series"] < SAMPLE], check)
    rows["per_individual"] = (rows["count"] % 1 == 0).astype(float)
    _divide_by_effort(rows, key, check)
    is_partly_taken = rows["count"].isna() & (rows.groupby(key, dropna=False)["count"].transform("count") > 0)
    seen = "is blank, so the sum that it is part of is unknown, and that year's class is not used."
    # Rows that are not followed stay, with no weight: they show that the unit was surveyed.
    check.flag(rows[is_partly_taken & check.is_followed(rows)], "class-absent", "count", seen, "If it is 0, write 0.")
    if not check.study.has_both_sexes:
        _check_sexes(rows[rows["series"] < SAMPLE], check)
    if check.study.settings.has_harvest:
        _check_taken(rows, check)
    _check_ratios(rows, check)
    if check.study.may_be_a_herd:
        _check_shares(rows[rows["series"] == SAMPLE], check)
    check.keep(check.with_places(rows).assign(may_lack_a_row=_may_lack_a_row(rows, check)))
    dated = rows.dropna(subset="year_fraction")
    _note_biological_years(dated, check)
    _check_dates(dated, check)


def piece_of_class(rows: pd.DataFrame, check: Checker) -> pd.Series[int]:
    """Two columns of `classes`, such as bulls and spikes, may hold one class. They are no repeats of each other."""
    return rows["across"].where(rows["source"].isin([s.number for s in check.sources if s.table.classes]), 0)


def _may_lack_a_row(rows: pd.DataFrame, check: Checker) -> pd.Series[bool]:
    """A class with no row is 0, unless a row that was skipped might have been its count in that population and year."""
    if any(source.withdrawn["bad row"] for source in check.sources if source.layout.kind is check.kind):
        return pd.Series(True, rows.index)
    is_doubted, skipped = pd.Series(False, rows.index), check.skipped[["population", "year"]]
    # A skipped row whose population or year is not known may be of any.
    for (is_named, is_dated), alike in skipped.groupby([skipped["population"].notna(), skipped["year"] <= MAX_YEAR]):
        known = [role for role, is_known in (("population", is_named), ("year", is_dated)) if is_known]
        is_doubted |= (
            pd.MultiIndex.from_frame(rows[known]).isin(pd.MultiIndex.from_frame(alike[known])) if known else True
        )
    return is_doubted


def _series(source: Source, check: Checker) -> int:
    if source.has("effort") and source.table.counts_are not in (None, "index"):
        message = 'gives counts per unit of effort, which are an index. Set counts_are = "index".'
        check.findings.add("setting-needed", message, source.place(None, "effort"))
    return COUNTS_ARE.index(source.table.counts_are or ("index" if source.has("effort") else "complete"))


def _check_taken(rows: pd.DataFrame, check: Checker) -> None:
    for source in check.sources_of(rows):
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
        has_females = any(code(str(labels.get("sex")), SEXES) == "female" for labels in table.classes.values())
        ratios = [header for header in table.classes if per_hundred_females(header)]
        if table.per_females and has_females:
            message = "has a class of females, so its numbers are no ratios to them. Take `per_females` out."
            check.findings.add("setting-needed", message, source.place())
        elif table.per_females:
            seen = f"gives only ratios, so each survey counts as if {table.per_females:g} females were classified."
            remedy = "If you have the numbers that were classified, give those instead."
            check.findings.add("read-as", seen, source.place(), remedy=remedy)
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
    for population, counts in rows[rows["count"] > 0].groupby("population"):
        share = counts["count"][counts["sex"] == "male"].sum() / counts["count"].sum()
        if share > _MOSTLY:
            seen = f"Males are {share:.0%} of those counted, and are left out: the results follow the females."
            remedy = (
                'To follow the males too, set sexes = "both" under [model]. '
                "If the males are the index, as at a lek, give them alone as `count`, with no sex. "
                'If the females are well counted, set confirmed = ["mostly-males"] under [model].'
            )
            check.findings.add("mostly-males", seen, population=str(population) or None, remedy=remedy)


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
    for (population, *_), counts in rows.groupby(["population", "series", "is_before_hunt"]):
        months = 12 * counts.groupby("year")["year_fraction"].median()
        usual = months.iloc[:-1].median() if len(months) > 1 else months.iloc[0]
        for year, apart in (months - usual)[(months - usual).abs() > _MONTHS_APART].items():
            row = next(counts[counts["year"] == year].itertuples())
            seen = (
                f"is about {abs(apart):.0f} months {'later' if apart > 0 else 'earlier'} in the biological year than "
                "the other counts, so the season may pass for a change."
            )
            remedy = (
                "Leave it out with `where` or `years`, or, if it can be compared, set "
                'confirmed = ["survey-date-moved"] under [model].'
            )
            check.findings.add(
                "survey-date-moved", seen, check.place(row, "year"), str(population) or None, remedy=remedy
            )


def _standard_error(rows: pd.DataFrame, check: Checker) -> pd.Series[float]:
    """An estimate's interval is usually log-normal, unless it reaches 0."""
    lower, upper = rows["lower"], rows["upper"]
    width = (rows["count"] * np.log(upper / lower.where(lower > 0))).fillna(upper - lower)
    reach = rows["source"].map(
        {source.number: reach_of_interval(source.header_of("lower")) for source in check.sources}
    )
    return pd.Series(rows["se"].fillna(rows["cv"] * rows["count"]).fillna(width / (2 * reach)))


def _keep_methods_apart(rows: pd.DataFrame, check: Checker) -> None:
    """Adds `is_method`. A unit is a method by its header, by being an index table of its own, or by its years."""
    by_header = rows["source"].isin([source.number for source in check.sources_of(rows) if _names_methods(source)])
    rows["is_method"] = by_header | _name_indices(rows, check)
    if rows["unit"].nunique() > 1:
        rows["is_method"] |= _follow_one_another(rows[~rows["is_method"]], check).reindex(rows.index, fill_value=False)


def _names_methods(source: Source) -> bool:
    if len(source.layout.columns.get("unit", ())) != 1:
        return False
    return says(source.header_of("unit"), METHOD_WORDS)


def _name_indices(rows: pd.DataFrame, check: Checker) -> pd.Series[bool]:
    """Each table that is an index finds its own share. Where there are several, each gets a unit of its own."""
    tables = check.study.settings.tables
    indices = {
        s.number: next(n for n, table in enumerate(tables, 1) if table is s.table)
        for s in check.sources_of(rows[rows["series"] == INDEX])
    }
    number = rows["source"].map(indices)
    is_one_of_several = (
        (number.groupby(rows["population"]).transform("nunique") > 1) & number.notna() & (rows["unit"] == "")
    )
    rows.loc[is_one_of_several, "unit"] = number[is_one_of_several].map("table {:.0f}".format)
    return is_one_of_several


def _follow_one_another(rows: pd.DataFrame, check: Checker) -> pd.Series[bool]:
    """Units of which each ended before the next began cannot be added up, whatever they are."""
    eras = rows.dropna(subset="count").groupby([*SORT, "unit"])["year"].agg(["min", "max"]).sort_values("min")
    overlaps = (eras["min"] <= eras.groupby(SORT)["max"].shift()).groupby(SORT).agg(["any", "size"])
    apart = overlaps.index[~overlaps["any"] & (overlaps["size"] > 1)]
    for sort in apart:
        names = listed((quoted(key[-1]) for key in eras.index if key[:-1] == sort), 4)
        message = (
            f"The units {names} were never counted in the same years, so nothing shows how they compare. "
            "Each is taken as an index with a level of its own, and they are not added up."
        )
        check.findings.add("read-as", message, population=sort[0] or None, severity="warning")
    return pd.Series(pd.MultiIndex.from_frame(rows[SORT]).isin(apart), rows.index)


def _divide_by_effort(rows: pd.DataFrame, key: list[str], check: Checker) -> None:
    """Each count as it would have been with its unit's first effort, so that a new season rescales no earlier one.

    Rows to be summed share their summed effort.
    """
    if check.having("effort"):
        spent = (
            rows["effort"]
            .where(rows["count"].notna())
            .groupby([rows[part] for part in (*key, "piece")], dropna=False)
            .transform("sum")
        )
        spent = spent.where(spent > 0)
        places = [rows["population"], rows["unit"]]
        first_year = rows["year"].where(spent.notna()).groupby(places).transform("min")
        factor = (spent.where(rows["year"] == first_year).groupby(places).transform("mean") / spent).fillna(1)
        for source in check.sources_of(rows[spent.notna()])[:1]:
            message = "scales each count to the effort of the first year in its unit. That is the index's scale."
            check.findings.add("read-as", message, source.place(None, "effort"))
        rows[["count", "births", "se"]] = rows[["count", "births", "se"]].mul(factor, axis=0)
        rows["per_individual"] *= factor


def _effort_given(check: Checker) -> Rule:
    sources = check.having("effort")
    return Rule(
        "effort", lambda t: t["effort"].isna() & t["count"].notna() & t["source"].isin(sources), "is blank; fill it in"
    )


def add_tallies(tally: Tallier) -> None:
    tally.run("census/growth")
    for (series,) in tally.db.rows("select distinct series from census_rows order by series"):
        counts_are = COUNTS_ARE[series]
        if counts_are == "sample" and tally.study.settings.has_harvest:
            continue  # a hunted herd has no stable structure from which to read its rates
        tally.run("census/classes", series=series, counts_are=counts_are)
        for population, ages in tally.run("census/living"):
            seen = (
                f"None of age {listed(ages)} were found. The older ones lived through it, so they are shared with it."
            )
            tally.warn("read-as", seen, population, "If each row stands for several ages, write them as a range: 5-9.")
        for name in ("survival", "fecundity"):
            tally.run(f"census/{name}", series=series, counts_are=counts_are)
        _check_absent(tally)
        _check_blanks_in_samples(tally)
        if counts_are != "sample":
            tally.run("census/counts", series=series, counts_are=counts_are)
            _check_coverage(tally)
        elif tally.study.timing == "pre":
            tally.warn("read-as", _YOUNG_OF_A_SAMPLE, "", _GIVE_AS_RATES)
    if tally.study.may_be_a_herd:
        tally.run("census/herd_counts")
    for (population,) in tally.run("census/assumed"):
        tally.warn("counts-assumed-complete", _ASSUMED, population, _SAY_WHAT_COUNTS_ARE)
    check_effort(tally, "census", fewest=3, share=0.67)
    check_effort(tally, TOTALS)


def _check_absent(tally: Tallier) -> None:
    stages = tally.study.stages
    for population, age, years in tally.run("census/absent"):
        seen = (
            f"No females of {stages.holding(age) if stages.names else f'age {age:g}'} are listed in {listed(years)}, "
            "so they count as 0."
        )
        remedy = "If they were not counted, add their row with the count left blank."
        tally.warn("class-absent", seen, population, remedy=remedy)


def _check_blanks_in_samples(tally: Tallier) -> None:
    query = "select population, list(distinct year order by year) from incomplete_samples group by all order by all"
    for population, years in tally.db.rows(query):
        source = max(tally.sources, key=lambda source: len(source.blanks.get("count", ())))
        seen = (
            f"A count is blank in {listed(years)}. "
            "The ages of a sample can be compared only where all were counted, so those surveys give no survival."
        )
        remedy = f"If a blank means that there were none, set {recode_blanks(source, 'count', 0)} under [[tables]]."
        tally.warn("class-absent", seen, population, remedy=remedy)


def _check_coverage(tally: Tallier) -> None:
    for population, source, sites, missed, possible in tally.run("census/coverage"):
        message = (
            f"Not every site was counted in every year: {missed:,} of {possible:,} counts are missing, "
            f"at {listed(map(quoted, sites), 3)}. The total allows for that, but the `counts` table holds only "
            "the sites that were counted."
        )
        if source == TOTALS:
            tally.findings.add("coverage-changed", message, population=population or None, severity="note")
        else:
            tally.warn("coverage-changed", f"{message} Rates compare only the sites counted in both years.", population)
