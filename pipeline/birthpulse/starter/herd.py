"""What a harvest makes it necessary to ask: of each other table, and of the study as a whole."""

from __future__ import annotations

from collections.abc import Mapping

from birthpulse.starter.interview import Interview, Section
from birthpulse.starter.recogniser import Recogniser
from birthpulse.starter.tables import Described
from birthpulse.starter.transfers import HARVEST, RELEASES


def describe_herd(tables: list[Described], kinds: Mapping[str, Recogniser], interview: Interview) -> None:
    drafted = {entry.settings.get("kind") for entry in interview.entries}
    if HARVEST.kind in drafted:
        interview.needs.add("harvest")
        for table in tables:
            interview.turn_to(table.section)
            kinds[table.reading.kind].beside_a_harvest(table.reading, interview)
    has_males = any(map(_tells_the_sexes, interview.entries)) or any(_has_males(table) for table in tables)
    if drafted & {HARVEST.kind, RELEASES.kind} and (has_males or "both sexes" in interview.needs):
        interview.model.settings["sexes"] = "both"
        labels = [
            own for entry in interview.entries for key, own in entry.settings.items() if key.startswith("classes.")
        ]
        interview.stages += [own["stage"] for own in labels if "stage" in own]
    elif has_males and "census" in drafted:
        interview.model.remarks.append('The numbers will be those of females. For all the animals, add sexes = "both".')


def _tells_the_sexes(entry: Section) -> bool:
    sexes = [own.get("sex") for key, own in entry.settings.items() if key.startswith("classes.")]
    sexes += [own for key, own in entry.settings.items() if key.startswith(("values.sex.", "constants.sex"))]
    return "male" in sexes or "antlerless" in sexes


def _has_males(table: Described) -> bool:
    sexes = table.reading.roles.get("sex")
    return bool(sexes and table.traits.is_unmarked and len(sexes.values) > 1)
