"""A group followed from birth, ages at death, or a published life table."""

from birthpulse.kind import Kind
from birthpulse.kinds.cohort import checks
from birthpulse.kinds.cohort.recognise import recognise
from birthpulse_schemas.inputs import COHORT

KIND = Kind(
    COHORT,
    checks.finish,
    lambda tally: tally.run("tallies"),
    rank=40,
    phrase="cohort life tables",
    assumption="The cohorts followed are typical of the population.",
    dated_by="cohort",
    derive=checks.derive,
    recognise=recognise,
)
