"""One way to read a sheet: which column has which role, judged by the words in its header and by what it holds."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from birthpulse.read.headers import role_of
from birthpulse.read.profile import Column, Profile
from birthpulse.starter.interview import Interview, Settings
from birthpulse.starter.words import HUNTING_UNITS, OTHERS, PLACE_WORDS
from birthpulse_schemas.inputs import KINDS

Test = Callable[[Column], object]


def named(columns: list[Column]) -> object:
    """As a setting names them."""
    return columns[0].name if len(columns) == 1 else [column.name for column in columns]


def names_in_columns(settings: Settings) -> list[Any]:
    """Every column that `columns` names, for any role."""
    return [name for key, value in settings.items() if key.startswith("columns.") for name in _names_in(value)]


def _names_in(setting: object) -> list[Any]:
    return list(setting) if isinstance(setting, list | dict) else [setting]


def _counts_individuals(column: Column) -> bool:
    return column.is_number and column.says("birds plants animals individuals")


@dataclass
class Reading:
    kind: str
    profile: Profile
    gist: str  # what a row is in this reading, to follow "One row is"
    finish: Callable[[Reading, Interview], str]  # asks what is left, and says what was understood
    merit: float = 0.0
    roles: dict[str, Column] = field(default_factory=dict)
    terms: dict[str, dict[Column, float]] = field(default_factory=dict)  # of roles that are sums, or are scaled
    guessed: set[str] = field(default_factory=set)  # the roles that no header gave
    rivals: dict[str, list[Column]] = field(default_factory=dict)
    used: set[Column] = field(default_factory=set)  # all that have a part in it
    in_twins: list[Column] = field(default_factory=list)  # those that another table reads from the same file
    sites: list[Column] = field(default_factory=list)  # those that name a census's sites
    labels: list[Column] = field(default_factory=list)  # any others with no role that tell its rows apart
    sums_rows: bool = False  # whether rows are meant to repeat their key
    is_doubtful: bool = False  # if so, any other reading is offered beside it, however poor
    needs_a_harvest: bool = False  # if so, it is offered only where the study has one
    objection: str = ""  # why no kind of table can take rows of this sort, and what to give instead

    @property
    def free(self) -> list[Column]:
        return [column for column in self.profile.columns if column not in self.used]

    def take(
        self, role: str, words: str = "", fits: Test = bool, alone: Test | None = None, unless: str = ""
    ) -> Column | None:
        """Give a role to a column that fits it: by its whole header, by a word in it, or by passing `alone`."""
        free = [column for column in self.free if fits(column)]
        plausible = [column for column in free if not column.says(unless)]
        if role == "id":  # numbers under "Birds" are counts, and a lek or a patch may have an id too
            free = [column for column in free if not _counts_individuals(column)]
            plausible = [column for column in plausible if column in free and not column.names_sites]
        ways = (
            (1.0, [column for column in free if role_of(column.header, self.kind) == (role, False)]),
            (0.9, [column for column in plausible if column.says(words)]),
            (0.7, [column for column in plausible if role_of(column.header, self.kind) == (role, True)]),
            (0.4, [column for column in plausible if alone and alone(column) and not self._means_else(column)]),
        )
        for merit, found in ways:
            if found and role in KINDS[self.kind].names:
                self.roles[role], self.merit = found[0], self.merit + merit
                self.used.add(found[0])
                self.rivals[role] = found[1:]
                self.guessed |= {role} if merit < 0.5 else set()
                return found[0]
        return None

    def give(self, role: str, terms: dict[Column, float]) -> None:
        """Give a role to a weighted sum of columns."""
        self.roles[role], self.terms[role] = next(iter(terms)), terms
        self.used |= set(terms)

    def setting_of(self, role: str) -> object:
        """As `columns` names it."""
        terms = self.terms.get(role) or {self.roles[role]: 1}
        if all(weight == 1 for weight in terms.values()):
            return named(list(terms))
        return {column.header: weight for column, weight in terms.items()}

    def population_columns(self, settings: Settings) -> list[Column]:
        """Those that an answer has put in these settings, or else the one that has the role."""
        if (given := settings.get("columns.population")) is None:
            return [self.roles["population"]] if self.has("population") else []
        return [column for name in _names_in(given) for column in self.profile.columns if column.name == name]

    def is_named_for(self, role: str) -> bool:
        """Whether its column's header is one that a run knows for that role."""
        known = role_of(self.roles[role].header, self.kind)
        return known is not None and known[0] == role

    def _means_else(self, column: Column) -> bool:
        return role_of(column.header, self.kind) is not None

    def take_year(self) -> Column | None:
        other = f"{OTHERS} birth born hatch cohort death died marked tagged ringed banded first last"
        found = self.take(
            "year",
            "year yr season",
            lambda c: c.is_time or c.is_count,
            unless=f"{other} per age old duration length interval",
        )
        return found or self.take("year", "date", lambda c: c.is_time, alone=lambda c: c.is_time, unless=other)

    def take_class(self) -> None:
        self.take("age", "age", lambda c: c.is_age or c.is_label, unless=f"{OTHERS} month day week first death")
        self.take("stage", "stage class", lambda c: c.is_label or (c.is_count and len(c.values) < 12), unless="next")

    def take_context(self) -> None:
        """Where, and of which sex."""

        def is_place(column: Column) -> bool:
            is_name = column.is_label or column.says(f"id code site {HUNTING_UNITS}")
            return is_name and not (self.sites and column.names_sites)

        self.take("population", PLACE_WORDS, is_place, unless="km ha estimate size")
        self.take(
            "sex", "sex gender", lambda c: len(c.values) < 8, alone=lambda c: c.is_sex, unless=f"{OTHERS} calf ratio"
        )
        if "sex" in self.guessed and len(self.roles["sex"].values) > 1:
            self.guessed.remove("sex")  # F and M can mean nothing else

    def has(self, *roles: str) -> bool:
        return any(role in self.roles for role in roles)

    def places(self, noun: str) -> str:
        count = len(self.roles["population"].values) if self.has("population") else 0
        return f" {noun} {count} populations" if count > 1 else ""
