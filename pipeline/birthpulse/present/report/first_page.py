"""The page that stands alone: the status, the trends, this season, any quota, what changed and what is still open."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from birthpulse.common.findings import Finding, by_code, counted
from birthpulse.common.printing import (
    NONE,
    amount,
    capitalised,
    chance,
    is_a_handful,
    percent,
    percent_change,
    percent_figures,
    roughly,
    rounded,
    sentences,
    signed_percent,
    size_decimals,
    size_with_interval,
    with_interval,
)
from birthpulse.present.change_sentences import earlier_run, for_the_first_page
from birthpulse.present.headline import Headline, summary_sentences
from birthpulse.present.herd import RATIOS, quota_notes, quota_table, quota_title, quotas_side_by_side, words_of
from birthpulse.present.population import Population, name_of_total
from birthpulse.present.report.outline import Grid, Paragraph, grid
from birthpulse.present.tables import Table, estimates, figures, words
from birthpulse.store.run import Run
from birthpulse_schemas.outputs import TOTAL, is_relative

_ROOM = 640  # letters, for the changes and again for the open questions
_MEAN_OF = 5  # seasons


def finding(population: Population) -> Paragraph:
    first, *others = summary_sentences(population)
    return Paragraph(" ".join(others), f"{population.name}. {first}" if population.is_total else first, "finding")


def trends(population: Population) -> Grid | None:
    """Periods of the same years share a row."""
    periods = population["trend"]
    titles: dict[int, str] = {}
    for row in periods.to_dict("records"):
        title = {"last step": "Last year", "all": "All years"}.get(row["period"], row["period"])
        if row["period"] == "last step" and row["last_year"] > row["first_year"] + 1:
            title = "Last step"
        titles[row["first_year"]] = f"{same}, {title.lower()}" if (same := titles.get(row["first_year"])) else title
    rows = periods.drop_duplicates("first_year", keep="last").set_index("first_year").loc[list(titles)]
    table = Table.of(
        words("Period", titles.values()),
        words("Years", (f"{first} to {last}" for first, last in rows["last_year"].items())),
        estimates("Change a year", rows, percent_change),
        estimates("Change in all", rows, lambda *changes: percent_change(*(1 + part for part in changes)), of="change"),
        estimates("Slope", rows, lambda *slope: percent_figures(*slope).estimate, of="slope"),
        figures("Chance of decline", rows["chance_of_decline"], chance),
    )
    caption = "Trends, from each period's first year to its last."
    if periods["slope"].notna().any():
        caption += " The slope is the change a year along a line through all its years."
    return grid(caption + population.bracketed(periods["lower"]), table)


def this_season(population: Population) -> Grid | None:
    # A total has numbers also for the years in which not every population was counted.
    years = population.course["year"].tolist() if population.is_total else population.years
    if len(years) < 2:
        return None
    season = max(years)
    earlier = [year for year in range(season - _MEAN_OF, season) if year >= min(years)]
    rows = list(_numbers_of_season(population, season, earlier))
    rows += _rates_of_season(population, season, earlier, most_survivals=3 if len(rows) < 2 else 2)
    rows = [row for row in rows if row[1:] != [NONE, NONE, NONE]]
    header = ["", f"This season, {season}", f"Last season, {season - 1}", f"Mean of {earlier[0]} to {earlier[-1]}"]
    caption = "This season beside the last, and the mean of those before it."
    if len(population["recapture_models"]) and any(now == NONE for _, now, *_ in rows):
        caption += " The latest survival cannot be told from a poor search until the next season."
    rows = [[title, "not known" if now == NONE else now, *rest] for title, now, *rest in rows]
    return grid(caption, Table.by_row(header, rows))


def _numbers_of_season(population: Population, season: int, earlier: list[int]) -> Iterator[list[str]]:
    course, seen = population.course.set_index("year"), population.counted.set_index("year")
    if len(course) and not is_relative(course["unit"].iloc[0]) and course["observed"].iloc[-1] != 0:
        headline, (estimate, upper) = Headline.of(population), course[["estimate", "upper"]].iloc[-1]
        is_whole = headline.number and is_a_handful(estimate, course["observed"].to_numpy(float))
        most = 0 if is_whole else size_decimals(estimate, upper)
        now, last, mean = _now_last_and_mean(course[["estimate", "lower", "upper"]], season, earlier, most)
        if headline.number:
            now = headline.number_with_interval if headline.year == season else now
            last = headline.number_with_interval if headline.year == season - 1 else last
        yield [f"{population.quantity(course)}, estimated", now, last, mean]
    if seen["observed"].tail(1 + len(earlier)).notna().any():
        counts = seen["observed"].dropna()
        most = 0 if (counts % 1 == 0).all() else size_decimals(counts.iloc[-1])
        yearly = seen[["observed"]].assign(lower=np.nan, upper=np.nan)
        yield [f"{population.quantity(seen)}, counted", *_now_last_and_mean(yearly, season, earlier, most)]
    if len(population.over_sites) and population.over_sites["observed"].iloc[-1] != 0:
        shares = population.over_sites.set_index("year")["share_counted"].reindex([*earlier, season])
        shown = (shares[season], shares[season - 1], shares[earlier].mean())
        yield ["Share of the total at the sites counted", *(percent(share, 0) for share in shown)]


def _rates_of_season(
    population: Population, season: int, earlier: list[int], most_survivals: int
) -> Iterator[list[str]]:
    """Survival is known only once a year is over, so in a year that is not, it is that of the year before."""
    is_over = any(season in rows.index for rows in population.yearly_rates("survival").values())
    is_late = bool(population["vital_rates"]["young_counted"].isin(["recruits", "at_heel"]).any())
    for rate, most_classes in (("survival", most_survivals), ("fecundity", 2)):
        for name, rows in population.leading_rates(rate, most_classes).items():
            looks_back = not is_over and (rate == "survival" or (is_late and season not in rows.index))
            yearly = rows[[rate, f"{rate}_lower", f"{rate}_upper"]].set_axis(rows.index + int(looks_back))
            title = f"{capitalised(name)} {rate}" + (", from the year before" if looks_back else "")
            yield [title, *_now_last_and_mean(yearly, season, earlier, most=2)]


def _now_last_and_mean(yearly: pd.DataFrame, season: int, earlier: list[int], most: int) -> list[str]:
    """`yearly` has an estimate and its ends by year, and `most` is the most decimals."""
    yearly = yearly.reindex([*earlier, season]).astype(float)
    pair = yearly.loc[[season, season - 1]].to_numpy()
    now, last = (with_interval(estimate, lower, upper, most) for estimate, lower, upper in pair)
    before = yearly.iloc[:-1, 0]
    _, lower, upper = pair[int(last != NONE)]
    mean = rounded(before.mean(), lower, upper, most).estimate
    if before.count() < 2:
        mean = NONE
    elif before.count() < len(earlier):
        mean += f" ({before.count()} years)"
    return [now, last, mean]


def at_a_glance(population: Population) -> Grid | None:
    """A herd's season, as an agency publishes it."""
    if not population.is_herd:
        return None
    course, headline, groups = population.course.set_index("year"), Headline.of(population), words_of(population)
    season = int(course.index.max())
    earlier = [year for year in range(season - _MEAN_OF, season) if year in course.index]

    def row(title: str, past: pd.DataFrame, metric: str, printed: Callable[[Any, Any, Any], str]) -> list[str]:
        future = population.by_year("herd_forecast", metric=metric)
        yearly = pd.concat([rows[["estimate", "lower", "upper"]] for rows in (past, future)]).astype(float)
        now, coming = yearly.reindex([season, season + 1]).to_numpy()
        return [title, roughly(yearly["estimate"].reindex(earlier).mean()), printed(*now), printed(*coming)]

    rows = []
    if headline.number:
        title, mean = (
            "Herd after the hunt" if population.is_hunted else "Herd",
            course["estimate"].reindex(earlier).mean(),
        )
        rows.append([title, roughly(mean), headline.number_with_interval, str(headline.forecast.get(season + 1, NONE))])
        rows += _against_objective(population, mean)
    for group, word in (groups.by_group | {TOTAL: "all"}).items():
        shot = population.by_year("harvest", class_name=group)
        if len(shot) and (group == TOTAL or shot["observed"].notna().any() or population.tells_males_shot):
            rows.append(row(f"Harvest, {word}", shot, f"harvest_{group}", _number_shot))
    for metric, group in RATIOS.items():
        if len(ratios := population.by_year("composition", metric=metric)):
            rows.append(row(groups.ratio(group), ratios, metric, size_with_interval))
    caption = "The herd at a glance."
    if population.is_hunted and headline.forecast:
        caption += " Next year is the forecast, if the same shares are shot as in the last three years."
    if population["composition"]["metric"].isin(list(RATIOS)).any():
        caption += " The ratios are those of the fit."
    before = f"Mean of {earlier[0]} to {earlier[-1]}" if len(earlier) > 1 else "Year before"
    header = ["", before, f"This year, {season}", f"Next year, {season + 1}"]
    return grid(caption + population.bracketed(course["lower"]), Table.by_row(header, rows))


def _number_shot(estimate: Any, lower: Any, upper: Any) -> str:
    """A harvest is exact where it was reported."""
    if pd.notna(estimate) and not upper - lower > 0.5:
        return amount(round(estimate))
    return size_with_interval(estimate, lower, upper)


def _against_objective(population: Population, mean: float) -> list[list[str]]:
    if (objective := population["objective"]).empty:
        return []
    lowest, highest = objective[["objective_lower", "objective_upper"]].iloc[0]
    if pd.isna(highest):
        aim, title = lowest, "Against the objective of"
    else:
        aim, title = (lowest + highest) / 2, "Against the objective's middle,"
    sizes = (mean, population.latest.estimate, next(iter(population.forecast["estimate"]), None))
    gaps = (NONE if pd.isna(size) or not aim else signed_percent(size / aim - 1, 0) for size in sizes)
    return [[f"{title} {amount(aim)}", *gaps]]


def options(population: Population) -> Grid | None:
    if population["quota"].empty:
        return None
    caption = f"{quota_title(population)}. Each is a yearly number to be reported shot."
    return grid(caption + population.bracketed(population["quota"]["lower"]), quota_table(population))


def how_to_read_options(population: Population) -> Paragraph | None:
    if population["quota"].empty:
        return None
    told = (
        "These are choices, and none is sure to work. One that aims at a number meets it in the middle future, "
        "so the herd is as likely to end below it as above. Count again, and revise the quota each year."
    )
    return Paragraph(sentences(*quota_notes(population), told), role="aside")


def what_changed(run: Run, is_whole: bool = False) -> Paragraph | None:
    """Unless it `is_whole`, the appendix has what does not fit."""
    if run["changes"].empty or not (changes := for_the_first_page(run["changes"], name_of_total(run))):
        return None
    told = changes if is_whole else _within_room(changes)
    more = ["The appendix has the rest."] if len(told) < len(changes) else []
    return Paragraph(" ".join(told + more), f"What changed since {earlier_run(run)}.", "notice")


def open_questions(warnings: list[Finding], run: Run) -> Iterator[Paragraph]:
    """Only those that make a status provisional, for a reader who has never seen the study file."""
    confirmed, groups = run.manifest.settings["model"]["confirmed"], by_code(warnings)
    texts = _within_room(
        [
            f"{group[-1].question} {_what_was_seen(group[-1])}{_how_many_more(group)}"
            for code, group in groups.items()
            if group[-1].question and code not in confirmed
        ]
    )
    yield from (Paragraph(text, "Open question.", "warning") for text in texts)
    if left := len(groups) - len(texts):
        cautions = counted(left, "further caution" if texts else "caution")
        yield Paragraph(f"The appendix has {cautions} on the data or the method.", role="aside")


def _what_was_seen(warning: Finding) -> str:
    """The remedy is for the appendix. Of a warning that is all remedy, only its place can be told."""
    if warning.seen:
        return str(replace(warning, remedy=""))
    where = ", ".join(filter(None, (warning.population if warning.population != "all" else None, str(warning.place))))
    return f"This concerns {where}." if where else ""


def warnings_of_one(warnings: list[Finding]) -> Iterator[Paragraph]:
    """For a population's own chapter: the last of each kind, and first those that make its status provisional."""
    groups = sorted(by_code(warnings).values(), key=lambda group: not group[0].question)
    told = _within_room([group[-1].message + _how_many_more(group) for group in groups])
    if left := len(groups) - len(told):
        told[-1] += f" The appendix has {counted(left, 'more kind')} of warning."
    for group, text in zip(groups, told, strict=False):
        yield Paragraph(text, "Open question." if group[0].question else "Caution.", "warning")


def _how_many_more(group: list[Finding]) -> str:
    return f" ({len(group) - 1:,} more of this kind.)" if len(group) > 1 else ""


def _within_room(texts: list[str]) -> list[str]:
    return texts[: max(1, int((np.cumsum(list(map(len, texts))) <= _ROOM).sum()))]


def side_by_side(everyone: list[Population], warnings: list[Finding], anchors: list[str]) -> Grid | None:
    headlines, warned = list(map(Headline.of, everyone)), Counter(finding.population for finding in warnings)
    table = Table.of(
        words("Population", (population.name for population in everyone)),
        words("Status", (headline.verdict for headline in headlines)),
        figures(f"Change {headlines[0].step}", (headline.trend or NONE for headline in headlines)),
        words("Years", (headline.period for headline in headlines)),
        figures("Latest number", headlines, _latest_number),
        figures("Forecast", headlines, _last_forecast),
        figures("Survival", (headline.survival or NONE for headline in headlines)),
        figures("Meets objective now", (next(iter(headline.meets_objective.values()), NONE) for headline in headlines)),
        figures("Quasi-extinction", (headline.risk.chance if headline.risk else NONE for headline in headlines)),
        figures("Warnings", (warned[population.name] or NONE for population in everyone)),
    )
    level = everyone[0].level
    caption = f"The populations, worst first. A direction is given where the {level} interval excludes no change."
    if not any(headline.trend for headline in headlines):
        caption = f"The populations. {level} intervals are in brackets."
    if any(len(population["risk"]) for population in everyone):
        caption += " Quasi-extinction is the chance if the trend continues."
    return grid(caption, table, anchors)


def _latest_number(headline: Headline) -> str:
    return f"{headline.number.estimate} ({headline.year})" if headline.number else NONE


def _last_forecast(headline: Headline) -> str:
    if not (headline.number and headline.forecast):
        return NONE
    year = max(headline.forecast)
    return f"{headline.forecast[year].estimate} ({year})"


def options_side_by_side(everyone: list[Population]) -> Grid | None:
    if not (hunted := [population for population in everyone if len(population["quota"])]):
        return None
    title, table = quotas_side_by_side(hunted)
    caution = "These are choices, and none is sure to work: each population's own table says what would follow."
    return grid(f"{title}. {caution}", table)
