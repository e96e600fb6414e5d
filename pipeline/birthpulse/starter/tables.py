"""From one set of like sheets to a [[tables]] entry: the best reading, and what any kind of table must be asked."""

from __future__ import annotations

from collections.abc import Collection
from typing import Any

from birthpulse.common.findings import listed, quoted
from birthpulse.common.words import plain
from birthpulse.read import dates, spelling
from birthpulse.read.headers import role_of
from birthpulse.read.profile import MOST_ROWS, Column, Profile, shown
from birthpulse.read.traits import Traits
from birthpulse.starter.interview import Interview, Open
from birthpulse.starter.reading import GROUP_WORDS, PLACE_WORDS, REMARK_WORDS, VISIT_WORDS, Reading, named
from birthpulse.starter.recogniser import Recogniser
from birthpulse.validate.study_rules import COUNTED_BIRTHS
from birthpulse_schemas.inputs import KINDS

_CLOSE = 0.6  # readings whose merits differ by less are both offered


def describe_table(profile: Profile, kinds: Collection[Recogniser], interview: Interview) -> str | None:
    """Fills in the interview's last table, and says what it holds; None if it was not recognised."""
    table = interview.table
    readings = sorted((own for kind in kinds for own in kind.readings(profile)), key=lambda reading: -reading.merit)
    if not readings or not profile.row_count:
        question = f"What kind of table is this? Its columns, {shown(profile.columns)}, were not recognised."
        lines = [
            (
                {"kind": "...", "columns.year": "..."},
                f'one of {", ".join(sorted(KINDS))}; see "Find your sheet" in the manual',
            )
        ]
        table.questions.append(Open("kind", question, list(lines), is_guessed=False))
        interview.needs |= {"timing", "kind"}
        return None
    reading = readings[0]
    if close := [own for own in readings[1:3] if own.merit > reading.merit - _CLOSE and own.kind != reading.kind]:
        options: dict[str, Any] = {f"{own.gist} (`{own.kind}`)": {} for own in (reading, *close)}
        answer = interview.choose(
            "kind", f"The columns are {shown(profile.columns)}. What is one row?", options, guess=0
        )
        reading = (reading, *close)[answer or 0]
    table.settings = {"kind": reading.kind} | table.settings
    _settle_roles(reading, interview)
    _tell_rows_apart(reading, interview)
    understood = reading.finish(reading, interview)
    table.settings["kind"] = reading.kind
    _ask_of_cells(reading, interview)
    kind = next(kind.traits for kind in kinds if kind.traits.name == reading.kind)
    _collect_classes(reading, kind, interview)
    _write_roles(reading, kind, interview)
    return ("at least " if profile.row_count >= MOST_ROWS and understood[0].isdigit() else "") + understood


def _settle_roles(reading: Reading, interview: Interview) -> None:
    for role, column in list(reading.roles.items()):
        meaning = KINDS[reading.kind][role].description.split(". ")[0].rstrip(".")
        if rivals := [own for own in reading.rivals.get(role, []) if own not in reading.used]:
            options: dict[str, Any] = {own.shown: {} for own in (column, *rivals)}
            answer = interview.choose("columns", f"Which column is `{role}`: {meaning.lower()}?", options, guess=0)
            reading.roles[role] = (column, *rivals)[answer or 0]
            reading.used = reading.used - {column} | {reading.roles[role]}
        elif role in reading.guessed:
            interview.confirm("columns", f"Is {column.shown} the `{role}`: {meaning.lower()}?")


def _tell_rows_apart(reading: Reading, interview: Interview) -> None:
    """Rows of two species, or of two visits, must never be summed for want of a column's role."""
    profile, table = reading.profile, KINDS[reading.kind]
    key = [column for role, column in reading.roles.items() if role in table.key] + reading.sites
    if "count" in table.names:
        key = [column.by_year for column in key]
    is_wide = any("{year}" in str(column.name) for column in reading.roles.values())
    is_keyed = "id" not in table.key and bool(key) and not reading.sums_rows
    apart: list[Column] = []
    for column in sorted(reading.free, key=lambda column: not column.says(GROUP_WORDS)):
        is_label = column.is_label or (column.says(f"{GROUP_WORDS} {PLACE_WORDS}") and not column.is_unique)
        is_label = is_label and not column.says(f"{VISIT_WORDS} {REMARK_WORDS}") and len(column.values) > 1
        # A label that tells rows apart removes many repeats, or comes back each time. The weather does neither.
        before, after = (profile.repeats([*key, *apart, *more]) for more in ([], [column]))
        recurs = profile.row_count - after >= 0.9 * len(column.values) * (profile.row_count - before)
        if is_label and (column.says(GROUP_WORDS) or (is_keyed and (after < 0.7 * before or recurs))):
            apart.append(column)
    if apart:
        _ask_of_groups(apart, reading, interview)
    if is_keyed and profile.repeats([*key, *apart]) and not is_wide:
        options = {
            "Different animals, such as groups or nests, to be added up": {"repeats": "sum"},
            "Corrections, of which the last stands": {"repeats": "last"},
        }
        if "count" in table.names:
            options = {"Visits to the same animals, of which the highest stands": {"repeats": "highest"}} | options
        interview.choose("repeats", f"Several rows have the same {shown([*key, *apart])}. What are they?", options)


def _ask_of_groups(apart: list[Column], reading: Reading, interview: Interview) -> None:
    reading.used |= set(apart)
    first, last, sites = apart[0], apart[-1], [reading.roles["population"]] if reading.has("population") else []
    kept = next(iter(first.values))
    options: dict[str, dict[str, Any]] = {"Analyse each on its own": {"columns.population": named([*sites, *apart])}}
    options[f"Keep only {quoted(kept)}"] = {f"where.{first.header}": kept}
    if len(apart) > 1:
        options[f"Keep only {quoted(kept)}"]["columns.population"] = named([*sites, *apart[1:]])
    if "unit" in KINDS[reading.kind].key and not (last.says(GROUP_WORDS) or reading.has("unit") or reading.sites):
        others = {"columns.population": named([*sites, *apart[:-1]])} if len(apart) > 1 else {}
        options[f"Add up over {shown([last])}, as parts of one population"] = others | {"columns.unit": last.name}
    told = listed(column.shown for column in apart)
    interview.choose("population", f"The rows differ in {told}. What should be done?", options, guess=0)


def _ask_of_cells(reading: Reading, interview: Interview) -> None:
    roles, settings = reading.roles, interview.table.settings
    dated = [c for role, c in roles.items() if KINDS[reading.kind][role].spelling in ("year", "date") and c.is_date]
    cells = [text for column in dated for text in column.values]
    interview.needs |= {"year_starts"} if dated else set()
    if dates.date_order(cells) is None and (doubtful := next(filter(dates.could_be_either, cells), None)):
        options = {"The day": {"date_order": "day-first"}, "The month": {"date_order": "month-first"}}
        interview.choose("date_order", f"In a date such as {doubtful}, which comes first?", options)
    for text in roles["sex"].values if reading.has("sex") else ():
        if spelling.code(text, spelling.SEXES) is None:
            answers = {sex.capitalize(): {f"values.sex.{text}": sex} for sex in ("female", "male", "unknown")}
            interview.choose("sex", f"In {roles['sex'].shown}, what is {quoted(text)}?", answers)
    for text in roles["status"].values if reading.has("status") and not roles["status"].is_flag else ():
        if spelling.code(text, spelling.STATUSES) is None:
            states = {state.capitalize(): {f"values.status.{text}": state} for state in ("alive", "dead")}
            interview.choose("status", f"In {roles['status'].shown}, what is {quoted(text)}?", states)
    young = next((roles[role] for role in COUNTED_BIRTHS if role in roles), None)
    if young and "births_are" not in settings:
        options = {"Young of both sexes": {"births_are": "young"}, "Daughters only": {"births_are": "daughters"}}
        interview.choose("births_are", f"What does {young.shown} count?", options)
    numbers = [c for role, c in roles.items() if KINDS[reading.kind][role].spelling in ("count", "measure", "rate")]
    if codes := sorted(
        {text for c in numbers for text in c.values if text.lstrip("-") in ("99", "999", "9999") and text[0] == "-"}
    ):
        settings["missing"] = [int(code) for code in codes]


def _collect_classes(reading: Reading, kind: Traits, interview: Interview) -> None:
    roles, settings = reading.roles, interview.table.settings
    named = [roles[role] for role in ("age", "stage") if role in roles and (role == "stage" or not roles[role].is_age)]
    if named and not (reading.has("birth_year") or (reading.has("age") and roles["age"].is_age)):
        labels = (text for column in named for text in column.values)
        for text in labels:
            if plain(text) in ("d", "x", "gone", "mort") and "status" in kind.table.names:
                options = {"Dead": {f"values.stage.{text}": "dead"}, "A stage of the living": {}}
                if interview.choose("stage", f"In {named[0].shown}, what is {quoted(text)}?", options, guess=0) == 0:
                    continue
            if not spelling.TOTAL.fullmatch(text) and plain(text) not in spelling.DEAD:
                interview.stages.append(text)
    if kind.takes_only_stage and not reading.has("age", "stage", "birth_year", "size"):
        settings["constants.stage"] = "adult"
        interview.stages.append("adult")
        interview.confirm("stage", f"No column gives an age or a stage{_unused(reading)}. Are these all adults?")


def _unused(reading: Reading) -> str:
    return f" (not used: {shown(reading.free)})" if reading.free else ""


def _write_roles(reading: Reading, kind: Traits, interview: Interview) -> None:
    """Name the columns that a run would not find by itself, and those that it must not."""
    table = interview.table

    def found_as(column: Column) -> str | None:
        known = role_of(column.header, reading.kind)
        return known[0] if known and not known[1] and isinstance(column.name, str) else None

    for role, column in reading.roles.items():
        is_plain_years = column.name == "{year}" and role in ("seen", "count")
        if not is_plain_years and (
            found_as(column) != role or "{year}" in str(column.name) or role == "number" or reading.rivals.get(role)
        ):
            table.settings.setdefault(f"columns.{role}", column.name)
    mapped = [value for key, value in table.supposed.items() if key.startswith("columns.")]
    free = [column for column in reading.free if column.name not in mapped]
    is_across = not reading.has("count") or "{year}" in str(reading.roles["count"].name)
    risky = [c for c in free if role_of(c.header, reading.kind) or (is_across and kind.is_unmarked) or c.says("freq")]
    if risky:
        table.settings["ignore"] = list(dict.fromkeys([*table.settings.get("ignore", []), *(c.name for c in risky)]))
    if free:
        table.remarks.append(f"Not used: {shown(free)}.")
    if clues := [c for c in free if c.values and (c.is_status or c.says("dead death died mortality"))]:
        interview.confirm("columns", f"Is it right to leave out {clues[0].shown}, which looks as if it records deaths?")
