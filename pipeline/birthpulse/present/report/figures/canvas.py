"""The look of every figure, and how it is saved."""

from __future__ import annotations

import io
import logging
import math
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib import font_manager, style
from matplotlib.axes import Axes
from matplotlib.axis import Axis, YAxis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import (
    AutoLocator,
    FixedFormatter,
    FixedLocator,
    FuncFormatter,
    LogLocator,
    MaxNLocator,
    NullLocator,
)
from matplotlib.transforms import offset_copy
from PIL import Image
from rich.cells import cell_len

from birthpulse.common.words import printable
from birthpulse.present.report.outline import Picture

# Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#999933", "#555555")
INK, WIDTH = "#222222", 8.0
HEADROOM = 1.08  # the top of a scale, over the highest value on it
_DPI = 200
_LINE = 0.18  # inches, for a line of text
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
        "font.family": ["sans-serif", *(name for name in _OTHER_SCRIPTS if name in installed)],
        "font.sans-serif": ["DejaVu Sans"],
        "font.size": 9,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.titlesize": 9.5,
        "axes.titlelocation": "left",
        "axes.titley": 1.0,
        "text.hinting": "no_hinting",
        "axes.formatter.useoffset": False,
        "axes.formatter.limits": (-99, 99),  # a fixed tick has no place for a power of ten beside it
        "legend.frameon": False,
        "lines.linewidth": 1.6,
        "lines.markersize": 4,
    }
    logging.getLogger("matplotlib").setLevel(logging.ERROR)
    with style.context(["default", settings]), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # such as a glyph that only the reader's browser has
        yield


def panels(count: int = 1, height: float = 3.0, share_y: bool = False, rows: int = 1) -> tuple[Figure, list[Axes]]:
    """`count` is the number in each row."""
    figure = Figure(figsize=(WIDTH, height), dpi=_DPI)
    FigureCanvasAgg(figure)
    return figure, list(figure.subplots(rows, count, sharey=share_y, squeeze=False).flat)


def label(axes: Axes, x: str, y: str, whole_x: bool = True, log: bool = False, counts: bool = False) -> None:
    axes.set(xlabel=x, ylabel=y)
    if isinstance(axes.yaxis.get_major_locator(), AutoLocator):
        axes.yaxis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5, 10]))
    if whole_x:
        axes.xaxis.set_major_locator(MaxNLocator(7, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
    if log:
        axes.set_yscale("log", nonpositive="mask")
        low, high = axes.get_ylim()
        if high < 300 * low:
            axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high > 5 * low else range(1, 10)))
        axes.yaxis.set_minor_locator(NullLocator())
    elif counts:
        axes.set_ylim(bottom=0)
    if log or counts:
        axes.yaxis.set_major_formatter(
            FuncFormatter(lambda value, _: f"{value:,.10g}" if value < 1e10 else f"{value:.2g}")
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


def shortened(name: str, most: int = 18) -> str:
    """Both ends are kept, since names often differ only in a number at the end."""
    return name if len(name) <= most else f"{name[: most // 2 - 1]}…{name[-(most // 2) :]}"


def legend(figure: Figure, entries: dict[str, Any]) -> None:
    if list(entries) in (["all"], ["estimate"]):
        return
    fits = sum(len(name) + 8 for name in entries) < 115
    columns = len(entries) if fits else max(1, 110 // (max(map(len, entries)) + 8))
    figure.legend(list(entries.values()), list(entries), loc="lower center", ncols=columns)


def _room_for_ticks(axis: Axis) -> float:
    """The inches that the tick labels take, out from the axis. The ticks are then fixed, so as to be found once."""
    low, high = sorted(axis.get_view_interval())
    places = axis.get_majorticklocs()
    slack = (high - low) * 1e-9
    shown = {
        place: text
        for place, text in zip(places, axis.get_major_formatter().format_ticks(list(places)), strict=True)
        if low - slack <= place <= high + slack
    }
    axis.set_major_locator(FixedLocator(list(shown)))
    axis.set_major_formatter(FixedFormatter(list(shown.values())))
    label = axis.get_major_ticks(1)[0].label1
    turn = math.radians(label.get_rotation() + 90 * isinstance(axis, YAxis))
    letters = max(map(cell_len, shown.values()), default=0)
    return 0.15 + float(label.get_fontsize()) / 72 * (0.7 * letters * math.sin(turn) + math.cos(turn))


def _lay_out(figure: Figure) -> None:
    """From the lengths of the labels. matplotlib's own layouts measure every one, which doubles a figure's time."""
    left, below, above = [0.0], [0.0], 0.0
    drawn = [axes for axes in figure.axes if axes.axison and axes.get_label() != "<colorbar>"]
    for axes in drawn:
        down, out = _room_for_ticks(axes.xaxis), _room_for_ticks(axes.yaxis)
        axes.xaxis.set_label_coords(0.5, 0, offset_copy(axes.transAxes, figure, y=-down))
        axes.yaxis.set_label_coords(0, 0.5, offset_copy(axes.transAxes, figure, x=-out))
        left.append(out + _LINE * bool(axes.get_ylabel()))
        below.append(down + _LINE * bool(axes.get_xlabel()))
        above = max(above, 0.08 + _LINE * bool(axes.get_title("left")))
    key = sum(entry.get_window_extent().height / figure.dpi + 0.08 for entry in figure.legends)
    height = max(figure.get_figheight(), max(below) + key + above + 1.2) if drawn else figure.get_figheight()
    right, gap = 0.2 + 0.3 * (len(figure.axes) > max(len(drawn), 1)), min(max(left) + 0.3, 3)
    # Panels that share a scale label it once, and so need little room between them.
    between = 0.15 if len(drawn) > 1 and drawn[0].get_shared_y_axes().joined(*drawn[:2]) else gap
    cell = drawn[0].get_subplotspec() if drawn else None
    rows, columns = cell.get_topmost_subplotspec().get_geometry()[:2] if cell and len(drawn) > 1 else (1, 1)
    panel = (WIDTH - (gap - 0.3) - between * (columns - 1) - right) / columns
    panel_height = (height - key) / rows - max(below) - above
    figure.set_figheight(height)
    figure.subplots_adjust(
        left=(gap - 0.3) / WIDTH,
        bottom=(max(below) + key) / height,
        right=1 - right / WIDTH,
        top=1 - above / height,
        wspace=between / panel,
        hspace=(max(below) + above) / panel_height,
    )


def picture(drawing: Drawing, name: str) -> Picture:
    """As PNG, to paste into a document, and as SVG."""
    figure, png, svg = drawing.figure, io.BytesIO(), io.BytesIO()
    _lay_out(figure)
    # savefig would keep a channel for transparency, and take twice as long to pack it.
    canvas: Any = FigureCanvasAgg(figure)
    canvas.draw()
    Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB").save(
        png, "png", dpi=(_DPI, _DPI), compress_level=2
    )
    figure.savefig(svg, format="svg", metadata={"Date": None, "Creator": None, "Format": None, "Type": None})
    return Picture(drawing.caption, name, png.getvalue(), printable(svg.getvalue().decode()).encode())
