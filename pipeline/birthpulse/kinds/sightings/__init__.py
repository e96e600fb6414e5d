"""Marked animals or tagged plants, seen each season."""

from birthpulse.kind import Kind
from birthpulse.kinds.sightings import checks, individuals, tallies
from birthpulse_schemas.inputs import SIGHTINGS

KIND = Kind(
    SIGHTINGS,
    individuals.finish,
    tallies.add,
    rank=20,
    phrase="sightings of marked individuals",
    assumption="Marks are not lost, and marked animals fare as others do. "
    "One that leaves for good counts as dead, unless its fate is recorded.",
    takes_only_stage=True,
    by_pattern=True,
    derive=checks.derive,
    rules=checks.rules,
    timed_by=("id",),
    follows_stages=True,
    fecundity_roles=("offspring", "recruits"),
)
