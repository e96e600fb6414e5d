"""The report's tables, as text. Each returns None where it would be empty."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from birthpulse.present.population import Population
from birthpulse.printing import NONE, amount, chance, number, percent, with_interval


@dataclass(frozen=True)
class Grid:
    caption: str
    header: list[str]
    rows: list[list[str]]
    is_text: list[bool]


def grid(caption: str, header: Sequence[str], rows: Iterable[Sequence[str]], text: Sequence[int] = (0,)) -> Grid | None:
    """Columns with nothing in them are left out."""
    cells = list(rows)
    kept = [place for place in range(len(header)) if any(row[place] not in (NONE, "") for row in cells)]
    if not kept:
        return None
    shown = [[row[place] for place in kept] for row in cells]
    return Grid(caption, [header[place] for place in kept], shown, [place in text for place in kept])


def of_frame(caption: str, table: pd.DataFrame, text: Sequence[int] | None = None) -> Grid | None:
    rows = table.astype(object).where(table.notna(), "").map(str).to_numpy().tolist()
    header = [name.replace("_", " ").capitalize() for name in table.columns]
    return grid(caption, header, rows, range(table.shape[1]) if text is None else text)


def _intervals(population: Population, lower: pd.Series[float]) -> str:
    return f" {population.level} intervals are in brackets." if lower.notna().any() else ""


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
        "damping_ratio": "Damping ratio",
        "reactivity": "Reactivity of the start",
        "inertia": "Inertia of the start",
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
    caption = "Growth and life history." + _intervals(population, population["summary"]["lower"])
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
    caption = "Vital rates, pooled over all years, with their sample sizes." + _intervals(
        population, rates["survival_lower"]
    )
    caption += "".join(text for kind, text in counted.items() if (rates["young_counted"] == kind).any())
    header = ["Class", "Survival", "At risk", "Survived", "Fecundity", "Mothers", "Births", "Source"]
    return grid(caption, header, _merge_runs(rows), (0, 7))


def mortality(population: Population) -> Grid | None:
    table = population["mortality"]
    rows = [
        [str(row.class_name), str(row.cause), amount(row.deaths), with_interval(row.estimate, row.lower, row.upper)]
        for _, own in table.groupby("class_name", sort=False)
        for row in own.sort_values("estimate", ascending=False, kind="stable").itertuples()
    ]
    caption = "Causes of death. A class's chances sum to 1 minus its survival." + _intervals(population, table["lower"])
    return grid(caption, ["Class", "Cause", "Deaths", "Yearly chance"], rows, (0, 1))


def recapture_models(population: Population) -> Grid | None:
    table = population["recapture_models"].sort_values("aicc", kind="stable")
    rows = [
        [
            str(row.survival_model),
            str(row.detection_model),
            str(row.parameters),
            number(row.aicc, 1),
            percent(row.weight),
        ]
        for row in table.itertuples()
    ]
    header = ["Survival by", "Detection by", "Parameters", "AICc", "Support"]
    return grid(f"The recapture models compared. {population.recapture_choice}", header, rows, (0, 1))


def detection(population: Population) -> Grid | None:
    """Years and classes share a row or a column where the chosen model gives them one value."""
    table = population["detection"].dropna(subset="estimate")
    if table["estimate"].nunique() < 2:
        return None
    by_year, by_class = (table.groupby(other)["estimate"].nunique().max() > 1 for other in ("class_name", "year"))
    table = table.assign(
        when=table["year"].astype(str) if by_year else "every year",
        who=table["class_name"] if by_class else "all classes",
    )
    cells = {(row.when, row.who): with_interval(row.estimate, row.lower, row.upper, 2) for row in table.itertuples()}
    classes = list(table["who"].unique())
    rows = [[when, *(cells.get((when, who), NONE) for who in classes)] for when in table["when"].unique()]
    caption = "Detection: the chance that a marked individual is seen, if alive." + _intervals(
        population, table["lower"]
    )
    return grid(caption, ["Year", *classes], rows)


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


def years(population: Population) -> Grid | None:
    parts = population["contributions"].dropna(subset="contribution")
    leading = parts.loc[parts["contribution"].abs().groupby(parts["year"]).idxmax()]
    drivers = {
        row["year"]: f"{population.label(row['class_name'])} {row['rate']} ({row['contribution']:+.3f})"
        for row in leading.to_dict("records")
        if abs(row["contribution"]) > 1e-9
    }
    rates = population["annual_rates"]
    counted = rates[rates["class_name"].isin(population["classes"]["class_name"]) & (not population.shares_survival)]
    followed = counted.groupby("year")["at_risk"].sum(min_count=1)
    growth = population["annual_growth"]
    rows = [
        [
            str(row.year),
            with_interval(row.estimate, row.lower, row.upper),
            amount(followed.get(row.year)),
            number(row.observed),
            drivers.get(row.year, NONE),
        ]
        for row in growth.itertuples()
    ]
    caption = "Growth from each year to the next." + _intervals(population, growth["lower"])
    return grid(caption, ["Year", "Lambda", "At risk", "Observed", "Largest contribution"], rows, (0, 4))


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
                amount(ends.at[name, "total"]),
                with_interval(relative.estimate, relative.lower, relative.upper, 2) if relative else NONE,
                number(log_growth and log_growth.estimate),
                amount(least and least.estimate),
                chance(risks["quasi_extinction"].get(name)),
                NONE
                if rest is None
                else f"settles at {amount(rest.estimate)}"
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
    sure = "" if pd.isna(row.chance_met) else f" (chance {chance(row.chance_met)})"
    size = chance(row.estimate) if row.criterion == "E" else percent(row.estimate) if row.estimate > 0 else "no decline"
    return f"{size} in {row.years:.0f} years" + ": met" * bool(row.is_met) + sure
