"""A drafted table in plain words: what one row is, and one real row read aloud."""

from __future__ import annotations

from collections.abc import Iterator

from birthpulse.common.findings import quoted
from birthpulse.read.profile import Column, Profile
from birthpulse.read.spelling import is_missing
from birthpulse.starter.interview import Settings
from birthpulse.starter.reading import Reading

_MOST_ACROSS = 3  # of the columns that repeat by year, site or age
_ROWS_TRIED = 200

MEANINGS = {
    "population": "the population",
    "unit": "the site or plot",
    "id": "the individual's mark",
    "year": "the year",
    "month": "the month",
    "cohort": "the cohort",
    "age": "the age",
    "stage": "the stage",
    "sex": "the sex",
    "size": "its size",
    "next_size": "its size a year later",
    "birth_year": "its year of birth",
    "status": "whether it was alive",
    "seen": "whether it was seen that year",
    "survived": "whether or how many lived through the year",
    "fate": "its fate",
    "year_found_dead": "the year in which it was found dead",
    "offspring": "the number of its young that year",
    "recruits": "the number of its young alive a year later",
    "is_recruit": "whether it is new that year",
    "history": "its capture history",
    "number": "the number of individuals with this record",
    "birth": "its birth",
    "death": "its death",
    "entry": "the start of the watch on it",
    "exit": "when it was last known alive",
    "mother": "its mother",
    "start": "the day on which the collar went on",
    "end": "the day on which the watch ended",
    "death_date": "the day on which it died",
    "cause": "the cause of death",
    "count": "the number counted alive",
    "effort": "the effort",
    "se": "the count's standard error",
    "cv": "the count's coefficient of variation",
    "lower": "the lower end of the count's interval",
    "upper": "the upper end of the count's interval",
    "alive": "the number of the cohort still alive",
    "lx": "the share of newborns still alive",
    "deaths": "the number of the cohort that died at that age",
    "mx": "the number of daughters per female",
    "births": "the number of young born",
    "survival": "the chance of living through a whole year",
    "mortality_rate": "the chance of dying within a whole year",
    "at_risk": "the number followed to the end or to their death",
    "died": "the number of those that died",
    "fecundity": "the number of young per female, breeding or not",
    "litter_size": "the number of young per female that bred",
    "share_breeding": "the share of females that bred",
    "duration": "how long the stage lasts",
    "moves_on": "the share of the survivors that move to the next stage",
    "lifespan": "its age at death",
    "mothers": "the number of females checked",
    "young_at_heel": "the number of young still with them late in the year",
    "young_per_mother": "the number of young per female late in the year",
    "survival_se": "the standard error of survival",
    "fecundity_se": "the standard error of fecundity",
    "young_per_mother_se": "the standard error of young per female",
    "from_class": "the class now",
    "to_class": "the class a step later",
    "value": "the cell",
    "fertility": "the births in the cell",
    "clonal": "the offsets in the cell",
    "driver": "what was measured",
    "action": "what was done",
}
_OWN_MEANINGS = {
    ("count", "harvest"): "the number taken",
    ("count", "releases"): "the number released",
    ("value", "drivers"): "its value",
    ("year", "actions"): "its first year",
    ("end", "actions"): "its last year",
}


def meaning_of(role: str, kind: str) -> str:
    return _OWN_MEANINGS.get((role, kind), MEANINGS[role])


def read_aloud(reading: Reading, settings: Settings, gist: str | None = None) -> str:
    """With a `gist`, it is that of a twin, whose settings name all its columns."""
    profile = reading.profile
    given = {} if gist else {f"columns.{role}": reading.setting_of(role) for role in reading.roles}
    settings = given | dict(settings)
    phrases = dict(_columns_in_words(profile, settings))
    if not gist:
        others = [column for column in profile.columns if column in reading.used and column not in phrases]
        if not any("{year}" in str(value) for value in settings.values()):
            phrases |= dict.fromkeys(others[:_MOST_ACROSS], "")
    row = _fullest_row(profile, list(phrases), settings)
    cells = (_in_words(column, row, phrases[column]) for column in profile.columns if column in phrases)
    return f"One row is {gist or reading.gist}. Line {profile.lines[row]} says: {'; '.join(cells)}."


def _in_words(column: Column, row: int, meaning: str) -> str:
    cell = column.cells[row][:40] or "blank"
    if not meaning:
        return f"{quoted(column.title)} is {cell}"
    return f"{meaning} ({quoted(column.title)}) is {cell}"


def _columns_in_words(profile: Profile, settings: Settings) -> Iterator[tuple[Column, str]]:
    by_name = {column.name: column for column in profile.columns}
    for key, value in settings.items():
        setting, _, role = key.partition(".")
        if setting == "columns":
            names = [value] if isinstance(value, str | int) else list(value)
            meaning = meaning_of(role, settings["kind"])
            meaning = meaning if len(names) == 1 else f"part of {meaning}"
            for name in names:
                if name in by_name:
                    yield by_name[name], meaning
                elif name in profile.yearly:
                    dated = zip(profile.yearly[name][:_MOST_ACROSS], profile.years_of(name), strict=False)
                    yield from ((column, f"in {year}, {meaning}") for column, year in dated)
        elif setting == "classes" and role in by_name:
            sex = {"female": "females", "male": "males", "antlerless": "females and young"}.get(value.get("sex"))
            told = [f"of the {key} {value[key]}" for key in ("stage", "age") if key in value]
            if "per_females" in settings:
                told.append(f"for each {settings['per_females']} females")
            yield by_name[role], " ".join(["the number of", sex or "animals", *told])
        elif setting == "drivers":
            yield from ((by_name[name], "a driver") for name in value[:_MOST_ACROSS] if name in by_name)
        elif setting == "units":
            yield from ((by_name[name], "the count at one site") for name in value[:_MOST_ACROSS] if name in by_name)


def _fullest_row(profile: Profile, columns: list[Column], settings: Settings) -> int:
    """Among the first that the settings keep. A cell that is blank or 0 shows little of what its column means."""
    kept = [(column, settings[key]) for column in profile.columns if (key := f"where.{column.header}") in settings]
    rows = [row for row in range(profile.row_count) if all(column.cells[row] == text for column, text in kept)]

    def fullness(row: int) -> int:
        return sum(not is_missing(column.cells[row]) and column.cells[row] != "0" for column in columns)

    return max(rows[:_ROWS_TRIED] or [0], key=fullness)
