"""Each row's class as a span of ages, first_age to last_age, whether it gave an age, a stage or a size."""

from __future__ import annotations

import numpy as np
import pandas as pd

from birthpulse.model.arrays import even_step
from birthpulse.model.stages import JUST_UNDER
from birthpulse.study.load import Study
from birthpulse.system.database import Database


def add_spans(rows: pd.DataFrame, study: Study, has_ranges: bool = False) -> None:
    """`has_ranges` is for tables whose rows may each cover several ages."""
    stages = study.stages
    age = rows["age"].to_numpy() if stages.by_age else np.full(len(rows), np.nan)
    end, listed = rows["age_end"].to_numpy(), np.unique(age[~np.isnan(age)])
    last = np.where(np.isinf(end), np.inf, age)
    if has_ranges and len(listed) and (even_step(listed) is None or len(listed) < 3):
        # Among uneven classes, 2-4 runs up to the next class listed. Evenly spaced ones each span one step.
        following = np.append(listed[1:], np.nan)[np.minimum(np.searchsorted(listed, age), len(listed) - 1)]
        until = np.where(np.isnan(following) & (end - age <= 1), end, np.fmin(following, end + 1))
        last = np.where(np.isfinite(end) & (until > age + 1), until - JUST_UNDER, last)
    rows["first_age"], rows["last_age"] = age, np.where(np.isnan(age), np.nan, last)
    rows["is_staged"] = False
    if "stage" in rows:
        rows["is_staged"] = np.isnan(age) & rows["stage"].notna()
        for column, side in (("first_age", 0), ("last_age", 1)):
            of_stage = rows["stage"].map({name: span[side] for name, span in stages.spans.items()})
            rows[column] = rows[column].fillna(of_stage.astype(float))


def at_a_census(rows: pd.DataFrame, study: Study) -> None:
    """A census finds only whole ages, and under `pre` it finds a stage that begins at birth from age 1."""
    rows["last_age"] = np.floor(rows["last_age"])
    if study.timing == "pre":
        rows.loc[rows["is_staged"] & (rows["first_age"] == 0) & (rows["last_age"] >= 1), "first_age"] = 1.0


def put_ageing(rows: pd.DataFrame, years: int, study: Study, db: Database) -> None:
    """Make the table `ageing`: the span of ages that each class in these rows has reached, so many years `later`.

    One that could by then be in either of two stages has no row. Nor has one whose stage does not go by age.
    """
    stages, reached = study.stages, []
    is_lone = not stages.by_age and study.only_stage is not None
    for first, last, is_staged in rows[["first_age", "last_age", "is_staged"]].dropna().drop_duplicates().to_numpy():
        for later in range(years + 1):
            if not later or is_lone or (last == np.inf and (first >= stages.lumped_from or not stages.names)):
                span = first, last
            elif not stages.by_age:
                break
            elif first == last and not is_staged:
                span = first + later, last + later
            elif stages.names and (stage := stages.holding(first + later)) == stages.holding(last + later):
                span = stages.spans[stage][0], np.floor(stages.spans[stage][1])
            else:
                continue
            reached.append((first, last, is_staged, later, *span))
    names = ["first_age", "last_age", "is_staged", "later", "first_reached", "last_reached"]
    db.put("ageing", pd.DataFrame(reached, columns=names, dtype=float).astype({"is_staged": bool, "later": int}))
