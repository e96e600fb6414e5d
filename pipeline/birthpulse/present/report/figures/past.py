"""Figures of the numbers so far: in all, by sex and age, by site, and beside an action or a driver."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, MaxNLocator

from birthpulse.common.printing import capitalised, percent, signed_percent
from birthpulse.model.arrays import Array
from birthpulse.present.effects import outcome_of, years_of
from birthpulse.present.headline import Headline
from birthpulse.present.herd import RATIOS, words_of
from birthpulse.present.population import Population
from birthpulse.present.report.figures.canvas import (
    COLOURS,
    HEADROOM,
    INK,
    Drawing,
    label,
    legend,
    panels,
    shortened,
)
from birthpulse_schemas.outputs import BEFORE_HUNT

_VERDICT_COLOURS = {"declining": COLOURS[5], "increasing": COLOURS[0], "stable": COLOURS[2]}
_MOST_LABELLED = 20  # populations
_MOST_NAMED, _MOST_ROWS = 40, 150  # of the sites, in the figure of what was counted
_MOST_PLOTTED, _PLOTS_IN_A_ROW = 12, 4
_CELLS = {"counted": COLOURS[0], "counted, and none found": COLOURS[1], "not counted": "#EEEEEE"}


def abundance(population: Population) -> Drawing | None:
    course, counted = population.course, population.counted
    if course["estimate"].count() < 2:
        return None
    figure, [axes] = panels(1, 3.0)
    entries: dict[str, Any] = {}
    shown = [course] if counted["class_name"].iloc[0] == course["class_name"].iloc[0] else [course, counted]
    for rows, colour in zip(shown, (COLOURS[0], COLOURS[3]), strict=False):
        line = _estimate_in_band(axes, rows, colour)
        entries[population.quantity(rows).lower() if len(shown) > 1 else "estimate"] = line
    highest = np.nanmax(pd.concat(shown)[["estimate", "upper", "observed", "filled_in"]].to_numpy(float))
    top: float = HEADROOM * min(highest, 3 * pd.concat(shown)["estimate"].max())
    when = " after the hunt" if population.is_hunted else ""
    caption = f"{population.quantity(course)}{when}, as estimated from all the data"
    if len(ahead := _forecast(population)) > 1:
        entries["forecast"] = _estimate_in_band(axes, ahead, COLOURS[2], alpha=0.18, dashes="--")
        top = max(top, HEADROOM * min(ahead[["estimate", "upper"]].max().max(), 2 * max(top, ahead["estimate"].max())))
        caption += ", and the forecast"
    caption += "."
    if len(continued := population.continued) > 1 and not population.is_hunted:  # there the two are the same
        years = continued["year"].astype(float)
        [entries["if the trend continues"]] = axes.plot(years, continued["median"], ":", color=COLOURS[5])
        caption += " The forecast is what is likely, and the dotted line is what follows if the trend continues."
    caption += population.drawn_as("Bands", course["lower"])
    if len(population["objective"]):
        entries["objective"], top = _objective(population, axes, top)
    caption += _counts(counted, axes, top, entries)
    label(axes, "", population.quantity(course) if len(shown) == 1 else population.noun.capitalize(), counts=True)
    axes.set_ylim(0, top)
    legend(figure, entries)
    return Drawing(figure, caption)


def _estimate_in_band(axes: Axes, rows: pd.DataFrame, colour: str, alpha: float = 0.25, dashes: str = "-") -> Line2D:
    years = rows["year"].astype(float)
    axes.fill_between(years, rows["lower"], rows["upper"], color=colour, alpha=alpha, lw=0)
    return axes.plot(years, rows["estimate"], dashes, color=colour)[0]


def _forecast(population: Population) -> pd.DataFrame:
    """From the last year on."""
    last, columns = population.course.tail(1), ["year", "estimate", "lower", "upper"]
    return pd.concat([last[columns], population.forecast[columns]]).astype(float)


def _objective(population: Population, axes: Axes, top: float) -> tuple[Any, float]:
    """Draws it, and gives its entry in the legend and a top of the scale that shows it."""
    lowest, highest = population["objective"][["objective_lower", "objective_upper"]].iloc[0]
    look: dict[str, Any] = {"color": COLOURS[1], "zorder": 0}
    if pd.isna(highest):
        return axes.axhline(lowest, **look), max(top, HEADROOM * lowest)
    return axes.axhspan(lowest, highest, alpha=0.22, lw=0, **look), max(top, HEADROOM * highest)


def _counts(counted: pd.DataFrame, axes: Axes, top: float, entries: dict[str, Any]) -> str:
    """Draws them, adds them to the legend's entries, and gives what the caption must say of them."""
    years, told = counted["year"].astype(float), ""
    is_cut = bool((counted[["observed", "filled_in"]] > top).any(axis=None))
    look: dict[str, Any] = {"color": INK, "clip_on": is_cut}
    if counted["observed"].notna().any():
        [entries["count"]] = axes.plot(years, counted["observed"], "o", **look)
    partial = counted["observed"].isna() & (counted["share_counted"] > 0)
    if (filled_in := counted["filled_in"].where(partial)).notna().any():
        [entries["filled in, as by TRIM"]] = axes.plot(years, filled_in, "o", mfc="white", **look)
    if partial.any():
        at_sites = (counted["share_counted"] * counted["estimate"]).where(partial)
        entries["at the sites counted"] = axes.bar(years[partial], at_sites[partial], 0.6, color="#DDDDDD", zorder=0)
        told += " Grey bars are the part of the total that is at the sites counted that year."
    if is_cut:
        told += " Some counts are above the top of the scale."
    return told


def ratios(population: Population) -> Drawing | None:
    table = population["composition"]
    metrics = [name for name in RATIOS if (table["metric"] == name).any()]
    if not metrics or table["year"].nunique() < 2:
        return None
    figure, axes = panels(len(metrics), 2.5)
    entries: dict[str, Any] = {}
    when = {"": " after the hunt" if population.is_hunted else "", BEFORE_HUNT: " before the hunt"}
    for panel, metric in zip(axes, metrics, strict=True):
        for (ending, told), colour, face in zip(when.items(), (COLOURS[0], COLOURS[3]), (INK, "white"), strict=True):
            rows = table[table["metric"] == metric + ending]
            years, is_seen = rows["year"].astype(float), rows["observed"].notna().any()
            if is_seen or not ending:
                entries[f"fitted{told}"] = _estimate_in_band(panel, rows, colour)
            if is_seen:
                [entries[f"observed{told}"]] = panel.plot(years, rows["observed"], "o", color=INK, mfc=face)
        label(panel, "", words_of(population).ratio(RATIOS[metric]), counts=True)
    legend(figure, entries)
    caption = (
        "The ratios that were observed, against those of the fit. The dots should scatter on both sides of the line."
    )
    if table["observed"].isna().all():
        caption = "The ratios by the fit. No survey gives these very ratios, to hold against it."
    return Drawing(figure, caption + population.drawn_as("Bands", table["lower"]))


def comparison(ranked: Sequence[Population]) -> Drawing | None:
    known = [population for population in ranked if pd.notna(population.status.estimate)]
    if len(known) < 2:
        return None
    figure, [axes] = panels(1, 2.3 if len(known) <= _MOST_LABELLED else 1.9)
    statuses = [population.status for population in known]
    places, is_few = np.arange(1, len(known) + 1), len(known) <= 80
    estimate, lower, upper = np.array([[status.estimate, status.lower, status.upper] for status in statuses]).T
    colours = [_VERDICT_COLOURS.get(status.verdict, COLOURS[7]) for status in statuses]
    axes.axhline(1, color=INK, lw=0.8)
    axes.vlines(places, lower, upper, colors=colours, lw=1.4 if is_few else 0.5)
    axes.scatter(places, estimate, s=18 if is_few else 3, c=colours, zorder=3)
    axes.yaxis.set_major_formatter(FuncFormatter(lambda growth, _: signed_percent(growth - 1, 1).replace(".0%", "%")))
    axes.set(ylabel=f"Change {Headline.of(known[0]).step}", xlim=(0.3, len(known) + 0.7))
    names = [shortened(population.name) for population in known]
    if len(known) > _MOST_LABELLED:
        axes.set_xlabel("Populations, in the order of the table")
    elif max(map(len, names)) * len(names) <= 85:
        axes.set_xticks(places, names)
    else:
        axes.set_xticks(places, names, rotation=50, ha="right", rotation_mode="anchor", size=7)
    key = "Orange is declining, blue increasing, green stable and grey uncertain."
    return Drawing(figure, f"Each population's trend, with its {known[0].level} interval. {key}")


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
        of_site = table[table["site"] == site]
        years = of_site["year"].astype(float)
        entries["estimate"] = _estimate_in_band(panel, of_site, COLOURS[0])
        [entries["count"]] = panel.plot(years, of_site["observed"], "o", color=INK, ms=2.5, clip_on=False)
        label(panel, "", "", counts=True)
        highest = of_site[["estimate", "observed"]].max().max()
        panel.set(
            title=shortened(site), ylim=(0, HEADROOM * np.fmax(highest, min(of_site["upper"].max(), 2 * highest)))
        )
        panel.xaxis.set_major_locator(MaxNLocator(3, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
        panel.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
    for panel in axes[len(shown) :]:
        panel.set_axis_off()
    legend(figure, entries)
    caption = "Each site, on a scale of its own."
    if len(shown) < (sizes > 0).sum():
        share = percent(shown.sum() / sizes.sum(), 0)
        caption = f"The {len(shown)} largest sites, which hold {share} of the total. Each has a scale of its own."
    return Drawing(figure, caption + population.drawn_as("Bands", table["lower"]))


def effect(population: Population, row: Any) -> Drawing | None:
    """Of a row of `effects`: the treated against the untreated over the years, or the rate against the driver."""
    if (years := years_of(population, row)).empty:
        return None
    return _over_the_years(population, row, years) if row.is_action else _against_the_driver(population, row, years)


def _over_the_years(population: Population, action: Any, years: pd.DataFrame) -> Drawing:
    figure, [axes] = panels(1, 2.5)
    entries: dict[str, Any] = {}
    for series, colour, marker in (("treated", COLOURS[0], "o-"), ("untreated", COLOURS[3], "s--")):
        if len(rows := years[years["series"] == series]):
            name = series if action.compared_with == "nothing" else f"{series} ({getattr(action, series):,})"
            [entries[name]] = axes.plot(rows["year"].astype(float), 100 * rows["estimate"], marker, color=colour)
    entries["the action begins"] = axes.axvline(action.first_year, color=INK, lw=0.8, ls=":")
    if action.latest_start > action.first_year:
        entries["it spreads to the others"] = axes.axvspan(
            action.first_year, action.latest_start, color=INK, alpha=0.08, lw=0
        )
    if pd.notna(action.last_year):
        entries["it has ended"] = axes.axvline(action.last_year + 1, color=INK, lw=0.8, ls="-.")
    label(axes, "", f"Number, with {action.first_year} as 100", counts=True)
    legend(figure, entries)
    caption = f"The numbers before and after “{action.name}” began."
    if action.compared_with != "nothing":
        caption = (
            f"The {action.compared_with} with “{action.name}” and without it. A count that was missed is filled in by "
            "the fit. Lines that run side by side before, and part afterwards, are the sign of an effect."
        )
    if population.has_transfers:
        caption += " The numbers are what the population's own growth would have made, with none shot or released."
    return Drawing(figure, caption)


def _against_the_driver(population: Population, driver: Any, years: pd.DataFrame) -> Drawing:
    figure, [axes] = panels(1, 2.5)
    line, series, outcome = years.sort_values("driver_value"), years["series"].iloc[0], outcome_of(population, driver)
    entries: dict[str, Any] = {}
    [entries[str(series)]] = axes.plot(years["driver_value"], years["estimate"], "o", color=INK)
    [entries["the estimated effect"]] = axes.plot(line["driver_value"], line["expected"], color=COLOURS[0])
    label(axes, str(driver.name), capitalised(outcome), whole_x=False)
    legend(figure, entries)
    caption = f"Each year's {outcome}, against “{driver.name}”."
    if driver.acts_on == "growth":
        caption += " Growth is next year's number over this year's. Across a gap in the counts, a dot is the mean."
    if series == "fitted":
        caption += " The dots are the fit's own, so they lie nearer to the line than the truth did."
    return Drawing(figure, caption)
