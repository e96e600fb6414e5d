"""All that one population's tallies say. population.py fills this in."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal

from birthpulse.aggregate.tallies import Marks, Tallies
from birthpulse.estimate.counts import CountGrowth, Counts, Start
from birthpulse.estimate.design import Design
from birthpulse.estimate.each_site import Sites
from birthpulse.estimate.effects.effect import Effect
from birthpulse.estimate.fit.diagnostics import Diagnostics
from birthpulse.estimate.fit.posterior import Fit
from birthpulse.estimate.rates.ages import Ages, OldestAge
from birthpulse.estimate.rates.evidence import Evidence
from birthpulse.estimate.rates.metrics import LifeHistory, Metrics
from birthpulse.estimate.recapture.selection import Recapture
from birthpulse.estimate.trends import Trend, headline_period
from birthpulse.model.arrays import Array
from birthpulse.model.cycle import Rates
from birthpulse.model.matrix_model import MatrixModel


@dataclass(frozen=True, kw_only=True)
class Generation:
    years: float = float("nan")
    source: Literal["stated", "life table", "model"] = "model"


@dataclass(frozen=True, kw_only=True)
class Estimates:
    """Whatever the data cannot give is None."""

    tallies: Tallies  # corrected for detection
    design: Design
    recaptures: tuple[tuple[Marks, Recapture | None], ...]
    unknown_detection: Marks | None = None  # those whose survival is only the share seen again

    # The rates and the matrix
    ages: Ages | None = None
    oldest_age: OldestAge | None = None
    life: LifeHistory | None = None
    evidence: Evidence | None = None  # behind the model's classes
    model: MatrixModel | None = None
    drawn: Rates | None = None  # draws of the model's pooled rates
    metrics: Metrics = field(default_factory=dict)
    yearly_growth: Array | None = None  # [(estimate, lower, upper), year]
    generation: Generation = field(default_factory=Generation)

    # The counts on their own
    counts: Counts | None = None
    count_growth: CountGrowth | None = None
    start: Start | None = None

    # The fit of the past
    fit: Fit | None = None
    recent: Fit | None = None  # that of the last ten years, where they clearly differ from those before
    fading_fit: Fit | None = None  # the forecast's own, where the counts alone show the growth
    diagnostics: Diagnostics = field(default_factory=Diagnostics)
    trends: dict[str, Trend] = field(default_factory=dict)
    sites: Sites | None = None
    effects: list[Effect] = field(default_factory=list)  # before any comparison with other populations

    @property
    def herd_fit(self) -> Fit | None:
        return self.fit if self.fit and self.fit.record.is_herd else None

    @property
    def is_hunted(self) -> bool:
        return bool(self.fit and self.fit.record.is_hunted)

    @property
    def has_actions(self) -> bool:
        """Whether any has an effect in the fit."""
        return any(effect.covariate.is_action and not effect.obstacle for effect in self.effects)

    def can_hold(self, driver: str) -> bool:
        """Whether the futures have an effect for it. Those of given matrices meet their own years, and have none."""
        drivers = self.fit and self.fit.drivers
        return bool(drivers and driver.casefold() in drivers.names and (self.herd_fit or self.tallies.cells is None))

    @property
    def best_recapture(self) -> tuple[Marks | None, Recapture | None]:
        return next((pair for pair in self.recaptures if pair[1]), (None, None))

    @property
    def are_marked_a_sample(self) -> bool:
        """If so, the number of marked individuals that were seen says nothing of the population's."""
        fitted = self.best_recapture[1]
        return self.design.are_marked_a_sample or bool(fitted and not fitted.data.has_resightings)

    @property
    def headline(self) -> tuple[str, Trend] | None:
        return headline_period(self.trends, has_vanished=bool(self.fit and self.fit.has_vanished))
