"""Tables of what was seen, year by year. Each returns None where it would be empty."""

from __future__ import annotations

from typing import Any

import pandas as pd

from birthpulse.common.findings import listed
from birthpulse.common.printing import (
    NONE,
    amount,
    chance,
    number,
    percent,
    roughly,
    size_with_interval,
    with_interval,
    with_minus,
)
from birthpulse.present.population import Population
from birthpulse.present.report.outline import Grid, grid

MOST_CLASSES, _MOST_YEARS = 4, 30


def _latest(caption: str, rows: list[list[str]], table: str) -> tuple[str, list[list[str]]]:
    if len(rows) > _MOST_YEARS:
        caption += f" These are the last {_MOST_YEARS} years; the result table {table} has them all."
    return caption, rows[-_MOST_YEARS:]


def numbers(population: Population) -> Grid | None:
    table = population.counted
    if table["observed"].isna().all() and table["share_counted"].isna().all():
        return None
    rows = [
        [
            str(row.year),
            _counted(row.observed),
            percent(row.share_counted, 0),
            _counted(row.filled_in),
            size_with_interval(row.estimate, row.lower, row.upper),
        ]
        for row in table.itertuples()
    ]
    caption, rows = _latest(
        f"{population.quantity(table)} by year.{population.bracketed(table['lower'])}", rows, "abundance"
    )
    if (table["observed"] == 0).any():
        caption += " The fit takes a count of 0 as half an individual."
    if table["share_counted"].notna().any():
        caption += " A year has a count only if every site was counted."
    if table["filled_in"].notna().any():
        caption += " Filled in is the total as the program TRIM gives it, where all sites rise and fall together."
    return grid(caption, ["Year", "Counted", "Share at the sites counted", "Filled in", "Estimate"], rows)


def _counted(count: Any) -> str:
    return roughly(count) if count < 1 and count else amount(count)


def _yearly(population: Population, rate: str, size: str, caption: str) -> Grid | None:
    every = population.yearly_rates(rate)
    if not (shown := population.leading_rates(rate, MOST_CLASSES)):
        return None
    header, columns = ["Year"], []
    for name, own in shown.items():
        figures = own[[rate, f"{rate}_lower", f"{rate}_upper"]].to_numpy()
        cells = {"rate": [with_interval(*row) for row in figures], "size": own[size].map(_whole)}
        header += [name[0].upper() + name[1:], "n"]
        columns.append(pd.DataFrame(cells, own.index))
    table = pd.concat(columns, axis=1).sort_index().fillna(NONE)
    caption += population.bracketed(pd.concat(shown.values())[f"{rate}_lower"])
    if len(every) > len(shown):
        caption += f" Shown are {listed(shown)}, which matter most to growth; the result table annual_rates has all."
    caption, rows = _latest(caption, table.reset_index().astype(str).to_numpy().tolist(), "annual_rates")
    return grid(caption, header, rows)


def _whole(size: float) -> str:
    """An effective sample size has decimals, which tell a reader nothing."""
    return number(size, 0)


def yearly_survival(population: Population) -> Grid | None:
    caption = f"Survival from each year to the next; n is the number at risk.{population.whose_rates}"
    return _yearly(population, "survival", "at_risk", caption)


def yearly_fecundity(population: Population) -> Grid | None:
    young = f"{population.young} for each of n checked"
    return _yearly(population, "fecundity", "mothers", f"Fecundity by year: {young}.")


def _signed(part: float) -> str:
    return with_minus(f"{part:+.2f}")


def years(population: Population) -> Grid | None:
    parts = population["contributions"].dropna(subset="contribution")
    leading = parts.loc[parts["contribution"].abs().groupby(parts["year"]).idxmax()]
    drivers = {
        row["year"]: f"{population.label(row['class_name'])} {row['rate']} ({_signed(row['contribution'])})"
        for row in leading.to_dict("records")
        if abs(row["contribution"]) >= 0.005
    }
    rates = population["annual_rates"]
    counted = rates[rates["class_name"].isin(population["classes"]["class_name"]) & (not _shares_survival(population))]
    followed = counted.groupby("year")["at_risk"].sum(min_count=1)
    growth = population["annual_growth"]
    rows = [
        [
            str(row.year),
            with_interval(row.estimate, row.lower, row.upper),
            number(followed.get(row.year), 0),
            number(row.observed, 2),
            drivers.get(row.year, NONE),
        ]
        for row in growth.itertuples()
    ]
    caption = "Growth from each year to the next, at that year's rates." + population.bracketed(growth["lower"])
    return grid(caption, ["Year", "Lambda", "At risk", "Change in count", "Largest contribution"], rows, (0, 4))


def mortality(population: Population) -> Grid | None:
    table = population["mortality"]
    rows = [
        [str(row.class_name), str(row.cause), amount(row.deaths), with_interval(row.estimate, row.lower, row.upper)]
        for _, own in table.groupby("class_name", sort=False)
        for row in own.sort_values("estimate", ascending=False, kind="stable").itertuples()
    ]
    caption = f"Causes of death.{population.whose_rates} A class's chances sum to 1 minus its survival."
    caption += population.bracketed(table["lower"])
    return grid(caption, ["Class", "Cause", "Deaths", "Yearly chance"], rows, (0, 1))


def recapture_models(population: Population) -> Grid | None:
    table = population["recapture_models"].sort_values("aicc", kind="stable")
    rows = [
        [
            str(row.survival_model),
            str(row.detection_model),
            str(row.parameters),
            number(row.aicc, 1),
            chance(row.weight),
        ]
        for row in table.itertuples()
    ]
    header = ["Survival by", "Detection by", "Parameters", "AICc", "Support"]
    return grid(f"The recapture models compared. {_recapture_choice(population)}", header, rows, (0, 1))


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
    return grid(caption, ["Year", *classes], rows)


def _shares_survival(population: Population) -> bool:
    """If so, classes repeat each other's tallies, which must not be added up."""
    rates = population["vital_rates"].dropna(subset="at_risk")
    return bool(rates.duplicated(["at_risk", "survived"]).any())


def _recapture_choice(population: Population) -> str:
    """Which recapture model is in use, and why."""
    table = population["recapture_models"].sort_values("aicc", kind="stable")
    if table.empty:
        return ""
    wording = {"constant": "is constant", "year": "varies by year", "class": "varies by class"}
    wording["none"] = "is 0, since the marked were met again only when dead"
    best = table.iloc[0]
    survival, detection = (wording.get(form, "varies by class and year") for form in best.iloc[1:3])
    choice = f"In the model used, survival {survival} and detection {detection}"
    if len(table) == 1:
        is_set = population.settings["model"]["detection"] == "constant"
        return f"{choice}, as {'the study asks' if is_set else 'the data allow no other'}."
    return f"{choice}: it has the lowest AICc of {len(table)}, and {chance(best['weight'])} of the support."
