"""Questions that any table may need: on its dates, its codes and its stages, and on rows that repeat.

Rows of two species, two places or two visits must never be added up for want of a column's role.
"""

from __future__ import annotations

from collections import Counter
from typing import Any

from birthpulse.common.findings import counted, listed, quoted
from birthpulse.common.words import plain
from birthpulse.read import dates, spelling
from birthpulse.read.kind import Kind
from birthpulse.read.profile import Column, shown
from birthpulse.starter.interview import Interview, Settings
from birthpulse.starter.reading import Reading, named
from birthpulse.starter.words import GROUP_WORDS, PLACE_WORDS, REMARK_WORDS, VISIT_WORDS
from birthpulse.validate.study_rules import COUNTED_BIRTHS
from birthpulse_schemas.inputs import KINDS

_MAYBE_DEAD = ("d", "x", "gone", "mort")
_MAYBE_UNSEEN = ("missing", "notfound", "nf", "absent", "lost", "notrelocated", "notagfound", "taglost")
_MOST_CODES = 12  # that are asked about in one column
SHORT_STEPS = (
    "birthpulse takes survival for a whole year, or for each of its twelve months. "
    "Multiply each year's parts together, or give the collars' own dates."
)
_PARTS_OF_A_YEAR = "The same animals in parts of one year (write one row a year, with the parts' survivals multiplied)"


def ask_of_cells(reading: Reading, interview: Interview) -> None:
    roles, settings, table = reading.roles, interview.table.settings, KINDS[reading.kind]
    dated = [c for role, c in roles.items() if table[role].spelling in ("year", "date") and c.is_date]
    cells = [text for column in dated for text in column.values]
    interview.needs |= {"year_starts"} if dated else set()
    if dates.date_order(cells) is None and (doubtful := next(filter(dates.could_be_either, cells), None)):
        options = {"The day": {"date_order": "day-first"}, "The month": {"date_order": "month-first"}}
        interview.choose("date_order", f"In a date such as {doubtful}, which comes first?", options)
    for text in roles["sex"].values if reading.has("sex") else ():
        if spelling.code(text, spelling.SEXES) is None:
            answers = {sex.capitalize(): {f"values.sex.{text}": sex} for sex in ("female", "male", "unknown")}
            interview.choose("sex", f"In {roles['sex'].shown}, what is {quoted(text)}?", answers)
    if "status" in table.names:
        _ask_who_is_alive(reading, interview)
    young = next((roles[role] for role in COUNTED_BIRTHS if role in roles), None)
    if young and "births_are" not in settings:
        options = {"Young of both sexes": {"births_are": "young"}, "Daughters only": {"births_are": "daughters"}}
        interview.choose("births_are", f"What does {young.shown} count?", options)
    numbers = [c for role, c in roles.items() if table[role].spelling in ("count", "measure", "rate")]
    if codes := sorted({text for c in numbers for text in c.values if text in ("-99", "-999", "-9999")}):
        settings["missing"] = [int(code) for code in codes]


def ask_of_endings(fate: Column, interview: Interview, remark: str = "") -> str:
    """Returns the number of deaths, in words."""
    deaths, is_open = 0, False
    for text, count in Counter(fate.cells).items():
        meaning = spelling.code(text, spelling.ENDINGS)
        if meaning is None and text.lower() not in spelling.MISSING:
            key, question = f"values.fate.{text}", f"In {fate.shown}, what is {quoted(text)}?{remark}"
            options = {"It died": {key: "dead"}, "It was alive when the watch ended": {key: "alive"}}
            answer = interview.choose("fate", question, options)
            meaning, is_open = "dead" if answer == 0 else None, is_open or answer is None
        deaths += count * (meaning == "dead")
    return f"at least {counted(deaths, 'death')}" if is_open else counted(deaths, "death")


def _ask_who_is_alive(reading: Reading, interview: Interview) -> None:
    """Any word that is not plainly alive or dead."""
    for role in ("status", "seen", "size", "age", "stage"):
        column = reading.roles.get(role)
        if column is None or (role == "status" and column.is_flag and plain(column.header) == "alive"):
            continue
        texts = [text for text in dict.fromkeys(column.cells) if _is_in_doubt(text, role)]
        for text in texts[:_MOST_CODES]:
            key = f"values.{role}.{text}"
            if key in interview.table.settings:
                continue
            as_alive: dict[str, str | int] = {"status": "alive", "seen": 1}
            is_a_class = role not in as_alive and not spelling.is_missing(text)
            alive: Settings = {} if is_a_class else {key: as_alive.get(role, "")}
            options: dict[str, Settings] = {
                "It was not found": {key: "unseen"},
                "It was found dead": {key: "dead"},
                "It was seen alive": alive,
                "It was dormant: not to be seen, but it may come up again": {key: "unseen", "absent": "dormant"},
            }
            guess = None if role in ("status", "seen") else int(plain(text) in _MAYBE_DEAD)
            interview.choose(role, f"In {column.shown}, what is {quoted(text)}?", options, guess)


def _is_in_doubt(text: str, role: str) -> bool:
    if spelling.is_blank(text) or plain(text) in spelling.DEAD | spelling.UNSEEN:
        return False
    if role == "status":
        return spelling.code(text, spelling.STATUSES) is None
    if role == "seen":
        return spelling.code(text, spelling.FLAGS) is None and not spelling.is_missing(text)
    return plain(text) in (*_MAYBE_DEAD, *_MAYBE_UNSEEN)


def collect_classes(reading: Reading, kind: Kind, interview: Interview) -> None:
    """Pass the table's stages on to the model."""
    roles, settings = reading.roles, interview.table.settings
    named = [role for role in ("age", "stage") if role in roles and (role == "stage" or not roles[role].is_age)]
    if not (reading.has("birth_year") or (reading.has("age") and roles["age"].is_age)):
        for role in named:
            labels = (text for text in roles[role].values if f"values.{role}.{text}" not in settings)
            interview.stages += filter(_could_be_a_stage, labels)
    is_classed = reading.has("age", "stage", "birth_year", "size") or "constants.stage" in settings
    if kind.takes_only_stage and not is_classed:
        settings["constants.stage"] = "adult"
        interview.stages.append("adult")
        interview.confirm("stage", f"No column gives an age or a stage{_unused(reading.free)}. Are these all adults?")


def _could_be_a_stage(text: str) -> bool:
    return not (spelling.TOTAL.fullmatch(text) or plain(text) in spelling.DEAD | spelling.UNSEEN)


def _unused(columns: list[Column]) -> str:
    return f" (not used: {shown(columns)})" if columns else ""


def tell_rows_apart(reading: Reading, interview: Interview) -> None:
    profile, table = reading.profile, KINDS[reading.kind]
    key = [column for role, column in reading.roles.items() if role in table.key] + reading.sites + reading.labels
    if "count" in table.names:
        key = [column.by_year for column in key]
    is_wide = any(column.across for column in reading.roles.values())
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
        _ask_of_repeats([*key, *apart], reading, interview)


def explaining_column(key: list[Column], reading: Reading) -> Column | None:
    """The unused column in which most rows with the same key differ. Its values come back, as a measure's do not."""
    profile, repeats = reading.profile, reading.profile.repeats(key)
    recurring = [c for c in reading.free if len(c.values) <= profile.row_count / 2 and not c.says(REMARK_WORDS)]
    explaining = [column for column in recurring if profile.repeats([*key, column]) <= 0.1 * repeats]
    return min(explaining, key=lambda column: len(column.values), default=None) if repeats else None


def _ask_of_repeats(key: list[Column], reading: Reading, interview: Interview) -> None:
    options: dict[str, Settings] = {
        "Different animals, such as groups or nests, to be added up": {"repeats": "sum"},
        "Corrections, of which the last stands": {"repeats": "last"},
    }
    if "count" in KINDS[reading.kind].names:
        options = {"Visits to the same animals, of which the highest stands": {"repeats": "highest"}} | options
    question = f"Several rows have the same {shown(key)}. What are they?"
    if column := explaining_column(key, reading):
        question = f"Several rows have the same {shown(key)}, and differ in {column.shown}. What are they?"
        populations, kept = [*reading.population_columns(interview.table.settings), column], next(iter(column.values))
        by_column: dict[str, Settings] = {
            "Separate populations, each analysed on its own": {"columns.population": named(populations)},
            f"Only those with {quoted(kept)} are wanted": {f"where.{column.header}": kept},
        }
        if "unit" in KINDS[reading.kind].key and not (reading.has("unit") or reading.sites):
            by_column["Sites, which are parts of one population"] = {"columns.unit": column.name}
        options = options | by_column if column.says(VISIT_WORDS) else by_column | options
    if reading.has("survival", "mortality_rate", "died", "survived"):
        options[_PARTS_OF_A_YEAR] = {}
    answer = interview.choose("repeats", question, options)
    if answer is not None and list(options)[answer] == _PARTS_OF_A_YEAR:
        interview.leave_out(SHORT_STEPS)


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
