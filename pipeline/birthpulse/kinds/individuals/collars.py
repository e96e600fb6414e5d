"""Collars: each deployment as a watch from one day to another, and whether an animal's deployments agree."""

from __future__ import annotations

import datetime
import math
import re

import numpy as np
import pandas as pd

from birthpulse.common.findings import counted, listed, named_lines, quoted
from birthpulse.common.words import plain
from birthpulse.model.arrays import Array
from birthpulse.read import dates, spelling
from birthpulse.read.dates import DAYS
from birthpulse.read.ledger import Source
from birthpulse.read.sheet import cell_at
from birthpulse.read.slips import ignored_columns
from birthpulse.validate import classes, study_rules
from birthpulse.validate.checker import Checker
from birthpulse.validate.names import Spellings
from birthpulse_schemas.declare import Rule
from birthpulse_schemas.dtypes import TEXT

_ANIMAL = ["population", "id"]
_CLASS = ["first_age", "last_age", "is_staged", "class_year"]
_OF_THE_HUNT = re.compile(r"shot|shoot|harvest|hunt|cull|rifle|archery", re.IGNORECASE)
_UNREPORTED = re.compile(r"poach|illegal|wound|crippl|unrecovered|unretrieved", re.IGNORECASE)
_CARCASS_FOUND = 7  # days after the end of a watch, within which a death still belongs to it
_FEWEST = 5  # deployments, to say what is usual
_AFTER_CAPTURE = 14  # days
_NEWBORN = 62  # days after the pulse, in which many young die with or without a collar
_UNLIKELY = 0.05
_GEAR, _LOST = "collar|transmitter|radio|tag|battery", "slip|shed|drop|cast|fail|malfunction"
_LOST_COLLAR = re.compile(rf"\b(({_GEAR})s?\W+({_LOST})|({_LOST})\w*\W+({_GEAR}))|^(slipped|shed)$", re.IGNORECASE)
_IF_RIGHT = 'If it is right, set confirmed = ["collar-outlasts-others"] under [model].'


def derive(rows: pd.DataFrame, check: Checker) -> None:
    died_watched = (rows["death_date"] >= rows["start"]) & ~(rows["death_date"] > rows["end"] + _CARCASS_FOUND / DAYS)
    rows["fate"] = rows["fate"].mask(died_watched, "dead")
    rows["end"] = rows["end"].mask(died_watched, rows["death_date"])
    rows["as_of"] = check.by_row(lambda source: _in_years(source.table.as_of, source, check))
    rows["until"] = rows["end"].fillna(rows["as_of"])
    rows["class_year"] = np.floor(rows["start"])
    offset = check.by_row(lambda source: source.table.age_offset)
    rows["implied_age"] = rows["class_year"] - rows["birth_year"] + offset
    rows["age"] = np.floor(rows["age"]).fillna(rows["implied_age"].clip(lower=0))
    classes.add_spans(rows, check.study)
    rows["last_age"] = np.floor(rows["last_age"])


def _in_years(day: datetime.date | None, source: Source, check: Checker) -> float:
    if day is None:
        return np.nan
    return dates.biological_year(day, check.study.settings.model.year_starts or 1) + source.table.year_offset


def rules(check: Checker) -> list[Rule]:
    return [
        Rule("start", lambda t: t["end"].isna() & (t["until"] < t["start"]), "is after `as_of`; mend one of the two"),
        study_rules.one_age(),
        Rule(
            "birth_year",
            lambda t: ((t["implied_age"] - t["age"]).abs() > 0) & t["age_end"].isna(),
            "does not fit the row's age and start; mend one, or `ignore` one",
        ),
    ]


def finish(rows: pd.DataFrame, check: Checker) -> None:
    for row in rows[rows["until"].isna()].drop_duplicates("source").itertuples():
        message = (
            "is blank. If the collar still works, say until when that is known: "
            "under [[tables]], set a date such as as_of = 2024-05-31."
        )
        check.findings.add("setting-needed", message, check.place(row, "end"))
    rows = check.unrepeated(rows.dropna(subset="until"), [*_ANIMAL, "start"], False)
    is_stale = (rows["end"] > rows["as_of"]) & rows["end"].hasnans
    seen = (
        "is later than `as_of`, at which every working collar stops counting. "
        "After that date only the ended ones are at risk, so survival is far too low."
    )
    remedy = "Move `as_of` up to the latest check."
    for row in rows[is_stale].drop_duplicates("source").itertuples():
        check.findings.add("read-as", seen, check.place(row, "end"), severity="warning", remedy=remedy)
    study_rules.check_early_young(rows[rows["last_age"] == 0], rows["start"], "start", check)
    rows = rows.sort_values([*_ANIMAL, "start", "until"], kind="stable")
    rows = _with_classes(_consistent(rows, check), check)
    rows = rows[check.is_followed(rows)].copy()
    rows["is_death"] = rows["fate"] == "dead"
    rows["cause"] = _causes(rows, check)
    is_hunted = _hunted_deaths(rows, check)
    rows["start"], rows["stop"] = (dates.days_since_year_zero(rows[end].to_numpy()) for end in ("start", "until"))
    same_day = rows["stop"] == rows["start"]
    message = "is the day of capture, so the animal was never at risk. Its death is left out, as one due to handling."
    for row in rows[same_day & rows["is_death"]].itertuples():
        check.findings.add("rows-set-aside", message, check.place(row, "end"), severity="warning")
    rows = _within_years(check.without(rows, same_day, "no day at risk"), check)
    _check_deployments(rows, check)
    rows["is_death"] &= ~is_hunted[rows.index]
    check.keep(rows.astype({"start": int, "stop": int, "class_year": int, "population": TEXT}))


def _consistent(rows: pd.DataFrame, check: Checker) -> pd.DataFrame:
    """An animal's deployments follow one another, in one sex, and end with its death."""
    animal = rows.groupby(_ANIMAL, sort=False).ngroup()
    known = rows["sex"].mask(rows["sex"] == "unknown").groupby(animal).ffill()
    before = rows[["source", "line", "until", "fate"]].assign(sex=known).groupby(animal).shift()
    is_dead, skip = before["fate"] == "dead", check.study.skip_bad_rows
    faults = [
        (is_dead, "start", "is collared again after its death in", "Mend the fate, or the id."),
        (~is_dead & (rows["start"] < before["until"]), "start", "is still collared then, by", "Mend a date."),
        (before["sex"].notna() & (known != before["sex"]), "sex", "has the other sex in", "Mend one row."),
    ]
    is_faulty = pd.Series(False, rows.index)
    for broken, role, phrase, advice in faults:
        is_faulty |= broken
        for row, earlier in zip(rows[broken].itertuples(), before[broken].itertuples(), strict=True):
            seen = f"Animal {quoted(row.id)} {phrase} {check.place(earlier)}."
            remedy, severity = (f"{advice} Its rows were set aside.", "warning") if skip else (advice, None)
            check.findings.add(
                "inconsistent-individual", seen, check.place(row, role), severity=severity, remedy=remedy
            )
    rows = rows.assign(sex=known.groupby(animal).bfill().fillna(rows["sex"]))
    return check.without(rows, is_faulty.groupby(animal).transform("any"), "inconsistent individual")


def _with_classes(rows: pd.DataFrame, check: Checker) -> pd.DataFrame:
    """A later deployment with no class of its own goes on from an earlier one's."""
    for source in check.sources_of(rows):
        if not any(map(source.has, ("age", "stage", "birth_year"))):
            message = 'needs an `age`, `birth_year` or `stage` column, or constants = { stage = "adult" }.'
            check.findings.add("setting-needed", message, source.place())
        elif not (check.study.stages.by_age or source.has("stage") or source.has("age")):
            check.findings.add("setting-needed", study_rules.NEEDS_AGES, source.place())
    animal, is_given = rows.groupby(_ANIMAL, sort=False).ngroup(), rows["first_age"].notna()
    is_judged = rows["source"].isin([s.number for s in check.sources if s.table.ages_from == "first"])
    is_given &= ~is_judged | (is_given.groupby(animal).cumsum() == 1)
    rows[_CLASS] = rows[_CLASS].astype(float).where(is_given).groupby(animal).ffill()
    rows["is_staged"] = rows["is_staged"] == 1
    for source, unclassed in check.by_source(rows[rows["first_age"].isna()]):
        seen = f"has {counted(len(unclassed), 'deployment')} with no age or stage, which give no rate."
        remedy = "Fill them in."
        check.findings.add("class-unknown", seen, source.place(int(unclassed["line"].min())), remedy=remedy)
    return check.without(rows, rows["first_age"].isna(), "no age or stage")


def _causes(rows: pd.DataFrame, check: Checker) -> pd.Series[str]:
    """With no cause given, a fate such as "shot" is one. A table that never names any has none."""
    texts = check.parsed.texts
    fates = texts["fate_0"][rows.index] if "fate_0" in texts else pd.Series("", rows.index)
    telling = {text: text for text in fates.unique() if plain(text).isalpha() and len(text) > 1}
    telling = {text: text for text in telling if plain(text) not in {*spelling.DEAD, "mort", *spelling.FLAGS}}
    stated = rows["cause"].map(lambda text: None if spelling.is_missing(text) else text, na_action="ignore")
    causes = Spellings().unify(stated.where(stated.notna(), fates.map(telling)).where(rows["is_death"]))
    at_odds = rows[~rows["is_death"] & stated.isin(stated[rows["is_death"]].dropna())]
    for row in at_odds.itertuples():
        seen = f"{quoted(row.cause)} is a cause of death, but the fate is not, so the animal counts as alive."
        remedy = 'If it died, write "dead" as its fate.'
        check.findings.add("read-as", seen, check.place(row, "cause"), severity="warning", remedy=remedy)
    return causes.mask(causes.isna() & rows["is_death"] & bool(causes.count()), "unknown").astype(TEXT)


def _within_years(rows: pd.DataFrame, check: Checker) -> pd.DataFrame:
    first, last = check.study.settings.model.years or (0, np.inf)
    ends = np.minimum((last + 1) * DAYS, _cutoff_days(rows, check))
    rows = rows.assign(
        start=rows["start"].clip(lower=first * DAYS),
        stop=rows["stop"].clip(upper=ends),
        is_death=rows["is_death"] & (rows["stop"] <= ends),
    )
    return check.without(rows, rows["stop"] <= rows["start"], "outside the study years")


def _cutoff_days(rows: pd.DataFrame, check: Checker) -> Array:
    """The end of the earlier run's last survival; or its `as_of`, as it may have seen a part of the next year too."""
    if (cutoff := check.cutoff) is None:
        return np.full(len(rows), np.inf)
    last = {name: cutoff.last_survival_of(name) for name in rows["population"].unique()}
    last_years = rows["population"].map(last).to_numpy(float)
    year_ends: Array = (last_years + 1) * DAYS
    if (day := cutoff.as_of) is None:
        return year_ends
    as_of = np.array([_in_years(day, source, check) for source in check.sources])[rows["source"].to_numpy(int)]
    return np.where(as_of > last_years, dates.days_since_year_zero(as_of), year_ends)


def looks_hunted(cause: str) -> bool:
    """Whether a harvest table is likely to hold deaths of this cause."""
    return bool(_OF_THE_HUNT.search(cause) and not _UNREPORTED.search(cause))


def _hunted_deaths(rows: pd.DataFrame, check: Checker) -> pd.Series[bool]:
    is_hunted, deaths = pd.Series(False, rows.index), rows[rows["is_death"]]
    if not check.study.settings.has_harvest:
        return is_hunted
    for table in check.study.settings.tables:
        sources = [source for source in check.sources_of(deaths) if source.table is table]
        causes = deaths.loc[deaths["source"].isin([source.number for source in sources]), "cause"].dropna()
        if sources:
            _check_causes(sorted(causes.unique()), sources[0], check)
            is_hunted[causes.index] = causes.map(plain).isin([plain(cause) for cause in table.hunted or ()])
    return is_hunted


def _check_causes(causes: list[str], source: Source, check: Checker) -> None:
    hunted, named = source.table.hunted, listed(map(quoted, causes), 20)
    its_causes = f"Its causes are {named}." if causes else "It gives no causes; add a `cause` column."
    if hunted is None:
        example = ", ".join(map(quoted, list(filter(looks_hunted, causes)) or ["shot"]))
        message = (
            "has deaths, and the study has a harvest table, so the animals that were shot could be lost twice. "
            f"Under [[tables]], list the causes that the harvest holds already, as in hunted = [{example}]. "
            f"{its_causes} If none of these animals was shot, set hunted = []."
        )
        check.findings.add("setting-needed", message, source.place())
        return
    unlisted = [cause for cause in causes if plain(cause) not in map(plain, hunted)]
    if doubtful := list(filter(looks_hunted, unlisted)):
        seen = f"has deaths by {listed(map(quoted, doubtful))}, which `hunted` does not list, so they count as natural."
        remedy = "If the harvest table holds them too, they are lost twice: add them to `hunted`."
        check.findings.add("read-as", seen, source.place(), severity="warning", remedy=remedy)
    elif hunted and unlisted == causes:
        message = f"has no death by {listed(map(quoted, hunted))}, so all its deaths count as natural. {its_causes}"
        check.findings.add("read-as", message, source.place(), severity="warning")


def _check_deployments(rows: pd.DataFrame, check: Checker) -> None:
    """`start` and `stop` are in days."""
    for population, deployments in rows.assign(days=rows["stop"] - rows["start"]).groupby("population"):
        name = str(population) or None
        if not _check_open_collars(deployments, name, check):
            _check_lone_collars(deployments, name, check)
        _check_capture_deaths(deployments, name, check)
    _check_lost_collars(rows[rows["is_death"]], check)
    _check_later_deaths(rows[~rows["is_death"] & (rows["death_date"] > rows["end"])], check)


def _check_lost_collars(deaths: pd.DataFrame, check: Checker) -> None:
    """A collar that lies still sends a mortality signal. What was found there is in the cause, or an unused column."""
    for source in check.sources_of(deaths):
        layout, lines = source.layout, set(deaths["line"][deaths["source"] == source.number])
        unused = ignored_columns(source)
        columns = [n for n, text in enumerate(layout.header) if text in unused or n in layout.ignored]
        columns += [n for role in ("cause", "population") for n in layout.columns.get(role, ())]
        if not columns:
            continue
        cells = (
            (line, number, cell_at(row, number))
            for line, row in source.sheet.rows()
            if line in lines
            for number in columns
        )
        if lost := [cell for cell in cells if _LOST_COLLAR.search(cell[2])]:
            line, number, text = lost[0]
            seen = (
                f"says {quoted(text)}, yet the row counts as a death. "
                f"That goes for {named_lines(sorted({line for line, *_ in lost}))}."
            )
            remedy = 'If only the collar was lost, survival is too low: change those fates to "censored".'
            check.findings.add(
                "read-as", seen, source.sheet.place(line, layout.header[number]), severity="warning", remedy=remedy
            )


def _check_later_deaths(rows: pd.DataFrame, check: Checker) -> None:
    for row in rows.drop_duplicates("source").itertuples():
        seen = (
            "is over a week after the watch ended, so this death is not counted. "
            f"That goes for {named_lines(sorted(rows['line'][rows['source'] == row.source]))}."
        )
        remedy = "If the collar led to the carcass, survival is too high: give the date of death as the end."
        check.findings.add("read-as", seen, check.place(row, "death_date"), severity="warning", remedy=remedy)


def _check_open_collars(rows: pd.DataFrame, population: str | None, check: Checker) -> bool:
    """A collar that fell silent unnoticed has no end, and lives on until `as_of`. Returns whether any seem to have."""
    is_open = rows["end"].isna()
    if (~is_open).sum() < _FEWEST:
        return False
    longest = rows["days"][~is_open].max()
    lasting = rows[is_open & (rows["days"] > max(2 * longest, longest + DAYS))]
    endings_a_day = (~is_open).sum() / rows["days"].clip(upper=longest).sum()
    if math.exp(-endings_a_day * (lasting["days"] - longest).sum()) > _UNLIKELY:
        return False
    first = next(lasting.sort_values("days", ascending=False, kind="stable").itertuples())
    seen = (
        f"is blank, so this collar counts as working for {lasting['days'].max() / DAYS:.1f} years, until `as_of`. "
        f"No collar that ended lasted more than {longest / DAYS:.1f}, and this is one of {len(lasting):,} such."
    )
    remedy = (
        "If they fell silent, survival is too high: give each the last date on which the animal was known to be alive. "
        f"{_IF_RIGHT}"
    )
    check.findings.add("collar-outlasts-others", seen, check.place(first, "end"), population, remedy=remedy)
    return True


def _check_lone_collars(rows: pd.DataFrame, population: str | None, check: Checker) -> None:
    """One wrong year adds years to either end of the study, and the status then rests on that animal."""
    if len(rows) < _FEWEST:
        return
    for role, years in (("start", -(rows["start"] // DAYS)), ("end", (rows["stop"] - 1) // DAYS)):
        outermost, next_one = years.nlargest(2)
        if outermost - next_one >= 2:
            row = next(rows[years == outermost].itertuples())
            seen = (
                f"makes {quoted(row.id)} the only animal under watch for the {'first' if role == 'start' else 'last'} "
                f"{outermost - next_one:.0f} years of the study, so their survival rests on it alone."
            )
            remedy = f"Check the date, or leave those years out with `years` under [model]. {_IF_RIGHT}"
            check.findings.add("collar-outlasts-others", seen, check.place(row, role), population, remedy=remedy)


def _check_capture_deaths(rows: pd.DataFrame, population: str | None, check: Checker) -> None:
    from scipy.special import bdtrc

    rows = rows[(rows["first_age"] > 0) | (rows["start"] % DAYS > _NEWBORN)]
    soon = rows[rows["is_death"] & (rows["days"] <= _AFTER_CAPTURE)]
    if len(soon) < 2:
        return
    share_of_time = np.minimum(rows["days"], _AFTER_CAPTURE).sum() / rows["days"].sum()
    if bdtrc(len(soon) - 1, int(rows["is_death"].sum()), share_of_time) < _UNLIKELY:
        row = next(soon.itertuples())
        seen = (
            f"is one of {counted(len(soon), 'death')} within two weeks of capture "
            f"({named_lines(sorted(soon['line'][soon['source'] == row.source]))}), which is more than chance would "
            "give. They count as natural deaths."
        )
        remedy = 'If the capture caused them, survival is too low: change their fate to "censored".'
        check.findings.add("deaths-after-capture", seen, check.place(row, "end"), population, remedy=remedy)
