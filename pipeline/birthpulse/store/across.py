"""What changed between any two stored runs, from what the runs between them recorded. Nothing is analysed again."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

from birthpulse.common.results import Results
from birthpulse.store.changes import Record, Stops, cause_of, compare, has_new_seasons, has_new_software, in_order
from birthpulse.store.revisions import revised_years
from birthpulse.store.subjects import PARTS, REVISED, SOFTWARE


def across(runs: list[Results]) -> list[Record]:
    """From the first run to the last, adding up the parts of each step between them."""
    records, steps = compare(runs[0], runs[-1], Stops()), dict[tuple[Any, str], list[Any]]()
    for row in (row for step in reversed(list(_steps_back(runs))) for row in step):
        steps.setdefault((row.get("population"), row["subject"]), []).append(row)
    kept = [record for record in records if record["topic"] != REVISED]
    for record in kept:
        rows = steps.get((record.get("population"), record["subject"]), [])
        parts = {name: math.fsum(row.get(name, math.nan) for row in rows) for name in PARTS}
        if rows and not any(math.isnan(part) for name, part in parts.items() if name != SOFTWARE):
            record.update(parts, cause=cause_of(parts))
    # A year counts as revised if some run said so, and the revision was not undone.
    for record in revised_years(runs[0], runs[-1], "revisions", only_shared=False):
        rows = steps.get((record["population"], record["subject"]), [])
        if rows and rows[0]["before"] != rows[-1]["after"]:
            kept.append(record | {"before": rows[0]["before"], "after": rows[-1]["after"]})
    return in_order(kept)


def _steps_back(runs: list[Results]) -> Iterator[list[Any]]:
    """The changes of each step. A run that was compared with none of these is compared here with the one before."""
    names, place = [run.package["birthpulse"]["run"] for run in runs], len(runs) - 1
    while place:
        later = runs[place]
        if (compared_with := later.package["birthpulse"].get("previous")) in names[:place]:
            place = names.index(compared_with)
            yield later["changes"].to_dict("records")
        else:
            place -= 1
            yield compare(runs[place], later, _known_stops(runs[place], later))


def _known_stops(old: Results, new: Results) -> Stops:
    """Where only the files changed, or only the settings, all that moved is put down to that."""
    before, after = old.package["birthpulse"], new.package["birthpulse"]
    restated = None if has_new_software(old, new) else old
    if has_new_seasons(old, new):
        return Stops(restated=restated)
    if before["inputs"] == after["inputs"]:
        return Stops(restated=restated, revised=old, reset=new)
    has_same_settings = all(before["settings"][key] == after["settings"][key] for key in ("model", "tables"))
    return Stops(restated=restated, revised=new if has_same_settings else None, reset=new)
