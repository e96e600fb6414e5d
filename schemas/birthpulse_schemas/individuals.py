"""The kinds of input table that follow individuals."""

from __future__ import annotations

from dataclasses import replace

from birthpulse_schemas.declare import Rule, Table
from birthpulse_schemas.input_columns import AGE, ID, MAX_AGE, MAX_YEAR, POPULATION, SEX, STAGE, YEAR, column


def _in_order(earlier: str, later: str) -> Rule:
    """A date is held as its biological year plus a fraction; a bare year stands for the whole year."""
    message = f"puts {later} before {earlier}; mend one of the two"
    return Rule(later, lambda t: t[later].where(t[later] % 1 > 0, t[later] + 0.9999) < t[earlier], message)


BIRTH_YEAR = column(
    "birth_year", "year", "Year of birth.", "born, year born, year of birth, hatch year, cohort", most=MAX_YEAR
)
_STANDS_ALONE = ("survived", "fate", "next_size", "history")  # a row with one of these needs no other row

SIGHTINGS = Table(
    "sightings",
    "a marked individual at one census",
    (
        POPULATION,
        column("unit", "name", "The plot. A step counts only where it was visited at both ends.", "plot, quadrat"),
        ID,
        YEAR,
        AGE,
        BIRTH_YEAR,
        STAGE,
        column("size", "measure", "Size, which `sizes` cuts into classes.", "", "diameter, dbh, height, length"),
        SEX,
        replace(
            column("status", "status", "Alive, or found dead at that census.", "", "alive"), choices=("alive", "dead")
        ),
        column(
            "year_found_dead",
            "year",
            "With one row for each individual that was marked: the year or date of its death, if it was ever found.",
            most=MAX_YEAR,
        ),
        column("survived", "flag", "Whether it was alive at the next census.", "surv, survival, survives"),
        column("fate", "fate", "Its stage at the next census, or alive or dead.", "next stage, outcome"),
        column(
            "offspring",
            "count",
            "Young at that year's pulse. Blank leaves the row out of fecundity.",
            "births, young, daughters, litter size, number of offspring, n offspring",
        ),
        column("recruits", "count", "Its offspring that were alive at the next census."),
        column(
            "next_size",
            "measure",
            "Its size at the next census. A row with this and no size is a recruit.",
            "size next, size t+1, size t1",
        ),
        column("is_recruit", "flag", "Whether it is new since the last census, as against overlooked until now."),
        column("seen", "flag", "Whether it was seen: the 0 or 1 under a year's header."),
        column(
            "history", "history", "A 0 or 1 for each year from `first_year`.", "ch, capture history, encounter history"
        ),
        column("number", "count", "How many animals share this record.", "freq, frequency", "n, count"),
    ),
    key=("population", "id", "year"),
    needs=(("id", "year_found_dead", *_STANDS_ALONE), ("year", *_STANDS_ALONE)),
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
        Rule(
            "next_size", lambda t: (t["next_size"] > 0) & (t["survived"] == 0), "is the size of one that died; mend one"
        ),
        Rule(
            "number", lambda t: t["number"] % 1 > 0, "is not a whole number of animals; mend it, or `ignore` the column"
        ),
    ),
)

LIFESPANS = Table(
    "lifespans",
    "an individual",
    (
        POPULATION,
        ID,
        column(
            "birth",
            "year",
            "Year or date of birth.",
            "born, birth year, birth date, date of birth, year of birth, year born, date born, dob",
            most=MAX_YEAR,
        ),
        column(
            "death",
            "year",
            "Year or date of death. Blank means alive, or lost at `exit`.",
            "died, death year, death date, date of death, year of death, year died, date died, dod",
            most=MAX_YEAR,
        ),
        column("entry", "year", "When watching began.", "entry year, entry date, entered, first seen", most=MAX_YEAR),
        column("exit", "year", "When it was lost, still alive.", "exit year, exit date, censored", most=MAX_YEAR),
        replace(
            column("fate", "ending", "Only if `columns` names it: whether the date in `death` is a death, or an exit."),
            choices=("alive", "dead"),
        ),
        column("mother", "id", "The mother's id.", "mom, mum, dam, mother id, dam id"),
        SEX,
    ),
    key=("population", "id"),
    needs=(("id",), ("birth",)),
    filled=("id", "birth"),
    rules=(
        *(_in_order(earlier, later) for earlier in ("birth", "entry") for later in ("death", "exit")),
        Rule("death", lambda t: t["death"].isna() & (t["fate"] == "dead"), "is blank; give the year of the death"),
    ),
)

COLLARS = Table(
    "collars",
    "one deployment of a collar or transmitter",
    (
        POPULATION,
        # A collar may go on to another animal, so where both have an id, the animal's is the one.
        replace(
            ID,
            synonyms=tuple(word for word in ID.synonyms if not word.startswith("tag")),
            fallbacks=tuple(word for word in ID.synonyms if word.startswith("tag")),
        ),
        column(
            "start",
            "date",
            "The date on which the watch began.",
            "start date, date start, capture date, date captured, date collared, collar date, deployment date, "
            "date deployed, deploy on date, deploy on timestamp, date on",
            "captured, collared, deployed, entry, entry date",
            most=MAX_YEAR,
        ),
        column(
            "end",
            "date",
            "The date of its death, or the last on which it was known to be alive. Blank means `as_of`.",
            "end date, date end, stop, stop date, fate date, deploy off date, deploy off timestamp, date off",
            "last seen, last date, exit, exit date",
            most=MAX_YEAR,
        ),
        replace(
            column(
                "fate",
                "ending",
                "Dead, or any ending in which it was still alive.",
                "outcome, deployment end type",
                "status",
            ),
            choices=("alive", "dead"),
        ),
        column(
            "death_date",
            "date",
            "Where deaths have a column of their own. One by the end, or within a week of it, overrules the fate.",
            "animal mortality date",
            most=MAX_YEAR,
        ),
        column(
            "cause",
            "name",
            "The cause of a death.",
            "cause of death, mortality cause, death cause, cod, animal mortality type",
        ),
        replace(
            AGE,
            description="Age at the start, in whole years since birth.",
            synonyms=("age class", "age at capture", "capture age", "age at start"),
        ),
        BIRTH_YEAR,
        replace(STAGE, description="Its stage at the start.", fallbacks=("animal life stage",)),
        replace(SEX, fallbacks=("animal sex",)),
    ),
    key=("population", "id", "start"),
    needs=(("id",), ("start",), ("end",), ("fate",)),
    filled=("id", "start"),
    rules=(
        Rule("end", lambda t: t["end"] < t["start"], "is before the start; mend one of the two"),
        Rule("end", lambda t: t["end"].isna() & (t["fate"] == "dead"), "is blank; give the date of the death"),
        Rule(
            "end",
            lambda t: t["end"].isna() & (t["has_ended"] == 1) & (t["fate"] == "alive"),
            "is blank, but the fate says that the watch ended; give the last date on which it was known to be alive",
        ),
        Rule(
            "fate",
            lambda t: t["fate"].isna() & t["end"].notna(),
            'is blank; fill it in, or, if a blank means alive, set values = { fate = { "" = "alive" } }',
        ),
        Rule(
            "birth_year",
            lambda t: t["birth_year"] > t["start"],
            "is after the biological year of the start; mend one, or set year_starts to the month of the first births",
        ),
    ),
)
