"""Collar checks, composition counts, or rates from a paper."""

from typing import Any

from birthpulse.aggregate.aggregator import Aggregator
from birthpulse.aggregate.tallier import Tallier
from birthpulse.common.findings import listed
from birthpulse.kinds.kind import Kind, Wording
from birthpulse.kinds.rates import checks
from birthpulse.kinds.rates.questions import ask_beside_a_harvest
from birthpulse.kinds.rates.recognise import recognise
from birthpulse.read.reader import Reader
from birthpulse.read.traits import Traits
from birthpulse.starter.recogniser import Recogniser
from birthpulse.study.settings import Model, Table
from birthpulse.validate.study_rules import class_given
from birthpulse.validate.validator import Validator
from birthpulse_schemas.inputs import RATES


def _add_tallies(tally: Tallier) -> None:
    for population, years in tally.run("tallies"):
        named = listed("an undated year" if year is None else f"{year:.0f}" for year in years)
        message = f"Monthly survival is left out for {named}: a month is missing, or has nobody at risk."
        tally.warn("incomplete-year", message, population)


def _settle(suggested: dict[str, Any], table: Table, model: Model) -> None:
    """A litter size alone is not a fecundity, and is most likely there for the reader. A sex matters only with both."""
    if model.sexes == "females":
        suggested.pop("sex", None)
    if "share_breeding" not in {*suggested, *table.columns, *table.constants}:
        suggested.pop("litter_size", None)


_TRAITS = Traits(table=RATES, own_settings=("hunting",), settle=_settle, takes_only_stage=True)

KIND = Kind(
    reader=Reader(traits=_TRAITS),
    validator=Validator(derive=checks.derive, rules=lambda check: [class_given(check)], finish=checks.finish),
    aggregator=Aggregator(tally=_add_tallies, rank=10, is_reported=True),
    recogniser=Recogniser(traits=_TRAITS, readings=recognise, beside_a_harvest=ask_beside_a_harvest),
    wording=Wording(
        phrase="tables of rates", assumption="Animals lost from monitoring were no more likely to die than the others."
    ),
)
