"""Tables of what was seen, by site and year by year. Each returns None where it would be empty."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from birthpulse.common.findings import counted, listed
from birthpulse.common.printing import (
    NONE,
    amount,
    capitalised,
    chance,
    number,
    percent,
    percent_change,
    roughly,
    size_with_interval,
    whole,
    with_interval,
    with_minus,
)
from birthpulse.present.herd import words_of
from birthpulse.present.population import Population
from birthpulse.present.report.outline import Grid, grid
from birthpulse.present.tables import Table, estimates, figures, words
from birthpulse_schemas.outputs import TOTAL

MOST_CLASSES, _MOST_YEARS, _MOST_SITES = 4, 30, 10
_LEAST_CONTRIBUTION = 0.005  # a smaller one would be printed as 0


def change_by_site(population: Population) -> Grid | None:
    """Over the years of the status, where the sites' counts span them."""
    trends = population["site_trends"]
    if trends.empty:
        return None
    period = population.status.basis if (trends["period"] == population.status.basis).any() else "all"
    trends = trends[trends["period"] == period].set_index("site")
    first, last = trends["first_year"].iloc[0], trends["last_year"].iloc[0]
    table = population["site_abundance"]
    ends = table.pivot(index="site", columns="year", values="estimate")[[first, last]].astype(float)
    visits = table[table["year"] >= first].groupby("site")["observed"].count()
    order = (ends[last] - ends[first]).abs().sort_values(ascending=False, kind="stable").index
    shown = order if len(order) <= _MOST_SITES + 1 else order[:_MOST_SITES]

    def change_in(sites: pd.Index[str] | list[str]) -> list[str]:
        before, after = ends.loc[sites].sum()
        change = f"{'−' if after < before else '+'}{roughly(abs(after - before), 2)}"
        return [
            roughly(before) if before else "0",
            roughly(after) if after else "0",
            "0" if after == before else change,
        ]

    rows = [
        [site, *change_in([site]), percent_change(*trends.loc[site, ["estimate", "lower", "upper"]]), str(visits[site])]
        for site in shown
    ]
    if len(others := order[len(shown) :]):
        rows.append([f"The other {counted(len(others), 'site')}", *change_in(others), NONE, NONE])
    rows.append(["All sites", *change_in(order), NONE, NONE])
    caption = (
        f"The sites that changed most from {first} to {last}, by their estimated numbers."
        f"{population.bracketed(trends['lower'])} "
        "A site with few or no years counted takes most of its change from the others."
    )
    header = ["Site", str(first), str(last), "Change", "Change a year", "Years counted"]
    return grid(caption, Table.by_row(header, rows))


def _last_years(table: Table, name: str) -> tuple[Table, str]:
    """Its last rows, and what its caption must then say. `name` is that of the result table."""
    told = f" These are the last {_MOST_YEARS} years; the result table {name} has them all."
    return table.tail(_MOST_YEARS), told if len(table.rows) > _MOST_YEARS else ""


def numbers(population: Population) -> Grid | None:
    rows = population.counted
    if rows["observed"].isna().all() and rows["share_counted"].isna().all():
        return None
    table = Table.of(
        words("Year", rows["year"]),
        figures("Counted", rows["observed"], _counted),
        figures("Share at the sites counted", rows["share_counted"], percent, 0),
        figures("Filled in", rows["filled_in"], _counted),
        estimates("Estimate", rows, size_with_interval),
    )
    table, if_cut = _last_years(table, "abundance")
    caption = f"{population.quantity(rows)} by year.{population.bracketed(rows['lower'])}{if_cut}"
    if (rows["observed"] == 0).any():
        caption += " The fit takes a count of 0 as half an individual."
    if rows["share_counted"].notna().any():
        caption += " A year has a count only if every site was counted."
    if rows["filled_in"].notna().any():
        caption += " Filled in is the total as the program TRIM gives it, where all sites rise and fall together."
    return grid(caption, table)


def _counted(count: Any) -> str:
    return roughly(count) if count < 1 and count else amount(count)


def harvest_by_year(population: Population) -> Grid | None:
    if not population.is_hunted:
        return None
    groups = words_of(population).by_group
    reported = {
        word.capitalize(): population.by_year("harvest", class_name=group)["observed"]
        for group, word in (groups | {TOTAL: "in all"}).items()
    }
    killed = {
        f"Share of {groups.get(group, 'the herd')} killed": population.by_year(
            "composition", metric=f"harvest_rate_{group}"
        )["estimate"]
        for group in (("males", "females") if population.tells_males_shot else (TOTAL,))
    }
    rows = pd.DataFrame(reported | killed).tail(_MOST_YEARS)
    table = Table.of(
        words("Year", rows.index),
        *(figures(title, rows[title], amount) for title in reported),
        *(figures(title, rows[title], percent, 0) for title in killed),
    )
    caption = "The harvest as reported, and the share of those present that it killed, with any that died of wounds."
    if len(rows) == _MOST_YEARS:
        caption += f" The result table harvest has any years before these {_MOST_YEARS}."
    return grid(caption, table)


def fitted_rates(population: Population) -> Grid | None:
    titles = {"survival": "Natural survival", "fecundity": "Young per female, alive at the hunt"}
    rates, rows = population["herd_rates"], []
    for row in rates.itertuples():
        if row.metric == "growth":
            title = "Growth a year, without the hunt or releases"
            rows.append([title, "whole herd", percent_change(row.estimate, row.lower, row.upper), "inferred"])
        else:
            name, mean = str(row.class_name).replace("_", " "), with_interval(row.estimate, row.lower, row.upper, 2)
            rows.append([titles[str(row.metric)], name, mean, "measured" if row.is_measured else "inferred"])
    caption = (
        "The herd's mean rates, by the fit. An inferred rate rests on a wide assumption and on the other data, "
        "so check that it is believable for the species."
    )
    table = Table(["Rate", "Class", "Mean", "Basis"], rows, is_text=[True, True, False, True])
    return grid(caption + population.bracketed(rates["lower"]), table)


def yearly_survival(population: Population) -> Grid | None:
    caption = f"Survival from each year to the next; n is the number at risk.{population.whose_rates}"
    return _yearly(population, "survival", "at_risk", caption)


def yearly_fecundity(population: Population) -> Grid | None:
    young = f"{population.young} for each of n checked"
    return _yearly(population, "fecundity", "mothers", f"Fecundity by year: {young}.")


def _yearly(population: Population, rate: str, sample_size: str, caption: str) -> Grid | None:
    if not (shown := population.leading_rates(rate, MOST_CLASSES)):
        return None
    together = pd.concat(shown.values())
    years = sorted(set(together.index))
    columns = [words("Year", years)]
    for name, rows in shown.items():
        rows = rows.reindex(years)
        # An effective sample size has decimals, which tell a reader nothing.
        columns += [estimates(capitalised(name), rows, of=rate), figures("n", rows[sample_size], whole)]
    caption += population.bracketed(together[f"{rate}_lower"])
    if len(population.yearly_rates(rate)) > len(shown):
        caption += f" Shown are {listed(shown)}, which matter most to growth; the result table annual_rates has all."
    table, if_cut = _last_years(Table.of(*columns), "annual_rates")
    return grid(caption + if_cut, table)


def mortality(population: Population) -> Grid | None:
    rows = population["mortality"]
    rows = rows.iloc[np.lexsort((-rows["estimate"], rows["class_name"].factorize()[0]))]  # each class's worst first
    table = Table.of(
        words("Class", rows["class_name"]),
        words("Cause", rows["cause"]),
        figures("Deaths", rows["deaths"], amount),
        estimates("Yearly chance", rows),
    )
    caption = f"Causes of death.{population.whose_rates} A class's chances sum to 1 minus its survival."
    return grid(caption + population.bracketed(rows["lower"]), table)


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
    caption = "Detection: the chance that a marked individual is seen, if alive." + population.bracketed(table["lower"])
    return grid(caption, Table.by_row(["Year", *classes], rows))


def recapture_models(population: Population) -> Grid | None:
    if (models := population["recapture_models"].sort_values("aicc", kind="stable")).empty:
        return None
    table = Table.of(
        words("Survival by", models["survival_model"]),
        words("Detection by", models["detection_model"]),
        figures("Parameters", models["parameters"]),
        figures("AICc", models["aicc"], number, 1),
        figures("Support", models["weight"], chance),
    )
    return grid(f"The recapture models compared. {_recapture_choice(population, models)}", table)


def _recapture_choice(population: Population, models: pd.DataFrame) -> str:
    """Which recapture model is in use, and why. The best of the `models` comes first."""
    wording = {"constant": "is constant", "year": "varies by year", "class": "varies by class"}
    wording["none"] = "is 0, since the marked were met again only when dead"
    best = models.iloc[0]
    survival, detection = (
        wording.get(form, "varies by class and year") for form in best[["survival_model", "detection_model"]]
    )
    choice = f"In the model used, survival {survival} and detection {detection}"
    if len(models) == 1:
        is_set = population.settings["model"]["detection"] == "constant"
        return f"{choice}, as {'the study asks' if is_set else 'the data allow no other'}."
    return f"{choice}: it has the lowest AICc of {len(models)}, and {chance(best['weight'])} of the support."


def yearly_growth(population: Population) -> Grid | None:
    parts = population["contributions"].dropna(subset="contribution")
    leading = parts.loc[parts["contribution"].abs().groupby(parts["year"]).idxmax()]
    largest = {
        row["year"]: f"{population.label(row['class_name'])} {row['rate']} ({_signed(row['contribution'])})"
        for row in leading.to_dict("records")
        if abs(row["contribution"]) >= _LEAST_CONTRIBUTION
    }
    rates, growth = population["annual_rates"], population["annual_growth"]
    rates = rates[rates["class_name"].isin(population["classes"]["class_name"]) & (not _shares_survival(population))]
    at_risk = rates.groupby("year")["at_risk"].sum(min_count=1)
    table = Table.of(
        words("Year", growth["year"]),
        estimates("Lambda", growth),
        figures("At risk", map(at_risk.get, growth["year"]), whole),
        figures("Change in count", growth["observed"], number, 2),
        words("Largest contribution", (largest.get(year, NONE) for year in growth["year"])),
    )
    return grid(
        "Growth from each year to the next, at that year's rates." + population.bracketed(growth["lower"]), table
    )


def _signed(part: float) -> str:
    return with_minus(f"{part:+.2f}")


def _shares_survival(population: Population) -> bool:
    """If so, classes repeat each other's tallies, which must not be added up."""
    rates = population["vital_rates"].dropna(subset="at_risk")
    return bool(rates.duplicated(["at_risk", "survived"]).any())
