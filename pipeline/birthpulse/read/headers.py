"""Which column fills which role."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from functools import cache

from birthpulse.common.findings import choices, listed, quoted
from birthpulse.common.words import forms, plain
from birthpulse.read.dates import full_year
from birthpulse.read.kind import Kind
from birthpulse.read.sheet import Part
from birthpulse.study.settings import EACH_YEAR, Model, Table, placeholders_in
from birthpulse_schemas.inputs import KINDS

# Only units that leave the meaning alone are dropped: "Age (months)" or "Count (thousands)" must be mapped by hand.
_UNITS = "years?|yrs?|y|n|x|no|#|%|percent|[cm]?m|k?g|females?|individuals?|animals?"
_TIME_UNITS = "months?|weeks?|days?"
_YEAR = r"(?:((?:1[6-9]|2[01])\d\d)(?:[-/–](?:\d\d){1,2})?|(\d\d))"
Labels = tuple[tuple[str, str], ...]  # what a header says of its column: each role, with its value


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
    bare = header if re.fullmatch(r"[xy]\s*[(\[][ck]?m[)\]]", header, flags=re.IGNORECASE) else bare  # a coordinate
    # A header may give a name and its symbol, as in "Survivorship (lx)".
    both = re.fullmatch(r"(.+?)[\s,]+[(\[]?([a-z]\(?x\)?)[)\]]?", header, flags=re.IGNORECASE)
    named = re.fullmatch(r"[a-z]\(?x?\)?\s*[(\[](age)[)\]]", header, flags=re.IGNORECASE)  # or "x (age)"
    return [*forms(header), *forms(bare), *([plain(both[2])] if both else []), *([plain(named[1])] if named else [])]


def role_of(header: str, kind: str, time_unit: str = "year") -> tuple[str, bool] | None:
    known = _vocabulary(kind)
    return next((known[word] for word in _spellings(header, time_unit) if word in known), None)


def is_harmless_unit(text: str) -> bool:
    return re.fullmatch(rf"[(\[]?(?:{_UNITS}|per \w+|proportion|count|-)[)\]]?", text, re.IGNORECASE) is not None


def is_known_header(text: str) -> bool:
    return len(text) < 60 and not text.isdigit() and any(role_of(text, kind) for kind in KINDS)


def is_whole_header(cells: list[str]) -> bool:
    """Whether it names, by itself, every column that some kind of table needs."""
    texts = [text for text in cells if is_known_header(text)]
    if len(texts) < 2:
        return False
    for kind, table in KINDS.items():
        roles = {known[0] for text in texts if (known := role_of(text, kind))}
        if len(roles) > 1 and all(roles.intersection(group) for group in table.needs):
            return True
    return False


def is_year_or_population(text: str) -> bool:
    return any((role_of(text, kind) or ("",))[0] in ("year", "population") for kind in KINDS)


@dataclass
class Roles:
    """A header row read as one kind of table."""

    kind: Kind
    columns: dict[str, list[int]] = field(default_factory=dict)
    across: dict[Labels, dict[str, list[int | None]]] = field(default_factory=dict)  # those that patterns match
    where: dict[str, int] = field(default_factory=dict)
    ignored: set[int] = field(default_factory=set)
    fallbacks: set[str] = field(default_factory=set)
    faults: list[tuple[str, str]] = field(default_factory=list)

    @property
    def merit(self) -> float:
        return len(self.found) - len(self.fallbacks) / 2

    @property
    def found(self) -> set[str]:
        return {*self.columns, *(role for labels, columns in self.across.items() for role in (*dict(labels), *columns))}

    @property
    def taken(self) -> set[int]:
        across = {n for columns in self.across.values() for numbers in columns.values() for n in numbers}
        in_columns = {number for numbers in self.columns.values() for number in numbers}
        return in_columns | {number for number in across if number is not None} | self.ignored

    @property
    def parts(self) -> list[Part]:
        """A record for each year, age or cell. Numbers go in their order, and names in that of the header."""
        names = list(dict.fromkeys(text for labels in self.across for _, text in reversed(labels)))

        def order(labels: Labels) -> list[int]:
            return [int(text) if all(map(str.isdecimal, names)) else names.index(text) for _, text in labels]

        return [Part(self.across[labels], dict(labels)) for labels in sorted(self.across, key=order)]

    def drop(self, *roles: str) -> None:
        for role in roles:
            self.columns.pop(role, None)
            self.fallbacks.discard(role)

    def find(self, header: list[str], name: str | int, purpose: str) -> int | None:
        """The one column that a setting names; else a fault."""
        if len(numbers := find_column(header, name)) == 1:
            return numbers[0]
        if numbers:
            advice = f"Rename one, or give its place, such as {numbers[0] + 1}."
            self.faults.append(("ambiguous-column", f"has two columns called {quoted(name)}. {advice}"))
        elif isinstance(name, int):
            self.faults.append(("missing-column", f"has no column {name}, which {purpose}. It has {len(header)}."))
        else:
            advice = choices(name, filter(None, header))
            self.faults.append(("missing-column", f"has no column {quoted(name)}, which {purpose}. {advice}"))
        return None

    def lacking(self, supplied: set[str]) -> list[tuple[str, ...]]:
        return [group for group in self.kind.table.needs if not set(group) & (self.found | supplied)]


def find_column(header: list[str], name: str | int) -> list[int]:
    """The columns that a header or a place could mean."""
    if isinstance(name, int):
        return [name - 1] if name <= len(header) else []
    exact = [n for n, text in enumerate(header) if text == name.strip()]
    return exact or [n for n, text in enumerate(header) if text and plain(text) == plain(name)]


def find_matching(header: list[str], pattern: str) -> list[tuple[Labels, int]]:
    """The labels and the column of each header that a pattern such as Ht_{year} matches."""
    if "{to}" in pattern:
        return _find_cells(header, pattern)
    is_yearly = EACH_YEAR in pattern
    sides = pattern.split(EACH_YEAR if is_yearly else "{age}")
    before, after = (r"[\W_]*".join(map(re.escape, re.split(r"[\s_.]+", side))) for side in sides)
    label = _YEAR if is_yearly else r"[ _]?(\d+)"
    matches = (re.fullmatch(rf"x?{before}{label}{after}", text, re.IGNORECASE) for text in header)
    return [
        ((("year", str(full_year(met[1] or met[2]))) if is_yearly else ("age", str(int(met[1]))),), number)
        for number, met in enumerate(matches)
        if met
    ]


def _find_cells(header: list[str], pattern: str) -> list[tuple[Labels, int]]:
    """With nothing between the placeholders, the classes are numbers: a12, or a0112, or a110 for row 1, column 10."""
    before, first, between, _, after = re.split(r"(\{to\}|\{from\})", pattern)
    pair = rf"(.+?){re.escape(between)}(.+)" if between else r"(10|\d|\d\d)(10|\d|\d\d)"
    cells: list[tuple[Labels, int]] = []
    for number, text in enumerate(header):
        met = re.fullmatch(rf"{re.escape(before)}{pair}{re.escape(after)}", text, re.IGNORECASE)
        if met and not is_year_or_population(text):
            names = [name.strip() for name in met.groups()]
            names = [str(int(name)) if name.isdecimal() else name for name in names]
            to, origin = names if first == "{to}" else reversed(names)
            cells.append(((("from_class", origin), ("to_class", to)), number))
    return cells


def _assign_mapped(header: list[str], roles: Roles, table: Table) -> None:
    for role in table.columns:
        names = table.headings(role)
        fixed = {
            term: roles.find(header, name, f"`columns` names as {role}")
            for term, name in enumerate(names)
            if not placeholders_in(name)
        }
        if len(fixed) == len(names):
            if numbers := [number for number in fixed.values() if number is not None]:
                roles.columns[role] = numbers
            continue
        for term, name in enumerate(names):
            matching = [] if term in fixed else find_matching(header, str(name))
            if not (matching or term in fixed):
                hint = f"{EACH_YEAR} stands for two digits or four. " if EACH_YEAR in str(name) else ""
                message = (
                    f"has no column like {quoted(name)}, which `columns` names as {role}. {hint}"
                    f"It has {listed(map(quoted, filter(None, header)), 20)}."
                )
                roles.faults.append(("missing-column", message))
            for labels, number in matching:
                cells = roles.across.setdefault(labels, {}).setdefault(role, [fixed.get(n) for n in range(len(names))])
                if (earlier := cells[term]) is not None:
                    both = f"{quoted(header[earlier])} and {quoted(header[number])}"
                    same = " to ".join(text for _, text in labels)
                    mend = "Rename one." if len(labels) == 1 else 'Part the classes, as in a1_11 for "a{to}_{from}".'
                    roles.faults.append(("ambiguous-column", f"has {both}, which are both for {same}. {mend}"))
                cells[term] = number


def assign_roles(header: list[str], kind: Kind, table: Table, model: Model) -> Roles:
    roles = Roles(kind, ignored={number for name in table.ignore for number in find_column(header, name)})
    _assign_mapped(header, roles, table)
    for name in table.where:
        if (chooser := roles.find(header, name, "`where` names")) is not None:
            roles.where[name] = chooser
    candidates: dict[str, list[tuple[bool, int]]] = {}
    taken, labelled = roles.taken, {role for labels in roles.across for role, _ in labels}
    for number, text in enumerate(header):
        known = None if number in taken else role_of(text, kind.name, model.time_unit)
        if known and known[0] not in table.columns and known[0] not in labelled:
            candidates.setdefault(known[0], []).append((known[1], number))
    if kind.settle:
        kind.settle(candidates, table, model)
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
            advice = (
                f"Say which, with columns = {{ {role} = {quoted(header[numbers[0]])} }}, or list the other in `ignore`."
            )
            roles.faults.append(
                ("ambiguous-column", f"has the columns {both}, which could each be the {role}. {advice}")
            )
    _check_counted_names(header, roles)
    return roles


def _check_counted_names(header: list[str], roles: Roles) -> None:
    """A place may go by a number, which must never be added to its count."""
    for role in ("population", "unit", "year"):
        for number in set(roles.columns.get(role, ())) & set(roles.columns.get("count", ())):
            message = f"would count {quoted(header[number])}, which is also the {role}. Take it out of `columns.count`."
            roles.faults.append(("ambiguous-column", message))
