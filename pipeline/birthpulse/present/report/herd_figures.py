"""Figures of a herd's make-up. Each returns None where there is nothing to draw."""

from __future__ import annotations

from typing import Any

from birthpulse.present.herd import words_of
from birthpulse.present.population import Population
from birthpulse.present.report.canvas import COLOURS, INK, Drawing, label, legend, panels
from birthpulse_schemas.outputs import BEFORE_HUNT


def ratios(population: Population) -> Drawing | None:
    table = population["composition"]
    metrics = [name for name in ("males_per_100_females", "young_per_100_females") if (table["metric"] == name).any()]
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
                panel.fill_between(years, rows["lower"], rows["upper"], color=colour, alpha=0.25, lw=0)
                [entries[f"fitted{told}"]] = panel.plot(years, rows["estimate"], color=colour)
            if is_seen:
                [entries[f"observed{told}"]] = panel.plot(years, rows["observed"], "o", color=INK, mfc=face)
        label(panel, "", words_of(population).of_metric(metric), counts=True)
    legend(figure, entries)
    caption = (
        "The ratios that were observed, against those of the fit. The dots should scatter on both sides of the line."
    )
    if table["observed"].isna().all():
        caption = "The ratios by the fit. No survey gives these very ratios, to hold against it."
    return Drawing(figure, caption + (f" Bands are {population.level} intervals." if table["lower"].count() else ""))
