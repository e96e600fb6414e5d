"""Figures of projections, of simulated futures and of past forecasts."""

from __future__ import annotations

from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, PercentFormatter

from birthpulse.common.printing import amount
from birthpulse.present.headline import Headline
from birthpulse.present.population import Population
from birthpulse.present.report.figures.canvas import (
    COLOURS,
    DASHES,
    HEADROOM,
    INK,
    Drawing,
    label,
    legend,
    name_ticks,
    panels,
)

_MOST_HINDCASTS, _YEARS_BEFORE = 5, 5


def _time(table: pd.DataFrame) -> tuple[pd.Series[float], str]:
    """Calendar years where the projection starts from a count, and steps otherwise."""
    is_dated = table["year"].notna().all() and table["year"].nunique() == table["step"].nunique()
    return (table["year"].astype(float), "Year") if is_dated else (table["step"].astype(float), "Steps from the start")


def _numbers_axis(population: Population, is_log: bool) -> str:
    return f"{population.noun.capitalize()}, log scale" if is_log else population.noun.capitalize()


def _scenarios(table: pd.DataFrame) -> list[tuple[str, pd.DataFrame, dict[str, Any]]]:
    groups = sorted(table.groupby("scenario"), key=lambda group: group[0] != "baseline")
    looks = zip(cycle((INK, *COLOURS[:-1])), cycle(DASHES))
    return [
        (str(name), rows, {"color": colour, "ls": dashes})
        for (name, rows), (colour, dashes) in zip(groups, looks, strict=False)
    ]


def _by_group(population: Population, table: pd.DataFrame, time: pd.Series[float], column: str) -> pd.DataFrame:
    groups = table["stage"].map(population.groups)
    values = table[column].fillna(np.inf)  # so that a sum with an unknown part is unknown
    sums = pd.DataFrame(index=time.unique())
    if groups.notna().all():
        sums = values.groupby([time, groups], sort=False).sum().unstack()
    return sums.assign(all=values.groupby(time).sum()).replace(np.inf, np.nan).sort_index()


def projection(population: Population) -> Drawing | None:
    projected = population.baseline("projection")
    if projected.empty:
        return None
    counts, shares = population["counts"], population.over_sites
    counts = counts[~counts["year"].isin(shares.loc[shares["observed"].isna(), "year"])]  # those of only some sites
    time, axis = _time(projected)
    series = {"projected": _by_group(population, projected, time, "abundance")}
    if len(counts) and axis == "Year":
        series["counted"] = _by_group(population, counts, counts["year"].astype(float), "count")
    names = list(dict.fromkeys(population.groups.values()))
    colours = dict(zip(names if len(names) > 1 else (), cycle(COLOURS))) | {"all": INK}
    totals, entries = population.baseline("totals"), {}
    scales = (False, True) if totals["total"].max() > 5 * totals["total"].min() else (False,)
    figure, axes = panels(len(scales), 2.9)
    for panel, is_log in zip(axes, scales, strict=True):
        for kind, table in series.items():
            for name in (name for name in colours if name in table):
                panel.plot(table.index, table[name], "-" if kind == "projected" else "o", color=colours[name], ms=3.2)
                entries[name] = Line2D([], [], color=colours[name])
        if totals["logistic"].notna().any():
            for name, dashes in (("geometric", ":"), ("logistic", "--")):
                entries[f"{name} curve"] = panel.plot(
                    _time(totals)[0], totals[name], color="#777777", ls=dashes, lw=1.2
                )[0]
        label(panel, axis, _numbers_axis(population, is_log), log=is_log, counts=True)
    legend(figure, entries)
    told = {
        "counted": "counts (dots)",
        "projected": "the projection at the pooled rates" + (" from a nominal 1,000" if population.is_nominal else ""),
    }
    caption = " running into ".join(told[kind] for kind in told if kind in series)
    if len(scales) > 1:
        caption += ", on plain and log scales"
    caption = f"{caption.capitalize()}."
    if len(series) > 1 and population.metric("detection", "model"):
        caption += " The projection starts above the last count, to allow for those missed."
    return Drawing(figure, caption)


def structure(population: Population) -> Drawing | None:
    classes, projected = population["classes"], population.baseline("projection")
    if len(set(population.groups.values())) < 2 or classes["stable_share"].isna().any():
        return None
    sums = classes.groupby(classes["stage"].map(population.groups), sort=False)[["start", "stable_share"]].sum()
    observed = _by_group(population, population["counts"], population["counts"]["year"].astype(float), "count").dropna()
    shares = {"stable": sums["stable_share"]}
    if len(projected) and len(observed) and observed.shape[1] > 1 and observed["all"].iloc[-1]:
        shares = {
            f"observed in {observed.index[-1]:.0f}": observed.iloc[-1].reindex(sums.index).fillna(0)
            / observed["all"].iloc[-1]
        } | shares
    elif sums["start"].sum() and not np.allclose(sums["start"] / sums["start"].sum(), sums["stable_share"]):
        shares = {"at the start": sums["start"] / sums["start"].sum()} | shares
    figure, axes = panels(len(shares), 3.0)
    entries: dict[str, Any] = {}
    for place, (name, values) in enumerate(shares.items()):
        shift = (place - (len(shares) - 1) / 2) * 0.38
        entries[name] = axes[0].bar(
            np.arange(len(sums)) + shift, values, 0.36, color="#555555" if name == "stable" else "#BBBBBB"
        )
    label(axes[0], "Stage", f"Share of {'females' if population.is_herd else population.noun}", whole_x=False)
    name_ticks(axes[0], list(sums.index))
    if len(shares) > 1:
        time, axis = _time(projected)
        paths = _by_group(population, projected, time, "share")
        entries |= {
            name: axes[1].plot(paths.index, paths[name], color=colour)[0]
            for name, colour in zip(sums.index, cycle(COLOURS))
        }
        label(axes[1], axis, "Projected share")
    for panel in axes:
        panel.yaxis.set_major_formatter(PercentFormatter(1, 0))
        panel.set_ylim(bottom=0)
    legend(figure, entries)
    compared = f"The structure {next(iter(shares))} against the stable one, and how the projected structure changes."
    return Drawing(figure, compared if len(shares) > 1 else "The stable structure.")


def risk(population: Population) -> Drawing | None:
    rows = population["risk"]
    base = population.baseline("risk")
    if base["median"].count() < 2:
        return None
    has_risk = Headline.of(population).risk is not None
    figure, [fan, *beside] = panels(2 if has_risk else 1, 3.3)
    (time, axis), threshold = _time(base), population.settings["risk"]["threshold"]
    band = fan.fill_between(time, base["lower"], base["upper"], color=COLOURS[4], alpha=0.35, lw=0)
    entries: dict[str, Any] = {f"{population.level} of futures": band}
    fan.plot(time, base["median"], color=INK)
    if not population.settings["risk"]["counted"]:
        entries["threshold"] = fan.axhline(threshold, color=COLOURS[5], lw=1)
    label(fan, axis, population.noun.capitalize(), counts=True)
    fan.set_title("Baseline: the median and the spread")
    caption = f"The range of simulated futures {population.continuing}"
    if not has_risk:
        legend(figure, entries)
        return Drawing(figure, f"{caption}.")

    [curve] = beside
    for name, of_scenario, look in _scenarios(rows):
        entries[name] = curve.plot(_time(of_scenario)[0], of_scenario["quasi_extinction"], clip_on=False, **look)[0]
    label(curve, axis, "Chance so far")
    curve.set(
        ylim=(0, min(1, max(0.05, 1.1 * rows["quasi_extinction"].max()))), title=f"Falling below {amount(threshold)}"
    )
    curve.yaxis.set_major_formatter(lambda share, _: f"{100 * share:.3g}%")
    legend(figure, entries)
    return Drawing(figure, f"{caption}, and the cumulative chance of quasi-extinction.")


def scenarios(population: Population) -> Drawing | None:
    """The futures where there are any, since the pooled rates may lead the other way from the status."""
    table = population["risk"].dropna(subset="median")
    caption = f"The median future under each scenario, {population.continuing}."
    totals = table.assign(total=table["median"])
    if totals["scenario"].nunique() < 2:
        totals, caption = population["totals"], "The projected total under each scenario, at the pooled rates."
    if totals["scenario"].nunique() < 2:
        return None
    figure, [axes] = panels(1, 2.9)
    entries = {name: axes.plot(_time(rows)[0], rows["total"], **look)[0] for name, rows, look in _scenarios(totals)}
    ends = totals.groupby("scenario")["total"].max()
    is_log = bool(ends.max() > 10 * ends.min() > 0)
    label(axes, _time(totals)[1], _numbers_axis(population, is_log), log=is_log, counts=True)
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
    top = HEADROOM * np.fmax(highest, min(table["upper"].max(), 2.5 * highest))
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
    return Drawing(figure, caption + population.drawn_as("Bars", table["lower"]))
