"""What a sighting's cells mean together, which first sightings are recruits, and what the study must say of them."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from birthpulse.common.findings import counted, quoted
from birthpulse.kinds.individuals import histories
from birthpulse.read.ledger import Source
from birthpulse.study.load import Study
from birthpulse.validate import classes, study_rules
from birthpulse.validate.checker import Checker, recode_blanks
from birthpulse_schemas.declare import BLANK, Rule

_SIGNS_OF_LIFE = ("status", "seen", "age", "stage", "size", "offspring", "recruits", "survived", "next_size")
_NEGLIGIBLE = 0.02  # of a file's rows


def derive(rows: pd.DataFrame, check: Checker) -> None:
    study = check.study
    rows["dead"] = (rows["status"] == "dead") | rows["found_dead"].notna()
    # A death counts at the census after it. One that is dated by the year in which it happened moves on to that.
    rows["is_dated_death"] = rows["dead"] & check.by_row(histories.has_dated_deaths)
    rows["year"] += rows["is_dated_death"]
    rows["has_outcome"] = rows["source"].isin(check.having("survived", "fate", "next_size"))
    rows["absent_is_dead"] = check.by_row(lambda source: source.table.absent != "unknown")
    rows["is_dormant"] = check.by_row(lambda source: source.table.absent == "dormant")
    rows["implied_age"] = rows["year"] - rows["birth_year"] + check.by_row(lambda source: source.table.age_offset)
    rows["is_first_only"] = check.by_row(lambda source: _is_classed_once(source, study))
    rows["implied_age"] = rows["implied_age"].mask(rows["is_first_only"] & rows["age"].notna())
    rows["age"] = rows["age"].fillna(rows["implied_age"])
    # In a MARK file, a negative number is of animals that were not released after their last capture.
    rows["is_removed"] = (rows["number"] < 0) & rows["source"].isin(check.having("history"))
    rows["number"] = rows["number"].mask(rows["is_removed"], -rows["number"])
    rows["stage"] = rows["stage"].where(rows["stage"].notna(), _size_class(rows["size"], study))
    rows["is_followed"] = True
    if check.having("next_size"):
        _outcome_from_next_size(rows, check)
    classes.add_spans(rows, study)
    classes.at_a_census(rows, study)


def _is_classed_once(source: Source, study: Study) -> bool:
    """Whether only an individual's first class counts: it was judged then, or is written once for all its years."""
    layout = source.layout
    per_year = {role for part in layout.parts for role in part.columns}
    if not layout.parts or per_year & {"age", "stage", "size"}:
        return source.table.ages_from == "first"
    return study.stages.by_age or "stage" not in layout.constants


def _size_class(sizes: pd.Series[float], study: Study) -> pd.Series[Any]:
    bounds = study.settings.model.sizes or {}
    names = np.array([None, *sorted(bounds, key=bounds.__getitem__)])
    return pd.Series(
        names[np.searchsorted(sorted(bounds.values()), sizes.fillna(-1), side="right")], sizes.index, object
    )


def _outcome_from_next_size(rows: pd.DataFrame, check: Checker) -> None:
    """A next size shows survival. With no other outcome, a blank one is an absence."""
    rows["next_size"] = rows["next_size"].mask((rows["next_size"] == 0) & (rows["survived"] == 0))
    rows["next_stage"] = _size_class(rows["next_size"], check.study)
    rows["fate"] = rows["fate"].where(rows["next_stage"].isna() | (rows["fate"] == "dead"), rows["next_stage"])
    # In the latest season, nothing is known yet of the next.
    is_known = rows["fate"].notna() | rows["survived"].notna()
    rows["is_followed"] = is_known.groupby([rows["source"], rows["population"], rows["year"]], dropna=False).transform(
        "any"
    )
    is_alone = rows["has_outcome"] & rows["is_followed"] & ~rows["source"].isin(check.having("survived", "fate"))
    rows["fate"] = rows["fate"].mask(is_alone & rows["fate"].isna() & rows["absent_is_dead"], "dead")
    for source in check.sources_of(rows[is_alone & rows["absent_is_dead"]]):
        seen = "is taken to be blank only for those that died."
        remedy = "If not, add a `survived` column."
        check.findings.add("read-as", seen, source.place(None, "next_size"), remedy=remedy)


def rules(check: Checker) -> list[Rule]:
    has_sizes = bool(check.study.settings.model.sizes)
    too_small = "is below the smallest class in `sizes`; mend one"
    return [
        *(study_rules.filled_in(role, check.having(role)) for role in ("id", "year")),
        Rule(
            "number", lambda t: t["number"].isna() & t["source"].isin(check.having("number")) & (t["seen"] != 0), BLANK
        ),
        study_rules.whole_ages(check.study),
        study_rules.one_age(),
        Rule("size", lambda t: t["size"].notna() & t["stage"].isna() & has_sizes, too_small),
        Rule(
            "next_size",
            lambda t: t["next_size"].notna() & t.get("next_stage", t["stage"]).isna() & has_sizes,
            too_small,
        ),
        Rule(
            "seen",
            lambda t: (t["seen"] == 0) & (t[["size", "offspring", "recruits"]] > 0).any(axis=1),
            "says that it was not seen, but its size or young are given; mend one",
        ),
        Rule(
            "birth_year",
            lambda t: ((t["implied_age"] - t["age"]).abs() > 0) & t["age_end"].isna() & ~t["dead"],
            "does not fit the row's age and year; mend one, or set age_offset",
        ),
    ]


def check_settings(rows: pd.DataFrame, check: Checker) -> None:
    study_rules.check_timing(rows.assign(first_age=rows["first_age"].mask(rows["dead"])), check)
    if check.study.timing == "flow":
        message = 'counts recruits, which needs timing = "pre" or "post".'
        check.needs_setting(rows[rows["recruits"].notna() | rows["is_declared"]], "recruits", message)
    for source in check.sources_of(rows):
        if fault := _fault(source, check.study):
            check.findings.add("setting-needed", fault, source.place())
        if source.has("history"):
            histories.check_histories(source, check)
        _check_blank_rows(rows[rows["source"] == source.number], source, check)
        if "number" in source.layout.columns and "number" not in source.table.columns:
            _check_numbers(source, check)
    _check_last_years(rows, check)
    zeros = rows[(rows["size"] == 0) & rows["source"].isin(check.wide)]
    for row in zeros.drop_duplicates("source").itertuples():
        seen = "has a size of 0, which counts as a living individual of the smallest class."
        remedy = (
            'If 0 means dead, set values = { size = { 0 = "dead" } }; '
            'if it means not found, or not yet there, values = { size = { 0 = "" } }.'
        )
        check.findings.add("read-as", seen, check.place(row, "size"), severity="warning", remedy=remedy)


def _check_numbers(source: Source, check: Checker) -> None:
    """Tags are all different, as frequencies seldom are."""
    column, is_named = source.layout.columns["number"][0], source.header_of("number").lower().startswith("freq")
    cells = source.sheet.cells_below(source.layout.header_line, column)
    if len(set(cells)) == len(cells) > 2 and source.layout.parts and (source.has("id") or not is_named):
        seen = "is taken as the number of animals with each record, yet no two are the same."
        remedy = "If it is a tag or a radio frequency, list it in `ignore`; if not, confirm it in `columns`."
        check.findings.add("read-as", seen, source.place(None, "number"), severity="warning", remedy=remedy)


def _check_last_years(rows: pd.DataFrame, check: Checker) -> None:
    """Wide sheets that run side by side must end together, unless they are different units."""
    by_year = [source.number for source in check.sources if source.layout.shape == "years across"]
    wide = rows[rows["source"].isin(by_year) & rows["unit"].isna()]
    spans = wide.groupby(["population", "source"], as_index=False).agg(first=("year", "min"), last=("year", "max"))
    pairs = spans.merge(spans, on="population", suffixes=("", "_other"))
    short = pairs[(pairs["last"] < pairs["last_other"]) & (pairs["first_other"] < pairs["last"])]
    for row in short.drop_duplicates("source").to_dict("records"):
        seen = (
            f"ends in {row['last']:.0f}, but {check.sources[row['source_other']].place()} goes on, so all its "
            "individuals then count as dead."
        )
        remedy = 'If it was not surveyed since, give each sheet its own [[tables]] with constants = { unit = "..." }.'
        check.findings.add("coverage-changed", seen, check.sources[row["source"]].place(), remedy=remedy)


def _check_blank_rows(rows: pd.DataFrame, source: Source, check: Checker) -> None:
    """A sheet with a row for every individual in every year may leave those that were not found blank."""
    says_alive = (rows["status"] == "alive").any()
    goes_by_age = check.study.stages.by_age or check.study.only_stage is not None
    classed_by = [role for role in ("size", "stage") if role in source.layout.columns and not goes_by_age]
    if source.layout.parts or not (roles := ["status"] if says_alive else classed_by):
        return
    signs = [role for role in _SIGNS_OF_LIFE if role in source.layout.columns]
    blank = rows[rows[signs].isna().all(axis=1) & ~rows["dead"] & rows["fate"].isna()]
    if blank["row_count"].sum() > _NEGLIGIBLE * rows["row_count"].sum():
        seen = (
            f"is blank in {counted(blank['row_count'].sum(), 'row')} that record nothing else of that year. "
            "Each counts as a sighting of a living individual."
        )
        remedy = (
            f"If they were not found, survival is too high: set {recode_blanks(source, roles[0], 'unseen')} under "
            '[[tables]]. If they were seen alive, set confirmed = ["blank-sightings"] under [model].'
        )
        check.findings.add("blank-sightings", seen, source.place(int(blank["line"].min()), roles[0]), remedy=remedy)


def _fault(source: Source, study: Study) -> str | None:
    is_staged = source.has("stage") or (source.has("size") and study.settings.model.sizes)
    if not (is_staged or source.has("age") or source.has("birth_year")):
        if source.has("size"):
            example = "sizes = { small = 0, large = 10 }"
            return f"has sizes but no classes. Under [model], give their lower bounds, as in {example}."
        return 'needs an `age`, `birth_year`, `stage` or `size` column, or constants = { stage = "adult" }.'
    if not (study.stages.by_age or is_staged or source.has("age")):
        return study_rules.NEEDS_AGES
    if source.has("next_size") and not study.settings.model.sizes:
        return "has next sizes. Under [model], give each class's lower bound, as in sizes = { small = 0, large = 10 }."
    for key in sorted(source.table.special & {"first_year", "groups", "histories_are"}):
        if not source.has("history"):
            return f'has no capture history, which `{key}` needs. Name it with columns = {{ history = "..." }}.'
    if source.has("year_found_dead"):
        return "has a year of death, which needs a column for the year of marking beside it. Name that as `year`."
    if source.has("offspring") and source.has("recruits"):
        return f"has both {quoted(source.header_of('offspring'))} and {quoted(source.header_of('recruits'))}. Keep one."
    can_say_dead = any(map(source.has, ("status", "stage", "age", "size", "survived", "fate", "seen")))
    can_say_dead &= not source.has("history")
    if source.table.absent == "unknown" and source.layout.shape == "marked and found":
        return 'lists the dead that were found, so absent = "unknown" would leave no survivor. Remove that setting.'
    if source.table.absent == "unknown" and not can_say_dead:
        return 'has no way to record a death, which absent = "unknown" needs. Add a `status` or `fate` column.'
    return None


def add_arrivals(rows: pd.DataFrame, check: Checker) -> None:
    """Add what a row says of recruitment.

    arrives         if it is an individual's first row: `now`, `next` (census), `if youngest`, `founder` or `no`
    shows_recruits  whether its table would show recruits, if there were any
    is_declared     whether that table says who they are, as against their being the youngest class
    is_own_step     whether that table gives a step's recruits in the rows of the step's own year
    is_presumed     whether the youngest are its recruits only because nothing was said
    """

    def of_source(numbers: list[int]) -> pd.Series[bool]:
        return rows["source"].isin(numbers)

    policy = rows["source"].map({source.number: source.table.newcomers or "" for source in check.sources})
    is_linked = of_source(check.having("id", "seen")) & rows["year"].notna()
    has_flag, is_sample = of_source(check.having("is_recruit")), policy == "sample"
    is_new = (
        rows["next_size"].notna() & rows["first_age"].isna() & ~rows["dead"] & (rows["is_recruit"] != 0) & ~is_sample
    )
    is_founder = _founders(rows, is_new, check)
    has_new = is_new.groupby(rows["source"]).transform("any")
    takes_all = is_linked & (policy == "recruits")
    rows["arrives"] = np.select(
        [is_founder, is_new, rows["is_recruit"] == 1, has_flag | is_sample | ~is_linked, takes_all],
        ["founder", "next", "now", "no", "now"],
        "if youngest",
    )
    rows["is_declared"] = has_flag | has_new | takes_all
    rows["shows_recruits"] = rows["is_declared"] | (is_linked & ~is_sample)
    rows["is_own_step"] = (has_new & rows["is_followed"]) | rows["year"].isna()
    rows["is_presumed"] = is_linked & (policy == "") & ~rows["is_declared"]


def _founders(rows: pd.DataFrame, is_new: pd.Series[bool], check: Checker) -> pd.Series[bool]:
    """Those with only a next size, in a plot that had nobody on record until then. They were there before it was."""
    if not is_new.any():
        return is_new
    plots = [rows["population"], rows["unit"].fillna("")]
    first_stocked = rows["year"].where(~is_new).groupby(plots).transform("min").fillna(np.inf)
    first_listed = rows["year"].groupby(plots).transform("min")
    is_founder = is_new & (rows["year"] == first_listed) & (first_listed < first_stocked) & (rows["is_recruit"] != 1)
    for (_, unit), founders in rows[is_founder].groupby([part[is_founder] for part in plots]):
        where = f"in the unit {quoted(unit)}" if unit else "at all"
        seen = (
            f"has {counted(founders['row_count'].sum(), 'individual')} with a next size before any other was listed "
            f"{where}. They are taken to have been there when the survey began, and are not recruits."
        )
        remedy = "If they came up on bare ground, mark them with a 1 in a column `is_recruit`."
        place = check.sources[int(founders["source"].iloc[0])].place(int(founders["line"].min()))
        check.findings.add("read-as", seen, place, severity="warning", remedy=remedy)
    return pd.Series(is_founder)
