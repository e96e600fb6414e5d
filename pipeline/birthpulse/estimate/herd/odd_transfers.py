"""A harvest or a release that is far above that of any other year. The fit takes each as given, and cannot doubt it.

Few counts have followed the last years, so nothing could show a slip in one of those. An earlier one is let pass,
unless some count fits badly.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from birthpulse.estimate.herd.posterior import RECENT_HUNTS, HerdPosterior, OddTransfer
from birthpulse.model.arrays import Array

_ABOVE_ALL = 3.0  # times the next highest
_FEWEST_OTHERS = 3  # years with a hunt, or with releases
_TELLING, _FEWEST = 0.02, 5  # a share of the herd, and a number: a smaller excess hardly moves it


def odd_transfers(herd: HerdPosterior, has_odd_count: bool) -> Iterator[OddTransfer]:
    record = herd.record
    if record.anchor is None:
        return
    groups = record.classes.groups or {"animals": np.ones(record.classes.size, dtype=bool)}
    sizes = np.median(herd.draws.before_hunt.total(), axis=0)
    earliest = 0 if has_odd_count else len(herd.years) - RECENT_HUNTS
    for source, transfers in (("harvest", record.harvest), ("releases", record.releases)):
        if (np.nansum(transfers.reported, axis=1) > 0).sum() <= _FEWEST_OTHERS:
            continue
        for group, classes in groups.items():
            reported = transfers.reported_in(classes)[1:]
            if (place := _far_above_the_rest(reported, sizes)) is not None and place >= earliest:
                yield OddTransfer(
                    source=source,
                    year=int(herd.years[place]),
                    group=group,
                    reported=reported[place],
                    next_highest=np.nanmax(np.delete(reported, place)),
                )


def _far_above_the_rest(reported: Array, sizes: Array) -> int | None:
    """Its place among the years."""
    known = np.sort(reported[~np.isnan(reported)])
    if len(known) <= _FEWEST_OTHERS:
        return None
    place, most, next_highest = int(np.nanargmax(reported)), known[-1], known[-2]
    is_telling = most - next_highest > max(_TELLING * sizes[place], _FEWEST)
    return place if most > _ABOVE_ALL * next_highest and is_telling else None
