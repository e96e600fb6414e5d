"""The animals released or planted out in each year: by class, or as totals."""

from functools import partial

from birthpulse.aggregate.aggregator import Aggregator
from birthpulse.kinds.kind import Kind, Wording
from birthpulse.kinds.releases.checks import finish
from birthpulse.read.counts_across import counts_across
from birthpulse.read.reader import Reader
from birthpulse.read.traits import Traits
from birthpulse.starter import transfers as drafting
from birthpulse.starter.recogniser import Recogniser
from birthpulse.validate import transfers
from birthpulse.validate.validator import Validator
from birthpulse_schemas.inputs import RELEASES

_TRAITS = Traits(
    table=RELEASES,
    own_settings=("classes",),
    is_guessed=False,  # it looks just like a census
    keeps_blanks=True,
    can_skip_rows=False,  # a year with no row counts as 0
    is_unmarked=True,
    header_advice=" With classes across the top, say what each holds in `classes`.",
)

KIND = Kind(
    reader=Reader(traits=_TRAITS, as_wide=counts_across),
    validator=Validator(derive=transfers.derive, rules=transfers.rules, finish=finish),
    aggregator=Aggregator(tally=lambda tally: tally.run("add_transfers", "aggregate"), rank=91),
    recogniser=Recogniser(traits=_TRAITS, readings=partial(drafting.readings, drafting.RELEASES)),
    wording=Wording(phrase="the releases"),
)
