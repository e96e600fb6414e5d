"""The kinds of table, in five families. Each family's package declares its kinds."""

from birthpulse.kinds import counts, covariates, individuals, matrices, schedules
from birthpulse.read.kind import Kind
from birthpulse_schemas import inputs

_DECLARED = {
    kind.name: kind for family in (counts, individuals, schedules, matrices, covariates) for kind in family.KINDS
}
KINDS: dict[str, Kind] = {name: _DECLARED[name] for name in inputs.KINDS}  # whose order breaks ties between headers
