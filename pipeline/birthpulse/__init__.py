"""From field census data to life tables, matrix population models and a report."""

from birthpulse.api import from_life_table, from_matrix, load, run
from birthpulse.common.findings import InputError
from birthpulse.common.results import Results
from birthpulse.version import __version__

__all__ = ["InputError", "Results", "__version__", "from_life_table", "from_matrix", "load", "run"]
