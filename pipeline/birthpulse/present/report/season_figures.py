"""Figures of the numbers and rates through the years. Each returns None where there is nothing to draw."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator

from birthpulse.common.printing import signed_percent
from birthpulse.present.population import Population
from birthpulse.present.report.canvas import COLOURS, INK, Drawing, label, legend, panels, shortened
from birthpulse.present.report.evidence_grids import MOST_CLASSES

_MOST_HINDCASTS, _YEARS_BEFORE = 5, 5
_VERDICT_COLOURS = {"declining": COLOURS[5], "increasing": COLOURS[0], "stable": COLOURS[2]}


def _forecast(population: Population) -> pd.DataFrame:
    """From the last year on."""
    last, columns = population.course.tail(1), ["year", "estimate", "lower", "upper"]
    return pd.concat([last[columns], population.forecast[columns]]).astype(float)


def _objective(population: Population, axes: Axes, top: float) -> tuple[Any, float]:
    """Draws it, and gives its entry in the legend and a top of the scale that shows it."""
    lowest, highest = population["objective"][["objective_lower", "objective_upper"]].iloc[0]
    look: dict[str, Any] = {"color": COLOURS[1], "zorder": 0}
    if pd.isna(highest):
        return axes.axhline(lowest, **look), max(top, 1.08 * lowest)
    return axes.axhspan(lowest, highest, alpha=0.22, lw=0, **look), max(top, 1.08 * highest)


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
        found = (counted["share_counted"] * counted["estimate"]).where(partial)
        entries["at the sites counted"] = axes.bar(years[partial], found[partial], 0.6, color="#DDDDDD", zorder=0)
        told += " Grey bars are the part of the total that is at the sites counted that year."
    if is_cut:
        told += " Some counts are above the top of the scale."
    return told


def abundance(population: Population) -> Drawing | None:
    course, counted = population.course, population.counted
    if course["estimate"].count() < 2:
        return None
    figure, [axes] = panels(1, 3.0)
    entries: dict[str, Any] = {}
    shown = [course] if counted["class_name"].iloc[0] == course["class_name"].iloc[0] else [course, counted]
    for rows, colour in zip(shown, (COLOURS[0], COLOURS[3]), strict=False):
        years = rows["year"].astype(float)
        axes.fill_between(years, rows["lower"], rows["upper"], color=colour, alpha=0.25, lw=0)
        [line] = axes.plot(years, rows["estimate"], color=colour)
        entries[population.quantity(rows).lower() if len(shown) > 1 else "estimate"] = line
    highest = np.nanmax(pd.concat(shown)[["estimate", "upper", "observed", "filled_in"]].to_numpy(float))
    top: float = 1.08 * min(highest, 3 * pd.concat(shown)["estimate"].max())
    when = " after the hunt" if population.is_hunted else ""
    caption = f"{population.quantity(course)}{when}, as estimated from all the data"
    if len(ahead := _forecast(population)) > 1:
        axes.fill_between(ahead["year"], ahead["lower"], ahead["upper"], color=COLOURS[2], alpha=0.18, lw=0)
        [entries["forecast"]] = axes.plot(ahead["year"], ahead["estimate"], "--", color=COLOURS[2])
        top = max(top, 1.08 * min(ahead[["estimate", "upper"]].max().max(), 2 * max(top, ahead["estimate"].max())))
        caption += ", and the forecast"
    caption += "."
    if len(continued := population.continued) > 1 and not population.is_hunted:  # there the two are the same
        years = continued["year"].astype(float)
        [entries["if the trend continues"]] = axes.plot(years, continued["median"], ":", color=COLOURS[5])
        caption += " The forecast is what is likely, and the dotted line is what follows if the trend continues."
    if course["lower"].count():
        caption += f" Bands are {population.level} intervals."
    if len(population["objective"]):
        entries["objective"], top = _objective(population, axes, top)
    caption += _counts(counted, axes, top, entries)
    label(axes, "", population.quantity(course) if len(shown) == 1 else population.noun.capitalize(), counts=True)
    axes.set_ylim(0, top)
    legend(figure, entries)
    return Drawing(figure, caption)


def track_record(population: Population) -> Drawing | None:
    """One small panel for each of the latest forecasts: the counts that it knew, what it said, and what followed."""
    table, counts = population["track_record"], population.counted.dropna(subset="observed")
    if table["observed"].isna().all():
        return None
    made_in = sorted(table["made_in"].unique())[-_MOST_HINDCASTS:]
    table = table[table["made_in"] >= made_in[0]]
    counts = counts[counts["year"] >= made_in[0] - _YEARS_BEFORE]
    if has_sites := len(population["site_abundance"]) > 0:
        counts = counts.head(0)  # the forecasts are of other sites in each year
    first_year = np.fmin(counts["year"].astype(float).min(), made_in[0] - 0.5)
    figure, axes = panels(len(made_in), 2.5, share_y=True)
    highest = pd.concat([counts["observed"], table["observed"], table["estimate"]]).max()
    top = 1.08 * np.fmax(highest, min(table["upper"].max(), 2.5 * highest))
    entries: dict[str, Any] = {}
    for panel, year in zip(axes, made_in, strict=True):
        rows, known = table[table["made_in"] == year], counts[counts["year"] <= year]
        years = rows["year"].astype(float)
        if len(known):
            [entries["count known then"]] = panel.plot(
                known["year"].astype(float), known["observed"], "o", color="#999999", ms=3
            )
        panel.vlines(years, rows["lower"], rows["upper"], color=COLOURS[2], alpha=0.35, lw=4)
        [entries["forecast"]] = panel.plot(years, rows["estimate"], "_", color=COLOURS[2], ms=7, mew=2)
        [entries["later count"]] = panel.plot(years, rows["observed"], "o", color=INK, ms=3)
        label(panel, "", "Count" if panel is axes[0] else "", counts=True)
        panel.set(title=f"Made in {year}", ylim=(0, top), xlim=(first_year - 0.8, table["year"].max() + 0.8))
        panel.xaxis.set_major_locator(MaxNLocator(3, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
        panel.set_xticks([tick for tick in panel.get_xticks() if first_year < tick <= table["year"].max()])
    legend(figure, entries)
    caption = "Each past forecast, beside the counts that followed it."
    if has_sites:
        caption += " Other sites were counted in each year, so the years cannot be compared with one another."
    if table["lower"].count():
        caption += f" Bars are {population.level} intervals."
    return Drawing(figure, caption)


def yearly_rates(population: Population) -> Drawing | None:
    rates = {rate: population.leading_rates(rate, MOST_CLASSES) for rate in ("survival", "fecundity")}
    rates = {rate: own for rate, own in rates.items() if any(len(rows) > 1 for rows in own.values())}
    if not rates:
        return None
    figure, axes = panels(len(rates), 2.9)
    colours = dict(zip(dict.fromkeys(name for own in rates.values() for name in own), COLOURS, strict=False))
    entries, has_bars = {}, False
    for panel, (rate, classes) in zip(axes, rates.items(), strict=True):
        for place, (name, rows) in enumerate(classes.items()):
            years = rows.index.astype(float) + 0.15 * (place - (len(classes) - 1) / 2)
            panel.vlines(years, rows[f"{rate}_lower"], rows[f"{rate}_upper"], color=colours[name], lw=0.9)
            [entries[name]] = panel.plot(years, rows[rate], "o", color=colours[name], clip_on=False)
            has_bars |= bool(rows[f"{rate}_lower"].count())
        label(panel, "Year", "Survival to the next year" if rate == "survival" else "Fecundity")
        panel.set_ylim(bottom=0)
    legend(figure, entries)
    caption = f"{' and '.join(rates).capitalize()} as measured in each year.{population.whose_rates}"
    return Drawing(figure, caption + (f" Bars are {population.level} intervals." if has_bars else ""))


def comparison(ranked: Sequence[Population]) -> Drawing | None:
    known = [own for own in ranked if pd.notna(own.status.estimate)]
    if len(known) < 2:
        return None
    figure, [axes] = panels(1, 2.3 if len(known) <= 20 else 1.9)
    places, is_few = np.arange(1, len(known) + 1), len(known) <= 80
    estimate, lower, upper = np.array([[own.status.estimate, own.status.lower, own.status.upper] for own in known]).T
    colours = [_VERDICT_COLOURS.get(own.status.verdict, COLOURS[7]) for own in known]
    axes.axhline(1, color=INK, lw=0.8)
    axes.vlines(places, lower, upper, colors=colours, lw=1.4 if is_few else 0.5)
    axes.scatter(places, estimate, s=18 if is_few else 3, c=colours, zorder=3)
    axes.yaxis.set_major_formatter(FuncFormatter(lambda growth, _: signed_percent(growth - 1, 1).replace(".0%", "%")))
    axes.set(ylabel=f"Change {known[0].status_step}", xlim=(0.3, len(known) + 0.7))
    names = [shortened(own.name) for own in known]
    if len(known) > 20:
        axes.set_xlabel("Populations, in the order of the table")
    elif max(map(len, names)) * len(names) <= 85:
        axes.set_xticks(places, names)
    else:
        axes.set_xticks(places, names, rotation=50, ha="right", rotation_mode="anchor", size=7)
    key = "Orange is declining, blue increasing, green stable and grey uncertain."
    return Drawing(figure, f"Each population's trend, with its {known[0].level} interval. {key}")
