"""Tables of the pooled rates, the life table and the matrix. Each returns None where it would be empty."""

from __future__ import annotations

import math
from dataclasses import replace
from itertools import groupby

import numpy as np
import pandas as pd

from birthpulse.common.printing import (
    NONE,
    amount,
    number,
    percent,
    with_interval,
)
from birthpulse.present import tables
from birthpulse.present.population import Population
from birthpulse.present.report.outline import Grid, grid
from birthpulse.present.tables import Table, estimates, figures, words
from birthpulse.store.changes import RATES

_OF_FUTURES = "metric == 'log_lambda_stochastic'"
_DIGITS = {"mu": 4, "sigma2": 4, "R0": 2, "damping_ratio": 2, "reactivity": 2, "inertia": 2}
_TIMES = ("generation_time", "generation_time_parents", "life_expectancy", "doubling_time", "halving_time")
_OF_A_LIFE = ("R0", "generation_time", "generation_time_parents")
_MOST_RATES, _MOST_STAGES, _MOST_AGES = 12, 12, 15
_NO_EFFECT = 1e-12  # an elasticity that is 0 but for rounding


def life_table(population: Population) -> Grid | None:
    if len(life := population["life_table"]) < 2:
        return None
    caption = (
        "The life table: number seen S(x), survivorship l(x), survival p(x), fecundity m(x), "
        "further life e(x) and reproductive value v(x)."
    )
    return grid(caption, tables.life_table(life, "Age x", "lx", "px", "mx", "lxmx"))


def matrix(population: Population) -> Grid | None:
    """By stage. With no stages, each class is one."""
    names, values = population.square("stage_matrix", "value")
    if not 1 < len(names) <= _MOST_STAGES:
        return None
    caption = "The matrix: what one individual of each column gives to each row in one step."
    if len(names) < (size := len(population["classes"])):
        caption += f" The model's {size} classes are folded into stages at the stable structure, which keeps lambda."
    return grid(caption + population.whose_rates, tables.matrix(names, values))


def life_beside_matrix(population: Population) -> Grid | None:
    """A row an age, or a row a stage where the ages are many."""
    life = population["life_table"].query("lx != 0")
    if len(life) < 2 or not matrix(population):
        return None
    ages = _ages_in_stages(life, population["vital_rates"])
    is_grouped = len(ages) > _MOST_AGES
    groups = [rows for _, rows in ages.groupby("stage" if is_grouped else "age", sort=False)]
    r0 = population.metric("R0", "life_table")
    shares = (rows["young"].sum() / r0.estimate if r0 and r0.estimate else math.nan for rows in groups)

    def span(rows: pd.DataFrame) -> str:
        first, last = rows["age"].iloc[[0, -1]]
        return f"{first:g}+" if rows["is_open"].any() else f"{first:g}" if first == last else f"{first:g}–{last:g}"

    def on_entering(column: str) -> list[float]:
        return [rows[column].iloc[0] for rows in groups]

    def mean(rate: str) -> list[float]:
        return [np.average(rows[rate], weights=rows["lived"] if len(rows) > 1 else None) for rows in groups]

    stages, spans = [rows["stage"].iloc[0] for rows in groups], list(map(span, groups))
    table = Table.of(
        words("Stage", ("" if stage == age else stage for stage, age in zip(stages, spans, strict=True))),
        words("Ages" if is_grouped else "Age x", spans),
        figures("S(x)", on_entering("Sx"), amount),
        figures("l(x)", on_entering("lx"), number),
        figures("Survival", mean("px"), number),
        figures("m(x)", mean("mx"), number),
        figures("Share of R0", shares, percent),
    )
    caption = "The life table in brief. Survival is to the next age."
    if is_grouped:
        caption = (
            "The life table by stage. S(x) and l(x) are of a stage's first age. Survival to the next age and m(x) are "
            "means over its ages, weighted by l(x), so they can differ from the rates in the matrix."
        )
    beside = grid(caption, table)
    return beside and replace(beside, is_beside=True)


def _ages_in_stages(life: pd.DataFrame, classes: pd.DataFrame) -> pd.DataFrame:
    """Each age with its `stage`, and a newborn's steps `lived` and `young` at it. The last has all later ages too."""
    places = (life["age"] / life["age"].diff().min()).round().clip(upper=classes["class_order"].max())
    repeats, last_survival = np.ones(len(life)), life["px"].iloc[-1]
    repeats[-1] = 1 / (1 - last_survival) if last_survival < 1 else math.nan
    stages = places.map(classes.set_index("class_order")["stage"])
    return life.assign(stage=stages, lived=life["lx"] * repeats, young=life["lxmx"] * repeats)


def vital_rates(population: Population) -> Grid | None:
    rates = population["vital_rates"]
    if not rates[list(RATES)].count().any():
        return None
    sources = rates[["survival_source", "fecundity_source"]].iterrows()
    table = Table.of(
        words("Class", rates["class_name"]),
        estimates("Survival", rates, of="survival"),
        figures("At risk", rates["at_risk"], amount),
        figures("Survived", rates["survived"], amount),
        estimates("Fecundity", rates, of="fecundity"),
        figures("Mothers", rates["mothers"], amount),
        figures("Births", rates["births"], amount),
        words("Source", (", ".join(pair.dropna().unique()) for _, pair in sources)),
    )
    caption = f"Vital rates, pooled over all years.{population.whose_rates}"
    caption += population.bracketed(rates["survival_lower"])
    if (rates["young_counted"] == "recruits").any():
        caption += " Fecundity counts young alive at the next census."
    if (rates["young_counted"] == "at_heel").any():
        caption += " Fecundity counts daughters at heel late in the year."
    return grid(caption, table._replace(rows=_merge_runs(table.rows)))


def _merge_runs(rows: list[list[str]]) -> list[list[str]]:
    """Three or more neighbouring classes with the very same figures share a row."""
    runs = (list(run) for _, run in groupby(rows, key=lambda row: row[1:]))
    return [row for run in runs for row in (run if len(run) < 3 else [[f"{run[0][0]} to {run[-1][0]}", *run[0][1:]]])]


def classes(population: Population) -> Grid | None:
    if len(rows := population["classes"]) < 2:
        return None
    table = Table.of(
        words("Class", rows["class_name"]),
        figures("Start", rows["start"], amount),
        figures("Stable share", rows["stable_share"], percent),
        figures("Reproductive value", rows["reproductive_value"], number, 2),
    )
    return grid("The classes of the matrix.", table)


def metrics(population: Population) -> Grid | None:
    units = population.units
    names = {
        "lambda": "Growth, lambda",
        "r": f"Rate of increase, r (per {population.unit})",
        "R0": f"{population.young.capitalize()} per newborn, R0",
        "generation_time": f"Generation time of a cohort ({units})",
        "generation_time_parents": f"Mean age of parents ({units})",
        "life_expectancy": f"Life expectancy at birth ({units})",
        "doubling_time": f"Doubling time ({units})",
        "halving_time": f"Halving time ({units})",
        "damping_ratio": "Damping ratio (how fast the structure settles)",
        "reactivity": "Reactivity (the first step's growth, over lambda)",
        "inertia": "Inertia (the lasting effect of the start's structure)",
        "detection": "Detection probability",
        "reporting": "Chance that a death is recorded",
        "mu": "Mean yearly change in log count, mu",
        "sigma2": "Its variance, sigma squared",
    }
    pairs = ((population.metric(name, population.life_basis), population.metric(name, "model")) for name in _OF_A_LIFE)
    is_matrix_off = any(quoted and own and not math.isclose(quoted.estimate, own.estimate) for quoted, own in pairs)
    rows = []
    for name, title in names.items():
        bases = [population.metric(name, basis) for basis in ("model", "life_table", "counts")]
        if is_matrix_off and name in _OF_A_LIFE:
            bases[0] = None
        digits = 1 if name in _TIMES else _DIGITS.get(name, 3)
        is_trivial = name in ("reactivity", "inertia") and len(population["classes"]) < 2
        if any(bases) and not is_trivial and not (name == "life_expectancy" and bases[0] and pd.notna(bases[0].note)):
            rows.append(
                [title, *(with_interval(row.estimate, row.lower, row.upper, digits) if row else NONE for row in bases)]
            )
    future = next(population.baseline("scenarios").query(_OF_FUTURES).dropna(subset="estimate").itertuples(), None)
    if future and not population.has_transfers:  # it leaves those out, and so is no trend
        growth = with_interval(future.estimate, future.lower, future.upper)
        cells = [growth, NONE, NONE] if len(population["matrix"]) else [NONE, NONE, growth]
        rows.append(["Stochastic log growth, if the trend continues", *cells])
    caption = "Growth and life history." + population.bracketed(population["summary"]["lower"])
    if is_matrix_off:
        caption += " R0 and the generation times are those of the life table, since the matrix only approximates them."
    return grid(caption, Table.by_row(["", "Matrix model", "Life table", "Counts alone"], rows))


def leverage(population: Population) -> Grid | None:
    pairs = ((row, rate) for row in population["vital_rates"].to_dict("records") for rate in RATES)
    rates = [(row, rate) for row, rate in pairs if row[f"{rate}_elasticity"] > _NO_EFFECT]
    rates.sort(key=lambda pair: -round(pair[0][f"{pair[1]}_elasticity"], 9))
    shown = rates[:_MOST_RATES]

    def values(ending: str) -> list[float]:
        return [row[rate + ending] for row, rate in shown]

    table = Table.of(
        words("Rate", (f"{population.label(row['class_name'])} {rate}" for row, rate in shown)),
        figures("Now", values(""), number),
        figures("Elasticity", values("_elasticity"), number),
        figures("Sensitivity", values("_sensitivity"), number),
        figures("Break-even", values("_break_even"), lambda even: "none possible" if pd.isna(even) else number(even)),
    )
    which = f"The {_MOST_RATES} rates that matter most" if len(rates) > len(shown) else "The rates in order of effect"
    return grid(f"{which}, and what each would have to be, on its own, to hold the population steady.", table)
