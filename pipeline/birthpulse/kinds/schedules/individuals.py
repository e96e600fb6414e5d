"""A cohort written as one row an individual: its lifespan, and its young at each age."""

from __future__ import annotations

import numpy as np
import pandas as pd

from birthpulse.read.ledger import MALE
from birthpulse.validate.checker import Checker, recode_blanks

_COHORT = ["population", "cohort"]


def numbers_alive(rows: pd.DataFrame, also_by_age: set[str], check: Checker) -> pd.DataFrame:
    """The same cohorts with one row an age. An individual is alive at every whole age up to its lifespan.

    The lives themselves are kept as `cohort_lives`, to be resampled; but not in a population that is `also_by_age`.
    """
    if rows.empty:
        return rows
    rows = check.without(rows, rows["sex"] == "male", MALE).copy()
    # With no id, each line is an individual.
    name = rows["id"].fillna("\n" + rows["source"].astype(str) + " " + rows["line"].astype(str))
    rows["individual"] = rows.groupby([*_COHORT, name]).ngroup()
    rows = check.unrepeated(rows, [*_COHORT, "individual", "id", "age"], False)
    by_individual = rows.groupby("individual")
    differs = rows["lifespan"] != by_individual["lifespan"].transform("first")
    message = "is not the lifespan on this individual's first row. Mend one, or give each individual its own id."
    check.flag(rows[differs], "inconsistent-individual", "lifespan", message)
    _check_blank_young(rows, check)
    _check_last_column(rows, check)

    # One that died before it could be sexed is a female in part.
    is_unsexed = (rows["sex"] == "unknown") & ~(by_individual["births"].transform("sum") > 0)
    rows["weight"] = np.where(is_unsexed, check.study.settings.model.female_fraction, 1.0)
    rows["oldest"], rows["daughters"] = np.floor(rows["lifespan"]), rows["births"].fillna(0) * rows["scale"]
    lives = rows[~rows["individual"].duplicated() | (rows["daughters"] > 0)]
    resampled = lives.loc[~lives["population"].isin(also_by_age)]
    if len(resampled):
        check.db.put("cohort_lives", resampled[["population", "individual", "weight", "oldest", "age", "daughters"]])
    cohorts = [_by_age(cohort, check) for _, cohort in lives.groupby(_COHORT)]
    return pd.concat(cohorts, ignore_index=True) if cohorts else rows


def _by_age(lives: pd.DataFrame, check: Checker) -> pd.DataFrame:
    """One cohort, up to the age at which none are left. Its rows point at the line of its first individual."""
    each, mothers = lives.drop_duplicates("individual"), lives[lives["age"] <= lives["oldest"]]
    ages = np.arange(each["oldest"].max() + 2)
    deaths = np.bincount(each["oldest"].astype(int), each["weight"], len(ages))
    daughters = np.bincount(mothers["age"].astype(int), mothers["daughters"], len(ages))
    scale, has_births = lives["scale"].min(), lives["source"].isin(check.having("births")).all()
    by_age = lives.iloc[np.zeros(len(ages), dtype=int)]
    return by_age.assign(
        age=ages,
        first_age=ages,
        last_age=ages,
        alive=deaths[::-1].cumsum()[::-1],
        births=daughters / scale if has_births else np.nan,
        scale=scale,
    )


def _check_blank_young(rows: pd.DataFrame, check: Checker) -> None:
    """A blank is 0 before any have bred, and after death. In between, it may be a day on which nobody looked."""
    first_breeding = rows["age"].where(rows["births"] > 0).groupby(rows["population"]).transform("min")
    is_blank = rows["births"].isna() & rows["age"].between(first_breeding, rows["lifespan"])
    for source, blanks in check.by_source(rows[is_blank]):
        advice = f"Fill it in, or, if a blank means none, set {recode_blanks(source, 'births', 0)}."
        check.flag(blanks, "blank-fecundity", "births", f"The cell is blank at an age when she was alive. {advice}")


def _check_last_column(rows: pd.DataFrame, check: Checker) -> None:
    """Ages past the last column have no young. That is doubtful if some were still breeding in it, and lived on."""
    for source, own in check.by_source(rows):
        last = own[own["age"] == own["age"].max()]
        if source.layout.across and ((last["births"] > 0) & (last["lifespan"] >= last["age"] + 1)).any():
            check.findings.add(
                "young-cut-short",
                f"gives young up to age {last['age'].max():g}, when some still bred and lived on. "
                "They are taken to have had none later.",
                source.place(),
                remedy="If they had, add those ages. If not, add one more column, of zeros.",
            )
