"""The means by which a kind adds its tallies, and warns of how they were collected."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import pairwise
from statistics import median
from typing import Any

from birthpulse.common import limits
from birthpulse.common.findings import Findings, counted, listed
from birthpulse.read.kind import Kind
from birthpulse.read.ledger import Source
from birthpulse.study.load import Study, years_per_unit
from birthpulse.system.database import Database, query


@dataclass(frozen=True)
class Tallier:
    kind: Kind
    study: Study
    sources: list[Source]
    db: Database
    findings: Findings

    def run(self, name: str, package: str | None = None, **values: Any) -> list[tuple[Any, ...]]:
        """One of the family's queries, or another package's. Each may use any of these values."""
        stages, model = self.study.stages, self.study.settings.model
        return self.db.rows(
            query(package, name) if package else query(f"kinds.{self.kind.family}", f"sql/{name}"),
            source=self.kind.name,
            youngest=self.study.youngest,
            by_age=stages.by_age,
            one_class=not stages.by_age and self.study.only_stage is not None,
            female_fraction=float(model.female_fraction),
            both_sexes=self.study.has_both_sexes,
            growth_rate=model.growth_rate,
            years_per_unit=1.0 if math.isnan(unit := years_per_unit(model.time_unit)) else unit,
            most=limits.LISTED_FAULTS,
            breeding=[stages.spans[name][0] for name in stages.breeding],
            **values,
        )

    def copy_recorded(self, table: str, year: str = "year") -> None:
        """For each cut, copy the rows that had been recorded by then. `year` is SQL, and null where a row has none."""
        self.db.execute(
            f"""create table {table} as
            select recorded.* replace (copy_of(recorded.population, cut_year) as population)
            from main.{table} as recorded
            join cuts on cuts.population = recorded.population and coalesce({year} <= cut_year, true)"""
        )

    def warn(self, code: str, seen: str, population: str, remedy: str = "") -> None:
        self.findings.add(code, seen, population=population or None, remedy=remedy)


def check_effort(tally: Tallier, source: str, fewest: int = 10, share: float = 0.5, effect: str = "a die-off") -> None:
    """A season is partial with under `share` of the rows of each of the last three, if those are `fewest` or more."""
    for population, years, rows, step in tally.db.rows(query("aggregate", "effort"), source=source):
        if gaps := [year for one, other in pairwise(years) for year in range(one + step, other, step)]:
            reading = "That is read as a gap in the surveys, not as a die-off."
            message = f"The {source} table has no rows for {listed(gaps)}. {reading}"
            # A hunted herd is seldom counted in every year, and its harvest bridges the gaps.
            severity = "note" if tally.study.settings.has_harvest else None
            tally.findings.add("survey-gap", message, population=population or None, severity=severity)
        usual = median(rows[-4:-1]) if len(rows) > 1 else 0
        if usual >= fewest and rows[-1] < share * min(rows[-4:-1]):
            seen = (
                f"The {source} table has {counted(rows[-1], 'record')} for {years[-1]}, against about {usual:,.0f} a "
                "year before."
            )
            remedy = (
                f"If the season is only partly entered, it reads as {effect}: finish it, or leave it out with "
                f"years = [{years[0]}, {years[-2]}] under [model]. If it is complete, say so there with "
                'confirmed = ["partial-season"].'
            )
            tally.warn("partial-season", seen, population, remedy=remedy)
