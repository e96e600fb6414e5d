"""Yearly counts of unmarked animals: by class, or as totals."""

from birthpulse.aggregate.aggregator import Aggregator
from birthpulse.kinds.census import checks, tallies
from birthpulse.kinds.census.recognise import recognise
from birthpulse.kinds.census.recognise_hunt import ask_beside_a_harvest
from birthpulse.kinds.census.recognise_ratios import recognise_ratios
from birthpulse.kinds.kind import Kind, Wording
from birthpulse.read.counts_across import counts_across
from birthpulse.read.reader import Reader
from birthpulse.read.traits import Traits
from birthpulse.starter.recogniser import Recogniser
from birthpulse.study.settings import HIGHEST
from birthpulse.validate.validator import Validator
from birthpulse_schemas.inputs import CENSUS

_TRAITS = Traits(
    table=CENSUS,
    own_settings=("classes", "per_females", "units", "counts_are", "taken", HIGHEST),
    keeps_blanks=True,  # a blank count is unknown, but a class with no record is 0
    is_unmarked=True,
    header_advice=(
        " With stages across the top, list them in `stages`, or say what each holds in `classes`."
        " With sites across the top, list them in `units`."
    ),
    repeat_advice=' For repeat visits to the same animals, set repeats = "highest".',
)

KIND = Kind(
    reader=Reader(traits=_TRAITS, as_wide=counts_across),
    validator=Validator(derive=checks.derive, rules=checks.rules, finish=checks.finish),
    aggregator=Aggregator(tally=tallies.add, rank=50),
    recogniser=Recogniser(
        traits=_TRAITS,
        readings=lambda profile: [*recognise(profile), *recognise_ratios(profile)],
        beside_a_harvest=ask_beside_a_harvest,
    ),
    wording=Wording(
        phrase="counts by class",
        assumption="Counts find the same share of the population in every year and class, and few move in or out.",
    ),
)
