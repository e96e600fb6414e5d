"""Marked animals or tagged plants, seen each season."""

from birthpulse.kind import Kind
from birthpulse.kinds.sightings import checks, individuals, shapes, tallies
from birthpulse.kinds.sightings.recognise import recognise
from birthpulse_schemas.individuals import SIGHTINGS

KIND = Kind(
    SIGHTINGS,
    individuals.finish,
    tallies.add,
    rank=20,
    phrase="sightings of marked individuals",
    assumption="Marks are not lost, and marked individuals fare as others do. "
    "One that leaves for good counts as dead, unless its fate is recorded.",
    own_settings=("first_year", "groups", "newcomers", "ages_from"),
    settle=shapes.settle,
    as_wide=shapes.as_wide,
    header_advice=" Sightings need no id or year if each row has its `survived`, `fate`, `next_size` or `history`.",
    seldom=("survived", "fate", "next_size", "history"),
    takes_only_stage=True,
    by_pattern=True,
    derive=checks.derive,
    rules=checks.rules,
    recognise=recognise,
)
