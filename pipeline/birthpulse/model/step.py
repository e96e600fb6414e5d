"""One year of a population. The fit of the past and every kind of future go through this function.

    n(t+1) = exp(g) · (U + F) n(t) + released − killed − removed + added

U (survival and moves) and F (births) are built from the year's rates, after management and density have acted on them.
g is the log of any growth that the rates do not explain. The hunt follows the births and the releases, so n is the
number after it. What a scenario removes or adds comes last, on top of all the rest.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from birthpulse.model.arrays import Array
from birthpulse.model.cycle import Cycle, Rates, column_rates
from birthpulse.model.fates import EXPECTED, Fates, divided
from birthpulse.model.harvest import Harvest
from birthpulse.model.management import Management


class Year(NamedTuple):
    numbers: Array
    killed: Array | float  # in that year's hunt


def step(
    numbers: Array,
    cycle: Cycle,
    rates: Rates,
    *,
    management: Management | None = None,
    unexplained_growth: Array | None = None,
    released: Array | None = None,
    harvest: Harvest | None = None,
    fates: Fates = EXPECTED,
) -> Year:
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
    if released is not None:
        following = following + released
    killed: Array | float = 0.0
    if harvest:
        killed = np.minimum(fates.rounded(harvest.killed(following)), following)
        following = following - killed
    if management and management.depends_on_size:
        following = fates.rounded(management.after_step(following))
    return Year(following, killed)


def _one_age_older(survivors: Array) -> Array:
    """The last class keeps its own survivors."""
    older = np.zeros_like(survivors)
    older[..., 1:] = survivors[..., :-1]
    older[..., -1] += survivors[..., -1]
    return older
