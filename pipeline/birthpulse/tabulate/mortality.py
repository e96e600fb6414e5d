"""The `mortality` rows: deaths by cause."""

from __future__ import annotations

import numpy as np

from birthpulse.aggregate.tallies import Columns
from birthpulse.estimate.design import Design
from birthpulse.estimate.rates.ages import name_span
from birthpulse.estimate.rates.evidence import Sample
from birthpulse.estimate.rates.uncertainty import score_interval
from birthpulse.tabulate.rows import Block, rows, texts


def mortality(causes: Columns, design: Design) -> Block:
    """From the best table that has any. An interval takes the effective sample of the class's survival."""
    own = {name: column[causes["rank"] == causes["rank"].min()] for name, column in causes.items()}
    spans = zip(own["first_age"], own["last_age"], strict=True)
    names = texts(name_span(first, last, design.stages, 0)[0] for first, last in spans)
    columns = {"class_name": names, "cause": own["cause"], "deaths": own["deaths"], "estimate": own["share"]}
    if design.draws:
        sample = Sample(
            value=own["share"],
            trials=own["trials"],
            events=own["deaths"],
            size=own["trials"],
            off_centre=0 * own["share"],
        )
        columns["lower"], columns["upper"] = score_interval(sample, np.array(True), design.level)
    return rows("mortality", len(names), **columns)
