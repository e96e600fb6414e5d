"""The page that stands alone: the status, the trends, this season, what changed and what is still open."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import takewhile

import numpy as np
import pandas as pd

from birthpulse.common.findings import Finding, by_code, counted
from birthpulse.common.printing import (
    NONE,
    chance,
    percent,
    percent_change,
    percent_figures,
    roughly,
    rounded,
    size_decimals,
    with_interval,
)
from birthpulse.common.results import Results
from birthpulse.present.change_sentences import earlier_run, for_the_first_page
from birthpulse.present.headline import headline
from birthpulse.present.population import Population, name_of_total
from birthpulse.present.report.outline import Grid, Paragraph, grid
from birthpulse_schemas.codes import QUESTIONS
from birthpulse_schemas.outputs import is_relative

_ROOM = 640  # letters, for the changes and again for the open questions
_OF_SETTINGS = re.compile(r"[`=\[]|--|\w_\w|TODO")


def finding(population: Population) -> Paragraph:
    first, *others = headline(population)
    return Paragraph(" ".join(others), f"{population.name}. {first}" if population.is_total else first, "finding")


def trends(population: Population) -> Grid | None:
    """Periods of the same years share a row."""
    rows: dict[int, list[str]] = {}
    for row in population["trend"].to_dict("records"):
        title = {"last step": "Last year", "all": "All years"}.get(row["period"], row["period"])
        if row["period"] == "last step" and row["last_year"] > row["first_year"] + 1:
            title = "Last step"
        rows[row["first_year"]] = [
            f"{same[0]}, {title.lower()}" if (same := rows.get(row["first_year"])) else title,
            f"{row['first_year']} to {row['last_year']}",
            percent_change(row["estimate"], row["lower"], row["upper"]),
            percent_change(*(1 + row[name] for name in ("change", "change_lower", "change_upper"))),
            percent_figures(row["slope"], row["slope_lower"], row["slope_upper"])[0]
            if pd.notna(row["slope"])
            else NONE,
            chance(row["chance_of_decline"]),
        ]
    header = ["Period", "Years", "Change a year", "Change in all", "Slope", "Chance of decline"]
    caption = "Trends, from each period's first year to its last."
    if population["trend"]["slope"].notna().any():
        caption += " The slope is the change a year along a line through all its years."
    return grid(caption + population.bracketed(population["trend"]["lower"]), header, rows.values(), (0, 1))


def this_season(population: Population) -> Grid | None:
    """Survival is known only once a year is over, so in a year that is not, it is that of the year before."""
    years = population.results.package["birthpulse"]["years"].get(population.name, [])
    if population.is_total:  # it has numbers also for the years in which not every population was counted
        years = population.course["year"].tolist()
    if len(years) < 2:
        return None
    season = max(years)
    earlier = [year for year in range(season - 5, season) if year >= min(years)]

    def row(title: str, yearly: pd.DataFrame, most: int = 2) -> list[str]:
        """`yearly` has an estimate and its ends by year."""
        own = yearly.reindex([*earlier, season]).astype(float)
        pair = own.loc[[season, season - 1]].to_numpy()
        now, last = (with_interval(estimate, lower, upper, most) for estimate, lower, upper in pair)
        before = own.iloc[:-1, 0]
        _, lower, upper = pair[int(last != NONE)]
        mean = rounded(before.mean(), lower, upper, most)[0]
        if before.count() < 2:
            mean = NONE
        elif before.count() < len(earlier):
            mean += f" ({before.count()} years)"
        return [title, now, last, mean]

    rows, course, seen = [], population.course.set_index("year"), population.counted.set_index("year")
    if len(course) and not is_relative(course["unit"].iloc[0]) and course["observed"].iloc[-1] != 0:
        most = size_decimals(course["estimate"].iloc[-1], course["upper"].iloc[-1])
        rows.append(row(f"{population.quantity(course)}, estimated", course[["estimate", "lower", "upper"]], most))
    if seen["observed"].tail(1 + len(earlier)).notna().any():
        counts = seen[["observed"]].assign(lower=np.nan, upper=np.nan)
        found = counts["observed"].dropna()
        most = 0 if (found % 1 == 0).all() else size_decimals(found.iloc[-1])
        rows.append(row(f"{population.quantity(seen)}, counted", counts, most))
    if len(population.over_sites) and population.over_sites["observed"].iloc[-1] != 0:
        shares = population.over_sites.set_index("year")["share_counted"].reindex([*earlier, season])
        shown = (shares[season], shares[season - 1], shares[earlier].mean())
        rows.append(["Share of the total at the sites counted", *(percent(share, 0) for share in shown)])
    is_over = any(season in own.index for own in population.yearly_rates("survival").values())
    is_late = bool(population["vital_rates"]["young_counted"].isin(["recruits", "at_heel"]).any())
    for rate, most_classes in (("survival", 3 if len(rows) < 2 else 2), ("fecundity", 2)):
        for name, own in population.leading_rates(rate, most_classes).items():
            looks_back = not is_over and (rate == "survival" or (is_late and season not in own.index))
            figures = own[[rate, f"{rate}_lower", f"{rate}_upper"]].set_axis(own.index + int(looks_back))
            title = f"{name[0].upper()}{name[1:]} {rate}"
            if looks_back:
                title += ", from the year before"
            rows.append(row(title, figures))
    rows = [own for own in rows if own[1:] != [NONE, NONE, NONE]]
    header = ["", f"This season, {season}", f"Last season, {season - 1}", f"Mean of {earlier[0]} to {earlier[-1]}"]
    caption = "This season beside the last, and the mean of those before it."
    if len(population["recapture_models"]) and any(own[1] == NONE for own in rows):
        caption += " The latest survival cannot be told from a poor search until the next season."
    return grid(caption, header, ([title, "not known" if now == NONE else now, *rest] for title, now, *rest in rows))


def what_changed(results: Results, is_whole: bool = False) -> Paragraph | None:
    """Unless it `is_whole`, the appendix has what does not fit."""
    if results["changes"].empty or not (sentences := for_the_first_page(results["changes"], name_of_total(results))):
        return None
    told = sentences if is_whole else _within_room(sentences)
    more = ["The appendix has the rest."] if len(told) < len(sentences) else []
    return Paragraph(" ".join(told + more), f"What changed since {earlier_run(results)}.", "notice")


def open_questions(warnings: list[Finding], anyone: Population) -> Iterator[Paragraph]:
    """Only those that make a status provisional, for a reader who has never seen the study file."""
    confirmed = anyone.settings["model"].get("confirmed", [])
    groups = [group for code, group in by_code(warnings).items() if code in QUESTIONS and code not in confirmed]
    texts = _within_room(
        [f"{QUESTIONS[own[-1].code]} {_what_was_seen(own[-1])}{_how_many_more(own)}" for own in groups]
    )
    yield from (Paragraph(text, "Open question.", "warning") for text in texts)
    if left := len(by_code(warnings)) - len(texts):
        yield Paragraph(
            f"The appendix has {counted(left, 'further caution' if texts else 'caution')} on the data or the method.",
            role="aside",
        )


def _what_was_seen(warning: Finding) -> str:
    """Its message goes on to say how to mend the study file. That is for the appendix."""
    parts = re.split(r"(?<=[.?]) (?=[A-Z])", warning.message)[:2]
    seen = " ".join(takewhile(lambda sentence: not _OF_SETTINGS.search(sentence), parts))
    if seen:
        return str(replace(warning, seen=seen, remedy=""))
    where = ", ".join(filter(None, (warning.population if warning.population != "all" else None, str(warning.place))))
    return f"This concerns {where}." if where else ""


def warnings_of_one(warnings: list[Finding]) -> Iterator[Paragraph]:
    """For a population's own chapter: the last of each kind, and first those that make its status provisional."""
    groups = sorted(by_code(warnings).values(), key=lambda group: group[0].code not in QUESTIONS)
    told = _within_room([group[-1].message + _how_many_more(group) for group in groups])
    if left := len(groups) - len(told):
        told[-1] += f" The appendix has {counted(left, 'more kind')} of warning."
    for group, text in zip(groups, told, strict=False):
        yield Paragraph(text, "Open question." if group[0].code in QUESTIONS else "Caution.", "warning")


def _how_many_more(group: list[Finding]) -> str:
    return f" ({len(group) - 1:,} more of this kind.)" if len(group) > 1 else ""


def _within_room(texts: list[str]) -> list[str]:
    return texts[: max(1, int((np.cumsum(list(map(len, texts))) <= _ROOM).sum()))]


def _forecast(population: Population) -> str:
    if not population.latest or population.forecast.empty:
        return NONE
    last = population.forecast.iloc[-1]
    return f"{roughly(last['estimate'], 2)} ({last['year']})"


def side_by_side(everyone: list[Population], warnings: list[Finding], anchors: list[str]) -> Grid | None:
    rows, warned = [], pd.Series([finding.population for finding in warnings]).value_counts()
    for population in everyone:
        status, latest, objective = population.status, population.latest, population["objective"]
        risk = population["risk"].query("scenario == 'baseline'")["quasi_extinction"]
        rows.append(
            [
                population.name,
                population.verdict,
                percent_change(status.estimate, status.lower, status.upper),
                population.period,
                f"{population.latest_number} ({latest.year})" if latest else NONE,
                _forecast(population),
                population.survival_alone,
                chance(objective["chance_inside"].iloc[0] if len(objective) else None),
                chance(risk.iloc[-1] if len(risk) and risk.iloc[0] < 0.5 else None),
                str(warned.get(population.name, NONE)),
            ]
        )
    first = everyone[0]
    header = ["Population", "Status", f"Change {first.status_step}", "Years", "Latest number", "Forecast", "Survival"]
    header += ["Meets objective now", "Quasi-extinction", "Warnings"]
    caption = f"The populations, worst first. A direction is given where the {first.level} interval excludes no change."
    if all(pd.isna(own.status.estimate) for own in everyone):
        caption = f"The populations. {first.level} intervals are in brackets."
    if any(len(own["risk"]) for own in everyone):
        caption += " Quasi-extinction is the chance if the trend continues."
    table = grid(caption, header, rows, (0, 1, 3))
    return table and replace(table, links=anchors)
