"""The kinds of input table that hold counts, schedules, matrices and covariates, and the list of all kinds."""

from __future__ import annotations

from dataclasses import replace

from birthpulse_schemas.declare import Column, Rule, Table
from birthpulse_schemas.individuals import COLLARS, LIFESPANS, SIGHTINGS
from birthpulse_schemas.input_columns import AGE, ID, MAX_AGE, MAX_COUNT, MAX_YEAR, POPULATION, SEX, STAGE, YEAR, column

BIRTHS = column(
    "births",
    "count",
    "Young born to that class at that year's pulse.",
    "offspring, born, daughters, number of births, number of offspring, total births, young born",
)
_FECUNDITY_NAMES = "bx, fx, fertility, maternity, birth rate"

COHORT = Table(
    "cohort",
    "an age of a cohort or of a published life table; or an individual, with its lifespan",
    (
        POPULATION,
        column("cohort", "name", "Which cohort, where there are several.", "birth year, year class, cohort year"),
        AGE,
        column(
            "alive",
            "count",
            "Number alive at that age, S(x).",
            "sx, nx, ax, n, number alive, no alive, n alive, num alive, survivors, number surviving",
            "count, number",
        ),
        column("lx", "rate", "Share of newborns that reach that age, on any scale.", "survivorship"),
        column("deaths", "count", "Number that died at that age.", "dx, died, dead, number dying, number of deaths"),
        column("mx", "rate", "Daughters per female of that age, m(x).", f"fecundity, {_FECUNDITY_NAMES}"),
        BIRTHS,
        replace(ID, description="The individual, where each has a `lifespan`."),
        column(
            "lifespan",
            "measure",
            "The individual's age at death. It may be a sum, as of its days in each stage.",
            "longevity",
            most=MAX_AGE,
        ),
        replace(SEX, description="The individual's sex. Males are set aside."),
    ),
    key=("population", "cohort", "age"),
    needs=(("age", "lifespan"), ("alive", "lx", "deaths", "lifespan")),
    rules=(
        Rule("births", lambda t: (t["alive"] == 0) & (t["births"] > 0), "gives births at an age with none alive"),
        Rule(
            "births",
            lambda t: (t["births"] > 0) & (t["age"] > t["lifespan"]),
            "gives young at an age after this individual's death; mend the lifespan, or the age of the young",
        ),
        Rule(
            "births",
            lambda t: (t["births"] > 0) & t["lifespan"].notna() & t["age"].isna(),
            'needs the age at which she had them. With one column an age, set columns = { births = "day{age}" }',
        ),
        Rule(
            "age",
            lambda t: t["lifespan"].notna() & ((t["age"] % 1 > 0) | t["age_end"].notna()),
            "is not one whole age, which an individual's young need",
        ),
        Rule(
            "lifespan",
            lambda t: t["lifespan"].notna() & t[["alive", "lx", "deaths", "mx"]].notna().any(axis=1),
            "is that of one individual, so its row takes no alive, lx, deaths or mx. Its young go in `births`",
        ),
    ),
)

CENSUS = Table(
    "census",
    "a count of one class in one year",
    (
        POPULATION,
        column(
            "unit",
            "name",
            "A site, or other part of the population. The sites are added up.",
            "plot, transect, quadrat, block, subarea, survey unit",
        ),
        YEAR,
        AGE,
        STAGE,
        SEX,
        column(
            "count",
            "count",
            "Number counted. Blank means that the count was not taken.",
            "n, nx, number, abundance, number counted, individuals, number of individuals, population size",
            "total, total count, estimate, females, alive, number alive",
        ),
        column(
            "effort",
            "measure",
            "Kilometres, hours or the like. Counts are scaled to the first year's, which makes them an index.",
        ),
        column("se", "measure", "The count's standard error.", "standard error, std error, stderr, count se"),
        column("cv", "rate", "The standard error over the count.", "coefficient of variation"),
        column(
            "lower",
            "measure",
            "The lower end of the count's interval: 95%, unless the header says 80, 85, 90 or 99.",
            "lcl, lci, lower ci, ci lower, lower 95",
        ),
        column("upper", "measure", "The upper end of that interval.", "ucl, uci, upper ci, ci upper, upper 95"),
        BIRTHS,
    ),
    key=("population", "unit", "year", "age", "stage", "sex"),
    needs=(("year",), ("count",)),
    filled=("year",),
    rules=(
        Rule("births", lambda t: (t["count"] == 0) & (t["births"] > 0), "gives births to a class counted as 0"),
        Rule("effort", lambda t: t["effort"] == 0, "is 0; leave out a survey that was not made"),
        Rule("cv", lambda t: t["cv"] > 2, "is too large for a proportion; write 15% or 0.15"),
        Rule("lower", lambda t: t["lower"] > t["count"], "is above the count; mend one"),
        Rule("upper", lambda t: t["upper"] < t["count"], "is below the count; mend one"),
        Rule(
            "lower", lambda t: t["lower"].notna() & t["upper"].isna(), "needs the `upper` end of the interval beside it"
        ),
        Rule(
            "upper", lambda t: t["upper"].notna() & t["lower"].isna(), "needs the `lower` end of the interval beside it"
        ),
    ),
)

RATES = Table(
    "rates",
    "a class, perhaps in one year or month",
    (
        POPULATION,
        YEAR,
        column("month", "month", "Calendar month, as a number or a name.", "mon", most=12),
        AGE,
        STAGE,
        replace(SEX, description='Males have a survival of their own. Read by its header only with sexes = "both".'),
        column(
            "survival",
            "rate",
            "Chance of living to the next pulse (or through the month).",
            "px, sx, gx, phi, survival rate, annual survival, survival probability",
            most=1,
        ),
        column("mortality_rate", "rate", "One minus survival.", "annual mortality", most=1),
        column(
            "duration",
            "measure",
            "How many steps the stage lasts, in place of `stages`. Blank in the last stage means that it has no end.",
            "stage duration",
            most=MAX_AGE,
        ),
        column("moves_on", "rate", "The share of the stage's survivors that move to the next.", most=1),
        column("at_risk", "count", "Number alive at the start.", "n at risk, number at risk, collared, monitored"),
        column("survived", "count", "How many of them lived.", "survivors, number survived, n survived"),
        column("died", "count", "How many of them died.", "deaths, dead, mortalities"),
        column("fecundity", "rate", "Daughters per female alive at the pulse.", f"mx, {_FECUNDITY_NAMES}"),
        column("litter_size", "rate", "Young per female that breeds. It needs `share_breeding` beside it."),
        column(
            "share_breeding",
            "rate",
            "The share of females that breed; above 1, litters a year. It multiplies `litter_size` or `births`.",
            most=6,
        ),
        column("mothers", "count", "Females checked for young, with or without any.", "females, cows, does"),
        BIRTHS,
        column("young_at_heel", "count", "Young with those mothers at a survey late in the year.", "at heel"),
        column(
            "young_per_mother", "rate", "The same as a ratio, such as calves per cow.", "calves per cow, fawns per doe"
        ),
        column("survival_se", "rate", "Standard error of survival.", "se survival", most=0.5),
        column("fecundity_se", "rate", "Standard error of fecundity.", "se fecundity"),
        column("young_per_mother_se", "rate", "Standard error of young per mother.", "se young per mother"),
    ),
    key=("population", "year", "month", "age", "stage", "sex"),
    needs=(
        ("age", "stage"),
        (
            "survival",
            "mortality_rate",
            "survived",
            "died",
            "fecundity",
            "births",
            "young_at_heel",
            "young_per_mother",
            "litter_size",
        ),
    ),
    rules=(
        Rule(
            "duration",
            lambda t: (t["duration"] == 0) | (t["duration"] % 1 > 0),
            "is not a whole number of steps, from 1 up. Round it, or count in a shorter `time_unit`",
        ),
        Rule(
            "moves_on",
            lambda t: t["moves_on"].notna() & t["duration"].notna(),
            "is given beside a duration, which says the same thing in another way; keep one",
        ),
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
        Rule(
            "litter_size",
            lambda t: t["litter_size"].notna() & t["share_breeding"].isna(),
            "needs the `share_breeding` beside it. If every female breeds, set constants = { share_breeding = 1 }",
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
        Rule(
            "young_per_mother",
            lambda t: t["young_per_mother"] > 12,
            'is too many for one mother; if per 100, set columns = { young_per_mother = { "its header" = 0.01 } }',
        ),
        Rule(
            "young_per_mother_se",
            lambda t: t["young_per_mother_se"] > t["young_per_mother"].clip(lower=0.5),
            "is larger than the ratio itself. If the ratio is scaled in `columns`, scale this alike",
        ),
        Rule(
            "young_per_mother",
            lambda t: t["young_per_mother"].notna() & (t["births"].notna() | t["fecundity"].notna()),
            "is given beside births or fecundity; keep one",
        ),
        Rule(
            "young_per_mother",
            lambda t: (t["young_per_mother"] - t["young_at_heel"] / t["mothers"]).abs() > 0.051,
            "disagrees with the row's own tallies; mend one, or leave one out",
        ),
    ),
)

MATRIX = Table(
    "matrix",
    "a cell, a row of a square grid, or a whole matrix",
    (
        POPULATION,
        YEAR,
        column("from_class", "name", "The class now: the matrix's column.", "from, from stage"),
        column("to_class", "name", "The class a step later: the matrix's row.", "to, to stage"),
        column("value", "rate", "The whole cell.", "aij, element, matA"),
        column("survival", "rate", "The part of the cell that is survival.", "matU", most=1),
        column("fertility", "rate", "The part of the cell that is births.", "fecundity, matF"),
        column("clonal", "rate", "The part of the cell that is offsets. They count as births.", "clonality, matC"),
    ),
    key=("population", "year", "from_class", "to_class"),
    needs=(("from_class",), ("to_class",), ("value", "survival", "fertility")),
    filled=("from_class", "to_class"),
    rules=(
        Rule(
            "value",
            lambda t: t[["value", "survival", "fertility", "clonal"]].isna().all(axis=1),
            "is blank; write 0 for a move that does not happen",
        ),
        Rule(
            "value",
            lambda t: (
                (t["value"] - t["survival"] - t["fertility"] - t["clonal"].fillna(0)).abs() > 1e-3 * (1 + t["value"])
            ),
            "is not survival plus fertility, with any clonal part; mend one",
        ),
        Rule("clonal", lambda t: t["clonal"] > t["value"], "is more than the whole cell; mend one"),
    ),
)


def _transfers(name: str, grain: str, count: Column, sex: Column) -> Table:
    error = replace(CENSUS["se"], description="The number's standard error, where it is an estimate.")
    unit = replace(CENSUS["unit"], description="A site, or other part of the population. The parts are added up.")
    return Table(
        name,
        grain,
        (POPULATION, unit, YEAR, AGE, STAGE, sex, count, error),
        key=("population", "unit", "year", "age", "stage", "sex"),
        needs=(("year",), ("count",)),
        filled=("year",),
    )


ANTLERLESS = "antlerless"
HARVEST = _transfers(
    "harvest",
    "the number of one class that were taken in one year's hunt",
    column(
        "count",
        "count",
        "Number reported taken. Blank means that it is not known.",
        "n, number, harvest, harvested, shot, culled, killed, bag, number harvested, number shot",
        "total, total harvest, estimate",
    ),
    replace(
        SEX,
        description="Female, male or unknown; or `antlerless`, for females and young together.",
        choices=(*SEX.choices, ANTLERLESS),
    ),
)
RELEASES = _transfers(
    "releases",
    "the number of one class that were released in one year",
    column("count", "count", "Number released.", "n, number, released, releases, number released", "total"),
    SEX,
)

# What a population met: its weather and the like, and its management.
_POPULATION = replace(POPULATION, description="The population. With no population or unit, a row holds for all.")
_UNIT = replace(CENSUS["unit"], description="A site: a `unit` of the census.")

DRIVERS = Table(
    "drivers",
    "the value of one driver, such as snow depth, in one year",
    (
        _POPULATION,
        _UNIT,
        YEAR,
        column("driver", "name", "What was measured.", "variable, covariate"),
        replace(column("value", "measure", "In any unit. Blank means that it is not known."), minimum=-MAX_COUNT),
    ),
    key=("population", "unit", "year", "driver"),
    needs=(("year",), ("driver",), ("value",)),
    filled=("year", "driver"),
)

ACTIONS = Table(
    "actions",
    "one piece of management at one place, from the year in which it began",
    (
        _POPULATION,
        _UNIT,
        column("action", "name", "What was done.", "management, treatment, intervention"),
        column(
            "year",
            "year",
            "The year in which it began. It acts on the growth from this year's count to the next, and on.",
            "yr, season, start, started, start year, year started, first year, from, since",
            "date, start date",
            most=MAX_YEAR,
        ),
        column(
            "end",
            "year",
            "The last year in which it was done. Blank means that it goes on.",
            "ended, end year, year ended, last year, until, to, stopped, finished",
            "end date",
            most=MAX_YEAR,
        ),
    ),
    key=("population", "unit", "action", "year"),
    needs=(("year",), ("action",)),
    filled=("action",),
    rules=(Rule("end", lambda t: t["end"] < t["year"], "is before the year in which it began; mend one"),),
)

# Where a header fits two kinds equally well, the earlier is taken.
KINDS = {
    table.name: table
    for table in (MATRIX, CENSUS, SIGHTINGS, LIFESPANS, COLLARS, COHORT, RATES, HARVEST, RELEASES, DRIVERS, ACTIONS)
}
