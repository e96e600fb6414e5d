"""Writing to the terminal, and asking in it. Users' text is never read as markup, and never holds control codes."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table
from rich.text import Text

from birthpulse.common.words import printable

Progress = Callable[[str], None]
_MOST_WRAPPED = 300  # rows; laying out thousands with wrapping takes minutes
_WIDEST = 60  # letters in a column


def plain(text: object, style: str = "") -> Text:
    return Text(printable(str(text)).replace("\t", "\ufffd"), style)


class Screen:
    def __init__(self, stderr: bool = False) -> None:
        self.console = Console(stderr=stderr, markup=False, emoji=False, highlight=False)

    def line(self, text: object = "", style: str = "") -> None:
        self.console.print(plain(text, style), soft_wrap=not self.console.is_terminal or " " not in str(text))

    def table(self, header: Sequence[str], rows: Sequence[Sequence[str]], left: Sequence[int]) -> None:
        """A number is never cut short to fit: a table wider than the screen runs over instead."""
        if len(rows) > _MOST_WRAPPED:
            widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
            for row in (header, *rows):
                padded = (
                    cell.ljust(width) if place in left else cell.rjust(width)
                    for place, (cell, width) in enumerate(zip(row, widths, strict=True))
                )
                print(plain("  ".join(padded).rstrip()), file=self.console.file)
            return
        table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
        needed = 0
        for number, title in enumerate(header):
            width = min(max(cell_len(row[number]) for row in [header, *rows]), _WIDEST)
            table.add_column(plain(title), justify="left" if number in left else "right", overflow="fold", width=width)
            needed += width + 2
        for row in rows:
            table.add_row(*map(plain, row))
        options = self.console.options.update(width=max(needed, 1))
        for segments in self.console.render_lines(table, options, pad=False):
            text = Text.assemble(*((segment.text, segment.style or "") for segment in segments))
            text.rstrip()
            self.console.print(text, soft_wrap=True)

    @contextmanager
    def progress(self) -> Iterator[Progress]:
        """Shows what is being done on a terminal, and nothing in a pipe."""
        if not self.console.is_terminal:
            yield lambda _: None
            return
        with self.console.status("Starting") as status:
            yield lambda doing: status.update(plain(doing))


class Dialogue:
    """Asks questions. An empty answer always leaves one open, so that nothing is agreed to by accident."""

    def __init__(self, screen: Screen) -> None:
        self._screen, self._heading, self._has_ended = screen, "", False

    def turn_to(self, subject: str) -> None:
        self._heading = subject

    def choose(self, question: str, options: list[str]) -> int | None:
        def read(text: str) -> int:
            begun = [place for place, option in enumerate(options) if option.lower().startswith(text.lower())]
            if len(begun) == 1 and not text.isdecimal():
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
