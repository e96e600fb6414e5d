"""Tables of the pooled rates, the model and the outlook, as text. Each returns None where it would be empty."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

import pandas as pd

from birthpulse.present.population import Population
from birthpulse.present.report.outline import Grid, Paragraph, grid
from birthpulse.printing import NONE, amount, chance, number, percent, roughly, rounded, with_interval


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
        "generation_time_parents": f"Mean age of mothers ({units})",
        "life_expectancy": f"Life expectancy at birth ({units})",
        "doubling_time": f"Doubling time ({units})",
        "halving_time": f"Halving time ({units})",
        "damping_ratio": "Damping ratio (how fast the structure settles)",
        "reactivity": "Reactivity (the first step's growth, over lambda)",
        "inertia": "Inertia (the lasting effect of the start's structure)",
        "detection": "Detection probability",
        "mu": "Mean yearly change in log count, mu",
        "sigma2": "Its variance, sigma squared",
    }
    rows = []
    for name, title in names.items():
        found = [population.metric(name, basis) for basis in ("model", "life_table", "counts")]
        digits = 1 if title.endswith(f"({units})") else 4 if name in ("mu", "sigma2") else 3
        if any(found) and not (name == "life_expectancy" and found[0] and pd.notna(found[0].note)):
            rows.append(
                [title, *(with_interval(row.estimate, row.lower, row.upper, digits) if row else NONE for row in found)]
            )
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
    caption = "Vital rates, pooled over all years, with their sample sizes." + population.bracketed(
        rates["survival_lower"]
    )
    caption += "".join(text for kind, text in counted.items() if (rates["young_counted"] == kind).any())
    header = ["Class", "Survival", "At risk", "Survived", "Fecundity", "Mothers", "Births", "Source"]
    return grid(caption, header, _merge_runs(rows), (0, 7))


def _merge_runs(rows: list[list[str]]) -> list[list[str]]:
    """Three or more neighbouring classes with the very same figures share a row."""
    runs: list[list[list[str]]] = []
    for row in rows:
        runs.append([row]) if not runs or runs[-1][0][1:] != row[1:] else runs[-1].append(row)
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
    ends, risks = (
        population[table].drop_duplicates("scenario", keep="last").set_index("scenario") for table in ("totals", "risk")
    )
    if len(ends) < 2 and risks.empty:
        return None
    rows = []
    for name in sorted(ends.index, key=lambda name: name != "baseline"):
        growth, log_growth, least, rest, relative = (
            found.get((name, metric))
            for metric in ("lambda", "log_lambda_stochastic", "expected_minimum", "equilibrium", "size_ratio")
        )
        assert growth is not None
        rows.append(
            [
                name,
                with_interval(growth.estimate, growth.lower, growth.upper) + "*" * population.moves_animals(name),
                roughly(ends.at[name, "total"]),
                with_interval(relative.estimate, relative.lower, relative.upper, 2) if relative else NONE,
                rounded(log_growth.estimate, log_growth.lower, log_growth.upper)[0] if log_growth else NONE,
                roughly(least and least.estimate),
                chance(risks["quasi_extinction"].get(name)),
                NONE
                if rest is None
                else f"settles at {roughly(rest.estimate)}"
                if rest.note == "settles"
                else str(rest.note),
            ]
        )
    steps = population.settings["projection"]["steps"]
    caption = f"Outcomes over {steps} steps." + " * Before any removed or added." * any(
        map(population.moves_animals, ends.index)
    )
    caption += " Lambda and the final total are at the pooled rates; the rest are from the futures." * bool(len(risks))
    of_risk = ["Stochastic log growth", "Expected minimum", "Quasi-extinction"]
    return grid(caption, ["Scenario", "Lambda", "Final total", "Ratio to baseline", *of_risk, "Long run"], rows)


def equilibrium(population: Population) -> Grid | None:
    table = population["equilibrium"]
    sums = table.groupby(["scenario", "stage"], sort=False)[["abundance", "share"]].sum().reset_index()
    rows = [[str(row.scenario), str(row.stage), amount(row.abundance), percent(row.share)] for row in sums.itertuples()]
    caption = "Where density dependence brings the population to rest."
    return grid(caption, ["Scenario", "Stage", "Number", "Share"], rows, (0, 1))


def screening(population: Population) -> Grid | None:
    rows = []
    for name, own in sorted(population["assessment"].groupby("scenario"), key=lambda group: group[0] != "baseline"):
        for criterion, tests in own.groupby("criterion"):
            cells = [_screened(row) for row in tests.itertuples()]
            titles = {"A2": "A2, past decline", "A3": "A3, future decline", "E": "E, extinction"}
            rows.append([str(name), titles[str(criterion)], *cells])
    caption = (
        "Screening against the IUCN Red List. A2 and A3 are met by a decline of 80% (CR), 50% (EN) or 30% (VU); "
        "E by a chance of 50%, 20% or 10%."
    )
    known = any(cell != NONE for row in rows for cell in row[2:])
    header = ["Scenario", "Criterion", "Critically Endangered", "Endangered", "Vulnerable"]
    return grid(caption, header, rows, (0, 1)) if known else None


def _screened(row: Any) -> str:
    if pd.isna(row.estimate):
        return NONE
    digits = int(abs(row.estimate - row.threshold) < 0.01)  # so that a near miss does not read as the threshold
    sure = "" if pd.isna(row.chance_met) else f" (chance {chance(row.chance_met)})"
    size = percent(row.estimate, digits) if row.estimate > 0 else "no decline"
    if row.criterion == "E" and not digits:
        size = chance(row.estimate)
    return f"{size} in {row.years:.0f} years" + ": met" * bool(row.is_met) + sure


def screening_notes(population: Population) -> Paragraph | None:
    if screening(population) is None:
        return None
    notes = (part for note in population["assessment"]["note"].unique() for part in re.split(r"(?<=\.) ", note)[1:])
    method = (
        "This is a screening, not a listing. An assessment also weighs range, threats, the other criteria and the "
        "quality of the data, and counts both sexes. A2 reads the past trend. A3 reads the median future, or with no "
        "dated evidence the projection at the pooled rates. E takes the study's threshold as extinction."
    )
    return Paragraph(
        " ".join([method, *(note for note in dict.fromkeys(notes) if "negative decline" not in note)]), role="aside"
    )
