"""Marked animals or tagged plants, seen each season."""

from birthpulse.aggregate.aggregator import Aggregator
from birthpulse.kinds.kind import Kind, Wording
from birthpulse.kinds.sightings import checks, individuals, shapes, tallies
from birthpulse.kinds.sightings.recognise import recognise
from birthpulse.read.reader import Reader
from birthpulse.read.traits import Traits
from birthpulse.starter.recogniser import Recogniser
from birthpulse.validate.validator import Validator
from birthpulse_schemas.individuals import SIGHTINGS

_TRAITS = Traits(
    table=SIGHTINGS,
    own_settings=("first_year", "histories_are", "deaths_are", "groups", "newcomers", "ages_from"),
    settle=shapes.settle,
    takes_only_stage=True,
    by_pattern=True,
    header_advice=" Sightings need no id or year if each row has its `survived`, `fate`, `next_size` or `history`.",
    seldom=("year_found_dead", "survived", "fate", "next_size", "history"),
)

KIND = Kind(
    reader=Reader(traits=_TRAITS, as_wide=shapes.as_wide),
    validator=Validator(derive=checks.derive, rules=checks.rules, finish=individuals.finish),
    aggregator=Aggregator(tally=tallies.add, rewind=tallies.rewind, rank=20),
    recogniser=Recogniser(traits=_TRAITS, readings=recognise),
    wording=Wording(
        phrase="sightings of marked individuals",
        assumption="Marks are not lost, and marked individuals fare as others do. "
        "One that leaves for good counts as dead, unless its fate is recorded.",
    ),
)
