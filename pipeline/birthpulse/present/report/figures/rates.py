"""Figures of the vital rates and the matrix, pooled and year by year."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.colors import PowerNorm
from matplotlib.patches import FancyArrowPatch

from birthpulse.common.printing import number
from birthpulse.present.population import Population
from birthpulse.present.report.evidence import MOST_CLASSES
from birthpulse.present.report.figures.canvas import (
    COLOURS,
    INK,
    WIDTH,
    Drawing,
    label,
    legend,
    name_ticks,
    panels,
)

_MOST_NODES = 12
_MOST_ABREAST, _MOST_NUMBERS = 7, 20  # classes whose numbers fit in half the figure's width, and in all of it
_DARK = 0.7  # the shade of blue past which white is easier to read than black
_NEGLIGIBLE = 1e-12  # 0, but for rounding
_CENTRE: dict[str, Any] = {"ha": "center", "va": "center"}
_RATE_COLOURS = {"survival": COLOURS[0], "fecundity": COLOURS[1]}


def schedule(population: Population) -> Drawing | None:
    life = population["life_table"]
    if len(life) < 2:
        return _rates_by_class(population)
    breeds = bool((life["mx"] > 0).any())
    figure, axes = panels(1 + breeds, 2.7)
    age, alive = f"Age ({population.units})", life[life["lx"] > 0]
    axes[0].plot(alive["age"], alive["lx"], "o-" if len(life) < 40 else "-", color=COLOURS[0])
    label(axes[0], age, "Survivorship l(x), log scale", log=True)
    if breeds:
        axes[1].bar(life["age"], life["mx"].fillna(0), 0.8 * life["age"].diff().min(), color=COLOURS[1])
        label(axes[1], age, "Fecundity m(x)")
    return Drawing(figure, "Survivorship and fecundity by age." if breeds else "Survivorship by age.")


def _rates_by_class(population: Population) -> Drawing | None:
    rates = population["vital_rates"]
    if rates["survival"].count() < 2:
        return None
    figure, axes = panels(2, 2.7)
    for panel, (rate, title) in zip(axes, (("survival", "Survival"), ("fecundity", "Fecundity")), strict=True):
        places = np.arange(len(rates))
        panel.vlines(places, rates[f"{rate}_lower"], rates[f"{rate}_upper"], color=_RATE_COLOURS[rate])
        panel.plot(places, rates[rate], "o", color=_RATE_COLOURS[rate], clip_on=False)
        label(panel, "Class", title, whole_x=False)
        panel.set_ylim(bottom=0)
        name_ticks(panel, list(rates["class_name"]))
    bars = f", with {population.level} intervals" if rates["survival_lower"].notna().any() else ""
    return Drawing(figure, f"Survival and fecundity by class{bars}.")


def life_cycle(population: Population) -> Drawing | None:
    names, value = population.square("stage_matrix", "value")
    if not 0 < len(names) <= _MOST_NODES:
        return None
    _, fertility = population.square("stage_matrix", "fertility")
    is_split = not np.isnan(fertility).any()
    parts = {"births": fertility, "survival": value - fertility} if is_split else {"move": value}
    gap = min(2.2, (WIDTH - 0.4) / len(names))
    figure, [axes] = panels()
    reach = [-0.75, 0.6]
    for part, cells in parts.items():
        colour, dashes = (COLOURS[5], "--") if part == "births" else (COLOURS[0], "-")
        for to, source in np.argwhere(cells > _NEGLIGIBLE):
            start, end, span = source * gap, to * gap, abs(to - source)
            # Births arch over the top. Survival runs straight on, and any other move arches underneath.
            side = 1 if part == "births" or (part == "move" and to < source) else -1
            if span == 0:
                ends = (start + 0.16, side * 0.16), (start - 0.16, side * 0.16)
                bend, spot = side * 1.7, (start, side * 0.55)
            elif to == source + 1 and side < 0:
                edge = min(0.06 + 0.04 * max(len(names[source]), len(names[to]), 4), 0.36 * gap)
                ends, bend, spot = ((start + edge, 0), (end - edge, 0)), 0.0, ((start + end) / 2, 0.13)
            else:
                height = 0.1 + 0.3 * span + 0.17 * (side < 0 and to > source)
                inset = np.sign(end - start) * 0.2
                ends = (start + inset, side * 0.17), (end - inset, side * 0.17)
                bend, spot = side * 2 * height / (ends[0][0] - ends[1][0]), ((start + end) / 2, side * (0.17 + height))
            arrow: dict[str, Any] = {"arrowstyle": "-|>", "mutation_scale": 11, "shrinkA": 0, "shrinkB": 0}
            axes.add_patch(FancyArrowPatch(*ends, connectionstyle=f"arc3,rad={bend}", color=colour, ls=dashes, **arrow))
            backing = {"fc": "white", "ec": "none", "pad": 0.8}
            axes.text(*spot, number(cells[to, source]), color=colour, size=8 if gap > 1 else 6, bbox=backing, **_CENTRE)
            reach = [min(reach[0], spot[1] - 0.15), max(reach[1], spot[1] + 0.15)]
    for place, name in enumerate(names):
        box = {"boxstyle": "round,pad=0.5", "fc": "#EEF3F7", "ec": INK, "lw": 0.8}
        axes.text(place * gap, 0, name, size=min(9, 80 * gap / max(map(len, names))), bbox=box, zorder=5, **_CENTRE)
    middle = gap * (len(names) - 1) / 2
    axes.set(xlim=(middle - WIDTH / 2, middle + WIDTH / 2), ylim=reach, aspect="equal")
    axes.axis("off")
    figure.set_figheight(reach[1] - reach[0] + 0.1)
    key = " Solid arrows are survival, and dashed arrows are births." if is_split else ""
    folded = " Classes are folded into their stages." if len(names) < len(population["classes"]) else ""
    return Drawing(figure, f"The life cycle, with the rates of one step.{key}{folded}")


def matrix(population: Population) -> Drawing | None:
    names, value = population.square("matrix", "value")
    if len(names) < 2:
        return None
    _, elasticity = population.square("matrix", "elasticity")
    stages, by_stage = population.square("stage_matrix", "value")
    caption = "The matrix, and each cell's share in lambda. Blank cells are 0."
    if len(names) > _MOST_ABREAST and 1 < len(stages) < len(names):
        caption += f" The {len(names)} classes are folded into stages, and their elasticities are summed."
        member = np.array(stages)[:, None] == population["classes"]["stage"].to_numpy(str)
        names, value, elasticity = stages, by_stage, member @ elasticity @ member.T
    if _MOST_ABREAST < len(names) <= _MOST_NUMBERS:
        figure, axes = panels(1, 2.4 + 0.3 * len(names), rows=2)
    else:
        figure, axes = panels(2, 3.3 if len(names) > 4 else 2.6)
    titled = {"Projection matrix": np.nan_to_num(value), "Elasticity of lambda": np.nan_to_num(elasticity)}
    is_roomy = len(names) <= 5 or _MOST_ABREAST < len(names) <= 13
    for panel, (title, cells) in zip(axes, titled.items(), strict=True):
        shade = PowerNorm(0.5, 0, min(cells.max(), max(2, np.median(cells[cells > 0]))) if cells.any() else 1)
        edges = np.arange(len(names) + 1) - 0.5
        image = panel.pcolormesh(edges, edges, cells, cmap="Blues", norm=shade, rasterized=len(names) > _MOST_NUMBERS)
        panel.set(title=title, xlabel="From", ylabel="To", ylim=edges[[-1, 0]])
        name_ticks(panel, names)
        name_ticks(panel, names, "y")
        if len(names) > _MOST_NUMBERS:
            figure.colorbar(image, extend="max" if cells.max() > shade.vmax else "neither")
            continue
        for to, source in np.argwhere(cells > _NEGLIGIBLE):
            cell = cells[to, source]
            ink = "white" if shade(cell) > _DARK else "black"
            panel.text(source, to, number(cell), size=8 if is_roomy else 6, color=ink, **_CENTRE)
    return Drawing(figure, caption)


def elasticities(population: Population) -> Drawing | None:
    rates = population["vital_rates"]
    if rates["survival_elasticity"].isna().all():
        return None
    sums = rates.groupby(rates["stage"].map(population.groups).fillna(rates["stage"]), sort=False)[
        ["survival_elasticity", "fecundity_elasticity"]
    ].sum()
    figure, [axes] = panels(1, 1.1 + 0.38 * len(sums))
    bars = {}
    for shift, rate in ((-0.2, "survival"), (0.2, "fecundity")):
        values = sums[f"{rate}_elasticity"]
        bars[rate] = axes.barh(np.arange(len(sums)) + shift, values, 0.38, color=_RATE_COLOURS[rate])
        axes.bar_label(
            bars[rate], [number(value) if value > _NEGLIGIBLE else "" for value in values], padding=3, size=8
        )
    name_ticks(axes, list(sums.index), "y")
    axes.invert_yaxis()
    axes.margins(x=0.08)
    label(axes, "Elasticity: % change in lambda for a 1% change in the rate", "Stage", whole_x=False)
    legend(figure, bars)
    return Drawing(
        figure, "How much lambda depends on each vital rate, through every matrix cell that the rate enters."
    )


def yearly_rates(population: Population) -> Drawing | None:
    rates = {rate: population.leading_rates(rate, MOST_CLASSES) for rate in ("survival", "fecundity")}
    rates = {rate: by_class for rate, by_class in rates.items() if any(len(rows) > 1 for rows in by_class.values())}
    if not rates:
        return None
    figure, axes = panels(len(rates), 2.9)
    colours = dict(zip(dict.fromkeys(name for by_class in rates.values() for name in by_class), COLOURS, strict=False))
    entries, lowers = {}, []
    for panel, (rate, classes) in zip(axes, rates.items(), strict=True):
        for place, (name, rows) in enumerate(classes.items()):
            years = rows.index.astype(float) + 0.15 * (place - (len(classes) - 1) / 2)
            panel.vlines(years, rows[f"{rate}_lower"], rows[f"{rate}_upper"], color=colours[name], lw=0.9)
            [entries[name]] = panel.plot(years, rows[rate], "o", color=colours[name], clip_on=False)
            lowers.append(rows[f"{rate}_lower"])
        label(panel, "Year", "Survival to the next year" if rate == "survival" else "Fecundity")
        panel.set_ylim(bottom=0)
    legend(figure, entries)
    caption = f"{' and '.join(rates).capitalize()} as measured in each year.{population.whose_rates}"
    return Drawing(figure, caption + population.drawn_as("Bars", pd.concat(lowers)))


def yearly_growth(population: Population) -> Drawing | None:
    years = population["annual_growth"]
    if years["estimate"].count() < 2:
        return None
    figure, [axes] = panels(1, 2.7)
    when = years["year"].astype(float)
    axes.axhline(1, color="#888888", lw=0.8)
    axes.vlines(when, years["lower"], years["upper"], color=COLOURS[0], lw=1.2)
    entries = {"that year's lambda": axes.plot(when, years["estimate"], "o", color=COLOURS[0], ms=5)[0]}
    if pooled := population.metric("lambda"):
        entries["pooled lambda"] = axes.axhline(pooled.estimate, color=COLOURS[0], ls="--", lw=1)
    if years["observed"].notna().any():
        entries["observed change in the count"] = axes.plot(
            when + 0.12, years["observed"], "x", color=COLOURS[5], ms=5
        )[0]
    label(axes, "Year", "Growth to the next year")
    legend(figure, entries)
    return Drawing(figure, "Growth year by year." + population.drawn_as("Bars", years["lower"]))


def contributions(population: Population) -> Drawing | None:
    parts = population["contributions"]
    if parts["year"].nunique() < 2:
        return None
    stages = population["vital_rates"].set_index("class_name")["stage"]
    stage = parts["class_name"].map(stages)
    names = stage.map(population.groups).fillna(stage) + " " + parts["rate"]
    table = parts.groupby([parts["year"].astype(int), names], sort=False)["contribution"].sum().unstack()
    sizes = table.abs().sum().sort_values(ascending=False, kind="stable")
    shown = list(sizes.index[sizes > _NEGLIGIBLE])
    if not shown:
        return None
    if len(shown) > 7:
        table["all others"], shown = table[shown[6:]].sum(axis=1), [*shown[:6], "all others"]
    figure, [axes] = panels(1, 3.2)
    above, below = np.zeros((2, len(table)))
    entries: dict[str, object] = {}
    for name, colour in zip(shown, COLOURS, strict=False):
        values = table[name].to_numpy()
        entries[name] = axes.bar(
            table.index, values, 0.7, bottom=np.where(values > 0, above, below), color=colour, ec="white", lw=0.4
        )
        above, below = above + np.maximum(values, 0), below + np.minimum(values, 0)
    entries["net"] = axes.plot(table.index, above + below, "D", color=INK)[0]
    axes.axhline(0, color=INK, lw=0.8)
    axes.use_sticky_edges = False
    label(axes, "Year", "Contribution to lambda")
    legend(figure, entries)
    return Drawing(figure, "Each year's lambda minus the pooled lambda, split among the vital rates.")
