"""Tallies written out by hand, for tests of estimation that need no file."""

import numpy as np

from birthpulse.aggregate.tallies import Tallies
from birthpulse.estimate.design import Design
from birthpulse.model.stages import Stages

DESIGN = Design(stages=Stages.of({"calf": 0, "adult": 1}, None, is_pre=False))
CALVES, ADULTS = {"first_age": 0, "last_age": 0}, {"first_age": 1, "last_age": np.inf}


def tallies(**rates):
    empty, usual = Tallies(population="herd", blocks={}).by_class("any"), {"source": "field", "rank": 0, "inflation": 1}
    blocks = {rate: empty.with_rows([usual | row for row in rows], []) for rate, rows in rates.items()}
    return Tallies(population="herd", blocks={("classes", rate): rows for rate, rows in blocks.items()})


def by_year(whose, trials, events):
    """The pooled row, and one for each year from 2001."""
    years = ({"year": year, "trials": trials, "events": own} for year, own in enumerate(events, 2001))
    return [whose | row for row in ({"trials": trials * len(events), "events": sum(events)}, *years)]
