"""Writing to the terminal. Users' text is never read as markup, and never holds control codes."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table
from rich.text import Text

from birthpulse.common.words import printable

Progress = Callable[[str], None]


def plain(text: object, style: str = "") -> Text:
    return Text(printable(str(text)).replace("\t", "\ufffd"), style)


class Screen:
    def __init__(self, stderr: bool = False) -> None:
        self.console = Console(stderr=stderr, markup=False, emoji=False, highlight=False)

    def line(self, text: object = "", style: str = "") -> None:
        self.console.print(plain(text, style), soft_wrap=not self.console.is_terminal or " " not in str(text))

    def table(self, header: Sequence[str], rows: Iterable[Sequence[str]], left: Sequence[int] = (0,)) -> None:
        """A number is never cut short to fit: a table wider than the screen runs over instead."""
        cells = list(rows)
        if len(cells) > 300:  # laying out thousands of rows with wrapping takes minutes
            widths = [max(map(len, column)) for column in zip(header, *cells, strict=True)]
            for row in (header, *cells):
                padded = (
                    cell.ljust(w) if n in left else cell.rjust(w)
                    for n, (cell, w) in enumerate(zip(row, widths, strict=True))
                )
                print(plain("  ".join(padded).rstrip()), file=self.console.file)
            return
        table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
        needed = 0
        for number, title in enumerate(header):
            width = min(max(cell_len(row[number]) for row in [header, *cells]), 60)
            table.add_column(plain(title), justify="left" if number in left else "right", overflow="fold", width=width)
            needed += width + 2
        for row in cells:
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
