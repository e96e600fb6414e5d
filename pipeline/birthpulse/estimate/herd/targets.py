"""The rates of a herd on which a covariate can act. The sexes of a stage share its effect."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from birthpulse.estimate.covariates.regression import Target
from birthpulse.estimate.herd.classifications import Classifications
from birthpulse.estimate.herd.rate_samples import RateSamples
from birthpulse.estimate.joint.targets import names_of
from birthpulse.model.arrays import Array
from birthpulse.model.herd import HerdClasses


def herd_targets(
    classes: HerdClasses, breeds: Array, years: Array, samples: list[RateSamples], surveys: list[Classifications]
) -> Iterator[Target]:
    """`years` are those of the samples and surveys. A classification tells of the step that led to it."""
    if classes.is_single:
        return
    stages, has_rate = np.array(classes.cycle.stages), {"survival": np.ones_like(breeds), "fecundity": breeds}
    classified = [years[own.is_made] - 1 for own in surveys]
    oldest = stages[classes.rate_ages.argmax()]
    first_effects = {"survival": 0, "fecundity": len(breeds)}
    for rate, has_it in has_rate.items():
        lag = int(rate == "fecundity" and classes.timing == "post")
        for stage in dict.fromkeys(stages[has_it]):
            own = has_it & (stages == stage)
            of_it = [one for one in samples if one.is_survival == (rate == "survival") and (one.classes & own).any()]
            sampled = [years[~np.isnan(one.value)] - lag for one in of_it]
            steps = np.unique(np.concatenate([np.empty(0, int), *sampled, *classified]))
            is_measured = any(map(len, sampled))
            yield Target(
                rate=rate,
                name=str(stage),
                answers_to=names_of(classes.cycle, own),
                effects=first_effects[rate] + np.flatnonzero(own[has_it]),
                steps=steps[steps > years[0]],
                lag=lag,
                is_measured=is_measured,
                # A classification shows only how the younger stages fared beside the oldest.
                is_like_growth=rate == "survival" and stage == oldest and not is_measured,
            )
