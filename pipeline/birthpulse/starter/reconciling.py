"""Each table is drafted alone, but all must agree on their populations, their sexes and their stages."""

from __future__ import annotations

from birthpulse.common.words import YOUNG_STAGE, plain, says
from birthpulse.read.profile import Column, shown
from birthpulse.starter.interview import Interview, Section, Settings
from birthpulse.starter.reading import named
from birthpulse.starter.tables import Described
from birthpulse.starter.transfers import HARVEST, RELEASES

_YOUNG = "young"  # as a draft calls the stage of a header such as "Calves"


def share_populations(tables: list[Described], interview: Interview) -> None:
    """Otherwise a table that names none would be pooled, and would serve every population alike."""
    _add_up_transfers(tables, interview)
    splitting = [(table, columns) for table in tables if (columns := _population_columns(table))]
    for table in tables:
        own = _population_columns(table)
        for other, columns in splitting:
            free = [*own, *table.reading.free]
            matching = [next((c for c in free if _are_alike(c, column)), None) for column in columns]
            if (found := [column for column in matching if column]) and not set(found) <= set(own):
                _ask(table, found, other, interview)
                break


def _add_up_transfers(tables: list[Described], interview: Interview) -> None:
    """A harvest is often kept by hunting area or by site, where the counts are of the whole herd."""
    for table in (own for own in tables if own.reading.kind in (HARVEST.kind, RELEASES.kind)):
        places = _population_columns(table)
        counts = [own for own in tables if own.reading.kind == "census"]
        are_by_place = any(
            _population_columns(own) or any(_are_alike(one, place) for one in own.reading.free for place in places)
            for own in counts
        )
        if places and counts and not are_by_place:
            section = table.section
            section.settings.pop("columns.population", None)
            section.questions = [own for own in section.questions if own.topic != "population"]
            table.reading.roles.pop("population", None)
            options: dict[str, Settings] = {
                "Parts of the one herd that was counted, to be added up": {"columns.unit": named(places)},
                "Separate herds (write this, and give each its own counts)": {"columns.population": named(places)},
            }
            interview.turn_to(section)
            interview.choose("population", f"What are the places in {shown(places)}?", options, guess=0)


def _population_columns(table: Described) -> list[Column]:
    return table.reading.population_columns(table.section.supposed)


def _are_alike(column: Column, population: Column) -> bool:
    """They have the same header; or the same names, which for numbers may be chance unless all agree."""
    ours, theirs = ({plain(text) for text in own.values} for own in (column, population))
    if plain(column.header) == plain(population.header):
        return bool(ours)
    return ours == theirs if column.is_number else len(ours & theirs) > len(ours) / 2


def _ask(table: Described, columns: list[Column], other: Described, interview: Interview) -> None:
    setting = {"columns.population": named(columns)}
    options: dict[str, Settings] = {"Yes": setting, "No (write nothing for `columns.population`)": {}}
    shown = " with ".join(column.shown for column in columns)
    question = f"Does {shown} name the populations here, as in {other.section.subject}?"
    interview.turn_to(table.section)
    if interview.choose("population", question, options, guess=0) == 0:
        for twin in table.section.twins:
            twin.settings |= setting | {
                "ignore": [n for n in twin.settings["ignore"] if n not in [c.name for c in columns]]
            }
        table.reading.used |= set(columns)
        if replaced := table.reading.roles.pop("population", None):
            table.reading.used.discard(replaced)


def describe_herd(tables: list[Described], interview: Interview) -> None:
    drafted = {entry.settings.get("kind") for entry in interview.entries}
    if HARVEST.kind in drafted:
        interview.needs.add("harvest")
        for table in tables:
            interview.turn_to(table.section)
            table.kind.beside_a_harvest(table.reading, interview)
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
    return bool(sexes and table.kind.is_unmarked and len(sexes.values) > 1)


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
