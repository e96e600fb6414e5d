"""One year of a population. The fit of the past and every kind of future go through this function.

    n(t+1) = exp(g) · (U + F) n(t) − removed + added

U (survival and moves) and F (births) are built from the year's rates, after management and density have acted on them.
g is the log of any growth that the rates do not explain.
"""

from __future__ import annotations

import numpy as np

from birthpulse.model.arrays import Array
from birthpulse.model.cycle import Cycle, Rates, column_rates
from birthpulse.model.fates import EXPECTED, Fates, divided
from birthpulse.model.management import Management


def step(
    numbers: Array,
    cycle: Cycle,
    rates: Rates,
    *,
    management: Management | None = None,
    unexplained_growth: Array | None = None,
    fates: Fates = EXPECTED,
) -> Array:
    """From numbers [..., class] to those a year later. The rates are the same for all, or have the same batch axes."""
    if management:
        rates = management.crowded(management.rates(rates), numbers)
    survival, fertility = column_rates(cycle, rates)

    survivors = fates.survivors(numbers, survival)
    following = _one_age_older(survivors) if rates.moves is None else fates.moved(survivors, rates.moves)

    if rates.born_into is not None:
        following += fates.born(divided(fertility * numbers, rates.born_into))
    elif cycle.timing == "post":
        # The census follows the births, so only those that did survive can be the mothers of its newborns.
        mothers = np.where(cycle.at_birth, following, numbers)
        following[..., 0] += fates.born((rates.fecundity * mothers).sum(axis=-1))
    else:
        following[..., 0] += fates.born((fertility * numbers).sum(axis=-1))

    if unexplained_growth is not None:
        following = fates.rounded(following * np.exp(unexplained_growth)[..., None])
    if management and management.depends_on_size:
        following = fates.rounded(management.after_step(following))
    return following


def _one_age_older(survivors: Array) -> Array:
    """The last class keeps its own survivors."""
    older = np.zeros_like(survivors)
    older[..., 1:] = survivors[..., :-1]
    older[..., -1] += survivors[..., -1]
    return older
