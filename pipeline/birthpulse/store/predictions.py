"""Whether each new season fell inside what an earlier run predicted."""

from __future__ import annotations

from typing import Any

import pandas as pd

from birthpulse.store.revisions import Tables
from birthpulse.store.subjects import INSIDE, SEASON, subject_of


def seasons_against_predictions(old: Tables, new: Tables) -> list[dict[str, Any]]:
    counts = new["abundance"].assign(metric="count", found=new["abundance"]["observed"])
    steps = new["abundance"].groupby(["population", "class_name"])["estimate"]
    growth = new["abundance"].assign(metric="growth", found=new["abundance"]["estimate"] / steps.shift())
    # Where some sites were missed there is no count of the whole, so its estimate is held against the forecast.
    at_sites = new["abundance"][new["abundance"]["observed"].isna() & (new["abundance"]["share_counted"] > 0)]
    sizes = at_sites.assign(metric="size", found=at_sites["estimate"])
    key = ["population", "year", "class_name", "metric"]
    found = pd.concat([counts, growth, sizes])[[*key, "found"]]
    pairs = old["predictions"].merge(found, on=key).dropna(subset=["found", "lower", "upper"])
    return [
        {
            "population": row["population"],
            **subject_of(SEASON, row["metric"], row["year"]),
            "predicted_lower": row["lower"],
            "predicted_upper": row["upper"],
            "number_before": row["estimate"],
            "number_after": row["found"],
            "before": f"{row['lower']:.6g} to {row['upper']:.6g}",
            "after": f"{row['found']:.6g}",
            "cause": "below" if row["found"] < row["lower"] else "above" if row["found"] > row["upper"] else INSIDE,
        }
        for row in pairs.to_dict("records")
    ]
