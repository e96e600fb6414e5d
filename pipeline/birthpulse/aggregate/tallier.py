"""The means by which a kind adds its tallies, and warns of how they were collected."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

from birthpulse.common import limits
from birthpulse.common.findings import Findings
from birthpulse.read.ledger import Source
from birthpulse.study.load import Study, years_per_unit
from birthpulse.system.database import Database, query


@dataclass(frozen=True)
class Tallier:
    kind: str
    study: Study
    sources: list[Source]
    db: Database
    findings: Findings

    def run(self, name: str, package: str | None = None, **values: Any) -> list[tuple[Any, ...]]:
        """One of the kind's queries, or another package's. Each may use any of these values."""
        stages, model = self.study.stages, self.study.settings.model
        return self.db.rows(
            query(package or f"kinds.{self.kind}", name),
            source=self.kind,
            youngest=self.study.youngest,
            by_age=stages.by_age,
            one_class=not stages.by_age and self.study.only_stage is not None,
            female_fraction=float(model.female_fraction),
            both_sexes=self.study.has_both_sexes,
            growth_rate=float(model.growth_rate),
            years_per_unit=1.0 if math.isnan(unit := years_per_unit(model.time_unit)) else unit,
            most=limits.LISTED_FAULTS,
            breeding=[stages.spans[name][0] for name in stages.breeding],
            **values,
        )

    def warn(self, code: str, message: str, population: str) -> None:
        self.findings.add(code, message, population=population or None)
