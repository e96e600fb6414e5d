"""A list of individuals, with their births and deaths."""

from birthpulse.kind import Kind, Question
from birthpulse.kinds.lifespans import checks, tallies
from birthpulse_schemas.individuals import LIFESPANS

_YEARS = Question("years", "From when to when was every birth and death recorded?", [2000, 2025])

KIND = Kind(
    LIFESPANS,
    checks.finish,
    tallies.add,
    rank=30,
    phrase="records of births and deaths",
    assumption="Every birth and death within the study years is known.",
    questions=lambda roles: [] if "entry" in roles else [_YEARS],
)
