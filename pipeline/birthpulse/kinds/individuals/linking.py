"""Which sightings are of one individual, whether they agree, and their tallies. All the work on rows is in DuckDB."""

from __future__ import annotations

import numpy as np
import pandas as pd

from birthpulse.aggregate.tallier import Tallier, check_effort
from birthpulse.common.findings import Place, counted, listed, quoted
from birthpulse.kinds.individuals.sightings import add_arrivals, check_settings
from birthpulse.read.ledger import MALE
from birthpulse.validate import repeats
from birthpulse.validate.checker import Checker, recode_blanks
from birthpulse.validate.classes import put_ageing
from birthpulse.validate.names import Spellings
from birthpulse_schemas.dtypes import TEXT

_FATE = ["dead", "has_outcome", "outcome", "fate_age", "absent_is_dead"]
_TRAIT = ["population", "unit", "born", "first_age", "last_age", "sex", "number", "arrives", "is_removed", *_FATE]
_KEPT = ["pattern", "source", "across", "row_count", "year", "year_bit", "trait", "young", "litter", "scale", "repeats"]
_MEANING = [
    "is_staged",
    "is_first_only",
    "shows_recruits",
    "is_declared",
    "is_own_step",
    "is_presumed",
    "is_dormant",
    "is_dated_death",
    "is_earlier",
]
UNDATED = -1  # the year of rows that have none, until their tallies are made
_YEAR_BITS = 64
_LOOKALIKE_ROWS = 1_000_000  # above this, the search for lookalike ids would double the run's time


def finish(rows: pd.DataFrame, check: Checker) -> None:
    """Leave `histories` (individuals whose rows differ only in the year) and `irregular` (all others' rows)."""
    rows = check.without(rows, (rows["seen"] == 0) & ~rows["dead"], "not seen")
    rows = check.without(rows, rows["number"] == 0, "a number of 0")
    if rows.empty:
        check.findings.add("no-rows", "No individual was ever seen. Check the columns of 0s and 1s.")
        return
    add_arrivals(rows, check)
    check_settings(rows, check)
    check.link_rows()
    patterns = _patterns(_with_earlier_classes(rows, check), check)
    check.db.put("patterns", patterns)
    put_ageing(
        patterns, int(np.ptp(patterns["year"][patterns["year"] > UNDATED].tolist() or [0])), check.study, check.db
    )
    check.run("sightings/histories")
    check.run("sightings/first_classes")
    _set_placeholders_aside(check)
    _check_repeats(check)
    check.run("sightings/individuals", youngest=check.study.youngest)
    _check_individuals(check)
    if any(
        len(source.layout.columns.get("id", ())) > 1 and not source.has("unit") for source in check.sources_of(rows)
    ):
        _check_plots(check)
    for source, outcome, count, lines in check.run("sightings/unused", wide=check.wide, left_out=check.sex_left_out):
        check.sources[source].withdraw(outcome, count, lines or ())
        if outcome != MALE:
            seen = (
                f"{counted(count, 'sighting')} with no age, stage or size. "
                "Each shows that it was alive, but gives no rate of its own."
            )
            remedy = "Fill them in where you can."
            check.findings.add("class-unknown", seen, check.sources[source].place(), remedy=remedy)
    if rows["row_count"].sum() <= _LOOKALIKE_ROWS:
        for ids, source, line in check.run("sightings/lookalike_ids"):
            seen = f"{listed(map(quoted, ids))} count as different individuals."
            remedy = "If they are one, spell them alike."
            check.findings.add("similar-ids", seen, check.sources[source].place(line, "id"), remedy=remedy)


def _with_earlier_classes(rows: pd.DataFrame, check: Checker) -> pd.DataFrame:
    """A class recorded before the study years still says what an individual is within them."""
    rows = rows.assign(is_earlier=False)
    if check.earlier.empty or not (rows["is_first_only"] | (rows["first_age"].isna() & ~rows["dead"])).any():
        return rows
    earlier = check.earlier[check.earlier["first_age"].notna() & (check.earlier["seen"] != 0)].assign(is_earlier=True)
    add_arrivals(earlier, check)
    return pd.concat([rows, earlier])


def _patterns(rows: pd.DataFrame, check: Checker) -> pd.DataFrame:
    stages = check.study.stages
    is_aged = (rows["first_age"] == rows["last_age"]) & ~rows["is_staged"] & ~rows["dead"] & rows["year"].notna()
    patterns = rows.assign(
        pattern=rows.index.astype(np.int32),
        year=rows["year"].fillna(UNDATED).astype(np.int32),
        unit=Spellings().unify(rows["unit"]).fillna(""),
        number=rows["number"].fillna(1).astype(np.int64),
        born=(rows["year"] - rows["first_age"]).where(is_aged),
        first_age=rows["first_age"].where(~is_aged & ~rows["dead"]),
        last_age=rows["last_age"].where(~is_aged & ~rows["dead"]),
        outcome=rows["survived"].fillna((rows["fate"] != "dead").astype(float).where(rows["fate"].notna())),
        fate_age=rows["fate"].map({name: span[0] for name, span in stages.spans.items()}).astype(float),
        young=np.where(rows["recruits"].notna(), "recruits", "births"),
        litter=rows["recruits"].fillna(rows["offspring"]),
        repeats=np.array([source.table.repeats for source in check.sources])[rows["source"]],
    )
    patterns["trait"] = patterns.groupby(_TRAIT, dropna=False, sort=False).ngroup().astype(np.int32)
    # One bit for each year. Later years have none, which sends their individuals the irregular way.
    rank = np.unique(patterns["year"], return_inverse=True)[1].astype(np.uint64)
    # So does a class that is only the first, unless it would stay the same.
    is_lasting = np.isinf(patterns["last_age"]) & (patterns["first_age"] >= stages.lumped_from)
    has_bit = (
        (rank < _YEAR_BITS)
        & ~patterns["is_earlier"]
        & ~(patterns["is_first_only"] & patterns["first_age"].notna() & ~is_lasting)
    )
    patterns["year_bit"] = np.where(has_bit, np.uint64(1) << (rank % np.uint64(_YEAR_BITS)), np.uint64(0))
    return patterns[_KEPT + _MEANING + _TRAIT].astype(dict.fromkeys(("population", "unit", "sex"), TEXT))


def _place(check: Checker, row: dict[str, int], role: str | None = None) -> Place:
    return check.sources[row["source"]].place(row["line"], role, row.get("across", 0))


def _set_placeholders_aside(check: Checker) -> None:
    for name, source, lines in check.run("sightings/placeholders"):
        check.sources[source].withdraw("placeholder id", len(lines), lines)
        seen = (
            f"{quoted(name)} repeats within a year, so it is taken to mean unmarked, and its "
            f"{counted(len(lines), 'row')} are set aside. Their young are not counted."
        )
        remedy = "To use them, give their `mothers` and `births` in a `rates` table."
        check.findings.add("placeholder-id", seen, check.sources[source].place(lines[0], "id"), remedy=remedy)


def _check_plots(check: Checker) -> None:
    for has_vanished, population, year, part, count, source in check.run("sightings/plots"):
        everyone = f"All {count:,} individuals with {quoted(part)} in their id"
        if has_vanished:
            code, seen = "plot-vanished", f"{everyone} vanish after {year}, and count as dead."
            remedy = (
                'If that is a plot that was not visited, name its column, as in columns = { unit = "plot" }. '
                "If they did die, record them as dead."
            )
        else:
            code, seen = "plot-appeared", f"{everyone} are first listed in {year}, and count as recruits."
            remedy = (
                'If that is a new plot, name its column, as in columns = { unit = "plot" }. '
                'If they are recruits, set confirmed = ["plot-appeared"] under [model].'
            )
        check.findings.add(code, seen, check.sources[source].place(), population or None, remedy=remedy)


def _check_repeats(check: Checker) -> None:
    for name, year, first, second, is_alive_and_dead in check.run("sightings/repeats"):
        advice = (
            'If tags repeat between plots or species, set columns = { id = ["plot", "tag"] }. If it is one individual, '
            'set repeats = "last" (seen twice, or a correction), or repeats = "sum" (two broods) under [[tables]].'
        )
        if is_alive_and_dead:
            advice = (
                "It is alive in one row and dead in the other. A death is taken to be found at the next census. "
                'If each is given under the year in which it happened, set deaths_are = "dated" under [[tables]].'
            )
        message = f"repeats id {quoted(name)} in {year}, already given in {_place(check, first)}. {advice}"
        check.findings.add("repeated-row", message, _place(check, second))
    for source, lines in check.run("sightings/merge_repeats"):
        check.sources[source].withdraw(repeats.REPLACED, len(lines), lines)


def _check_individuals(check: Checker) -> None:
    skip = check.study.skip_bad_rows
    for problem, name, first, second in check.run("sightings/problems"):
        who, there = f"Individual {quoted(name)}", _place(check, first)
        code, role, seen, remedy = {
            "age": (
                "inconsistent-individual",
                "age" if check.sources[second["source"]].has("age") else "birth_year",
                f"{who} is {second['age']} in {second['year']}, but {first['age']} in {first['year']} ({there}).",
                "Age must advance by one a year; mend one row, or check whether a tag was used twice. "
                'If ages are judged in the field, set ages_from = "first" under [[tables]]. '
                "If they are codes, such as EURING's, turn them into stages with `values`.",
            ),
            "unborn": (
                "inconsistent-individual",
                None,
                f"{who} is seen in {second['year']}, "
                f"too early for its age of {first['age']} in {first['year']} ({there}).",
                "Mend one row.",
            ),
            "sex": ("inconsistent-individual", "sex", f"{who} is male here, but female in {there}.", "Mend one row."),
            "revived": (
                "seen-after-death",
                None,
                f"{who} is seen alive in {second['year']}, after being recorded dead ({there}). "
                "The later sighting wins.",
                "",
            ),
            "dead twice": (
                "dead-twice",
                None,
                f"{who} was already recorded dead ({there}). The first death counts.",
                "",
            ),
            "moved": (
                "individual-moved",
                None,
                f"{who} turns up in {quoted(second['population'])} after {quoted(first['population'])} ({there}), "
                "so it counts as having moved and survived.",
                'If tags repeat between sites, set columns = { id = ["site", "tag"] }.',
            ),
        }[problem]
        is_skipped = skip and code == "inconsistent-individual"
        if is_skipped:
            remedy += " All its rows were set aside."
        severity = "warning" if is_skipped else None
        check.findings.add(code, seen, _place(check, second, role), severity=severity, remedy=remedy)
    faulty = "from irregular semi join (from individuals where is_faulty) using (id, home)"
    for source, lines in check.db.rows(f"select source, list(line) {faulty} group by source"):
        check.sources[source].withdraw("inconsistent individual", len(lines), lines)


def add_tallies(tally: Tallier) -> None:
    for name in ("steps", "survival", "missed", "litters"):
        tally.run(f"sightings/{name}")
    for (population,) in tally.run("sightings/fecundity"):
        mothers = listed(tally.study.stages.breeding) or "all ages from 1 up"
        seen = f"With no offspring given, the recruits are shared equally among {mothers}."
        remedy = "To change that, set `breeding`."
        tally.warn("read-as", seen, population, remedy=remedy)
    tally.run("sightings/head_counts")
    for population, unit, years in tally.run("sightings/coverage"):
        seen = (
            f"Unit {quoted(unit)} has no records in {listed(years)}, so it is taken as not visited, and the steps into "
            "and out of such a year count for nothing there."
        )
        remedy = "If it was visited and all were gone, record them as dead, or survival is too high."
        tally.warn("coverage-changed", seen, population, remedy=remedy)
    tally.run("none_left")
    if not _has_only_recoveries(tally):  # few rows of the dead are no sign of a season that is partly entered
        check_effort(tally, "sightings")
    _check_newcomers(tally)
    for population, females in tally.run("sightings/blank_offspring"):
        seen = (
            f"Offspring are blank for {counted(females, 'individual')} of a breeding class, which are left out of "
            "fecundity."
        )
        remedy = f"If a blank means none, lambda is too high: set {_as_none(tally)} under [[tables]]."
        tally.warn("offspring-blank", seen, population, remedy=remedy)
    if tally.study.stages.by_age:
        _check_stages_against_ages(tally)


def _check_stages_against_ages(tally: Tallier) -> None:
    for population, females in tally.run("sightings/out_of_step"):
        seen = (
            f"In {counted(females, 'case')}, an individual's next stage does not fit the first ages in `stages`. "
            "The model follows the ages."
        )
        remedy = "If time in a stage varies, give `stages` as a list of names instead."
        tally.warn("stage-out-of-step", seen, population, remedy=remedy)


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
    tally.run("sightings/rewind")
    tally.run("sightings/individuals")


def _check_newcomers(tally: Tallier) -> None:
    for population, newcomers, later, unclassed, takes_overlooked in tally.run("sightings/doubtful_newcomers"):
        if unclassed > newcomers / 10:
            seen = (
                f"Of {newcomers:,.0f} individuals first seen after the first survey, {unclassed:,.0f} had no age, "
                "stage or size in that year, so they do not count as recruits, and lambda may be far too low."
            )
            remedy = (
                'If all the newcomers were born here, set newcomers = "recruits" under [[tables]]. '
                "Otherwise fill in their first year's class."
            )
            tally.warn("newcomers-ignored", seen, population, remedy=remedy)
        if later > newcomers / 10:
            seen = (
                f"Of {newcomers:,.0f} individuals first seen after the first survey, {later:,.0f} were past the first "
                "class, and do not count as recruits. First-year survival and lambda may be far too low."
            )
            remedy = (
                'Under [[tables]], set newcomers = "recruits" if all were born here; "sample" if they were only newly '
                'marked (then give first-year survival in a `rates` table); or "first-class" if they came from outside.'
            )
            tally.warn("newcomers-ignored", seen, population, remedy=remedy)
        if takes_overlooked:
            seen = (
                "Every newcomer counts as a recruit, yet some that are known to be alive get missed. "
                "Old individuals that were overlooked make recruitment and lambda too high."
            )
            remedy = "If the crew can tell the true recruits, give them in an `is_recruit` column."
            tally.warn("imperfect-detection", seen, population, remedy=remedy)
