"""The forecast and its track record, as text. Each returns None where there is nothing to show."""

from __future__ import annotations

import pandas as pd

from birthpulse.common.findings import counted
from birthpulse.common.printing import NONE, amount, chance, percent, sentences, size_with_interval
from birthpulse.present.population import Population
from birthpulse.present.report.outline import Grid, Paragraph, grid

_MOST_ROWS = 30


def which_to_quote(population: Population) -> Paragraph | None:
    if population.forecast.empty or population.results.package["birthpulse"]["format_version"] < 3:
        return None  # in the earlier formats, the predictions let the trend continue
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
    if population.status.estimate < 1 and (both["estimate"] < 0.97 * both["median"]).any():
        return "In some years the forecast is the lower of the two, since it gives more weight to the latest counts."
    return None


def forecast(population: Population) -> Grid | None:
    if population.forecast.empty:
        return None
    predictions = population["predictions"]
    counts = predictions[predictions["metric"] == "count"]
    next_counts = {row.year: size_with_interval(row.estimate, row.lower, row.upper) for row in counts.itertuples()}
    continued = {
        row.year: size_with_interval(row.median, row.lower, row.upper) for row in population.continued.itertuples()
    }
    chances = dict(population["objective"][["year", "chance_inside"]].to_numpy())
    rows = [
        [
            str(row.year),
            population.size_text(row.estimate, row.lower, row.upper),
            next_counts.get(row.year, NONE),
            chance(chances.get(row.year)),
            continued.get(row.year, NONE),
        ]
        for row in population.forecast.itertuples()
    ]
    caption = (
        f"The forecast: {population.quantity(population.course).lower()}.{population.bracketed(predictions['lower'])}"
    )
    if next_counts:
        caption += " A count is less certain than the true number, since it has an error of its own."
    return grid(caption, ["Year", "Forecast", "Count to expect", "Meets objective", "If the trend continues"], rows)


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
    table = population["track_record"].dropna(subset="observed")
    rows = [
        [
            str(row.made_in),
            str(row.year),
            size_with_interval(row.estimate, row.lower, row.upper),
            amount(row.observed),
            NONE if pd.isna(row.is_inside) else "yes" if row.is_inside else "no",
            amount(row.last_count),
        ]
        for row in table.itertuples()
    ]
    caption = "Past forecasts beside what was then counted." + population.bracketed(table["lower"])
    if len(rows) > _MOST_ROWS:
        caption += f" These are the last {_MOST_ROWS}; the result table track_record has them all."
    header = ["Made in", "For", "Forecast", "Counted", "Inside", "Same as last time"]
    return grid(caption, header, rows[-_MOST_ROWS:], (0, 1))
