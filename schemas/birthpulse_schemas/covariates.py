"""The kinds of input table that say what a population met: its weather and the like, and its management."""

from __future__ import annotations

from dataclasses import replace

from birthpulse_schemas.declare import Rule, Table
from birthpulse_schemas.input_columns import MAX_COUNT, MAX_YEAR, POPULATION, YEAR, column

_POPULATION = replace(POPULATION, description="The population. With no population or unit, a row holds for all.")
_UNIT = column(
    "unit", "name", "A site: a `unit` of the census.", "plot, transect, quadrat, block, subarea, survey unit"
)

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
