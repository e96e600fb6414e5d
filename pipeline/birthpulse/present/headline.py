"""The sentences that open the terminal summary and the report."""

from __future__ import annotations

import pandas as pd

from birthpulse.common.findings import counted, listed
from birthpulse.common.printing import (
    NONE,
    amount,
    chance,
    percent,
    percent_change,
    percent_decimals,
    size_with_interval,
    with_interval,
    yearly_change,
)
from birthpulse.present.population import Population
from birthpulse_schemas.outputs import INDEX, is_relative


def headline(population: Population) -> list[str]:
    """The verdict first, with any question that makes it provisional."""
    sentences = [text for text in (population.status.opening, population.status.details) if pd.notna(text)]
    sentences += filter(None, (told(population) for told in (_coverage, _own_growth, _forecast, _objective)))
    if not population.is_herd:  # a herd's matrix is of females alone, and may leave out the hunt
        sentences = _with_lambda(sentences, population)
    return sentences + [text for text in (_long_run(population), _risk(population)) if text]


def _with_lambda(sentences: list[str], population: Population) -> list[str]:
    if pd.isna(population.status.estimate):
        notes = [
            row.note for (_, metric), row in sorted(population.metrics.items(), reverse=True) if metric == "lambda"
        ]
        return [sentences[0], *(note for note in notes[:1] if pd.notna(note)), *sentences[1:]]
    if pd.notna(population.status.first_year) and population.basis in ("model", "life_table"):
        growth = population.metric("lambda")
        where = " at the reference density" if population.settings["density"] else ""
        digits = percent_decimals(growth.estimate, growth.lower, growth.upper)
        pace = yearly_change(growth.estimate, population.step, digits)
        told = (
            f"The measured rates alone, pooled over all years, would give {pace}"
            f"{where}: lambda = {with_interval(growth.estimate, growth.lower, growth.upper)}."
        )
        return [*sentences, told]
    if population.settings["density"] and len(population["matrix"]):
        return [*sentences, "That is at the reference density."]
    return sentences


def _coverage(population: Population) -> str | None:
    if (table := population["site_abundance"]).empty:
        return None
    year, sites = table["year"].max(), table["site"].nunique()
    seen = table.loc[table["year"] == year, "observed"].count()
    if seen == sites:
        return f"All {sites:,} sites were counted in {year}."
    told, total = (
        f"In {year} there were counts at {seen:,} of the {sites:,} sites",
        population.over_sites.set_index("year"),
    )
    if total.at[year, "observed"] == 0:
        return f"{told}, and the rest were empty when last counted."
    return f"{told}, which hold {percent(total.at[year, 'share_counted'], 0)} of the total."


def _own_growth(population: Population) -> str | None:
    """The status has the released animals in it, and so may pass for a recovery."""
    if not population.has_releases or pd.isna(population.status.estimate):
        return None
    whose = population.results["sources"].query("kind == 'releases'")["population"]
    growth = population["herd_rates"].query("metric == 'growth'")
    if growth.empty or not (whose.isna() | (whose == population.name)).any():
        return None
    figures = percent_change(*growth[["estimate", "lower", "upper"]].iloc[0])
    without = "them and without the hunt" if population.is_hunted else "them"
    return f"The trend includes the releases. Without {without}, the change is {figures} a year."


def _forecast(population: Population) -> str | None:
    if population.forecast.empty or is_relative(unit := population.course["unit"].iloc[0]):
        return None
    soon, late = (
        f"{size_with_interval(row.estimate, row.lower, row.upper)} in {row.year}"
        for row in population.forecast.iloc[[0, -1]].itertuples()
    )
    if population.is_hunted:
        return f"If the same shares are shot as in the last three years, the forecast is {soon}, and {late}."
    if population.has_releases:
        return f"With no more releases, the forecast is {soon}, and {late}."
    return f"The forecast {'of the index ' if unit == INDEX else ''}is {soon}, and {late}."


def _objective(population: Population) -> str | None:
    if (table := population["objective"]).empty:
        return None
    lowest, highest = table[["objective_lower", "objective_upper"]].iloc[0]
    aim = f"at least {amount(lowest)}" if pd.isna(highest) else f"{amount(lowest)} to {amount(highest)}"
    aim += f" {population.noun}" if population.latest else " on the index"
    ends = table[table["year"].isin([table["year"].min(), table["year"].max()])].dropna(subset="chance_inside")
    chances = [f"{chance(row.chance_inside)} in {row.year}" for row in ends.itertuples()]
    if not chances:
        return f"The objective is {aim}."
    return f"The chance of meeting the objective of {aim} is {', and '.join(chances)}."


def _long_run(population: Population) -> str | None:
    rows = population["scenarios"]
    rows = rows[rows["scenario"] == "baseline"].set_index("metric")
    if "equilibrium" not in rows.index:
        return None
    outcome, sizes = rows.at["equilibrium", "note"], {name: amount(size) for name, size in rows["estimate"].items()}
    ending = {
        "settles": f"settles at {sizes['equilibrium']}",
        "cycles": f"never settles, but cycles between {sizes.get('cycle_low')} and {sizes.get('cycle_high')}",
        "still changing": "is still changing after 20,000 steps",
    }
    return f"At the pooled rates, with density dependence, it {ending.get(str(outcome), str(outcome))}."


def _risk(population: Population) -> str | None:
    rows = population["risk"]
    rows = rows[(rows["scenario"] == "baseline") & rows["quasi_extinction"].notna()]
    if rows.empty or rows["quasi_extinction"].iloc[0] >= 0.5:  # it starts below the threshold
        return None
    last, settings = rows.iloc[-1], population.settings["risk"]
    who = f"{listed(settings['counted'])} {population.noun}" if settings["counted"] else population.noun
    is_extinction = settings["threshold"] == 1 and not settings["counted"]
    event = "dying out" if is_extinction else f"falling below {amount(settings['threshold'])} {who}"
    when = f"within {last['step']} {population.steps}" if pd.isna(last["year"]) else f"by {last['year']}"
    return f"{population.continuing.capitalize()}, the chance of {event} {when} is {chance(last['quasi_extinction'])}."


def tally(everyone: list[Population]) -> str:
    verdicts = ["with no estimate" if pd.isna(own.status.estimate) else own.status.verdict for own in everyone]
    names = ("declining", "increasing", "stable", "uncertain", "not judged", "with no estimate")
    parts = (f"{verdicts.count(name):,} {name}" for name in names if name in verdicts)
    doubtful = sum(population.status.is_provisional for population in everyone)
    provisional = f" The status of {counted(doubtful, 'population')} is provisional." if doubtful else ""
    if all(population.survival_alone != NONE for population in everyone):
        return f"{len(everyone):,} populations, whose data give their survival but no trend.{provisional}"
    return f"{len(everyone):,} populations: {listed(parts)}.{provisional}"
