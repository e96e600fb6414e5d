"""A list of individuals, with their births and deaths."""

from birthpulse.kind import Kind
from birthpulse.kinds.lifespans import checks, tallies
from birthpulse.kinds.lifespans.recognise import recognise
from birthpulse_schemas.individuals import LIFESPANS

KIND = Kind(
    LIFESPANS,
    checks.finish,
    tallies.add,
    rank=30,
    phrase="records of births and deaths",
    assumption="Every birth and death within the study years is known.",
    recognise=recognise,
    repeat_advice=' If each row is one year of a life, and not the whole, the table is of kind = "sightings".',
)
