"""Tables of the pooled rates, the model and the outlook, as text. Each returns None where it would be empty."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import groupby, takewhile
from typing import Any

import pandas as pd

from birthpulse.common.findings import listed
from birthpulse.common.printing import (
    NONE,
    amount,
    chance,
    generation_sentence,
    number,
    percent,
    roughly,
    sentences,
    size_with_interval,
    with_interval,
)
from birthpulse.present.population import Population
from birthpulse.present.report.outline import Grid, Paragraph, grid

_OF_FUTURES = "scenario == 'baseline' and metric == 'log_lambda_stochastic'"
_DIGITS = {"mu": 4, "sigma2": 4, "R0": 2, "damping_ratio": 2, "reactivity": 2, "inertia": 2}
_TIMES = ("generation_time", "generation_time_parents", "life_expectancy", "doubling_time", "halving_time")
_CATEGORIES = {"CR": "Critically Endangered", "EN": "Endangered", "VU": "Vulnerable"}


def of_frame(caption: str, table: pd.DataFrame, text: Sequence[int] | None = None) -> Grid | None:
    rows = table.astype(object).where(table.notna(), "").map(str).to_numpy().tolist()
    header = [name.replace("_", " ").capitalize() for name in table.columns]
    return grid(caption, header, rows, range(table.shape[1]) if text is None else text)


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
    rows = []
    for name, title in names.items():
        found = [population.metric(name, basis) for basis in ("model", "life_table", "counts")]
        digits = 1 if name in _TIMES else _DIGITS.get(name, 3)
        is_trivial = name in ("reactivity", "inertia") and len(population["classes"]) < 2
        if any(found) and not is_trivial and not (name == "life_expectancy" and found[0] and pd.notna(found[0].note)):
            rows.append(
                [title, *(with_interval(row.estimate, row.lower, row.upper, digits) if row else NONE for row in found)]
            )
    future = next(population["scenarios"].query(_OF_FUTURES).dropna(subset="estimate").itertuples(), None)
    if future and not (population.is_hunted or population.has_releases):  # it leaves those out, and so is no trend
        growth = with_interval(future.estimate, future.lower, future.upper)
        cells = [growth, NONE, NONE] if len(population["matrix"]) else [NONE, NONE, growth]
        rows.append(["Stochastic log growth, if the trend continues", *cells])
    caption = "Growth and life history." + population.bracketed(population["summary"]["lower"])
    return grid(caption, ["", "Matrix model", "Life table", "Counts alone"], rows)


def vital_rates(population: Population) -> Grid | None:
    rates = population["vital_rates"]
    rows = [
        [
            str(row.class_name),
            with_interval(row.survival, row.survival_lower, row.survival_upper),
            amount(row.at_risk),
            amount(row.survived),
            with_interval(row.fecundity, row.fecundity_lower, row.fecundity_upper),
            amount(row.mothers),
            amount(row.births),
            ", ".join(pd.Series([row.survival_source, row.fecundity_source]).dropna().unique()),
        ]
        for row in rates.itertuples()
    ]
    counted = {
        "recruits": " Fecundity counts young alive at the next census.",
        "at_heel": " Fecundity counts daughters at heel late in the year.",
    }
    caption = f"Vital rates, pooled over all years.{population.whose_rates}" + population.bracketed(
        rates["survival_lower"]
    )
    caption += "".join(text for kind, text in counted.items() if (rates["young_counted"] == kind).any())
    header = ["Class", "Survival", "At risk", "Survived", "Fecundity", "Mothers", "Births", "Source"]
    return grid(caption, header, _merge_runs(rows), (0, 7)) if rates[["survival", "fecundity"]].count().any() else None


def _merge_runs(rows: list[list[str]]) -> list[list[str]]:
    """Three or more neighbouring classes with the very same figures share a row."""
    runs = (list(run) for _, run in groupby(rows, key=lambda row: row[1:]))
    return [row for run in runs for row in (run if len(run) < 3 else [[f"{run[0][0]} to {run[-1][0]}", *run[0][1:]]])]


def life_table(population: Population) -> Grid | None:
    rows = population.life_rows("lx", "px", "mx", "lxmx")
    caption = (
        "The life table: number seen S(x), survivorship l(x), survival p(x), fecundity m(x), "
        "further life e(x) and reproductive value v(x)."
    )
    header = ["Age x", "S(x)", "l(x)", "p(x)", "m(x)", "l(x) m(x)", "e(x)", "v(x)"]
    return grid(caption, header, rows) if len(rows) > 1 else None


def classes(population: Population) -> Grid | None:
    rows = [
        [str(row.class_name), amount(row.start), percent(row.stable_share), number(row.reproductive_value, 2)]
        for row in population["classes"].itertuples()
    ]
    header = ["Class", "Start", "Stable share", "Reproductive value"]
    return grid("The classes of the matrix.", header, rows) if len(rows) > 1 else None


def leverage(population: Population, most: int = 12) -> Grid | None:
    table = population["vital_rates"]
    rates = [
        (
            row[f"{rate}_elasticity"],
            f"{population.label(row['class_name'])} {rate}",
            row[rate],
            row[f"{rate}_sensitivity"],
            row[f"{rate}_break_even"],
        )
        for row in table.to_dict("records")
        for rate in ("survival", "fecundity")
        if row[f"{rate}_elasticity"] > 1e-12
    ]
    rows = [
        [name, number(now), number(elasticity), number(slope), "none possible" if pd.isna(even) else number(even)]
        for elasticity, name, now, slope, even in sorted(rates, key=lambda rate: -round(rate[0], 9))
    ]
    caption = f"The {most} rates that matter most" if len(rows) > most else "The rates in order of effect"
    caption += ", and what each would have to be, on its own, to hold the population steady."
    return grid(caption, ["Rate", "Now", "Elasticity", "Sensitivity", "Break-even"], rows[:most])


def scenarios(population: Population) -> Grid | None:
    found = {(row.scenario, row.metric): row for row in population["scenarios"].itertuples()}
    ends, futures = (
        {row.scenario: row for row in population[table].drop_duplicates("scenario", keep="last").itertuples()}
        for table in ("totals", "risk")
    )
    if len(ends) < 2 and not futures:
        return None
    has_futures = any(pd.notna(row.median) for row in futures.values())

    def shown(name: Any, metric: str, most: int = 3) -> str:
        row = found.get((name, metric))
        return with_interval(row.estimate, row.lower, row.upper, most) if row else NONE

    rows = []
    for name in sorted(ends | futures, key=lambda name: name != "baseline"):
        future, least, rest = futures.get(name), found.get((name, "expected_minimum")), found.get((name, "equilibrium"))
        outcome = rest and (f"settles at {roughly(rest.estimate)}" if rest.note == "settles" else str(rest.note))
        rows.append(
            [
                str(name),
                shown(name, "lambda") + ("*" if population.moves_animals(str(name)) and name in ends else ""),
                size_with_interval(future.median, future.lower, future.upper)
                if future and has_futures
                else roughly(ends[name].total if name in ends else None),
                shown(name, "size_ratio", 2),
                roughly(least and least.estimate),
                chance(future and future.quasi_extinction),
                outcome or NONE,
            ]
        )
    caption = f"Outcomes after {population.settings['projection']['steps']} {population.steps}"
    caption += (
        f", {population.continuing}: the median future, with {population.level} of them in brackets."
        if has_futures
        else "."
    )
    if population.is_nominal and not has_futures:
        caption += " The start is a nominal 1,000."
    if len(population["quota"]) and any(own["harvest"] for own in population.settings["scenarios"]):
        caption += " A scenario's harvest is taken in every one of these years, unless it names its own."
    if has_futures and ends:
        caption += " Lambda is at the pooled rates."
    if any(population.moves_animals(str(name)) for name in ends):
        caption += " * Before any removed or added."
    header = ["Scenario", "Lambda", "Final number", "Ratio to baseline", "Expected minimum", "Quasi-extinction"]
    return grid(caption, [*header, "Long run"], rows)


def equilibrium(population: Population) -> Grid | None:
    table = population["equilibrium"]
    sums = table.groupby(["scenario", "stage"], sort=False)[["abundance", "share"]].sum().reset_index()
    rows = [[str(row.scenario), str(row.stage), amount(row.abundance), percent(row.share)] for row in sums.itertuples()]
    caption = "Where density dependence brings the population to rest."
    return grid(caption, ["Scenario", "Stage", "Number", "Share"], rows, (0, 1))


def _screened(population: Population) -> pd.DataFrame:
    """A hunted unit may be brought down on purpose, so it gets no category unless the study asks for one."""
    table = population["assessment"]
    return table.head(0) if population.is_hunted and not population.settings["report"].get("red_list") else table


def screening(population: Population) -> Grid | None:
    titles = {"A2": "A2, past decline", "A3": "A3, future decline", "E": "E, extinction"}
    rows, table = [], _screened(population).dropna(subset="estimate")
    for name, own in sorted(table.groupby("scenario"), key=lambda group: group[0] != "baseline"):
        for criterion, group in own.groupby("criterion"):
            tests = list(group.sort_values("category").itertuples())
            found = _extinction(tests) if criterion == "E" else _decline(tests)
            rows.append([str(name), titles[str(criterion)], found, _category_met(tests)])
    caption = (
        "Screening against the IUCN Red List. A2 and A3 are met by a decline of 80% (CR), 50% (EN) or 30% (VU); "
        f"E by a chance of 50%, 20% or 10%. A3 and E are what follows {population.continuing}."
    )
    return grid(caption, ["Scenario", "Criterion", "Finding", "Category met"], rows, range(4))


def _category_met(tests: list[Any]) -> str:
    """`tests` are those that could be made, with the gravest category first."""
    met = next((str(test.category) for test in tests if test.is_met), None)
    graver = takewhile(lambda category: category != met, _CATEGORIES)
    untested = [category for category in graver if category not in {test.category for test in tests}]
    if not untested:
        return _CATEGORIES[met] if met else "none"
    found = f"at least {_CATEGORIES[met]}" if met else "none of those tested"
    return f"{found} ({listed(untested)} not tested)"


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
