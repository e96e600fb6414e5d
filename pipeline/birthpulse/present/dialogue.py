"""Asking in a terminal. An empty answer always leaves the question open, so that nothing is agreed to by accident."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from birthpulse.present.console import Screen


class Dialogue:
    def __init__(self, screen: Screen) -> None:
        self._screen, self._heading, self._has_ended = screen, "", False

    def turn_to(self, subject: str) -> None:
        self._heading = subject

    def choose(self, question: str, options: list[str]) -> int | None:
        def read(text: str) -> int:
            if (
                len(begun := [n for n, option in enumerate(options) if option.lower().startswith(text.lower())]) == 1
                and not text.isdecimal()
            ):
                return begun[0]
            if not (text.isdecimal() and 1 <= int(text) <= len(options)):
                raise ValueError(f"Type a number from 1 to {len(options)}.")
            return int(text) - 1

        lines = [f"  {place}. {option}" for place, option in enumerate(options, 1)]
        answer: int | None = self._ask(question, lines, read)
        return answer

    def enter(self, question: str, example: str, read: Callable[[str], Any]) -> Any:
        return self._ask(question, [f"  For example: {example}"], read)

    def _ask(self, question: str, lines: list[str], read: Callable[[str], Any]) -> Any:
        if self._has_ended:
            return None
        if self._heading:
            self._screen.line(f"\n{self._heading}", "bold underline")
            self._heading = ""
        self._screen.line(f"\n{question}", "bold")
        for line in lines:
            self._screen.line(line)
        while True:
            try:
                text = input("Answer, or Enter to decide later: ").strip()
                return read(text) if text else None
            except EOFError:
                self._has_ended = True
                return None
            except ValueError as advice:
                self._screen.line(advice, "yellow")
