"""The kinds of input table."""

from __future__ import annotations

from dataclasses import replace

from birthpulse_schemas.declare import Column, Rule, Spelling, Table, Type

MAX_AGE = 1500
MAX_YEAR = 2500
MAX_COUNT = 1e15


def _words(text: str) -> tuple[str, ...]:
    return tuple(word.strip() for word in text.split(",") if word.strip())


def _column(
    name: str, spelling: Spelling, description: str, synonyms: str = "", fallbacks: str = "", most: float = MAX_COUNT
) -> Column:
    numeric = spelling in ("year", "month", "count", "rate", "measure", "flag") or name == "age"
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


def _in_order(earlier: str, later: str) -> Rule:
    """A date is held as its biological year plus a fraction; a bare year stands for the whole year."""
    message = f"puts {later} before {earlier}; mend one of the two"
    return Rule(later, lambda t: t[later].where(t[later] % 1 > 0, t[later] + 0.9999) < t[earlier], message)


POPULATION = _column(
    "population",
    "name",
    "The population, which is analysed on its own.",
    "pop, site, herd, colony, population name, site name, herd name, site id, site code, population id",
    "location, study area",
)
YEAR = _column(
    "year",
    "year",
    "The year of the pulse, a season such as 2018/19, or a date.",
    "yr, season, census year, survey year, année, jahr, año",
    "date, survey date, census date, sighting date, time",
    most=MAX_YEAR,
)
AGE = _column(
    "age",
    "class",
    "Age reached at that year's pulse. `10+` is an open class.",
    "x, age class, age group, age x, age years, age in years, age interval, alter, edad",
    most=MAX_AGE,
)
STAGE = _column("stage", "class", "One of the study's stages.", "class, life stage, stage class, size class")
SEX = replace(_column("sex", "sex", "Female, male or unknown.", "gender, sexe"), choices=("female", "male", "unknown"))
ID = _column(
    "id",
    "id",
    "The individual's mark, kept as text.",
    "tag, individual, animal, plant, band, ring, tag id, animal id, individual id, plant id, bird id, tag number, "
    "tag no, band number, ring number, ear tag, indiv",
)
BIRTHS = _column(
    "births",
    "count",
    "Young born to that class at that year's pulse.",
    "offspring, born, daughters, number of births, number of offspring, total births, young born",
)
_FECUNDITY_NAMES = "bx, fx, fertility, maternity, birth rate"

COHORT = Table(
    "cohort",
    "an age of a cohort, or of a published life table",
    (
        POPULATION,
        _column("cohort", "name", "Which cohort, where there are several.", "birth year, year class, cohort year"),
        AGE,
        _column(
            "alive",
            "count",
            "Number alive at that age, S(x).",
            "sx, nx, ax, n, number alive, no alive, n alive, num alive, survivors, number surviving",
            "count, number",
        ),
        _column("lx", "rate", "Share of newborns that reach that age, on any scale.", "survivorship"),
        _column("deaths", "count", "Number that died at that age.", "dx, died, dead, number dying, number of deaths"),
        _column("mx", "rate", "Daughters per female of that age, m(x).", f"fecundity, {_FECUNDITY_NAMES}"),
        BIRTHS,
    ),
    key=("population", "cohort", "age"),
    needs=(("age",), ("alive", "lx", "deaths")),
    filled=("age",),
    rules=(Rule("births", lambda t: (t["alive"] == 0) & (t["births"] > 0), "gives births at an age with none alive"),),
)

CENSUS = Table(
    "census",
    "a count of one class in one year",
    (
        POPULATION,
        _column(
            "unit", "name", "A sub-area. Units are summed.", "plot, transect, quadrat, block, subarea, survey unit"
        ),
        YEAR,
        AGE,
        STAGE,
        SEX,
        _column(
            "count",
            "count",
            "Number counted. Blank means that the count was not taken.",
            "n, nx, number, abundance, number counted, individuals, number of individuals, population size",
            "total, total count, estimate, females, alive, number alive",
        ),
        BIRTHS,
    ),
    key=("population", "unit", "year", "age", "stage", "sex"),
    needs=(("year",), ("count",)),
    filled=("year",),
    rules=(Rule("births", lambda t: (t["count"] == 0) & (t["births"] > 0), "gives births to a class counted as 0"),),
)

SIGHTINGS = Table(
    "sightings",
    "a marked individual at one census",
    (
        POPULATION,
        ID,
        YEAR,
        AGE,
        _column(
            "birth_year", "year", "Year of birth.", "born, year born, year of birth, hatch year, cohort", most=MAX_YEAR
        ),
        STAGE,
        _column("size", "measure", "Size, which `sizes` cuts into classes.", "", "diameter, dbh, height, length"),
        SEX,
        replace(
            _column("status", "status", "Alive, or found dead at that census.", "", "alive"), choices=("alive", "dead")
        ),
        _column("survived", "flag", "Whether it was alive at the next census.", "surv, survival, survives"),
        _column("fate", "fate", "Its stage at the next census, or alive or dead.", "next stage, outcome"),
        _column(
            "offspring",
            "count",
            "Young at that year's pulse. Blank leaves the row out of fecundity.",
            "births, young, daughters, litter size, number of offspring, n offspring",
        ),
        _column("recruits", "count", "Its offspring that were alive at the next census."),
    ),
    key=("population", "id", "year"),
    needs=(("id",), ("year",)),
    filled=("id", "year"),
    rules=(
        Rule("birth_year", lambda t: t["birth_year"] // 1 > t["year"], "is after the year of the sighting; mend one"),
        Rule(
            "birth_year",
            lambda t: t["year"] - t["birth_year"] > MAX_AGE,
            f"makes an age above the limit of {MAX_AGE}; write both years in full",
        ),
        Rule(
            "survived",
            lambda t: t["survived"].notna() & t["fate"].notna() & ((t["survived"] == 0) != (t["fate"] == "dead")),
            "disagrees with the row's fate; mend one",
        ),
    ),
)

LIFESPANS = Table(
    "lifespans",
    "an individual",
    (
        POPULATION,
        ID,
        _column(
            "birth",
            "year",
            "Year or date of birth.",
            "born, birth year, birth date, date of birth, year of birth, year born, date born, dob",
            most=MAX_YEAR,
        ),
        _column(
            "death",
            "year",
            "Year or date of death. Blank means alive, or lost at `exit`.",
            "died, death year, death date, date of death, year of death, year died, date died, dod",
            most=MAX_YEAR,
        ),
        _column("entry", "year", "When watching began.", "entry year, entry date, entered, first seen", most=MAX_YEAR),
        _column("exit", "year", "When it was lost, still alive.", "exit year, exit date, censored", most=MAX_YEAR),
        _column("mother", "id", "The mother's id.", "mom, mum, dam, mother id, dam id"),
        SEX,
    ),
    key=("population", "id"),
    needs=(("id",), ("birth",)),
    filled=("id", "birth"),
    rules=tuple(_in_order(earlier, later) for earlier in ("birth", "entry") for later in ("death", "exit")),
)

RATES = Table(
    "rates",
    "a class, perhaps in one year or month",
    (
        POPULATION,
        YEAR,
        _column("month", "month", "Calendar month, as a number or a name.", "mon", most=12),
        AGE,
        STAGE,
        _column(
            "survival",
            "rate",
            "Chance of living to the next pulse (or through the month).",
            "px, sx, gx, phi, survival rate, annual survival, survival probability",
            most=1,
        ),
        _column("at_risk", "count", "Number alive at the start.", "n at risk, number at risk, collared, monitored"),
        _column("survived", "count", "How many of them lived.", "survivors, number survived, n survived"),
        _column("died", "count", "How many of them died.", "deaths, dead, mortalities"),
        _column("fecundity", "rate", "Daughters per female alive at the pulse.", f"mx, {_FECUNDITY_NAMES}"),
        _column("mothers", "count", "Females checked for young, with or without any.", "females, cows, does"),
        BIRTHS,
        _column("young_at_heel", "count", "Young with those mothers at a survey late in the year.", "at heel"),
        _column("survival_se", "rate", "Standard error of survival.", "se survival", most=0.5),
        _column("fecundity_se", "rate", "Standard error of fecundity.", "se fecundity"),
    ),
    key=("population", "year", "month", "age", "stage"),
    needs=(("age", "stage"), ("survival", "survived", "died", "fecundity", "births", "young_at_heel")),
    rules=(
        Rule("survived", lambda t: t["survived"] > t["at_risk"], "is more than the number at risk; mend one"),
        Rule("died", lambda t: t["died"] > t["at_risk"], "is more than the number at risk; mend one"),
        Rule(
            "died",
            lambda t: (t["survived"] + t["died"] - t["at_risk"]).abs() > 1e-9,
            "and the survivors do not add up to the number at risk; leave animals of unknown fate out of at_risk",
        ),
        Rule(
            "survived",
            lambda t: t["survived"].notna() & t["at_risk"].isna() & t["died"].isna(),
            "needs the number at_risk beside it",
        ),
        Rule(
            "died",
            lambda t: t["died"].notna() & t["at_risk"].isna() & t["survived"].isna(),
            "needs the number at_risk beside it",
        ),
        Rule(
            "survival",
            lambda t: (t["survival"] - t["survived"].fillna(t["at_risk"] - t["died"]) / t["at_risk"]).abs() > 0.051,
            "disagrees with the row's own tallies; mend one, or leave one out",
        ),
        Rule("births", lambda t: (t["births"] > 0) & ~(t["mothers"] > 0), "needs the number of mothers beside it"),
        Rule(
            "young_at_heel",
            lambda t: t["young_at_heel"].notna() & t["mothers"].isna(),
            "needs the number of mothers beside it",
        ),
        Rule(
            "young_at_heel",
            lambda t: t["young_at_heel"].notna() & (t["births"].notna() | t["fecundity"].notna()),
            "is given beside births or fecundity; keep one",
        ),
    ),
)

MATRIX = Table(
    "matrix",
    "a cell, or a row of a square grid",
    (
        POPULATION,
        YEAR,
        _column("from_class", "name", "The class now: the matrix's column.", "from, from stage"),
        _column("to_class", "name", "The class a step later: the matrix's row.", "to, to stage"),
        _column("value", "rate", "The whole cell.", "aij, element"),
        _column("survival", "rate", "The part of the cell that is survival.", most=1),
        _column("fertility", "rate", "The part of the cell that is births.", "fecundity"),
    ),
    key=("population", "year", "from_class", "to_class"),
    needs=(("from_class",), ("to_class",), ("value", "survival", "fertility")),
    filled=("from_class", "to_class"),
    rules=(
        Rule(
            "value",
            lambda t: t[["value", "survival", "fertility"]].isna().all(axis=1),
            "is blank; write 0 for a move that does not happen",
        ),
        Rule(
            "value",
            lambda t: (t["value"] - t["survival"] - t["fertility"]).abs() > 1e-3 * (1 + t["value"]),
            "is not survival plus fertility; mend one",
        ),
    ),
)

# Where a header fits two kinds equally well, the earlier is taken.
KINDS = {table.name: table for table in (MATRIX, CENSUS, SIGHTINGS, LIFESPANS, COHORT, RATES)}
