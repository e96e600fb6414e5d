"""The look of every figure, and how it is saved."""

from __future__ import annotations

import io
import logging
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from matplotlib import font_manager, style
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from birthpulse.present.report.outline import Picture

# Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#999933", "#555555")
INK, WIDTH = "#222222", 8.0
DASHES: tuple[Any, ...] = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))
_OTHER_SCRIPTS = ("Microsoft YaHei", "Malgun Gothic", "Nirmala UI", "Arial Unicode MS", "Noto Sans CJK JP")


@dataclass(frozen=True)
class Drawing:
    figure: Figure
    caption: str


@contextmanager
def house_style() -> Iterator[None]:
    installed = set(font_manager.get_font_names())
    settings = {
        "text.parse_math": False,  # a name such as $x$ appears as typed
        "svg.fonttype": "none",
        "svg.hashsalt": "birthpulse",
        "font.family": ["DejaVu Sans", *(name for name in _OTHER_SCRIPTS if name in installed), "sans-serif"],
        "font.size": 9,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.titlesize": 9.5,
        "axes.titlelocation": "left",
        "axes.formatter.useoffset": False,
        "legend.frameon": False,
        "lines.linewidth": 1.6,
        "lines.markersize": 4,
    }
    logging.getLogger("matplotlib").setLevel(logging.ERROR)
    with style.context(["default", settings]), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # such as a glyph that only the reader's browser has
        yield


def panels(count: int = 1, height: float = 3.0) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(WIDTH, height), layout="constrained")
    return figure, list(figure.subplots(1, count, squeeze=False)[0])


def label(axes: Axes, x: str, y: str, whole_x: bool = True, log: bool = False, counts: bool = False) -> None:
    axes.set(xlabel=x, ylabel=y)
    if whole_x:
        axes.xaxis.set_major_locator(MaxNLocator(7, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
    if log:
        axes.set_yscale("log", nonpositive="mask")
        low, high = axes.get_ylim()
        if high < 300 * low:
            axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high > 5 * low else range(1, 10)))
        axes.yaxis.set_minor_formatter(NullFormatter())
    elif counts:
        axes.set_ylim(bottom=0)
    if log or counts:
        axes.yaxis.set_major_formatter(
            FuncFormatter(lambda value, _: f"{value:,.6g}" if value < 1e6 else f"{value:.2g}")
        )


def name_ticks(axes: Axes, names: Sequence[str], side: str = "x") -> None:
    """Every name if they fit, and otherwise evenly spaced ones."""
    every = -(-len(names) // 14)
    places, shown = range(0, len(names), every), list(names)[::every]
    if side == "y":
        axes.set_yticks(places, shown)
    elif sum(map(len, shown)) > 42:
        axes.set_xticks(places, shown, rotation=35, ha="right", rotation_mode="anchor")
    else:
        axes.set_xticks(places, shown)


def legend(figure: Figure, entries: dict[str, Any]) -> None:
    fits = sum(len(name) + 8 for name in entries) < 115
    columns = len(entries) if fits else max(1, 110 // (max(map(len, entries)) + 8))
    figure.legend(list(entries.values()), list(entries), loc="outside lower center", ncols=columns)


def picture(drawing: Drawing, name: str) -> Picture:
    """As PNG, to paste into a document, and as SVG."""
    figure, png, svg = drawing.figure, io.BytesIO(), io.BytesIO()
    figure.savefig(png, format="png", dpi=200, metadata={"Software": None}, pil_kwargs={"compress_level": 3})
    figure.set_layout_engine("none")
    figure.savefig(svg, format="svg", metadata={"Date": None, "Creator": None, "Format": None, "Type": None})
    return Picture(drawing.caption, name, png.getvalue(), svg.getvalue())
