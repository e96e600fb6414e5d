"""Figures of a population's sites. Each returns None where there are none."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from birthpulse.common.printing import percent
from birthpulse.model.arrays import Array
from birthpulse.present.population import Population
from birthpulse.present.report.canvas import COLOURS, INK, Drawing, label, legend, panels, shortened

_MOST_NAMED, _MOST_ROWS = 40, 150
_MOST_PLOTTED, _PLOTS_IN_A_ROW = 12, 4
_CELLS = {"counted": COLOURS[0], "counted, and none found": COLOURS[1], "not counted": "#EEEEEE"}


def _largest_first(table: pd.DataFrame) -> pd.Series[float]:
    """Each site's mean number over the years."""
    return table.groupby("site")["estimate"].mean().sort_values(ascending=False, kind="stable")


def what_was_counted(population: Population) -> Drawing | None:
    if (table := population["site_abundance"]).empty:
        return None
    sizes = _largest_first(table)
    counts = table.pivot(index="site", columns="year", values="observed").loc[sizes.index].astype(float)
    is_in_state = np.stack([counts > 0, counts == 0, counts.isna()], axis=-1)
    colours = is_in_state @ np.array([to_rgb(colour) for colour in _CELLS.values()])
    in_a_row = math.ceil(len(sizes) / _MOST_ROWS)
    blended = np.array([colours[first : first + in_a_row].mean(axis=0) for first in range(0, len(sizes), in_a_row)])

    figure, [axes] = panels(1, 0.9 + 0.15 * min(max(len(sizes), 6), 30))
    years = counts.columns.to_numpy(float)
    extent = (years[0] - 0.5, years[-1] + 0.5, len(blended) * in_a_row + 0.5, 0.5)
    axes.imshow(blended, extent=extent, aspect="auto", interpolation="nearest")
    axes.spines[:].set_visible(False)
    caption = "Which sites were counted in which years, with the largest site at the top."
    if len(sizes) <= _MOST_NAMED:
        label(axes, "", "")
        _name_rows(axes, list(sizes.index), years)
    else:
        label(axes, "", "Sites, by their rank in size")
        axes.set_ylim(len(sizes) + 0.5, 0.5)
        if sizes.any():
            half = int((sizes.cumsum() < sizes.sum() / 2).sum()) + 1
            caption += f" The top {half:,} of the {len(sizes):,} sites hold half of the total."
    if in_a_row > 1:
        caption += f" Each row blends {in_a_row} sites, so a paler cell means that fewer of them were counted."
    is_shown = np.asarray(is_in_state.any(axis=(0, 1)))
    legend(figure, {name: Patch(color=_CELLS[name]) for name, shown in zip(_CELLS, is_shown, strict=True) if shown})
    return Drawing(figure, caption)


def _name_rows(axes: Axes, names: list[str], years: Array) -> None:
    places = np.arange(1, len(names) + 1)
    axes.set_yticks(places, [shortened(name, 26) for name in names], size=8 if len(names) <= 30 else 6.5)
    axes.tick_params(axis="y", length=0)
    axes.hlines(places[1:] - 0.5, years[0] - 0.5, years[-1] + 0.5, color="white", lw=1)
    axes.vlines(years[1:] - 0.5, 0.5, len(names) + 0.5, color="white", lw=1 if len(years) <= 60 else 0.2)


def largest_sites(population: Population) -> Drawing | None:
    if (table := population["site_abundance"]).empty:
        return None
    sizes = _largest_first(table)
    shown = sizes[sizes > 0].head(_MOST_PLOTTED)
    if shown.empty:
        return None
    rows = math.ceil(len(shown) / _PLOTS_IN_A_ROW)
    figure, axes = panels(math.ceil(len(shown) / rows), 0.5 + 1.6 * rows, rows=rows)
    entries: dict[str, Any] = {}
    for panel, site in zip(axes, shown.index, strict=False):
        own = table[table["site"] == site]
        years = own["year"].astype(float)
        panel.fill_between(years, own["lower"], own["upper"], color=COLOURS[0], alpha=0.25, lw=0)
        [entries["estimate"]] = panel.plot(years, own["estimate"], color=COLOURS[0])
        [entries["count"]] = panel.plot(years, own["observed"], "o", color=INK, ms=2.5, clip_on=False)
        label(panel, "", "", counts=True)
        highest = own[["estimate", "observed"]].max().max()
        panel.set(title=shortened(site), ylim=(0, 1.08 * np.fmax(highest, min(own["upper"].max(), 2 * highest))))
        panel.xaxis.set_major_locator(MaxNLocator(3, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
        panel.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
    for panel in axes[len(shown) :]:
        panel.set_axis_off()
    legend(figure, entries)
    caption = "Each site, on a scale of its own."
    if len(shown) < (sizes > 0).sum():
        share = percent(shown.sum() / sizes.sum(), 0)
        caption = f"The {len(shown)} largest sites, which hold {share} of the total. Each has a scale of its own."
    if table["lower"].count():
        caption += f" Bands are {population.level} intervals."
    return Drawing(figure, caption)
