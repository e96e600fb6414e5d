"""Management, such as trapping or a fence: where it was done, and from when."""

from birthpulse.aggregate.aggregator import Aggregator
from birthpulse.kinds.actions.checks import finish, rules
from birthpulse.kinds.actions.recognise import readings
from birthpulse.kinds.kind import Kind, Wording
from birthpulse.read.reader import Reader
from birthpulse.read.traits import Traits
from birthpulse.starter.recogniser import Recogniser
from birthpulse.validate.validator import Validator
from birthpulse_schemas.covariates import ACTIONS

_TRAITS = Traits(
    table=ACTIONS,
    is_guessed=False,
    is_covariate=True,
    can_skip_rows=False,  # a site with no row counts as untreated
    header_advice=' If every row is of one action, name it, as in constants = { action = "trapping" }.',
)

KIND = Kind(
    reader=Reader(traits=_TRAITS),
    validator=Validator(rules=rules, finish=finish),
    aggregator=Aggregator(tally=lambda tally: tally.run("tallies"), rank=93),
    recogniser=Recogniser(traits=_TRAITS, readings=readings),
    wording=Wording(phrase="the actions"),
)
