"""The rates on which a covariate can act: those measured by year, or each stage's in a herd."""

from __future__ import annotations

import numpy as np

from birthpulse.estimate.covariates.regression import Target
from birthpulse.estimate.evidence import Evidence
from birthpulse.estimate.joint.rate_history import RateHistory
from birthpulse.model.arrays import Array
from birthpulse.model.cycle import Cycle


def measured_targets(history: RateHistory, evidence: Evidence | None) -> list[Target]:
    """One for each effect of the history."""
    if evidence is None:
        return []
    by_rate = history.effect_of.reshape(2, -1)
    found = []
    for effect, is_survival in enumerate(history.is_survival):
        classes = by_rate[0 if is_survival else 1] == effect
        found.append(
            Target(
                rate="survival" if is_survival else "fecundity",
                name=_name(evidence.cycle, classes),
                answers_to=names_of(evidence.cycle, classes),
                effects=np.array([effect]),
                steps=history.years[history.is_dated[:, effect]].astype(int),
                lag=0 if is_survival else int(evidence.fecundity_lag[classes][0]),
            )
        )
    return found


def names_of(cycle: Cycle, classes: Array) -> tuple[str, ...]:
    """Those of their stages, and their own."""
    return tuple(
        dict.fromkeys(names[place] for names in (cycle.stages, cycle.names) for place in np.flatnonzero(classes))
    )


def _name(cycle: Cycle, classes: Array) -> str:
    """By their stages, where they make up whole ones."""
    stages = np.array(cycle.stages, dtype=object)
    is_whole = (np.isin(stages, stages[classes]) == classes).all()
    names = list(dict.fromkeys((stages if is_whole else np.array(cycle.names, dtype=object))[classes]))
    return " and ".join(names) if len(names) < 3 else f"{names[0]} to {names[-1]}"
