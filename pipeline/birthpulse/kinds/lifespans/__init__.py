"""A list of individuals, with their births and deaths."""

from birthpulse.aggregate.aggregator import Aggregator
from birthpulse.kinds.kind import Kind, Wording
from birthpulse.kinds.lifespans import checks, tallies
from birthpulse.kinds.lifespans.recognise import recognise
from birthpulse.read.reader import Reader
from birthpulse.read.traits import Traits
from birthpulse.starter.recogniser import Recogniser
from birthpulse.validate.validator import Validator
from birthpulse_schemas.individuals import LIFESPANS

_TRAITS = Traits(
    table=LIFESPANS,
    own_settings=("counts_are",),
    settle=checks.settle,
    repeat_advice=' If each row is one year of a life, and not the whole, the table is of kind = "sightings".',
)

KIND = Kind(
    reader=Reader(traits=_TRAITS),
    validator=Validator(derive=checks.derive, finish=checks.finish),
    aggregator=Aggregator(tally=tallies.add, rank=30),
    recogniser=Recogniser(traits=_TRAITS, readings=recognise),
    wording=Wording(
        phrase="records of births and deaths", assumption="Every birth and death within the study years is known."
    ),
)
