"""Each deployment as a watch from one day to another, and whether an animal's deployments agree."""

from __future__ import annotations

import datetime
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from birthpulse.common.findings import counted, quoted
from birthpulse.common.words import plain
from birthpulse.kinds.collars.doubts import check_deployments
from birthpulse.kinds.collars.hunted import hunted_deaths
from birthpulse.model.arrays import Array
from birthpulse.read import dates, spelling
from birthpulse.read.ledger import Source
from birthpulse.validate import classes, study_rules
from birthpulse.validate.checker import Checker
from birthpulse.validate.names import Spellings
from birthpulse_schemas.declare import Rule
from birthpulse_schemas.dtypes import TEXT

_ANIMAL = ["population", "id"]
_CLASS = ["first_age", "last_age", "is_staged", "class_year"]


def derive(rows: pd.DataFrame, check: Checker) -> None:
    died_watched = (rows["death_date"] >= rows["start"]) & ~(rows["death_date"] > rows["end"] + 7 / dates.DAYS)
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
    message = (
        "is later than `as_of`, at which every working collar stops counting. After that date only the ended ones "
        "are at risk, so survival is far too low. Move `as_of` up to the latest check."
    )
    for row in rows[is_stale].drop_duplicates("source").itertuples():
        check.findings.add("read-as", message, check.place(row, "end"), severity="warning")
    study_rules.check_early_young(rows[rows["last_age"] == 0], rows["start"], "start", check)
    rows = rows.sort_values([*_ANIMAL, "start", "until"], kind="stable")
    rows = _with_classes(_consistent(rows, check), check)
    rows = rows[check.is_followed(rows)].copy()
    rows["is_death"] = rows["fate"] == "dead"
    rows["cause"] = _causes(rows, check)
    is_hunted = hunted_deaths(rows, check)
    rows["start"], rows["stop"] = (dates.days_since_year_zero(rows[end].to_numpy()) for end in ("start", "until"))
    same_day = rows["stop"] == rows["start"]
    message = "is the day of capture, so the animal was never at risk. Its death is left out, as one due to handling."
    for row in rows[same_day & rows["is_death"]].itertuples():
        check.findings.add("rows-set-aside", message, check.place(row, "end"), severity="warning")
    rows = _within_years(check.without(rows, same_day, "no day at risk"), check)
    check_deployments(rows, check)
    rows["is_death"] &= ~is_hunted[rows.index]
    check.db.put("collars", rows.astype({"start": int, "stop": int, "class_year": int, "population": TEXT}))


def _consistent(rows: pd.DataFrame, check: Checker) -> pd.DataFrame:
    """An animal's deployments follow one another, in one sex, and end with its death."""
    animal = rows.groupby(_ANIMAL, sort=False).ngroup()
    known = rows["sex"].mask(rows["sex"] == "unknown").groupby(animal).ffill()
    before = rows[["source", "line", "until", "fate"]].assign(sex=known).groupby(animal).shift()
    is_dead, skip = before["fate"] == "dead", check.study.skip_bad_rows
    faults: list[tuple[Any, str, Callable[[str], str]]] = [
        (is_dead, "start", "is collared again after its death in {}. Mend the fate, or the id.".format),
        (~is_dead & (rows["start"] < before["until"]), "start", "is still collared then, by {}. Mend a date.".format),
        (before["sex"].notna() & (known != before["sex"]), "sex", "has the other sex in {}. Mend one row.".format),
    ]
    is_faulty = pd.Series(False, rows.index)
    for broken, role, phrase in faults:
        is_faulty |= broken
        for row, earlier in zip(rows[broken].itertuples(), before[broken].itertuples(), strict=True):
            message = f"Animal {quoted(row.id)} {phrase(str(check.place(earlier)))}"
            if skip:
                message += " Its rows were set aside."
            severity = "warning" if skip else None
            check.findings.add("inconsistent-individual", message, check.place(row, role), severity=severity)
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
    for number, own in rows[rows["first_age"].isna()].groupby("source"):
        message = f"has {counted(len(own), 'deployment')} with no age or stage, which give no rate. Fill them in."
        check.findings.add("class-unknown", message, check.sources[int(str(number))].place(int(own["line"].min())))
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
        message = (
            f"{quoted(row.cause)} is a cause of death, but the fate is not, so the animal counts as alive. "
            'If it died, write "dead" as its fate.'
        )
        check.findings.add("read-as", message, check.place(row, "cause"), severity="warning")
    return causes.mask(causes.isna() & rows["is_death"] & bool(causes.count()), "unknown").astype(TEXT)


def _within_years(rows: pd.DataFrame, check: Checker) -> pd.DataFrame:
    first, last = check.study.settings.model.years or (0, np.inf)
    ends = np.minimum((last + 1) * dates.DAYS, _cutoff_days(rows, check))
    rows = rows.assign(
        start=rows["start"].clip(lower=first * dates.DAYS),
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
    year_ends: Array = (last_years + 1) * dates.DAYS
    if (day := cutoff.as_of) is None:
        return year_ends
    as_of = np.array([_in_years(day, source, check) for source in check.sources])[rows["source"].to_numpy(int)]
    return np.where(as_of > last_years, dates.days_since_year_zero(as_of), year_ends)
