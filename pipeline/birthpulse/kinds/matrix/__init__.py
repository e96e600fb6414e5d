"""A finished projection matrix."""

from birthpulse.aggregate.aggregator import Aggregator
from birthpulse.kinds.kind import Kind, Wording
from birthpulse.kinds.matrix import checks, grid
from birthpulse.kinds.matrix.recognise import recognise
from birthpulse.read.reader import Reader
from birthpulse.read.traits import Traits
from birthpulse.starter.recogniser import Recogniser
from birthpulse.validate.study_rules import filled_in
from birthpulse.validate.validator import Validator
from birthpulse_schemas.inputs import MATRIX

_TRAITS = Traits(
    table=MATRIX,
    own_settings=("rows_are",),
    can_skip_rows=False,  # a missing cell would read as 0
)

KIND = Kind(
    reader=Reader(traits=_TRAITS, as_grid=grid.find_grid),
    validator=Validator(rules=lambda check: [filled_in("year", check.having("year"))], finish=checks.finish),
    aggregator=Aggregator(tally=lambda tally: tally.run("cells"), rank=0),
    recogniser=Recogniser(traits=_TRAITS, readings=recognise),
    wording=Wording(phrase="a given matrix"),
)
