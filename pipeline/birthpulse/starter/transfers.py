"""Recognising a harvest or releases. They look just like counts, so only a word in a name or a header tells."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import PurePath
from typing import Any

from birthpulse.common.words import says
from birthpulse.read.layout import year_in_name
from birthpulse.read.profile import Column, Profile, are_parts_of, header_of, shown, span_of
from birthpulse.read.sheet import Sheet
from birthpulse.read.spelling import age_span
from birthpulse.starter.classes import ask_of_rows, columns_named, confirm_classes, split_stage_from_sex
from birthpulse.starter.interview import Interview, Section
from birthpulse.starter.reading import Reading
from birthpulse.starter.twins import add_twin
from birthpulse.starter.words import is_error, stage_word

_OF_THE_HUNTERS = """hunter license licence permit tag quota issued sold success day effort rate per % percent proposed
    weight mass kg km2 area unit zone district"""
_ALIVE = "count counted estimate est population pop abundance census index survey alive"
_CLASSIFIED = "classified classification composition"
_MERIT = 2.5  # over that of the same sheet as a census


@dataclass(frozen=True, kw_only=True)
class Transfer:
    kind: str
    words: str
    done: str  # to follow "the number"


HARVEST = Transfer(
    kind="harvest", words="harvest harvested shot cull culled bag kill killed offtake hunted", done="taken in the hunt"
)
RELEASES = Transfer(
    kind="releases",
    words="release released stocked stocking translocated translocation reintroduced outplanted",
    done="released",
)


def is_transferred(column: Column) -> bool:
    """Whether its header says that its numbers were shot or released. A count after the harvest is neither."""
    is_said = column.says(f"{HARVEST.words} {RELEASES.words}") and column.is_count
    return is_said and not column.says("pre post before after prior") and not column.says("population pop abundance")


def _numbers(reading: Reading) -> list[Column]:
    is_else = (column.is_time or is_error(column) or column.says(_OF_THE_HUNTERS) for column in reading.free)
    return [c for c, other in zip(reading.free, is_else, strict=True) if c.is_count and c.header and not other]


def subject_named(sheet: Sheet) -> str | None:
    """The kind of transfer that a sheet is named for, or "before" or "after" one. Its header may not tell them apart.

    A title above the header comes first, then the sheet's own name, and then the file's.
    """
    header = header_of(sheet)
    titles = [text for line, cells in sheet.head if header and line < header[0] for text in cells]
    subjects = {"before": "pre before prehunt preseason", "after": "post after posthunt postseason"}
    subjects |= {own.kind: own.words for own in (HARVEST, RELEASES)} | {"census": f"{_ALIVE} {_CLASSIFIED}"}
    names = (*titles, sheet.name or "", PurePath(sheet.file).stem)
    found = next((subject for name in names for subject, words in subjects.items() if says(name, words)), None)
    return None if found == "census" else found


def readings(transfer: Transfer, profile: Profile) -> Iterator[Reading]:
    gist = f"the number {transfer.done} in one year"
    reading = Reading(transfer.kind, profile, gist, partial(_finish, transfer), merit=_MERIT, is_doubtful=True)
    is_named = subject_named(profile.sheets[0]) == transfer.kind
    patterns = [pattern for pattern in profile.yearly if profile.joined(pattern).is_count]
    if not (patterns or reading.take_year() or all(map(year_in_name, profile.sheets))):
        return
    reading.take_class()
    reading.take_context()
    if patterns:
        if said := [own for own in patterns if is_named or profile.joined(own).says(transfer.words)]:
            reading.roles["count"] = profile.joined(said[0])
            reading.used |= set(profile.yearly[said[0]])
            reading.merit += 2
            yield reading
        return
    numbers = [column for column in _numbers(reading) if not column.is_serial or is_transferred(column)]
    said_columns = [column for column in numbers if is_transferred(column) and column.says(transfer.words)]
    others = [column for column in numbers if column not in said_columns]
    if said_columns and any(c.says(_ALIVE) or stage_word(c.header) for c in others if not c.says("total")):
        return  # counts of the living stand beside them, so it is a census, with these as a further table
    if numbers and (said_columns or (is_named and not any(c.says(_ALIVE) and len(numbers) > 1 for c in numbers))):
        reading.take("se", "se error", lambda column: column.is_number)
        reading.is_doubtful = not said_columns
        reading.merit += min(len(numbers), 3)
        reading.finish = partial(_finish, transfer, numbers=said_columns or numbers)
        yield reading
    elif is_named and not numbers and reading.has("year") and reading.has("age", "stage", "sex"):
        reading.gist, reading.sums_rows = f"one animal, in a list of all that were {transfer.done}", True
        yield reading


def _finish(transfer: Transfer, reading: Reading, interview: Interview, numbers: list[Column] | None = None) -> str:
    roles, settings = reading.roles, interview.table.settings
    if numbers:
        settings |= _as_settings(transfer, numbers, reading, interview, interview.table)
        reading.used |= {c for c in numbers if f"classes.{c.header}" in settings}
    elif reading.sums_rows:
        settings |= {"constants.count": 1, "repeats": "sum"}
    elif not reading.has("age", "stage", "population"):
        ask_of_rows(reading, interview, ("population", "stage"))
    split_stage_from_sex(reading, interview)
    if reading.has("age") and roles["age"].is_age:
        interview.needs.add("ages")
    if transfer is HARVEST:
        interview.table.remarks.append("If more die than are reported, as of wounds, add wounding = 0.1 for a tenth.")
    profile = reading.profile
    years = roles["year"].years if reading.has("year") else [y for own in profile.yearly for y in profile.years_of(own)]
    return f"the numbers {transfer.done}{reading.places('in')}{span_of(years)}"


def _as_settings(
    transfer: Transfer, numbers: list[Column], reading: Reading, interview: Interview, within: Section
) -> dict[str, Any]:
    """Which columns to read, and what each holds. A total beside its parts is left out."""
    total = next((own for own in numbers if are_parts_of(own, [other for other in numbers if other is not own])), None)
    parts = [column for column in numbers if column is not total and not (column.says("total") and len(numbers) > 2)]
    classes = columns_named(column.header for column in parts)
    classes |= {c.header: {"sex": "antlerless"} for c in parts if c.says("antlerless") and transfer is HARVEST}
    classes |= {c.header: {"sex": "unknown"} for c in parts if c.says("unknown unk unclassified") and classes}
    if len(parts) > 1 and all(age_span(column.header) for column in parts):
        interview.needs.add("ages")
        return {f"classes.{column.header}": {"age": column.header} for column in parts}
    if len(classes) == len(parts) and not reading.has("age", "stage"):
        confirm_classes(classes, interview, within)
        interview.stages += [own["stage"] for own in classes.values() if "stage" in own]
        return {f"classes.{header}": own for header, own in classes.items()}
    if len(parts) == 1:
        return {"columns.count": parts[0].name}
    options: dict[str, Any] = {f"The sum of {shown(parts)}": {"columns.count": [column.name for column in parts]}}
    options |= {f"Only {c.shown}": {"columns.count": c.name} for c in [*filter(None, [total]), *parts][:6]}
    question = f"Which is the number {transfer.done}? (To keep the classes apart, say what each holds in `classes`.)"
    answer = interview.choose("columns", question, options, guess=0 if total else None, within=within)
    return {} if answer is None else dict(list(options.values())[answer])


def add_transfer_twins(reading: Reading, interview: Interview) -> None:
    """Columns of a census's sheet that hold a harvest or releases are further tables, from the same file."""
    for transfer in (HARVEST, RELEASES):
        if columns := [c for c in _numbers(reading) if is_transferred(c) and c.says(transfer.words)]:
            asked = Section()
            own = {"kind": transfer.kind} | _as_settings(transfer, columns, reading, interview, asked)
            roles = ("year", "population", "unit", "age", "stage", "sex")
            twin = add_twin(reading, interview, f"also the number {transfer.done}", roles, own, columns)
            twin.questions += asked.questions
