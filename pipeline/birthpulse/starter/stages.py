"""Each table is drafted alone, but all must name their stages alike."""

from __future__ import annotations

from birthpulse.common.words import YOUNG_STAGE, says
from birthpulse.starter.interview import Interview, Section

_YOUNG = "young"  # as a draft calls the stage of a header such as "Calves"


def reconcile_stages(interview: Interview) -> None:
    own_words = {name for name in interview.stages if says(name, YOUNG_STAGE)} - {_YOUNG}
    of_tables = [_stages_given(entry) for entry in interview.entries]
    are_two_stages = any(_YOUNG in stages and stages & own_words for stages in of_tables)
    if len(own_words) == 1 and any(_YOUNG in stages for stages in of_tables) and not are_two_stages:
        _rename_the_young(own_words.pop(), interview)
    if "sexes" in interview.model.settings and any(says(name, "yearling") for name in interview.stages):
        for entry in interview.entries:
            _count_yearlings_as_adults(entry)


def _classes(entry: Section) -> dict[str, dict[str, str]]:
    return {key: own for key, own in entry.settings.items() if key.startswith("classes.")}


def _recodes(entry: Section) -> dict[str, str]:
    return {key: own for key, own in entry.settings.items() if key.startswith("values.stage.")}


def _stages_given(entry: Section) -> set[str]:
    return {*_recodes(entry).values(), *(own["stage"] for own in _classes(entry).values() if "stage" in own)}


def _rename_the_young(name: str, interview: Interview) -> None:
    """Otherwise one table's "calf" and another's "Calves" would be two stages, a year apart."""
    for entry in interview.entries:
        entry.settings |= {key: name for key, own in _recodes(entry).items() if own == _YOUNG}
        entry.settings |= {
            key: own | {"stage": name} for key, own in _classes(entry).items() if own.get("stage") == _YOUNG
        }
    interview.stages = [own for own in interview.stages if own != _YOUNG]


def _count_yearlings_as_adults(entry: Section) -> None:
    """A table of calves, cows and bulls has not passed the yearlings over, but has them among the cows and bulls."""
    classes = _classes(entry)
    adults = {key: own for key, own in classes.items() if own.get("stage") == "adult"}
    has_yearlings = any("age" in own or says(own.get("stage", ""), "yearling subadult") for own in classes.values())
    has_young = any(says(own.get("stage", ""), YOUNG_STAGE) for own in classes.values())
    if adults and not has_yearlings and (has_young or not any(says(key, "adult") for key in adults)):
        entry.settings |= {key: {"age": "1+", "sex": own["sex"]} for key, own in adults.items()}
        entry.remarks.append("Yearlings have no column here, so they are taken to be among the adults.")
