"""Each row's class as a span of ages, first_age to last_age, whether it gave an age, a stage or a size."""

from __future__ import annotations

import numpy as np
import pandas as pd

from birthpulse.model.arrays import Array
from birthpulse.study.load import Study

_JUST_UNDER = 1e-6


def even_step(ages: Array) -> float | None:
    """The spacing of these distinct, sorted ages, if it is even."""
    gaps = np.diff(ages)
    return float(np.round(gaps.mean(), 9)) if len(gaps) and np.allclose(gaps, gaps[0], rtol=1e-6) else None


def add_spans(kind: str, rows: pd.DataFrame, age_offset: Array, study: Study) -> None:
    stages, sizes = study.stages, study.settings.model.sizes
    if kind == "sightings":
        rows["age"] = rows["age"].fillna(rows["year"] - rows["birth_year"] + age_offset)
        if sizes:
            names = np.array([None, *sorted(sizes, key=sizes.__getitem__)])
            cut = names[np.searchsorted(sorted(sizes.values()), rows["size"].fillna(-1), side="right")]
            rows["stage"] = rows["stage"].where(rows["stage"].notna(), pd.Series(cut, rows.index, dtype=object))
    age = rows["age"].to_numpy() if stages.by_age else np.full(len(rows), np.nan)
    end, listed = rows["age_end"].to_numpy(), np.unique(age[~np.isnan(age)])
    step = even_step(listed)
    last = np.where(np.isinf(end), np.inf, age)
    if kind in ("census", "rates") and (step is None or len(listed) < 3) and len(listed):
        # Among uneven classes, 2-4 runs up to the next class listed. Evenly spaced ones each span one step.
        following = np.append(listed[1:], np.nan)[np.minimum(np.searchsorted(listed, age), len(listed) - 1)]
        until = np.where(np.isnan(following) & (end - age <= 1), end, np.fmin(following, end + 1))
        last = np.where(np.isfinite(end) & (until > age + 1), until - _JUST_UNDER, last)
    rows["first_age"], rows["last_age"] = age, np.where(np.isnan(age), np.nan, last)
    rows["is_staged"] = False
    if "stage" in rows:
        rows["is_staged"] = np.isnan(age) & rows["stage"].notna()
        for column, side in (("first_age", 0), ("last_age", 1)):
            of_stage = rows["stage"].map({name: span[side] for name, span in stages.spans.items()})
            rows[column] = rows[column].fillna(of_stage.astype(float))
    if kind in ("census", "sightings"):
        is_coarse = (
            kind == "census" and step and len(listed) > 2 and listed[0] % step == 0 and not rows["is_staged"].any()
        )
        rows["step"] = step if is_coarse else 1.0
        rows["last_age"] = np.floor(rows["last_age"])
        if study.timing == "pre":  # a stage that begins at birth is counted from age 1
            rows.loc[rows["is_staged"] & (rows["first_age"] == 0) & (rows["last_age"] >= 1), "first_age"] = 1.0
