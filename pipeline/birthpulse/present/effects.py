"""Each driver's and action's effect in one sentence. It says what went with what, and never what caused it."""

from __future__ import annotations

from typing import Any

import pandas as pd

from birthpulse.common.findings import counted
from birthpulse.common.printing import change, percent, percent_decimals, percent_figures, sentences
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
    subject = _subject(effect)
    where = {"growth": f"in each year's {outcome}", "survival": f"in the odds of {outcome}"}.get(effect.acts_on)
    if pd.notna(effect.last_year):
        where = f"in the {outcome} of {'that year' if effect.last_year == effect.first_year else 'each year with it'}"
    size = f"{change(factor, digits)} {where or f'in {outcome}'}"
    if pd.isna(lower):
        return f"{subject} went with {size}{_against(effect)}."
    _, bottom, top = percent_figures(factor, lower, upper, in_words=True)
    size += f" ({population.level} interval {bottom} to {top})"
    if lower > 1 or upper < 1:
        return f"{subject} went with {size}{_against(effect)}{_as_a_survival(population, effect)}."
    missed = " or ".join(change(end, digits) for end in (lower, upper) if round(100 * (end - 1), digits))
    told = f"{subject} went with no clear change{_against(effect)}: the best estimate is {size}"
    return f"{told}, so {missed} could have been missed." if missed else f"{told}."


def _subject(effect: Any) -> str:
    others = "" if pd.isna(effect.together_with) else f" (which cannot be told from {effect.together_with})"
    name, first, last = f"“{effect.name}”{others}", effect.first_year, effect.last_year
    if not effect.is_action:
        return f"A typical rise in {name}, of {float(f'{effect.typical_change:.2g}'):,.10g},"
    if pd.notna(last):
        return f"{name}, done in {first}," if last == first else f"{name}, done between {first} and {last},"
    if effect.latest_start > first:
        return f"{name}, begun between {first} and {effect.latest_start},"
    return f"{name}, from {first} on,"


def _against(effect: Any) -> str:
    if not effect.is_action:
        return ""
    if effect.compared_with == "nothing":
        return ", against the years without it"
    place = str(effect.compared_with).removesuffix("s")
    others = counted(effect.untreated, f"untreated {place}") if effect.untreated else "those with no change at the time"
    return f", for {counted(effect.treated, f'treated {place}')} against the years without it and {others}"


def _as_a_survival(population: Population, effect: Any) -> str:
    """Few readers think in odds."""
    usual = years_of(population, effect)["estimate"].mean()
    if effect.acts_on != "survival" or not 0 < usual < 1:
        return ""
    odds = effect.typical_effect * usual / (1 - usual)
    return f", which takes a survival of {percent(usual, 0)} to {percent(odds / (1 + odds), 0)}"


def how_to_read(population: Population) -> str:
    estimated = population["effects"].dropna(subset="typical_effect")
    drivers = int((~estimated["is_action"].astype(bool)).sum())
    in_the_study = population.run["effects"].dropna(subset="typical_effect")
    tried = int((~in_the_study["is_action"].astype(bool)).sum())
    by_luck = 1 - population.settings["uncertainty"]["level"] ** tried
    return sentences(
        "What goes with a change need not have caused it." if len(estimated) else None,
        "A typical rise is one standard deviation among the years." if drivers else None,
        "Unless the treated were picked at random, they may differ from the untreated in other ways too."
        if estimated["compared_with"].isin(["sites", "populations"]).any()
        else None,
        f"With {tried} effects of drivers tried, one may stand out by chance: if none were real, the chance of "
        f"that would be about {percent(by_luck, 0)}."
        if drivers and tried >= _MANY
        else None,
    )
