"""Each driver's and action's effect in one sentence. It says what went with what, and never what caused it."""

from __future__ import annotations

from typing import Any

import pandas as pd

from birthpulse.common.findings import counted
from birthpulse.common.printing import amount, change, percent, percent_decimals, percent_figures, sentences
from birthpulse.present.population import Population

_MANY = 3  # effects of drivers


def effects_of(population: Population) -> list[Any]:
    """Its rows of `effects`, the actions first."""
    return sorted(population["effects"].itertuples(), key=lambda row: not row.is_action)


def years_of(population: Population, effect: Any) -> pd.DataFrame:
    rows = population["effect_years"]
    return rows[rows[key := ["name", "acts_on", "class_name"]].eq([getattr(effect, name) for name in key]).all(axis=1)]


def outcome_of(population: Population, effect: Any) -> str:
    """What it acts on, as in "calf survival"."""
    if effect.acts_on != "growth":
        return f"{population.label(effect.class_name)} {effect.acts_on}"
    if population.is_hunted:
        return "growth before the hunt"
    return "growth without releases" if population.has_releases else "growth"


def effect_sentence(population: Population, effect: Any) -> str:
    factor, lower, upper = effect.typical_effect, effect.typical_effect_lower, effect.typical_effect_upper
    if pd.isna(factor):
        return f"There is no estimate for “{effect.name}”."
    digits, outcome = percent_decimals(factor, lower, upper), outcome_of(population, effect)
    subject = f"“{effect.name}”, from {effect.first_year} on,"
    if effect.is_action and effect.latest_start > effect.first_year:
        subject = f"“{effect.name}”, begun between {effect.first_year} and {effect.latest_start},"
    elif not effect.is_action:
        subject = f"A typical rise in “{effect.name}”, of {amount(float(f'{effect.typical_change:.2g}'))},"
    where = {"growth": f"in each year's {outcome}", "survival": f"in the odds of {outcome}"}.get(effect.acts_on)
    size = f"{change(factor, digits)} {where or f'in {outcome}'}"
    if pd.isna(lower):
        return f"{subject} went with {size}{_against(effect)}."
    _, bottom, top = percent_figures(factor, lower, upper, in_words=True)
    size += f" ({population.level} interval {bottom} to {top})"
    if lower > 1 or upper < 1:
        return f"{subject} went with {size}{_against(effect)}{_as_a_survival(population, effect)}."
    return (
        f"{subject} went with no clear change{_against(effect)}: the best estimate is {size}, "
        f"so {change(lower, digits)} or {change(upper, digits)} could have been missed."
    )


def _against(effect: Any) -> str:
    if not effect.is_action:
        return ""
    if effect.compared_with == "nothing":
        return ", against the years without it"
    place = str(effect.compared_with).removesuffix("s")
    others = counted(effect.untreated, f"untreated {place}") if effect.untreated else "those not treated at the time"
    return f", for {counted(effect.treated, f'treated {place}')} against the years without it and {others}"


def _as_a_survival(population: Population, effect: Any) -> str:
    """Few readers think in odds."""
    usual = years_of(population, effect)["estimate"].mean()
    if effect.acts_on != "survival" or not 0 < usual < 1:
        return ""
    odds = effect.typical_effect * usual / (1 - usual)
    return f", which takes a survival of {percent(usual, 0)} to {percent(odds / (1 + odds), 0)}"


def how_to_read(population: Population) -> str:
    found = population["effects"].dropna(subset="typical_effect")
    drivers = int((~found["is_action"].astype(bool)).sum())
    by_luck = 1 - population.settings["uncertainty"]["level"] ** drivers
    return sentences(
        "What goes with a change need not have caused it." if len(found) else None,
        "A typical rise is one standard deviation among the years." if drivers else None,
        "Unless the treated were picked at random, they may differ from the untreated in other ways too."
        if found["compared_with"].isin(["sites", "populations"]).any()
        else None,
        f"With {drivers} effects of drivers tried, one may stand out by chance: if none were real, the chance of "
        f"that would be about {percent(by_luck, 0)}."
        if drivers >= _MANY
        else None,
    )
