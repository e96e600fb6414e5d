"""How an input column is declared, and the columns that several kinds of table share."""

from __future__ import annotations

from dataclasses import replace

from birthpulse_schemas.declare import Column, Spelling, Type

MAX_AGE = 1500
MAX_YEAR = 2500
MAX_COUNT = 1e15


def _words(text: str) -> tuple[str, ...]:
    return tuple(word.strip() for word in text.split(",") if word.strip())


def column(
    name: str, spelling: Spelling, description: str, synonyms: str = "", fallbacks: str = "", most: float = MAX_COUNT
) -> Column:
    numeric = spelling in ("year", "date", "month", "count", "rate", "measure", "flag") or name == "age"
    kind: Type = "number" if numeric else "string"
    return Column(
        name,
        kind,
        description,
        minimum=(1 if spelling == "month" else 0) if numeric else None,
        maximum=most if numeric else None,
        spelling=spelling,
        synonyms=_words(synonyms),
        fallbacks=_words(fallbacks),
    )


POPULATION = column(
    "population",
    "name",
    "The population, which is analysed on its own.",
    "pop, site, herd, colony, population name, site name, herd name, site id, site code, population id",
    "location, study area",
)
YEAR = column(
    "year",
    "year",
    "The year of the pulse, a season such as 2018/19, or a date.",
    "yr, season, census year, survey year, année, jahr, año",
    "date, survey date, census date, sighting date, time",
    most=MAX_YEAR,
)
AGE = column(
    "age",
    "class",
    "Age reached at that year's pulse. `10+` is an open class.",
    "x, age class, age group, age x, age years, age in years, age interval, alter, edad",
    most=MAX_AGE,
)
STAGE = column("stage", "class", "One of the study's stages.", "class, life stage, stage class, size class")
SEX = replace(column("sex", "sex", "Female, male or unknown.", "gender, sexe"), choices=("female", "male", "unknown"))
ID = column(
    "id",
    "id",
    "The individual's mark, kept as text.",
    "tag, individual, animal, plant, band, ring, tag id, animal id, individual id, plant id, bird id, tag number, "
    "tag no, band number, ring number, ear tag, indiv",
)
