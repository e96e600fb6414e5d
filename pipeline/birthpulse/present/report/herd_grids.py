"""A herd's tables, as an agency publishes them. Each returns None where there is nothing to show."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import pandas as pd

from birthpulse.common.printing import (
    NONE,
    amount,
    percent,
    percent_change,
    roughly,
    sentences,
    signed_percent,
    size_with_interval,
    with_interval,
)
from birthpulse.present.herd import quota_notes, quota_table, quota_title, quotas_side_by_side, words_of
from birthpulse.present.population import Population
from birthpulse.present.report.outline import Grid, Paragraph, grid
from birthpulse_schemas.outputs import TOTAL

_MEAN_OF, _MOST_YEARS = 5, 30
_RATIOS = ("males_per_100_females", "young_per_100_females")


def _rows_of(population: Population, table: str, column: str, name: str) -> pd.DataFrame:
    """By year."""
    rows = population[table]
    return rows[rows[column] == name].set_index("year")


def at_a_glance(population: Population) -> Grid | None:
    course, words = population.course.set_index("year"), words_of(population)
    year = int(course.index.max())
    earlier = [own for own in range(year - _MEAN_OF, year) if own in course.index]

    def row(title: str, past: pd.DataFrame, future: pd.DataFrame, shown: Callable[[Any, Any, Any], str]) -> list[str]:
        yearly = pd.concat([own[["estimate", "lower", "upper"]] for own in (past, future)]).astype(float)
        now, coming = yearly.reindex([year, year + 1]).to_numpy()
        mean = yearly["estimate"].reindex(earlier).mean()
        return [title, roughly(mean), shown(*now), shown(*coming)]

    rows, forecast = [], population.forecast.set_index("year")
    if population.latest:
        title = "Herd after the hunt" if population.is_hunted else "Herd"
        rows.append(row(title, course, forecast, size_with_interval))
        rows += _against_objective(population, course["estimate"], forecast["estimate"], earlier)
    groups = {"males": words.males, "females": words.females, "young": words.young, TOTAL: "all"}
    for group, word in groups.items():
        past = _rows_of(population, "harvest", "class_name", group)
        future = _rows_of(population, "herd_forecast", "metric", f"harvest_{group}")
        if len(past) and (group == TOTAL or past["observed"].notna().any() or _tells_the_males(population)):
            rows.append(row(f"Harvest, {word}", past, future, _whole_number))
    for metric in _RATIOS:
        past, future = (_rows_of(population, table, "metric", metric) for table in ("composition", "herd_forecast"))
        if len(past):
            rows.append(row(words.of_metric(metric), past, future, size_with_interval))
    mean = f"Mean of {earlier[0]} to {earlier[-1]}" if len(earlier) > 1 else "Year before"
    caption = sentences(
        "The herd at a glance.",
        "Next year is the forecast, if the same shares are shot as in the last three years."
        if population.is_hunted and len(forecast)
        else None,
        "The ratios are those of the fit." if population["composition"]["metric"].isin(_RATIOS).any() else None,
    )
    header = ["", mean, f"This year, {year}", f"Next year, {year + 1}"]
    return grid(caption + population.bracketed(course["lower"]), header, rows)


def _tells_the_males(population: Population) -> bool:
    return bool(_rows_of(population, "harvest", "class_name", "males")["observed"].notna().any())


def _whole_number(estimate: Any, lower: Any, upper: Any) -> str:
    """A harvest is exact where it was reported."""
    if pd.notna(estimate) and not upper - lower > 0.5:
        return amount(round(estimate))
    return size_with_interval(estimate, lower, upper)


def _against_objective(
    population: Population, past: pd.Series[float], future: pd.Series[float], earlier: list[int]
) -> list[list[str]]:
    if (objective := population["objective"]).empty:
        return []
    lowest, highest = objective[["objective_lower", "objective_upper"]].iloc[0]
    aim = lowest if pd.isna(highest) else (lowest + highest) / 2
    title = (
        f"Against the objective of {amount(aim)}"
        if pd.isna(highest)
        else f"Against the objective's middle, {amount(aim)}"
    )
    sizes = (past.reindex(earlier).mean(), past.iloc[-1], future.iloc[0] if len(future) else None)
    return [[title, *(NONE if pd.isna(size) or not aim else signed_percent(size / aim - 1, 0) for size in sizes)]]


def options(population: Population) -> Grid | None:
    if population["quota"].empty:
        return None
    caption = f"{quota_title(population)}. Each is a yearly number to be reported shot."
    return grid(caption + population.bracketed(population["quota"]["lower"]), *quota_table(population))


def how_to_read_options(population: Population) -> Paragraph | None:
    if population["quota"].empty:
        return None
    told = (
        "These are choices, and none is sure to work. One that aims at a number meets it in the middle future, "
        "so the herd is as likely to end below it as above. Count again, and revise the quota each year."
    )
    return Paragraph(sentences(*quota_notes(population), told), role="aside")


def options_side_by_side(everyone: list[Population]) -> Grid | None:
    if not (hunted := [own for own in everyone if len(own["quota"])]):
        return None
    title, header, rows = quotas_side_by_side(hunted)
    caution = "These are choices, and none is sure to work: each population's own table says what would follow."
    return grid(f"{title}. {caution}", header, rows)


def harvest_by_year(population: Population) -> Grid | None:
    if not population.is_hunted:
        return None
    words = words_of(population)
    titles = {"males": words.males, "females": words.females, "young": words.young, TOTAL: "in all"}
    columns = {}
    for group, title in titles.items():
        reported = _rows_of(population, "harvest", "class_name", group)["observed"]
        columns[title.capitalize()] = reported.map(amount)
    for group in ("males", "females") if _tells_the_males(population) else (TOTAL,):
        shares = _rows_of(population, "composition", "metric", f"harvest_rate_{group}")["estimate"]
        whose = "the herd" if group == TOTAL else titles[group]
        columns[f"Share of {whose} killed"] = shares.map(lambda share: percent(share, 0))
    table = pd.DataFrame(columns, dtype=object).fillna(NONE).tail(_MOST_YEARS)
    caption = "The harvest as reported, and the share of those present that it killed, with any that died of wounds."
    if len(table) == _MOST_YEARS:
        caption += f" The result table harvest has any years before these {_MOST_YEARS}."
    return grid(caption, ["Year", *columns], table.reset_index().astype(str).to_numpy().tolist())


def fitted_rates(population: Population) -> Grid | None:
    titles = {"survival": "Natural survival", "fecundity": "Young per female, alive at the hunt"}
    rows = []
    for row in population["herd_rates"].itertuples():
        if row.metric == "growth":
            title = "Growth a year, without the hunt or releases"
            rows.append([title, "whole herd", percent_change(row.estimate, row.lower, row.upper), "inferred"])
        else:
            figures = with_interval(row.estimate, row.lower, row.upper, 2)
            name = str(row.class_name).replace("_", " ")
            rows.append([titles[str(row.metric)], name, figures, "measured" if row.is_measured else "inferred"])
    caption = (
        "The herd's mean rates, by the fit. An inferred rate rests on a wide assumption and on the other data, "
        "so check that it is believable for the species."
    )
    return grid(
        caption + population.bracketed(population["herd_rates"]["lower"]),
        ["Rate", "Class", "Mean", "Basis"],
        rows,
        (0, 1, 3),
    )
