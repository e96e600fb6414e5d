"""Questions on what the cells of any table mean: its dates, its codes and its stages."""

from __future__ import annotations

from collections import Counter

from birthpulse.common.findings import counted, quoted
from birthpulse.common.words import plain
from birthpulse.read import dates, spelling
from birthpulse.read.profile import Column, shown
from birthpulse.read.traits import Traits
from birthpulse.starter.interview import Interview, Settings
from birthpulse.starter.reading import Reading
from birthpulse.validate.study_rules import COUNTED_BIRTHS
from birthpulse_schemas.inputs import KINDS

_MAYBE_DEAD = ("d", "x", "gone", "mort")
_MAYBE_UNSEEN = ("missing", "notfound", "nf", "absent", "lost", "notrelocated", "notagfound", "taglost")
_MOST_CODES = 12  # that are asked about in one column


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


def collect_classes(reading: Reading, kind: Traits, interview: Interview) -> None:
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
