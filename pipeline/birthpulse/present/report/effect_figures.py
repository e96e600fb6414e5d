"""The figure of one effect: the treated against the untreated over the years, or the rate against the driver."""

from __future__ import annotations

from typing import Any

import pandas as pd

from birthpulse.present.effects import effects_of, outcome_of, years_of
from birthpulse.present.population import Population
from birthpulse.present.report.canvas import COLOURS, INK, Drawing, label, legend, panels


def effect(population: Population, place: int) -> Drawing | None:
    """`place` is among the population's effects."""
    own = effects_of(population)[place]
    if (years := years_of(population, own)).empty:
        return None
    return _over_the_years(population, own, years) if own.is_action else _against_the_driver(population, own, years)


def _over_the_years(population: Population, own: Any, years: pd.DataFrame) -> Drawing:
    figure, [axes] = panels(1, 2.5)
    entries: dict[str, Any] = {}
    for series, colour, marker in (("treated", COLOURS[0], "o-"), ("untreated", COLOURS[3], "s--")):
        if len(rows := years[years["series"] == series]):
            name = series if own.compared_with == "nothing" else f"{series} ({getattr(own, series):,})"
            [entries[name]] = axes.plot(rows["year"].astype(float), 100 * rows["estimate"], marker, color=colour)
    entries["the action begins"] = axes.axvline(own.first_year, color=INK, lw=0.8, ls=":")
    if own.latest_start > own.first_year:
        entries["it spreads to the others"] = axes.axvspan(
            own.first_year, own.latest_start, color=INK, alpha=0.08, lw=0
        )
    if pd.notna(own.last_year):
        entries["it has ended"] = axes.axvline(own.last_year + 1, color=INK, lw=0.8, ls="-.")
    label(axes, "", f"Number, with {own.first_year} as 100", counts=True)
    legend(figure, entries)
    caption = f"The numbers before and after “{own.name}” began."
    if own.compared_with != "nothing":
        caption = (
            f"The {own.compared_with} with “{own.name}” and without it. A count that was missed is filled in by the "
            "fit. Lines that run side by side before, and part afterwards, are the sign of an effect."
        )
    if population.is_hunted or population.has_releases:
        caption += " The numbers are what the population's own growth would have made, with none shot or released."
    return Drawing(figure, caption)


def _against_the_driver(population: Population, own: Any, years: pd.DataFrame) -> Drawing:
    figure, [axes] = panels(1, 2.5)
    line, series, outcome = years.sort_values("driver_value"), years["series"].iloc[0], outcome_of(population, own)
    entries: dict[str, Any] = {}
    [entries[str(series)]] = axes.plot(years["driver_value"], years["estimate"], "o", color=INK)
    [entries["the estimated effect"]] = axes.plot(line["driver_value"], line["expected"], color=COLOURS[0])
    label(axes, str(own.name), outcome[0].upper() + outcome[1:], whole_x=False)
    legend(figure, entries)
    caption = f"Each year's {outcome}, against “{own.name}”."
    if own.acts_on == "growth":
        caption += " Growth is next year's number over this year's. Across a gap in the counts, a dot is the mean."
    if series == "fitted":
        caption += " The dots are the fit's own, so they lie nearer to the line than the truth did."
    return Drawing(figure, caption)
