"""What was guessed, or passed over, in the files of one [[tables]] entry."""

from __future__ import annotations

import difflib
import re
from collections import Counter

from birthpulse.common.findings import Findings, choices, listed, quoted
from birthpulse.read.headers import role_of
from birthpulse.read.ledger import Source
from birthpulse.read.profile import Column
from birthpulse.read.records import read_columns
from birthpulse.read.spelling import TOTAL
from birthpulse.study.load import Study

# Roles whose absence gives a wrong number rather than none: what their headers look like, and what follows.
_COSTLY = {
    "sex": (r"(?<![a-z])(sex|gender)", "every row counts as female"),
    "death": (r"die|dea[dt]|mort", "nobody dies"),
    "number": (r"^freq", "each row counts as one animal"),
}
_AS_NUMBER = "If it is how many have that row's history, set columns = {{ number = {} }}. If not, list it in `ignore`."


def ignored_columns(source: Source) -> list[str]:
    """Those that have no role, and that the study does not mention."""
    layout = source.layout
    known = {*read_columns(source), *layout.where.values(), *layout.ignored}
    return [text for number, text in enumerate(layout.header) if text and number not in known]


def unused_cells(source: Source) -> list[Column]:
    """The ignored columns, each with its first cells."""
    layout = source.layout
    once = (header for header, count in Counter(ignored_columns(source)).items() if count == 1)
    return [
        Column(text, text, source.sheet.cells_below(layout.header_line, layout.header.index(text))) for text in once
    ]


def describe(entry: list[Source], study: Study, findings: Findings) -> None:
    said: set[object] = set()
    for source in entry:
        layout, ignored = source.layout, tuple(ignored_columns(source))
        if source.table.kind is None and layout.kind not in said:
            findings.add(
                "read-as", f"was read as a {layout.kind.name} table. If it is not, set `kind`.", source.place()
            )
        if ignored and ignored not in said:
            read_elsewhere = _named_by_other_tables(source, study)
            if unused := [text for text in ignored if text not in read_elsewhere]:
                message = f"Not used: {listed(map(quoted, unused), 20)}. To use a column, give it a role in `columns`."
                findings.add("column-ignored", message, source.place(layout.header_line or None))
            _warn_of_costly(source, ignored, findings)
        said |= {layout.kind, ignored}
        if layout.shape != "grid" and layout.parts and layout.is_guessed:
            _check_headers_across(source, study, findings)
    long = [source for source in entry if source.layout.shape == "long"]
    for kind, role in sorted({(source.layout.kind.name, role) for source in long for role in source.layout.columns}):
        for source in long:
            if source.layout.kind.name == kind and not source.has(role):
                message = f"has no {role} column, though other files of this table do. Check its header."
                findings.add(
                    "column-absent", message, source.place(), severity="error" if role == "population" else None
                )


def _warn_of_costly(source: Source, ignored: tuple[str, ...], findings: Findings) -> None:
    roles = source.layout.kind.table.names
    for role, (pattern, effect) in _COSTLY.items():
        for header in ignored if not source.has(role) and (role in roles or role == "sex") else ():
            if re.search(pattern, header, re.IGNORECASE):
                mapping = f"Map it with columns = {{ {role} = {quoted(header)} }}, or list it in `ignore`."
                advice = mapping if role in roles else f'Keep the females with where = {{ {quoted(header)} = "F" }}.'
                message = f"looks like the {role}, but is not used, so {effect}. {advice}"
                place = source.sheet.place(source.layout.header_line, header)
                findings.add("column-ignored", message, place, severity="warning")


def _check_headers_across(source: Source, study: Study, findings: Findings) -> None:
    """A misspelt class or year must not pass as a column of remarks."""
    layout, names = source.layout, [name.lower() for name in study.stages.names]
    read_elsewhere = _named_by_other_tables(source, study)
    for text in (text for text in ignored_columns(source) if text not in read_elsewhere):
        number, place = layout.header.index(text), source.sheet.place(layout.header_line, text)
        if TOTAL.fullmatch(text) or role_of(text, layout.kind.name) in (("count", False), ("births", False)):
            continue
        is_counts = any(map(str.isdigit, source.sheet.cells_below(layout.header_line, number)))
        is_among = layout.across[0] < number < layout.across[-1]
        if source.table.classes or source.table.units:
            if is_counts:
                setting = "units" if source.table.units else "classes"
                message = (
                    f"holds numbers, but is not in `{setting}`, so it is not counted. Add it there, or to `ignore`."
                )
                findings.add("column-ignored", message, place, severity="warning")
        elif layout.shape == "years across" and (is_among or re.search(r"\d{3}", text)):
            findings.add("bad-value", "is not a year. Mend the header, or list it in `ignore`.", place)
        elif layout.shape == "classes across" and difflib.get_close_matches(text.lower(), names, cutoff=0.7):
            advice = "Mend it, or recode it in `values`."
            findings.add("bad-value", f"is not one of the stages. {choices(text, study.stages.names)} {advice}", place)
        elif is_counts:
            advice = "If it is a stage, recode it in `values`, or say what each column holds in `classes`."
            advice = advice if layout.kind.is_unmarked else _AS_NUMBER.format(quoted(text))
            message = f"holds numbers, but is not a class or a year, so it is not counted. {advice}"
            findings.add("column-ignored", message, place, severity="warning")


def _named_by_other_tables(source: Source, study: Study) -> set[str | int]:
    """One sheet often holds the harvest, the survey and the estimate, each read by a [[tables]] of its own."""
    own = source.table
    others = [one for one in study.settings.tables if one is not own and own.files and one.files == own.files]
    return {
        header
        for other in others
        if other.sheet == own.sheet
        for headers in (other.classes, other.units, other.drivers, *map(other.headings, other.columns))
        for header in headers
    }
