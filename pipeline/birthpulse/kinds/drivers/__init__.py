"""Yearly values that may go with a population's growth or rates, such as snow depth."""

from birthpulse.aggregate.aggregator import Aggregator
from birthpulse.kinds.drivers.checks import finish
from birthpulse.kinds.drivers.recognise import readings
from birthpulse.kinds.drivers.shapes import drivers_across
from birthpulse.kinds.kind import Kind, Wording
from birthpulse.read.reader import Reader
from birthpulse.read.traits import Traits
from birthpulse.starter.recogniser import Recogniser
from birthpulse.validate.validator import Validator
from birthpulse_schemas.covariates import DRIVERS

_TRAITS = Traits(
    table=DRIVERS,
    own_settings=("drivers", "acts_on", "stages", "lag"),
    is_guessed=False,  # it looks just like a census
    is_covariate=True,
    header_advice=' With one column a driver, name them, as in drivers = ["snow", "rain"].',
)

KIND = Kind(
    reader=Reader(traits=_TRAITS, as_wide=drivers_across),
    validator=Validator(finish=finish),
    aggregator=Aggregator(tally=lambda tally: tally.run("tallies"), rank=92),
    recogniser=Recogniser(traits=_TRAITS, readings=readings),
    wording=Wording(phrase="the drivers"),
)
