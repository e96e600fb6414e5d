"""What the study's settings demand of a table, beyond its schema."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from birthpulse import limits
from birthpulse.findings import Findings, quoted
from birthpulse.read.ledger import Source
from birthpulse.study.load import Study
from birthpulse.validate.parse import Parsed
from birthpulse_schemas.declare import Rule

_COUNTED_BIRTHS = ("births", "offspring", "recruits", "young_at_heel")
_BLANK = "is blank; fill it in on every row"


def row_rules(kind: str, sources: list[Source], study: Study) -> list[Rule]:
    def within(*roles: str) -> list[int]:
        return [source.number for source in sources if source.layout.kind == kind and any(map(source.has, roles))]

    names = [role for role in ("population", "unit", "cohort") if within(role)]
    rules = [Rule(role, lambda t, r=role: t[r].isna() & t["source"].isin(within(r)), _BLANK) for role in names]  # type: ignore[misc]
    if kind in ("census", "rates"):
        classed = within("age", "stage") + [s.number for s in sources if s.layout.shape == "classes across"]
        role = "stage" if within("stage") else "age"
        rules.append(Rule(role, lambda t: t["first_age"].isna() & t["source"].isin(classed), _BLANK))
    if kind in ("census", "sightings"):
        advice = "is not a whole age. Give the age reached at that year's pulse; age_offset = -0.5 shifts them all"
        rules.append(Rule("age", lambda t: (t["age"] % 1 > 0) & study.stages.by_age, advice))
    if kind == "sightings":
        rules += [
            Rule("age", lambda t: np.isfinite(t["age_end"]) & (t["age_end"] - t["age"] > 1), (
                "is a range; give one age, or 2+"
            )),
            Rule("size", lambda t: t["size"].notna() & t["stage"].isna() & bool(study.settings.model.sizes), (
                "is below the smallest class in `sizes`; mend one"
            )),
            Rule("birth_year", lambda t: _ages_disagree(t), (
                "does not fit the row's age and year; mend one, or set age_offset"
            )),
        ]  # fmt: skip
    if kind == "matrix":
        rules.append(Rule("year", lambda t: t["year"].isna() & t["source"].isin(within("year")), _BLANK))
    return rules


def _ages_disagree(rows: pd.DataFrame) -> pd.Series[bool]:
    implied = rows["year"] - rows["birth_year"] + rows["age_offset"]
    return ((implied - rows["age"]).abs() > 0) & rows["age_end"].isna() & ~rows["dead"]


def check_settings(parsed: Parsed, rows: pd.DataFrame, study: Study, findings: Findings) -> None:
    """Faults that a setting would mend, and that skipping rows would not. Each is said once a file."""
    for broken, role, message in _clashes(parsed.table.name, rows, study):
        for row in rows[broken].drop_duplicates("source").index:
            shown = (
                role
                if parsed.cell(row, role)[1]
                else next(r for r in ("birth_year", "stage", role) if r == role or parsed.cell(row, r)[1])
            )
            header, text = parsed.cell(row, shown)
            place = parsed.sources[rows.at[row, "source"]].sheet.place(int(parsed.fields["line"][row]), header)  # type: ignore[index]
            findings.add("setting-needed", f"{quoted(text)} {message}", place)
    _check_sources(parsed, rows, study, findings)
    years = rows["year" if "year" in rows else "birth"].dropna() if parsed.table.name != "cohort" else pd.Series()
    if len(years) and years.max() - years.min() > limits.YEAR_SPAN:
        row = (years - years.median()).abs().idxmax()
        place = parsed.sources[rows.at[row, "source"]].place(int(rows.at[row, "line"]), str(years.name))  # type: ignore[index,arg-type]
        message = (
            f"{years[row]:.0f} makes the study span more than {limits.YEAR_SPAN:,} years. Write every year in full."
        )
        findings.add("over-limit", message, place)


def _clashes(kind: str, rows: pd.DataFrame, study: Study) -> Iterator[tuple[pd.Series[bool], str, str]]:
    if kind in ("matrix", "lifespans"):
        return
    newborn = (rows["first_age"] == 0) & (study.stages.by_age or study.timing == "pre")
    if study.timing == "pre" and kind in ("census", "sightings"):
        yield (
            newborn & ~rows.get("dead", pd.Series(False, rows.index)),
            "age",
            'is age 0, but under timing = "pre" the youngest at a census are about to turn 1. If these are last '
            "year's young, set age_offset = 1 under [[tables]] (or start the first stage at 1). If the census follows "
            'the births, set timing = "post".',
        )
    if study.timing in ("post", "pre"):
        for role in ("mx", "fecundity", "births", "offspring"):
            if role in rows:
                yield (
                    newborn & (rows[role] > 0),
                    role,
                    "gives births at age 0, but newborns cannot breed at their own pulse. Date births by the mother's "
                    'age at the pulse, or, if they are spread through the year, set timing = "flow".',
                )
    if kind == "rates" and study.timing != "pre":
        yield rows["young_at_heel"].notna(), "young_at_heel", 'counts young at heel, which needs timing = "pre".'
    if kind == "sightings" and study.timing == "flow":
        yield rows["recruits"].notna(), "recruits", 'counts recruits, which needs timing = "pre" or "post".'


def _check_sources(parsed: Parsed, rows: pd.DataFrame, study: Study, findings: Findings) -> None:
    kind, model, stages = parsed.table.name, study.settings.model, study.stages
    own = [parsed.sources[number] for number in rows["source"].unique()]
    by_class = kind == "sightings" or (kind == "census" and rows["first_age"].notna().any())
    if by_class and model.timing is None:
        findings.add(
            "setting-needed",
            'needs the timing of the census. Under [model], set timing = "post" if it comes just after the births, or '
            'timing = "pre" if just before (or use --timing).',
            own[0].place(),
        )
    for source in own:
        fault = None
        if kind in ("cohort", "lifespans") and not stages.by_age:
            fault = "goes by age, so each stage needs its first age, as in stages = { juvenile = 0, adult = 2 }."
        elif kind == "lifespans" and model.years is None and not source.has("entry"):
            fault = (
                "needs the years in which it was watched. Under [model], set years = [first, last], or add an "
                "`entry` column."
            )
        elif kind == "sightings":
            fault = _sightings_fault(source, study)
        if fault:
            findings.add("setting-needed", fault, source.place())
    unstated = [s for s in own if s.table.births_are is None and any(map(s.has, _COUNTED_BIRTHS))]
    for source in {id(source.table): source for source in reversed(unstated)}.values():
        findings.add(
            "births-assumed-daughters",
            'is taken to count daughters only. If it counts both sexes, growth is too high: set births_are = "young" '
            'under [[tables]]. To confirm it, set births_are = "daughters".',
            source.place(None, next(filter(source.has, _COUNTED_BIRTHS))),
        )


def _sightings_fault(source: Source, study: Study) -> str | None:
    aged, sized = source.has("age") or source.has("birth_year"), source.has("size") and study.settings.model.sizes
    if not (aged or sized or source.has("stage")):
        if source.has("size"):
            return (
                "has sizes but no classes. Under [model], give their lower bounds, as in sizes = { small = 0, large "
                "= 10 }."
            )
        return 'needs an `age`, `birth_year`, `stage` or `size` column, or constants = { stage = "adult" }.'
    if source.has("birth_year") and not (study.stages.by_age or sized or source.has("stage") or source.has("age")):
        return "goes by age, so each stage needs its first age, as in stages = { juvenile = 0, adult = 2 }."
    if source.has("offspring") and source.has("recruits"):
        return f"has both {quoted(source.header_of('offspring'))} and {quoted(source.header_of('recruits'))}. Keep one."
    if source.table.absent == "unknown" and not any(
        map(source.has, ("status", "stage", "age", "size", "survived", "fate"))
    ):
        return 'has no way to record a death, which absent = "unknown" needs. Add a `status` or `fate` column.'
    return None
