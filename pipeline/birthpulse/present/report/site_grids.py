"""The table of the sites that drive the change."""

from __future__ import annotations

import pandas as pd

from birthpulse.common.findings import counted
from birthpulse.common.printing import NONE, percent_change, roughly
from birthpulse.present.population import Population
from birthpulse.present.report.outline import Grid, grid

_MOST_SITES = 10


def change_by_site(population: Population) -> Grid | None:
    """Over the years of the status, where the sites' counts span them."""
    trends = population["site_trends"]
    if trends.empty:
        return None
    period = population.status.basis if (trends["period"] == population.status.basis).any() else "all"
    trends = trends[trends["period"] == period].set_index("site")
    first, last = trends["first_year"].iloc[0], trends["last_year"].iloc[0]
    table = population["site_abundance"]
    ends = table.pivot(index="site", columns="year", values="estimate")[[first, last]].astype(float)
    visits = table[table["year"] >= first].groupby("site")["observed"].count()
    order = (ends[last] - ends[first]).abs().sort_values(ascending=False, kind="stable").index
    shown = order if len(order) <= _MOST_SITES + 1 else order[:_MOST_SITES]

    def numbers(sites: pd.Index[str] | list[str]) -> list[str]:
        before, after = ends.loc[sites].sum()
        change = f"{'−' if after < before else '+'}{roughly(abs(after - before), 2)}"
        return [
            roughly(before) if before else "0",
            roughly(after) if after else "0",
            "0" if after == before else change,
        ]

    rows = [
        [site, *numbers([site]), percent_change(*trends.loc[site, ["estimate", "lower", "upper"]]), str(visits[site])]
        for site in shown
    ]
    if len(others := order[len(shown) :]):
        rows.append([f"The other {counted(len(others), 'site')}", *numbers(others), NONE, NONE])
    rows.append(["All sites", *numbers(order), NONE, NONE])
    caption = (
        f"The sites that changed most from {first} to {last}, by their estimated numbers."
        f"{population.bracketed(trends['lower'])} "
        "A site with few or no years counted takes most of its change from the others."
    )
    return grid(caption, ["Site", str(first), str(last), "Change", "Change a year", "Years counted"], rows)
