import compileall
import gc
import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, Phase, settings

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
settings.register_profile(
    "quick",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    phases=[Phase.explicit, Phase.generate],
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")


def pytest_sessionstart():
    """Many tests start the command, which would compile the source each time where Python may not keep bytecode."""
    for folder in ("pipeline", "schemas"):
        compileall.compile_dir(Path(__file__).parents[1] / folder, quiet=1)


def pytest_collection_finish():
    """The libraries' objects last the whole run, and searching them for garbage would take a tenth of its time."""
    gc.freeze()
    gc.set_threshold(50_000)


@pytest.fixture(scope="session")
def uneven():
    """The truth about a hunted herd in which every year differs, and the results of its study."""
    from helpers import run
    from hunting import BOTH, tables_of, uneven_herd

    truth = uneven_herd()
    return truth, run(*tables_of(truth), model=BOTH)
