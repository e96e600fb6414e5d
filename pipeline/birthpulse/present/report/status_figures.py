"""What the joint fit found: numbers through time, and trends. Each returns None where there is nothing to show."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from birthpulse.present.population import Population
from birthpulse.present.report.canvas import COLOURS, INK, Drawing, label, legend, panels
from birthpulse.present.report.grids import Grid, grid
from birthpulse.printing import NONE, amount, chance, number, roughly, signed_percent, with_interval
from birthpulse_schemas.outputs import COUNTED, RELATIVE, TOTAL

_YEARS_AHEAD = 10


def _counted(population: Population) -> pd.DataFrame:
    """The rows that have the best counts beside them, or else the leading ones."""
    table = population["abundance"]
    names = table.dropna(subset="observed")["class_name"]
    first = next((name for name in table["class_name"].unique() if name in set(names)), None)
    return population.course if first is None else table[table["class_name"] == first]


def _quantity(rows: pd.DataFrame) -> str:
    name, unit = rows["class_name"].iloc[0], rows["unit"].iloc[0]
    what = f"size {unit}" if unit.startswith(RELATIVE) else unit.replace(COUNTED, "number")
    return str(what if name == TOTAL else f"{name} {what}").capitalize()


def abundance(population: Population) -> Drawing | None:
    course, counted = population.course, _counted(population)
    if len(course) < 2:
        return None
    figure, [axes] = panels(1, 3.3)
    entries: dict[str, Any] = {}
    shown = [course] if counted["class_name"].iloc[0] == course["class_name"].iloc[0] else [course, counted]
    for rows, colour in zip(shown, COLOURS, strict=False):
        years = rows["year"].astype(float)
        axes.fill_between(years, rows["lower"], rows["upper"], color=colour, alpha=0.2, lw=0)
        entries[_quantity(rows).lower() if len(shown) > 1 else "estimate"] = axes.plot(
            years, rows["estimate"], color=colour
        )[0]
    if counted["observed"].notna().any():
        entries["count"] = axes.plot(counted["year"].astype(float), counted["observed"], "o", color=INK, clip_on=False)[
            0
        ]
    caption = "Numbers by all the dated evidence" + f", with their {population.level} band" * bool(
        course["lower"].count()
    )
    highest = np.nanmax(pd.concat(shown)[["estimate", "upper", "observed"]].to_numpy(float))
    top: float = 1.08 * min(highest, 3 * course["estimate"].max())
    ahead = (
        population["risk"].query("scenario == 'baseline' and step <= @_YEARS_AHEAD").dropna(subset=["year", "median"])
    )
    if len(ahead) > 1 and population.latest and ahead["year"].iloc[0] == population.latest.year:
        years = ahead["year"].astype(float)
        axes.fill_between(years, ahead["lower"], ahead["upper"], color=COLOURS[2], alpha=0.15, lw=0)
        entries["forecast"] = axes.plot(years, ahead["median"], "--", color=COLOURS[2])[0]
        top = max(top, 1.08 * min(ahead["upper"].max(), 2 * max(top, ahead["median"].max())))
        caption += ", and the forecast that runs on from them"
    label(axes, "Year", _quantity(course) if len(shown) == 1 else population.noun.capitalize(), counts=True)
    axes.set_ylim(0, top)
    if len(entries) > 1:
        legend(figure, entries)
    off_scale = counted.loc[counted["observed"] > top, "year"]
    if len(off_scale):
        axes.lines[len(shown)].set_clip_on(True)
    return Drawing(figure, f"{caption}." + " Some counts are above the top of the scale." * bool(len(off_scale)))


def trends(population: Population) -> Grid | None:
    def changed(row: Any) -> str:
        ends = (
            ""
            if pd.isna(row.change_lower)
            else f" ({signed_percent(row.change_lower, 0)} to {signed_percent(row.change_upper, 0)})"
        )
        return signed_percent(row.change, 0) + ends

    rows = [
        [
            str(row.period).capitalize(),
            f"{row.first_year} to {row.last_year}",
            with_interval(row.estimate, row.lower, row.upper),
            changed(row),
            chance(row.chance_of_decline),
        ]
        for row in population["trend"].itertuples()
    ]
    header = ["Period", "Years", "Growth a year", "Change in all", "Chance of decline"]
    return grid(f"Trends, with {population.level} intervals where there are any.", header, rows, (0, 1))


def numbers(population: Population, most: int = 12) -> Grid | None:
    table = _counted(population)
    if table["observed"].isna().all():
        return None

    def shown(value: Any) -> str:
        return roughly(value) if table["estimate"].min() >= 1 else number(value)

    rows = [
        [
            str(row.year),
            amount(row.observed),
            shown(row.estimate),
            NONE if pd.isna(row.lower) else f"{shown(row.lower)} to {shown(row.upper)}",
        ]
        for row in table.tail(most).itertuples()
    ]
    caption = f"{_quantity(table)} by year" + f", in the last {most}; `abundance` has them all" * (len(table) > most)
    return grid(f"{caption}.", ["Year", "Counted", "Estimate", f"{population.level} interval"], rows)


def comparison(everyone: list[Population]) -> Drawing | None:
    known = sorted(
        ((own.status, own.name) for own in everyone if pd.notna(own.status.estimate)), key=lambda pair: pair[0].estimate
    )
    if len(known) < 2:
        return None
    is_named = len(known) <= 30
    figure, [axes] = panels(1, 0.9 + 0.24 * len(known) if is_named else 4.0)
    places = np.arange(1, len(known) + 1)
    lower, upper = [row.lower for row, _ in known], [row.upper for row, _ in known]
    axes.hlines(places, lower, upper, color=COLOURS[4], lw=1.6 if is_named else 0.6)
    axes.plot([row.estimate for row, _ in known], places, "o", color=COLOURS[0], ms=5 if is_named else 2)
    axes.axvline(1, color=INK, lw=0.8)
    if is_named:
        axes.set_yticks(places, [name for _, name in known])
    side = "Population" if is_named else "Populations, in order of growth"
    axes.set(xlabel="Growth a step", ylabel=side, ylim=(len(known) + 0.7, 0.3))
    caption = f"Growth of each population, with its {everyone[0].level} interval where it has one."
    return Drawing(figure, f"{caption} Left of the line is decline.")
