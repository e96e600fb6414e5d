"""Which column fills which role."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from functools import cache

from birthpulse.findings import choices, listed, quoted
from birthpulse.kind import Kind
from birthpulse.study.settings import Table
from birthpulse.words import forms, plain
from birthpulse_schemas.inputs import KINDS

# Only units that leave the meaning alone are dropped: "Age (months)" or "Count (thousands)" must be mapped by hand.
_UNITS = "years?|yrs?|y|n|x|no|#|%|percent|[cm]?m|k?g|females?|individuals?|animals?"
_TIME_UNITS = "months?|weeks?|days?"


@cache
def _vocabulary(kind: str) -> dict[str, tuple[str, bool]]:
    """Each known header's role, and whether it is only a fallback."""
    columns = KINDS[kind].columns
    known = {plain(word): (column.name, True) for column in columns for word in column.fallbacks}
    known |= {plain(word): (column.name, False) for column in columns for word in column.synonyms}
    return known | {plain(column.name): (column.name, False) for column in columns}


def _spellings(header: str, time_unit: str = "year") -> list[str]:
    units = _UNITS + (f"|{_TIME_UNITS}" if re.search(_TIME_UNITS, time_unit) else "")
    bare = re.sub(rf"\s*[(\[](?:{units})[)\]]\s*$", "", header, flags=re.IGNORECASE)
    # A header may give a name and its symbol, as in "Survivorship (lx)".
    both = re.fullmatch(r"(.+?)[\s,]+[(\[]?([a-z]\(?x\)?)[)\]]?", header, flags=re.IGNORECASE)
    return [*forms(header), *forms(bare), *([plain(both[2])] if both else [])]


def role_of(header: str, kind: str, time_unit: str = "year") -> tuple[str, bool] | None:
    known = _vocabulary(kind)
    return next((known[word] for word in _spellings(header, time_unit) if word in known), None)


def is_harmless_unit(text: str) -> bool:
    return re.fullmatch(rf"[(\[]?(?:{_UNITS}|per \w+|proportion|count|-)[)\]]?", text, re.IGNORECASE) is not None


def is_known_header(text: str) -> bool:
    return len(text) < 60 and not text.isdigit() and any(role_of(text, kind) for kind in KINDS)


@dataclass
class Roles:
    """A header row read as one kind of table."""

    kind: Kind
    columns: dict[str, list[int]] = field(default_factory=dict)
    fallbacks: set[str] = field(default_factory=set)
    faults: list[tuple[str, str]] = field(default_factory=list)

    @property
    def merit(self) -> float:
        return len(self.columns) - len(self.fallbacks) / 2

    @property
    def taken(self) -> set[int]:
        return {number for numbers in self.columns.values() for number in numbers}

    def lacking(self, supplied: set[str]) -> list[tuple[str, ...]]:
        return [group for group in self.kind.table.needs if not set(group) & (self.columns.keys() | supplied)]


def assign_roles(header: list[str], kind: Kind, table: Table, time_unit: str) -> Roles:
    roles = Roles(kind)
    for role, mapped in table.columns.items():
        for name in [mapped] if isinstance(mapped, str) else mapped:
            found = [n for n, text in enumerate(header) if text == name.strip()] or [
                n for n, text in enumerate(header) if text and plain(text) == plain(name)
            ]
            if len(found) == 1:
                roles.columns.setdefault(role, []).append(found[0])
            elif found:
                roles.faults.append(("ambiguous-column", f"has two columns called {quoted(name)}. Rename one."))
            else:
                named = f"has no column {quoted(name)}, which `columns` names as {role}."
                roles.faults.append(("missing-column", f"{named} {choices(name, filter(None, header))}"))
    candidates: dict[str, list[tuple[bool, int]]] = {}
    taken = roles.taken
    for number, text in enumerate(header):
        known = None if number in taken else role_of(text, kind.name, time_unit)
        if known and known[0] not in table.columns:
            candidates.setdefault(known[0], []).append((known[1], number))
    for role, options in candidates.items():
        is_fallback = min(options)[0]
        numbers = [number for fallback, number in options if fallback == is_fallback]
        if role == "lx" and len(numbers) > 1:  # beside l(x), a life table's L(x) is the years lived
            numbers = [number for number in numbers if header[number] not in ("Lx", "L(x)")] or numbers
        if role in table.constants:
            if not is_fallback:
                clash = f"has the column {quoted(header[numbers[0]])}, but `constants` also sets {role}. Keep one."
                roles.faults.append(("ambiguous-column", clash))
            continue
        roles.columns[role] = numbers[:1]
        roles.fallbacks |= {role} if is_fallback else set()
        if len(numbers) > 1:
            both = listed(quoted(header[number]) for number in numbers)
            advice = f"Say which, with columns = {{ {role} = {quoted(header[numbers[0]])} }}, or rename the other."
            roles.faults.append(
                ("ambiguous-column", f"has the columns {both}, which could each be the {role}. {advice}")
            )
    return roles
