"""Yearly counts of unmarked animals: by class, or as totals."""

from birthpulse.kind import Kind
from birthpulse.kinds.census import checks, shapes, tallies
from birthpulse.kinds.census.recognise import recognise
from birthpulse.study.settings import HIGHEST
from birthpulse_schemas.inputs import CENSUS

KIND = Kind(
    CENSUS,
    checks.finish,
    tallies.add,
    rank=50,
    phrase="counts by class",
    assumption="Counts find the same share of the animals in every year and class, and few move in or out.",
    own_settings=("classes", "counts_are", HIGHEST),
    as_wide=shapes.as_wide,
    keeps_blanks=True,  # a blank count is unknown, but a class with no record is 0
    header_advice=" With stages across the top, list them in `stages`, or say what each holds in `classes`.",
    derive=checks.derive,
    rules=checks.rules,
    is_unmarked=True,
    recognise=recognise,
    repeat_advice=' For repeat visits to the same animals, set repeats = "highest".',
)
