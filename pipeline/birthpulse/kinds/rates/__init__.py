"""Collar checks, composition counts, or rates from a paper."""

from birthpulse.aggregate.tallier import Tallier
from birthpulse.findings import listed
from birthpulse.kind import Kind
from birthpulse.kinds.rates import checks
from birthpulse.kinds.rates.recognise import recognise
from birthpulse.validate.study_rules import class_given
from birthpulse_schemas.inputs import RATES


def _add_tallies(tally: Tallier) -> None:
    for population, years in tally.run("tallies"):
        named = listed("an undated year" if year is None else f"{year:.0f}" for year in years)
        message = f"Monthly survival is left out for {named}: a month is missing, or has nobody at risk."
        tally.warn("incomplete-year", message, population)


KIND = Kind(
    RATES,
    checks.finish,
    _add_tallies,
    rank=10,
    phrase="tables of rates",
    assumption="Animals lost from monitoring were no more likely to die than the others.",
    takes_only_stage=True,
    derive=checks.derive,
    rules=lambda check: [class_given(check)],
    is_reported=True,
    recognise=recognise,
)
