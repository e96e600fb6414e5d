"""A study in the making: its settings, and the questions that only its owner can answer."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol

Settings = Mapping[str, Any]  # by dotted key, such as columns.year


class Asker(Protocol):
    """Each gives None for a question that is left open."""

    def turn_to(self, subject: str) -> None: ...

    def choose(self, question: str, options: list[str]) -> int | None: ...

    def enter(self, question: str, example: str, read: Callable[[str], Any]) -> Any: ...


@dataclass
class Open:
    """A question that is left in the file. With a guess, the study runs, but is provisional."""

    topic: str
    text: str
    lines: list[tuple[Settings, str]]  # what could be set, and what each would mean
    is_guessed: bool


@dataclass
class Section:
    settings: dict[str, Any] = field(default_factory=dict)
    remarks: list[str] = field(default_factory=list)
    questions: list[Open] = field(default_factory=list)
    subject: str = ""  # the files, as a question names them
    twins: list[Section] = field(default_factory=list)  # further tables that are read from the same files
    has_dated_counts: bool = False  # unless it turns out to be a sample
    is_left_out: bool = False
    answers: dict[str, int | None] = field(default_factory=dict)  # by question, so that none is put twice

    @property
    def supposed(self) -> dict[str, Any]:
        """The settings, with the first answer to each question that has no guess."""
        first = (own.lines[0][0] for own in self.questions if own.lines and not own.is_guessed)
        return {key: value for answer in first for key, value in answer.items()} | self.settings


@dataclass
class Interview:
    asker: Asker | None  # None where nobody is there to ask
    model: Section = field(default_factory=lambda: Section(subject="The study as a whole"))
    tables: list[Section] = field(default_factory=list)
    table: Section = field(default_factory=Section)  # the one in hand
    expects_a_harvest: bool = False  # by a first look at all the files
    # What the tables need of the model, which is asked once for them all.
    stages: list[str] = field(default_factory=list)
    sizes: list[float] = field(default_factory=list)
    needs: set[str] = field(default_factory=set)  # timing, pre, ages, moves, year_starts, harvest, both sexes

    @property
    def entries(self) -> list[Section]:
        """The [[tables]] that are drafted."""
        return [own for table in self.tables if not table.is_left_out for own in (table, *table.twins)]

    def turn_to(self, table: Section) -> None:
        self.table = table
        if self.asker:
            self.asker.turn_to(table.subject)

    def leave_out(self, reason: str) -> None:
        """Draft nothing for the table in hand."""
        self.table.is_left_out = True
        self.table.questions = [Open("kind", f"{self.table.subject} is left out. {reason}", [], is_guessed=True)]

    def choose(
        self,
        topic: str,
        text: str,
        options: Mapping[str, Settings],
        guess: int | None = None,
        within: Section | None = None,
    ) -> int | None:
        """`options` are the answers in a biologist's words, each with its settings. Returns the one in force.

        An answer may end in "(write ...)", which is only for one who must mend the file by hand.
        """
        section, labels = within or self.table, list(options)
        if text in section.answers:
            return section.answers[text]
        answer = self.asker.choose(text, [label.partition(" (write ")[0] for label in labels]) if self.asker else None
        chosen = guess if answer is None else answer
        if answer is None:
            others = [(options[label], label) for place, label in enumerate(labels) if place != guess]
            taken = "" if guess is None else f" Taken for now: {labels[guess].partition('. Line ')[0]}."
            section.questions.append(Open(topic, text + taken, others, guess is not None))
        if chosen is not None:
            section.settings |= options[labels[chosen]]
        section.answers[text] = chosen
        return chosen

    def enter(
        self,
        key: str,
        text: str,
        example: str,
        read: Callable[[str], Any],
        is_guess: bool = False,
        within: Section | None = None,
    ) -> Any:
        """`read` turns what is typed into the setting's value, or raises ValueError with advice."""
        section = within or self.table
        value = self.asker.enter(text, example, read) if self.asker else None
        if value is None:
            section.questions.append(Open(key, text, [] if is_guess else [({key: read(example)}, "")], is_guess))
            value = read(example) if is_guess else None
        if value is not None:
            section.settings[key] = value
        return value

    def confirm(self, topic: str, text: str, within: Section | None = None) -> None:
        """A guess with no ready alternative. If it is wrong, the file is the place to mend it."""
        if not (self.asker and self.asker.choose(text, ["Yes", "No, or not sure; mark it in study.toml"]) == 0):
            (within or self.table).questions.append(Open(topic, text, [], True))


def whole_number(text: str) -> int:
    if not text.strip().isdecimal():
        raise ValueError("Type a whole number.")
    return int(text)
