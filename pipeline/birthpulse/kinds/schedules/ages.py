"""One axis of ages. Every row is laid on it before anything is divided."""

from __future__ import annotations

import numpy as np
import pandas as pd

from birthpulse.common.findings import listed
from birthpulse.model.arrays import Array, even_step
from birthpulse.model.stages import JUST_UNDER, age_name
from birthpulse.validate.checker import Checker

_COHORT = ["population", "cohort"]


def young_of(check: Checker) -> Array:
    """For each row, when its young are counted, as the tallies put it."""
    return check.by_row(lambda source: "recruits" if source.table.young_are == "recruits" else "births")


def check_recruits(rows: pd.DataFrame, check: Checker) -> None:
    if check.study.stages.by_age and check.study.timing != "pre":
        for source in check.sources_of(rows[rows["young"] == "recruits"]):
            message = 'counts the young that lived to age 1, which are seen only with timing = "pre". Set that.'
            check.findings.add("setting-needed", message, source.place())


def survival_per(rows: pd.DataFrame, check: Checker) -> pd.Series[str]:
    """Each row's setting, or an empty text."""
    return rows["source"].map({source.number: source.table.survival_per or "" for source in check.sources})


# Cohorts


def on_one_axis(rows: pd.DataFrame, check: Checker) -> pd.DataFrame:
    """Each cohort gets a row for every age of its population, up to its own last.

    Among deaths, an age with no row had none. Among numbers alive, it lies between those before and after it.
    """
    axes = {name: _axis(of_population, check) for name, of_population in rows.groupby("population")}
    cohorts = rows.groupby(_COHORT, as_index=False).agg(first=("age", "min"), last=("age", "max"))
    wanted = rows.drop_duplicates(_COHORT, keep="last").merge(cohorts)
    wanted = wanted.assign(age=wanted["population"].map(axes)).explode("age").astype({"age": float})
    is_inside = (wanted["age"] < wanted["last"]) & ((wanted["age"] > wanted["first"]) | (wanted["basis"] == "deaths"))
    is_listed = pd.MultiIndex.from_frame(wanted[[*_COHORT, "age"]]).isin(
        pd.MultiIndex.from_frame(rows[[*_COHORT, "age"]])
    )
    added = wanted[is_inside & ~is_listed].drop(columns=["first", "last"]).sort_values("age", ignore_index=True)
    if added.empty:
        return rows

    is_of_deaths = added["basis"] == "deaths"
    first_breeding = rows["age"].where(rows["mx"] > 0).groupby(rows["population"]).min()
    added = added.assign(
        first_age=added["age"],
        last_age=added["age"],
        number=_between_neighbours(added, rows).mask(is_of_deaths, 0.0),
        deaths=np.nan,
        births=np.where(is_of_deaths & added["source"].isin(check.having("births")), 0.0, np.nan),
        mx=np.where(added["age"] < added["population"].map(first_breeding), 0.0, np.nan),
    )
    for source, filled in check.by_source(added[~is_of_deaths]):
        seen = (
            f"has no row for age {listed(map(age_name, filled['age'].unique()))} in some cohort, though others have. "
            "Its survival is taken to have been steady across the gap."
        )
        check.findings.add("read-as", seen, source.place())
    return pd.concat([rows, added], ignore_index=True)


def _axis(rows: pd.DataFrame, check: Checker) -> Array:
    """One population's ages: those listed; or every whole one, where a table of deaths has left some out."""
    ages, answers = np.unique(rows["age"]), set(survival_per(rows, check))
    has_classes = "class" in answers or np.isfinite(rows["age_end"]).any() or (ages % 1 > 0).any()
    if has_classes or (rows["basis"] != "deaths").any():
        return ages
    if "year" not in answers and _has_regular_gaps(ages):
        message = (
            f"has deaths only at the ages {listed(map(age_name, ages))}. If each row is a class that runs up to the "
            'next, set survival_per = "class" under [[tables]]. If none died at the ages between, '
            'set survival_per = "year".'
        )
        check.findings.add("setting-needed", message, check.sources_of(rows)[0].place(None, "age"))
    return np.arange(ages[0], ages[-1] + 1)


def _has_regular_gaps(ages: Array) -> bool:
    """As in 0, 2, 4 or 0, 1, 5, 10: most are wide, and they never narrow, or else are all multiples of one width."""
    gaps = np.diff(ages).astype(int)
    wide = gaps[gaps > 1]
    if len(wide) < 2 or 2 * len(wide) < len(gaps):
        return False
    return bool((np.diff(gaps) >= 0).all() or np.gcd.reduce(gaps[len(gaps) // 3 :]) > 1)


def _between_neighbours(added: pd.DataFrame, rows: pd.DataFrame) -> pd.Series[float]:
    """The numbers alive, if the same share died in each step of the gap. Where all died in it, the same number did."""
    known = rows.groupby([*_COHORT, "age"], as_index=False).agg(alive=("number", "sum"))
    known = known.assign(at_age=known["age"]).set_axis(-1 - known.index)
    by_cohort = pd.concat([known, added[[*_COHORT, "age"]]]).sort_values("age").groupby(_COHORT)[["alive", "at_age"]]
    before, after = by_cohort.ffill().loc[added.index], by_cohort.bfill().loc[added.index]
    part = (added["age"] - before["at_age"]) / (after["at_age"] - before["at_age"])
    steady = before["alive"] * (after["alive"] / before["alive"]) ** part
    return steady.where(after["alive"] > 0, before["alive"] * (1 - part))


# Rates


def widen_classes(rows: pd.DataFrame, check: Checker) -> None:
    """Give each rate the ages in which it acts, and each survival its value for one of the table's own steps."""
    per = survival_per(rows, check)
    if not (per != "").any():
        return
    listed_with = [rows["population"].fillna(""), rows["source"].map(lambda number: id(check.sources[number].table))]
    following = rows["age"].groupby(listed_with).transform(_following)
    is_fractional = (rows["age"] % 1 > 0).groupby(listed_with).transform("any")

    # A yearly rate acts in each year up to the next age listed, or to the end of its own range.
    until = np.fmin(following, rows["age_end"] + 1)
    is_yearly = (per == "year") & ~is_fractional & (until > rows["age"] + 1) & np.isfinite(until)
    rows["last_age"] = rows["last_age"].mask(is_yearly, until - JUST_UNDER)
    # An abridged table keeps its own classes, as does one of fractional ages.
    is_abridged = ((per == "class") | ((per == "year") & is_fractional)) & rows["age"].notna()
    rows["last_age"] = rows["last_age"].mask(is_abridged & np.isfinite(rows["last_age"]), rows["age"])

    width = (following - rows["age"]).groupby(listed_with).ffill()
    stage_steps = (rows["last_age"] - rows["first_age"]).round()
    is_whole_stage = (per == "class") & rows["is_staged"] & np.isfinite(stage_steps) & (stage_steps > 1)
    _raise_survival(rows, width.where((per == "year") & is_fractional).mask(is_whole_stage, 1 / stage_steps))


def _following(ages: pd.Series[float]) -> Array:
    """The next age listed, or NaN."""
    distinct = np.unique(ages.dropna())
    return np.asarray(np.append(distinct, np.nan)[np.searchsorted(distinct, ages, side="right")])


def _raise_survival(rows: pd.DataFrame, power: pd.Series[float]) -> None:
    """Where a power is given. The tallies are of another span of time, so a standard error takes their place."""
    at_risk = rows["at_risk"].fillna(rows["survived"] + rows["died"])
    survival = (rows["survived"].fillna(at_risk - rows["died"]) / at_risk).fillna(rows["survival"])
    error = rows["survival_se"].fillna((survival * (1 - survival) / at_risk) ** 0.5)
    changes = power.notna() & survival.notna()
    rows["survival_se"] = rows["survival_se"].mask(changes, (error * power * survival ** (power - 1)).where(error > 0))
    rows["survival"] = rows["survival"].mask(changes, survival**power)
    rows.loc[changes, ["at_risk", "survived", "died"]] = np.nan


def check_wide_classes(survivals: pd.DataFrame, check: Checker) -> None:
    """Ask about a single age that stands for a wider class, unless another table may give the ages between."""
    others = (source for source in check.sources if source.layout.kind is not check.kind)
    if any(source.layout.kind.family == "individuals" or source.has("age") for source in others):
        return
    for _, rows in survivals.dropna(subset="age").groupby("population"):
        ages = np.unique(rows["age"])
        if even_step(ages) and (len(ages) > 2 or ages[1] - ages[0] == 1):
            continue
        width = _following(rows["age"]) - rows["age"]
        is_unsaid = (survival_per(rows, check) == "") & rows["age_end"].isna() & width.notna() & (width != 1)
        message = (
            f"is followed by a gap, among the ages {listed(map(age_name, ages))}. If its survival holds for each "
            f'{check.study.settings.model.time_unit} up to the next age, set survival_per = "year" under [[tables]]. '
            'If it holds for all that time, set survival_per = "class". If an age was left out, add its row.'
        )
        check.needs_setting(rows[is_unsaid], "age", message)
