"""What a run has to tell its user, and the error that stops it."""

from __future__ import annotations

import difflib
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field
from typing import NoReturn

from birthpulse_schemas.codes import QUESTIONS, SEVERITY

SHOWN_PER_CODE = 12


@dataclass(frozen=True)
class Place:
    file: str | None = None
    sheet: str | None = None
    line: int | None = None
    column: str | None = None

    def __str__(self) -> str:
        parts = (
            self.file,
            self.sheet and f"sheet {quoted(self.sheet)}",
            self.line and f"line {self.line}",
            self.column and f"column {quoted(self.column)}",
        )
        return ", ".join(part for part in parts if part)


@dataclass(frozen=True)
class Finding:
    """Its parts have different readers, so they are kept apart. An error is only ever shown whole."""

    code: str
    seen: str  # what was found, and what that does to the results: for anyone who reads the report
    severity: str
    place: Place = field(default_factory=Place)
    population: str | None = None
    remedy: str = ""  # what to check or to set: for whoever keeps the study

    @property
    def question(self) -> str | None:
        """What a warning leaves open, where that makes the status provisional."""
        return QUESTIONS.get(self.code) if self.severity == "warning" else None

    @property
    def message(self) -> str:
        return " ".join(filter(None, (self.seen, self.remedy)))

    def __str__(self) -> str:
        about = f"Population {quoted(self.population)}" if self.population not in (None, "all") else ""
        where = str(self.place) or about
        return f"{where}: {self.message}" if where else self.message


class Findings:
    """Collects findings, so that every fault can be reported at once."""

    def __init__(self) -> None:
        self._found: dict[Finding, None] = {}
        self.error_count = 0

    def add(
        self,
        code: str,
        seen: str,
        place: Place | None = None,
        population: str | None = None,
        severity: str | None = None,
        *,
        remedy: str = "",
    ) -> None:
        usual = SEVERITY[code]
        self.extend([Finding(code, seen, severity or usual, place or Place(), population, remedy)])

    def extend(self, findings: Iterable[Finding]) -> None:
        for finding in findings:
            self._found[finding] = None
            self.error_count += finding.severity == "error"

    def __iter__(self) -> Iterator[Finding]:
        return iter(self._found)

    def stop_on_errors(self) -> None:
        if self.error_count:
            raise InputError([finding for finding in self if finding.severity == "error"])


class InputError(ValueError):
    """The study was refused. `findings` lists every fault, each with its place."""

    def __init__(self, findings: list[Finding]) -> None:
        self.findings = findings
        lines = []
        for group in by_code(findings).values():
            lines += [str(finding) for finding in group[:SHOWN_PER_CODE]]
            if (more := len(group) - SHOWN_PER_CODE) > 0:
                lines.append(f"... and {more:,} more of this kind.")
                lines += [str(finding) for finding in group[SHOWN_PER_CODE:] if finding.place.line is None][:3]
        self.lines = lines
        super().__init__("\n".join(lines))

    def __reduce__(self) -> tuple[type[InputError], tuple[list[Finding]]]:
        return type(self), (self.findings,)


def refuse(code: str, message: str, place: Place | None = None) -> NoReturn:
    raise InputError([Finding(code, message, "error", place or Place())])


def by_code(findings: Iterable[Finding]) -> dict[str, list[Finding]]:
    groups: dict[str, list[Finding]] = {}
    for finding in findings:
        groups.setdefault(finding.code, []).append(finding)
    return groups


def quoted(text: object) -> str:
    """A user's text for a message, cut short if it is very long."""
    whole = str(text).replace("\x1f", "/")
    return f'"{whole}"' if len(whole) <= 80 else f'"{whole[:77]}..."'


def listed(items: Iterable[object], most: int = 8) -> str:
    """ "a, b and c", or "a, b, c and 5 more"."""
    words = [str(item) for item in items]
    if len(words) > most + 1:
        words = [*words[:most], f"{len(words) - most:,} more"]
    return " and ".join([", ".join(words[:-1]), words[-1]]) if len(words) > 1 else "".join(words)


def named_lines(lines: Collection[int]) -> str:
    return f"lines {listed(lines)}" if len(lines) > 1 else f"line {listed(lines)}"


def counted(number: float, noun: str) -> str:
    return f"{number:,.0f} {noun}" + ("" if round(number) == 1 else "s")


def choices(word: str, valid: Iterable[str]) -> str:
    """The nearest valid word, if one is near, and then all of them."""
    options = list(valid)
    in_lower_case = {option.lower(): option for option in reversed(options)}
    nearest = [in_lower_case[near] for near in difflib.get_close_matches(word.lower(), in_lower_case, n=1, cutoff=0.6)]
    return (f"Did you mean {quoted(nearest[0])}? " if nearest else "") + f"The choices are {listed(options, 30)}."
