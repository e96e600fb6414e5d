"""Collars and transmitters: one row for each deployment."""

from birthpulse.aggregate.aggregator import Aggregator
from birthpulse.aggregate.watches import add_watches
from birthpulse.kinds.collars import checks
from birthpulse.kinds.collars.recognise import ask_beside_a_harvest, recognise
from birthpulse.kinds.kind import Kind, Wording
from birthpulse.read.reader import Reader
from birthpulse.read.traits import Traits
from birthpulse.starter.recogniser import Recogniser
from birthpulse.validate.validator import Validator
from birthpulse_schemas.individuals import COLLARS

_TRAITS = Traits(
    table=COLLARS,
    own_settings=("as_of", "ages_from", "hunted"),
    takes_only_stage=True,
    header_advice=' Collars need no `fate` if each death has a `death_date`: then set constants = { fate = "alive" }.',
)

KIND = Kind(
    reader=Reader(traits=_TRAITS),
    validator=Validator(derive=checks.derive, rules=checks.rules, finish=checks.finish),
    aggregator=Aggregator(tally=lambda tally: add_watches(tally, "collars", includes_hunt=False), rank=15),
    recogniser=Recogniser(traits=_TRAITS, readings=recognise, beside_a_harvest=ask_beside_a_harvest),
    wording=Wording(
        phrase="collar deployments (Kaplan-Meier by day, with staggered entry; Pollock et al. 1989)",
        assumption="Collared animals fare as others do, and a collar that fails or is lost says nothing of their fate.",
        reference="Pollock, K. H., S. R. Winterstein, C. M. Bunck and P. D. Curtis. 1989. "
        "Journal of Wildlife Management 53: 7–15.",
    ),
)
