"""What was guessed, or passed over, in the files of one [[tables]] entry."""

from __future__ import annotations

import re

from birthpulse.findings import Findings, listed, quoted
from birthpulse.read.ledger import Source
from birthpulse.read.records import ignored_columns

# Roles whose absence gives a wrong number rather than none: what their headers look like, and what follows.
_COSTLY = {
    "sex": (r"(?<![a-z])(sex|gender)", "every row counts as female"),
    "death": (r"die|dea[dt]|mort", "nobody dies"),
}


def describe(entry: list[Source], findings: Findings) -> None:
    said: set[object] = set()
    for source in entry:
        layout, ignored = source.layout, tuple(ignored_columns(source))
        if source.table.kind is None and layout.kind not in said:
            findings.add(
                "read-as", f"was read as a {layout.kind.name} table. If it is not, set `kind`.", source.place()
            )
        if ignored and ignored not in said:
            message = f"Not used: {listed(map(quoted, ignored), 20)}. To use a column, give it a role in `columns`."
            findings.add("column-ignored", message, source.place(layout.header_line or None))
            _warn_of_costly(source, ignored, findings)
        said |= {layout.kind, ignored}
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
                mapping = f"Map it with columns = {{ {role} = {quoted(header)} }}."
                advice = mapping if role in roles else "Keep only the females' rows."
                message = f"looks like the {role}, but is not used, so {effect}. {advice}"
                place = source.sheet.place(source.layout.header_line, header)
                findings.add("column-ignored", message, place, severity="warning")
