"""The forecast and its track record, the scenarios and the screening. Each returns None where it would be empty."""

from __future__ import annotations

from itertools import takewhile
from typing import Any

import pandas as pd

from birthpulse.common.findings import counted, listed
from birthpulse.common.printing import (
    NONE,
    amount,
    chance,
    generation_sentence,
    percent,
    roughly,
    sentences,
    size_with_interval,
    with_interval,
)
from birthpulse.present.headline import Headline
from birthpulse.present.population import Population
from birthpulse.present.report.outline import Grid, Paragraph, grid
from birthpulse.present.tables import Table, estimates, figures, words

_MOST_FORECASTS = 30  # of the past ones
_CATEGORIES = {"CR": "Critically Endangered", "EN": "Endangered", "VU": "Vulnerable"}
_CLEARLY_LOWER = 0.97  # the forecast, over the median future


def which_to_quote(population: Population) -> Paragraph | None:
    if population.forecast.empty or not population.run.manifest.forecast_fades:
        return None
    forecast = (
        "Quote the forecast for what is likely: the next years' numbers, or the chance of meeting an objective. "
        "It expects a rise or fall that is known only from counts to fade, as most do, and measured rates to last."
    )
    if population.is_hunted:
        return Paragraph(
            "The forecast and any risk suppose that the same share of each class is shot as in the last three years, "
            "that the herd grows before the hunt as it has done, and that there are no releases. "
            "For what a fixed number would do, see the options."
        )
    if population.has_releases:
        return Paragraph(
            "The forecast and any risk suppose that no more are released, and that the population's own growth "
            "goes on as it has been. For further releases, add a scenario with `add`."
        )
    risk = (
        "Quote the risk for what is at stake. It asks what follows if the trend continues, "
        "since the forecast is too hopeful for a population whose decline has a lasting cause."
    )
    if population["risk"].empty:
        risk = "It is too hopeful for a population whose decline has a lasting cause."
        if not population.settings["risk"]:
            risk += " For what follows if the trend continues, add a [risk] section to the study."
    return Paragraph(sentences(forecast, risk, _why_lower(population)))


def _why_lower(population: Population) -> str | None:
    """In a decline, a reader expects the forecast to be the more hopeful of the two in every year."""
    both = population.forecast.merge(population.continued, on="year")
    if population.status.estimate < 1 and (both["estimate"] < _CLEARLY_LOWER * both["median"]).any():
        return "In some years the forecast is the lower of the two, since it gives more weight to the latest counts."
    return None


def forecast(population: Population) -> Grid | None:
    if population.forecast.empty:
        return None
    headline, predictions = Headline.of(population), population["predictions"]
    years, counts = list(headline.forecast), population.by_year("predictions", metric="count")
    continued = population.continued.set_index("year").rename(columns={"median": "estimate"})
    table = Table.of(
        words("Year", years),
        figures("Forecast", headline.forecast.values()),
        estimates("Count to expect", counts.reindex(years), size_with_interval),
        figures("Meets objective", (headline.meets_objective.get(year, NONE) for year in years)),
        estimates("If the trend continues", continued.reindex(years), size_with_interval),
    )
    caption = f"The forecast: {population.quantity(population.course).lower()}."
    caption += population.bracketed(predictions["lower"])
    if len(counts):
        caption += " A count is less certain than the true number, since it has an error of its own."
    return grid(caption, table)


def track_record_summary(population: Population) -> Paragraph | None:
    table = population["track_record"].dropna(subset="observed")
    if table.empty:
        return None
    first, last = table["made_in"].min(), table["made_in"].max()
    years = f"each year from {first} to {last}" if last > first else str(first)
    method = f"The forecast was made again as of {years}, from only the data that had been gathered by then."
    if len(population["site_abundance"]):
        method += (
            " Each is a forecast for just those sites that were known by then, and were counted in the later year."
        )
    if population.has_releases:
        method += " None allows for any releases that came after it, so a later count may well be higher."
    inside = None
    if table["is_inside"].notna().all():
        score = f"{table['is_inside'].sum()} of {counted(len(table), 'forecast')}"
        inside = f"The count fell inside the {population.level} interval in {score}."
    ours, no_change = (
        population.metric(name, "track_record").estimate for name in ("forecast_error", "no_change_error")
    )
    errors = (
        f"The forecasts were typically off by {percent(ours, 0)}, "
        f"and saying “the same as last time” was off by {percent(no_change, 0)}."
    )
    caution = f"They share {counted(table['year'].nunique(), 'count')}, so one odd year weighs heavily."
    return Paragraph(sentences(method, inside, errors, caution))


def track_record(population: Population) -> Grid | None:
    rows = population["track_record"].dropna(subset="observed")
    table = Table.of(
        words("Made in", rows["made_in"]),
        words("For", rows["year"]),
        estimates("Forecast", rows, size_with_interval),
        figures("Counted", rows["observed"], amount),
        figures("Inside", (NONE if pd.isna(inside) else "yes" if inside else "no" for inside in rows["is_inside"])),
        figures("Same as last time", rows["last_count"], amount),
    )
    caption = "Past forecasts beside what was then counted." + population.bracketed(rows["lower"])
    if len(rows) > _MOST_FORECASTS:
        caption += f" These are the last {_MOST_FORECASTS}; the result table track_record has them all."
    return grid(caption, table.tail(_MOST_FORECASTS))


def scenarios(population: Population) -> Grid | None:
    metrics = {(row.scenario, row.metric): row for row in population["scenarios"].itertuples()}
    projected, simulated = (
        {row.scenario: row for row in population[table].drop_duplicates("scenario", keep="last").itertuples()}
        for table in ("totals", "risk")
    )
    if len(projected) < 2 and not simulated:
        return None
    names = sorted(projected | simulated, key=lambda name: name != "baseline")
    has_futures = any(pd.notna(row.median) for row in simulated.values())
    has_risk = Headline.of(population).risk is not None
    starred = {name for name in projected if population.moves_animals(str(name))}

    def estimate(name: Any, metric: str, most: int = 3) -> str:
        row = metrics.get((name, metric))
        return with_interval(row.estimate, row.lower, row.upper, most) if row else NONE

    def final_number(name: Any) -> str:
        if has_futures and (future := simulated.get(name)):
            return size_with_interval(future.median, future.lower, future.upper)
        return roughly(projected[name].total) if name in projected else NONE

    def expected_minimum(name: Any) -> str:
        return roughly(row.estimate) if (row := metrics.get((name, "expected_minimum"))) else NONE

    def quasi_extinction(name: Any) -> str:
        return chance(simulated[name].quasi_extinction) if has_risk and name in simulated else NONE

    def long_run(name: Any) -> str:
        if not (row := metrics.get((name, "equilibrium"))):
            return NONE
        return f"settles at {roughly(row.estimate)}" if row.note == "settles" else str(row.note)

    table = Table.of(
        words("Scenario", names),
        figures("Lambda", (estimate(name, "lambda") + ("*" if name in starred else "") for name in names)),
        figures("Final number", names, final_number),
        figures("Ratio to baseline", names, estimate, "size_ratio", 2),
        figures("Expected minimum", names, expected_minimum),
        figures("Quasi-extinction", names, quasi_extinction),
        figures("Long run", names, long_run),
    )
    caption = f"Outcomes after {population.settings['projection']['steps']} {population.steps}"
    if has_futures:
        caption += f", {population.continuing}: the median future, with {population.level} of them in brackets."
    else:
        caption += ". The start is a nominal 1,000." if population.is_nominal else "."
    if len(population["quota"]) and any(scenario["harvest"] for scenario in population.settings["scenarios"]):
        caption += " A scenario's harvest is taken in every one of these years, unless it names its own."
    if has_futures and projected:
        caption += " Lambda is at the pooled rates."
    if starred:
        caption += " * Before any removed or added."
    return grid(caption, table)


def equilibrium(population: Population) -> Grid | None:
    stages = population["equilibrium"].groupby(["scenario", "stage"], sort=False)
    sums = stages[["abundance", "share"]].sum().reset_index()
    table = Table.of(
        words("Scenario", sums["scenario"]),
        words("Stage", sums["stage"]),
        figures("Number", sums["abundance"], amount),
        figures("Share", sums["share"], percent),
    )
    return grid("Where density dependence brings the population to rest.", table)


def _screened(population: Population) -> pd.DataFrame:
    """A hunted unit may be brought down on purpose, so it gets no category unless the study asks for one."""
    table = population["assessment"]
    return table.head(0) if population.is_hunted and not population.settings["report"]["red_list"] else table


def screening(population: Population) -> Grid | None:
    titles = {"A2": "A2, past decline", "A3": "A3, future decline", "E": "E, extinction"}
    rows, table = [], _screened(population).dropna(subset="estimate")
    for name, of_scenario in sorted(table.groupby("scenario"), key=lambda group: group[0] != "baseline"):
        for criterion, group in of_scenario.groupby("criterion"):
            tests = list(group.sort_values("category").itertuples())
            finding = _extinction(tests) if criterion == "E" else _decline(tests)
            rows.append([str(name), titles[str(criterion)], finding, _category_met(tests)])
    caption = (
        "Screening against the IUCN Red List. A2 and A3 are met by a decline of 80% (CR), 50% (EN) or 30% (VU); "
        f"E by a chance of 50%, 20% or 10%. A3 and E are what follows {population.continuing}."
    )
    return grid(caption, Table.by_row(["Scenario", "Criterion", "Finding", "Category met"], rows, text=4))


def _category_met(tests: list[Any]) -> str:
    """`tests` are those that could be made, with the gravest category first."""
    met = next((str(test.category) for test in tests if test.is_met), None)
    graver = takewhile(lambda category: category != met, _CATEGORIES)
    untested = [category for category in graver if category not in {test.category for test in tests}]
    if not untested:
        return _CATEGORIES[met] if met else "none"
    gravest = f"at least {_CATEGORIES[met]}" if met else "none of those tested"
    return f"{gravest} ({listed(untested)} not tested)"


def _against(test: Any, usual: str) -> str:
    """A near miss must not be rounded onto the threshold."""
    if test.estimate < test.threshold and round(test.estimate, 2) == test.threshold:
        return f"just under {percent(test.threshold, 0)}"
    return usual


def _extinction(tests: list[Any]) -> str:
    return "; ".join(f"{_against(test, chance(test.estimate))} in {test.years:.0f} years" for test in tests)


def _decline(tests: list[Any]) -> str:
    nearest = min(tests, key=lambda test: abs(test.estimate - test.threshold))
    size = f"a fall of {_against(nearest, percent(nearest.estimate, 0))}" if nearest.estimate >= 0.005 else "no decline"
    chances = ", ".join(f"{test.category} {chance(test.chance_met)}" for test in tests if pd.notna(test.chance_met))
    return f"{size} in {nearest.years:.0f} years" + (f"; chance of {chances}" if chances else "")


def screening_notes(population: Population) -> Paragraph | None:
    if _screened(population).empty:
        return None
    basis = population["risk_basis"].iloc[0]
    generation = generation_sentence(basis["generation_time"], basis["generation_source"])
    method = (
        "This is a screening, not a listing. An assessment also weighs range, threats, the other criteria and the "
        "quality of the data, and counts both sexes. A2 reads the past trend, and so needs dated evidence. "
        "A3 reads the median future, or with no dated evidence the projection at the pooled rates. "
        "E takes the study's threshold as extinction."
    )
    return Paragraph(sentences(method, generation, *population["assessment"]["caveat"].dropna().unique()), role="aside")
