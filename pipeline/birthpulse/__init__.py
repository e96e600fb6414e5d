"""From field census data to life tables, matrix population models and a report."""

from typing import TYPE_CHECKING, Any

from birthpulse.api import from_life_table, from_matrix, load, run
from birthpulse.common.findings import InputError
from birthpulse.common.results import Results
from birthpulse.version import __version__

if TYPE_CHECKING:
    from birthpulse.steps.life_table import LifeTable
    from birthpulse.steps.matrix import Matrix

__all__ = [
    "InputError",
    "LifeTable",
    "Matrix",
    "Results",
    "__version__",
    "from_life_table",
    "from_matrix",
    "load",
    "run",
]


def __getattr__(name: str) -> Any:
    """The steps need numpy, so they are loaded on first use, and `--help` stays quick."""
    if name not in ("LifeTable", "Matrix"):
        raise AttributeError(f"module 'birthpulse' has no attribute {name!r}")
    from birthpulse.steps.life_table import LifeTable
    from birthpulse.steps.matrix import Matrix

    globals().update(LifeTable=LifeTable, Matrix=Matrix)
    return globals()[name]


def __dir__() -> list[str]:
    return __all__
