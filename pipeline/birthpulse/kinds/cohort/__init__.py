"""A group followed from birth, ages at death, or a published life table."""

from birthpulse.aggregate.aggregator import Aggregator
from birthpulse.kinds.cohort import checks
from birthpulse.kinds.cohort.recognise import recognise
from birthpulse.kinds.kind import Kind, Wording
from birthpulse.read.reader import Reader
from birthpulse.read.traits import Traits
from birthpulse.starter.recogniser import Recogniser
from birthpulse.validate.validator import Validator
from birthpulse_schemas.inputs import COHORT

_TRAITS = Traits(table=COHORT, dated_by="cohort")

KIND = Kind(
    reader=Reader(traits=_TRAITS),
    validator=Validator(derive=checks.derive, finish=checks.finish),
    aggregator=Aggregator(tally=lambda tally: tally.run("tallies"), rank=40),
    recogniser=Recogniser(traits=_TRAITS, readings=recognise),
    wording=Wording(phrase="cohort life tables", assumption="The cohorts followed are typical of the population."),
)
