"""From one set of like sheets to a [[tables]] entry: the best reading, and what any kind of table must be asked."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass

from birthpulse.common.findings import quoted
from birthpulse.read.headers import role_of
from birthpulse.read.kind import Kind
from birthpulse.read.profile import MOST_ROWS, Column, Profile, shown
from birthpulse.starter.aloud import meaning_of, read_aloud
from birthpulse.starter.interview import Interview, Section, Settings
from birthpulse.starter.questions import ask_of_cells, collect_classes, tell_rows_apart
from birthpulse.starter.reading import Reading, names_in_columns
from birthpulse.starter.transfers import HARVEST, is_transferred
from birthpulse.starter.words import DEATH_WORDS, DRIVER_WORDS, ID_WORDS, OTHERS

_CLOSE = 1.0  # readings whose merits differ by less are both offered
_MOST_OFFERED = 4
_NONE_OF_THESE = "None of these: leave the file out (write a # before every line of this table)"
_SEE_THE_MANUAL = (
    'To use it, see "Find your sheet" in the manual, and add its [[tables]] with its `kind` and `columns`.'
)


@dataclass(frozen=True, kw_only=True)
class Described:
    reading: Reading
    kind: Kind
    section: Section
    summary: str  # what the table holds


def describe_table(profile: Profile, kinds: Collection[Kind], interview: Interview) -> Described | None:
    """Fills in the table in hand, up to `close_table`. None if it is left out."""
    readings = _readings(profile, kinds, interview)
    if not readings:
        interview.leave_out(f"Its columns, {shown(profile.columns)}, were not recognised. {_SEE_THE_MANUAL}")
        return None
    if readings[0].objection:
        interview.leave_out(f"One row is {readings[0].gist}. {readings[0].objection}")
        return None
    place = _ask_what_a_row_is(readings, kinds, interview) if len(readings) > 1 else 0
    if place == len(readings):
        interview.leave_out(f"It is none of the tables that were offered. {_SEE_THE_MANUAL}")
        return None
    described = _describe(readings[place], kinds, interview)
    return None if interview.table.is_left_out else described


def holds_a_harvest(profile: Profile, kinds: Collection[Kind]) -> bool:
    """By its best reading, or by a column beside its counts."""
    is_harvest = [own.kind == HARVEST.kind for own in _readings(profile, kinds, Interview(None))[:1]]
    return any(is_harvest) or any(is_transferred(own) and own.says(HARVEST.words) for own in profile.columns)


def _readings(profile: Profile, kinds: Collection[Kind], interview: Interview) -> list[Reading]:
    """The best, and those that are plausible beside it."""
    every = (own for kind in kinds for own in kind.readings(profile))
    found = [own for own in every if interview.expects_a_harvest or not own.needs_a_harvest]
    found.sort(key=lambda reading: -reading.merit)
    if not (found and profile.row_count):
        return []
    best, by_gist = found[0], {own.gist: own for own in reversed(found)}
    others = [own for own in found[1:] if by_gist[own.gist] is own and not own.objection]
    if not best.is_doubtful:  # then one that makes sense of only some of the same columns is no rival
        others = [own for own in others if own.merit > best.merit - _CLOSE and not own.used < best.used]
    return [best, *others][:_MOST_OFFERED]


def _ask_what_a_row_is(readings: list[Reading], kinds: Collection[Kind], interview: Interview) -> int:
    """Each other reading is drafted too, with its guesses, so that its settings stand ready in the file."""
    table, options = interview.table, dict[str, Settings]()
    for reading in _readings(readings[0].profile, kinds, interview):  # afresh, since drafting changes a reading
        trial = Interview(None, table=Section(dict(table.settings)))
        close_table(_describe(reading, kinds, trial), trial)
        told = trial.table.remarks[0].removeprefix("One row is ").removesuffix(".")
        options[told[0].upper() + told[1:]] = trial.table.settings
    own_settings = dict(table.settings)
    answer = interview.choose("kind", "What is one row?", options | {_NONE_OF_THESE: {}}, guess=0)
    table.settings = own_settings  # the one that was chosen is yet to put its own questions
    return answer or 0


def _describe(reading: Reading, kinds: Collection[Kind], interview: Interview) -> Described:
    table, kind = interview.table, next(kind for kind in kinds if kind.name == reading.kind)
    table.settings = {"kind": reading.kind} | table.settings
    _settle_roles(reading, interview)
    tell_rows_apart(reading, interview)
    summary = reading.finish(reading, interview)
    ask_of_cells(reading, interview)
    collect_classes(reading, kind, interview)
    if reading.profile.row_count >= MOST_ROWS and summary[0].isdigit():
        summary = f"at least {summary}"
    return Described(reading=reading, kind=kind, section=table, summary=summary)


def _settle_roles(reading: Reading, interview: Interview) -> None:
    """No column gets a role unasked, unless its header is one that a run knows."""
    alike = []
    for role, column in list(reading.roles.items()):
        if rivals := [own for own in reading.rivals.get(role, []) if own not in reading.used]:
            _ask_which_column(role, [column, *rivals], reading, interview)
        elif not (reading.is_named_for(role) or _speaks_for_itself(role, column)):
            columns = " with ".join(own.shown for own in reading.terms.get(role, [column]))
            alike.append(f"{columns} as {meaning_of(role, reading.kind)}")
    if alike:
        interview.confirm("columns", f"Going only by their names and cells, is it right to read {'; '.join(alike)}?")


def _speaks_for_itself(role: str, column: Column) -> bool:
    """F and M can mean nothing else, nor can 0s and 1s under bare years."""
    return (role == "sex" and column.is_sex) or (role == "seen" and column.name == "{year}")


def _ask_which_column(role: str, columns: list[Column], reading: Reading, interview: Interview) -> None:
    options: dict[str, Settings] = {column.shown: {f"columns.{role}": column.name} for column in columns}
    answer = interview.choose("columns", f"Which column is {meaning_of(role, reading.kind)}?", options, guess=0)
    reading.roles[role] = columns[answer or 0]
    reading.used = reading.used - {columns[0]} | {reading.roles[role]}


def close_table(described: Described, interview: Interview) -> None:
    """Name the columns that a run would not find by itself, and those that it must not. Then say what a row is."""
    reading, table = described.reading, described.section
    for role, column in reading.roles.items():
        is_plain_years = column.name == "{year}" and role in ("seen", "count")
        is_found = role_of(column.header, reading.kind) == (role, False) and isinstance(column.name, str)
        is_shared = any(column in terms for other, terms in reading.terms.items() if other != role)
        is_optional = role == "number" or (role, reading.kind) == ("sex", "rates")  # a run may pass over these headers
        is_found = is_found and not (column.across or is_shared or is_optional or reading.rivals.get(role))
        if not (is_plain_years or (is_found and reading.setting_of(role) == column.name)):
            table.settings.setdefault(f"columns.{role}", reading.setting_of(role))
    free = _unused(reading, table)
    is_across = described.kind.is_unmarked and (not reading.has("count") or reading.roles["count"].across)
    elsewhere = [column for column in reading.in_twins if column not in reading.roles.values()]
    risky = [c for c in (*free, *elsewhere) if is_across or role_of(c.header, reading.kind) or c.says("freq")]
    if risky:
        table.settings["ignore"] = list(dict.fromkeys([*table.settings.get("ignore", []), *(c.name for c in risky)]))
    table.remarks[:0] = [read_aloud(reading, table.settings), f"{table.subject}: {described.summary}."]
    if free:
        table.remarks.append(f"Not used: {shown(free)}.")
    if drivers := [quoted(column.title) for column in free if column.is_number and column.says(DRIVER_WORDS)]:
        table.remarks.append(
            "To ask what the weather does, read this file again in another [[tables]], "
            f'with kind = "drivers" and drivers = [{", ".join(drivers)}].'
        )
    if clues := [column for column in free if column.values and (column.is_status or column.says(DEATH_WORDS))]:
        question = f"Is it right to leave out {clues[0].shown}, which looks as if it records deaths?"
        roles = [f"`{role}`" for role in ("status", "fate", "died", "deaths") if role in described.kind.table.names]
        advice = f" If the deaths are nowhere else, name it in `columns` as {' or '.join(roles)}." if roles else ""
        interview.confirm("columns", question + advice)
    if reading.has("id"):
        _ask_of_other_marks(reading.roles["id"], free, interview)


def _ask_of_other_marks(marks: Column, free: list[Column], interview: Interview) -> None:
    """An individual whose ring was replaced would count as one that died and another that arrived."""
    for column in free if not marks.across else ():
        differing = {other for own, other in zip(marks.cells, column.cells, strict=True) if other != own}
        is_alike = len(differing & set(marks.values)) > len(column.values) / 2
        could_be_chance = column.is_number and not column.says(f"{ID_WORDS} replaces replaced old new previous")
        if is_alike and not (could_be_chance or column.says(f"{OTHERS} mate partner")):
            question = (
                f"{column.shown} is not used, and holds marks from {quoted(marks.title)}. Are those other individuals? "
                "If they are the same ones with a new mark, survival is too low: give each one mark on all its rows."
            )
            interview.confirm("columns", question)


def _unused(reading: Reading, table: Section) -> list[Column]:
    names = names_in_columns(table.supposed)
    yearly = [column for name in names for column in reading.profile.yearly.get(name, [])]
    return [column for column in reading.free if column.name not in names and column not in yearly]
