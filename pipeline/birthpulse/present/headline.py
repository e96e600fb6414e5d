"""A population's headline numbers, and the sentences that open the terminal summary and the report."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from birthpulse.common.findings import counted, listed
from birthpulse.common.printing import (
    NONE,
    Rounded,
    amount,
    chance,
    is_as_counted,
    latest_size,
    percent,
    percent_change,
    percent_decimals,
    percent_figures,
    rounded,
    rounded_size,
    with_interval,
    yearly_change,
)
from birthpulse.present.population import Population
from birthpulse_schemas.outputs import INDEX, is_relative

_STARTS_BELOW = 0.5  # the share of the futures that are under the threshold at step 0


class Risk(NamedTuple):
    """Of quasi-extinction in the baseline, by its last step."""

    chance: str
    step: int
    year: int | None


@dataclass(frozen=True, kw_only=True)
class Headline:
    """The numbers that get quoted. They are picked, withheld and rounded here, and whatever prints one reads it here.

    One that the run lacks, or that would mislead, is None or empty.
    """

    status: list[str]  # its sentences, the verdict first
    verdict: str
    trend: Rounded | None  # in percent, for each `step`
    step: str  # as in "a year"
    years: str | None  # those of the trend, unless it is that of the pooled rates
    lambda_: Rounded | None  # of the rates; that of the counts alone would pass for a second trend
    survival: str | None  # of the oldest class that has one, where there is no trend to be shown instead
    number: Rounded | None  # the latest, if it is of individuals
    is_as_counted: bool  # whether that is just the count
    year: int | None  # of the latest number, or else of the last data
    forecast: dict[int, Rounded]  # by year, in the unit of `Population.course`
    meets_objective: dict[int, str]  # the chance, by year
    risk: Risk | None

    @classmethod
    def of(cls, population: Population) -> Headline:
        status, latest, objective = population.status, population.latest, population["objective"]
        has_trend, is_dated = pd.notna(status.estimate), pd.notna(status.first_year)
        growth = None if population.basis == "counts" else population.metric("lambda")
        counts = population.course["observed"].to_numpy(float)
        return cls(
            status=[text for text in (status.opening, status.details) if pd.notna(text)],
            verdict=population.verdict,
            trend=percent_figures(status.estimate, status.lower, status.upper) if has_trend else None,
            step="a year" if is_dated else population.step,
            years=f"{status.first_year} to {status.last_year}" if is_dated else None,
            lambda_=growth and rounded(growth.estimate, growth.lower, growth.upper),
            survival=None if has_trend else _oldest_survival(population),
            number=latest and latest_size(latest.estimate, latest.lower, latest.upper, counts),
            is_as_counted=bool(latest) and is_as_counted(latest.estimate, counts),
            year=population.last_year,
            forecast=_forecast(population),
            meets_objective=dict(zip(objective["year"], map(chance, objective["chance_inside"]), strict=True)),
            risk=_risk(population),
        )

    @property
    def period(self) -> str:
        """For a table's cell."""
        return self.years or ("pooled rates" if self.trend else NONE)

    @property
    def number_with_interval(self) -> str:
        """Where none were found, the fit's interval is of a fraction of an individual, and is left off."""
        if self.number is None:
            return NONE
        return "0" if self.number.estimate == "0" else str(self.number)

    @property
    def first_and_last_forecast(self) -> str:
        ends = min(self.forecast), max(self.forecast)
        return ", and ".join(f"{self.forecast[year]} in {year}" for year in ends)


def _oldest_survival(population: Population) -> str | None:
    for row in population["vital_rates"].dropna(subset="survival").tail(1).itertuples():
        survival = with_interval(row.survival, row.survival_lower, row.survival_upper, 2)
        return f"{survival}, {population.label(row.class_name)}"
    return None


def _forecast(population: Population) -> dict[int, Rounded]:
    rows = population.forecast.to_dict("records")
    if rows and is_relative(population.course["unit"].iloc[0]):
        return {row["year"]: rounded(row["estimate"], row["lower"], row["upper"], 2) for row in rows}
    return {row["year"]: rounded_size(row["estimate"], row["lower"], row["upper"]) for row in rows}


def _risk(population: Population) -> Risk | None:
    """The chance of falling below the threshold says nothing of a population that starts below it."""
    rows = population.baseline("risk").dropna(subset="quasi_extinction")
    if rows.empty or rows["quasi_extinction"].iloc[0] >= _STARTS_BELOW:
        return None
    last = rows.iloc[-1]
    return Risk(chance(last["quasi_extinction"]), last["step"], None if pd.isna(last["year"]) else last["year"])


def summary_sentences(population: Population) -> list[str]:
    """The verdict first, with any question that makes it provisional."""
    headline = Headline.of(population)
    opening, *details = headline.status
    has_whole_matrix = not population.is_herd  # a herd's is of females alone, and may leave out the hunt
    sentences = (
        opening,
        _why_no_lambda(population) if has_whole_matrix and not headline.trend else None,
        *details,
        _of_coverage(population),
        _of_releases(population) if headline.trend else None,
        _of_forecast(population, headline),
        _of_objective(population, headline),
        _of_lambda(population, headline) if has_whole_matrix and headline.trend else None,
        _of_long_run(population),
        _of_risk(population, headline.risk) if headline.risk else None,
    )
    return [sentence for sentence in sentences if sentence]


def _why_no_lambda(population: Population) -> str | None:
    """The note of the model's lambda, or else that of the life table's, or of the counts'."""
    rows = (population.metrics.get((basis, "lambda")) for basis in ("model", "life_table", "counts"))
    row = next(filter(None, rows), None)
    return str(row.note) if row and pd.notna(row.note) else None


def _of_lambda(population: Population, headline: Headline) -> str | None:
    has_density = bool(population.settings["density"])
    if not (headline.years and headline.lambda_):
        return "That is at the reference density." if has_density and len(population["matrix"]) else None
    growth = population.metric("lambda")
    digits = percent_decimals(growth.estimate, growth.lower, growth.upper)
    pace = yearly_change(growth.estimate, population.step, digits)
    where = " at the reference density" if has_density else ""
    return f"The measured rates alone, pooled over all years, would give {pace}{where}: lambda = {headline.lambda_}."


def _of_coverage(population: Population) -> str | None:
    if (table := population["site_abundance"]).empty:
        return None
    year, sites = table["year"].max(), table["site"].nunique()
    seen = table.loc[table["year"] == year, "observed"].count()
    if seen == sites:
        return f"All {sites:,} sites were counted in {year}."
    told = f"In {year} there were counts at {seen:,} of the {sites:,} sites"
    total = population.over_sites.set_index("year")
    if total.at[year, "observed"] == 0:
        return f"{told}, and the rest were empty when last counted."
    return f"{told}, which hold {percent(total.at[year, 'share_counted'], 0)} of the total."


def _of_releases(population: Population) -> str | None:
    """The status has the released animals in it, and so may pass for a recovery."""
    if not population.has_releases:
        return None
    whose = population.run["sources"].query("kind == 'releases'")["population"]
    growth = population["herd_rates"].query("metric == 'growth'")
    if growth.empty or not (whose.isna() | (whose == population.name)).any():
        return None
    figures = percent_change(*growth[["estimate", "lower", "upper"]].iloc[0])
    without = "them and without the hunt" if population.is_hunted else "them"
    return f"The trend includes the releases. Without {without}, the change is {figures} a year."


def _of_forecast(population: Population, headline: Headline) -> str | None:
    if not headline.forecast or is_relative(unit := population.course["unit"].iloc[0]):
        return None
    if population.is_hunted:
        subject = "If the same shares are shot as in the last three years, the forecast"
    elif population.has_releases:
        subject = "With no more releases, the forecast"
    else:
        subject = "The forecast of the index" if unit == INDEX else "The forecast"
    return f"{subject} is {headline.first_and_last_forecast}."


def _of_objective(population: Population, headline: Headline) -> str | None:
    if not (chances := headline.meets_objective):
        return None
    lowest, highest = population["objective"][["objective_lower", "objective_upper"]].iloc[0]
    aim = f"at least {amount(lowest)}" if pd.isna(highest) else f"{amount(lowest)} to {amount(highest)}"
    aim += f" {population.noun}" if headline.number else " on the index"
    ends = [f"{chances[year]} in {year}" for year in sorted({min(chances), max(chances)}) if chances[year] != NONE]
    if not ends:
        return f"The objective is {aim}."
    return f"The chance of meeting the objective of {aim} is {', and '.join(ends)}."


def _of_long_run(population: Population) -> str | None:
    rows = population.baseline("scenarios").set_index("metric")
    if "equilibrium" not in rows.index:
        return None
    outcome, sizes = rows.at["equilibrium", "note"], {name: amount(size) for name, size in rows["estimate"].items()}
    ending = {
        "settles": f"settles at {sizes['equilibrium']}",
        "cycles": f"never settles, but cycles between {sizes.get('cycle_low')} and {sizes.get('cycle_high')}",
        "still changing": "is still changing after 20,000 steps",
    }
    return f"At the pooled rates, with density dependence, it {ending.get(str(outcome), str(outcome))}."


def _of_risk(population: Population, risk: Risk) -> str:
    settings = population.settings["risk"]
    who = f"{listed(settings['counted'])} {population.noun}" if settings["counted"] else population.noun
    is_extinction = settings["threshold"] == 1 and not settings["counted"]
    event = "dying out" if is_extinction else f"falling below {amount(settings['threshold'])} {who}"
    when = f"within {risk.step} {population.steps}" if risk.year is None else f"by {risk.year}"
    return f"{population.continuing.capitalize()}, the chance of {event} {when} is {risk.chance}."


def tally(everyone: list[Population]) -> str:
    """The sentence that opens the summary of several populations."""
    statuses = [population.status for population in everyone]
    verdicts = ["with no estimate" if pd.isna(status.estimate) else status.verdict for status in statuses]
    names = ("declining", "increasing", "stable", "uncertain", "not judged", "with no estimate")
    parts = (f"{verdicts.count(name):,} {name}" for name in names if name in verdicts)
    doubtful = sum(status.is_provisional for status in statuses)
    provisional = f" The status of {counted(doubtful, 'population')} is provisional." if doubtful else ""
    if all(Headline.of(population).survival for population in everyone):
        return f"{len(everyone):,} populations, whose data give their survival but no trend.{provisional}"
    return f"{len(everyone):,} populations: {listed(parts)}.{provisional}"
