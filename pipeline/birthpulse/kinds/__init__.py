"""Each kind of table is one folder, named as in the schemas' list."""

from importlib import import_module

from birthpulse.kinds.kind import Kind
from birthpulse_schemas import inputs

KINDS: dict[str, Kind] = {name: import_module(f"{__name__}.{name}").KIND for name in inputs.KINDS}
