"""Collars and transmitters: one row for each deployment."""

from birthpulse.aggregate.watches import add_watches
from birthpulse.kind import Kind
from birthpulse.kinds.collars import checks
from birthpulse.kinds.collars.recognise import recognise
from birthpulse_schemas.individuals import COLLARS

KIND = Kind(
    COLLARS,
    checks.finish,
    lambda tally: add_watches(tally, "collars"),
    rank=15,
    phrase="collar deployments (Kaplan-Meier by day, with staggered entry; Pollock et al. 1989)",
    assumption="Collared animals fare as others do, and a collar that fails or is lost says nothing of their fate.",
    own_settings=("as_of", "ages_from"),
    takes_only_stage=True,
    derive=checks.derive,
    rules=checks.rules,
    recognise=recognise,
)
