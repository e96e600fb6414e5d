"""The Python interface. Heavy libraries are imported on first use, so that `--help` stays quick."""

from __future__ import annotations

import os
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from birthpulse.common.findings import refuse
from birthpulse.common.results import Results

if TYPE_CHECKING:
    import pandas as pd
    from numpy.typing import ArrayLike

Location = str | os.PathLike[str]


def run(
    study: Location | Mapping[str, Any] | pd.DataFrame,
    out: Location | None = None,
    *,
    timing: str | None = None,
    stages: Mapping[str, float] | Sequence[str] | None = None,
    steps: int | None = None,
    start: Mapping[str, float] | Sequence[float] | None = None,
    skip_bad_rows: bool = False,
    report: bool = True,
    memory_limit: str | None = None,
) -> Results:
    """Run a study, and return its tables.

    `study` is a study.toml, its folder, one table's file, one DataFrame, or a dict shaped like study.toml, in which
    a table may hold a DataFrame as `data`. A study on disk is stored in `results` beside it, unless `out` says where.
    One made in Python is stored only if `out` is given. Bad input raises `InputError`.
    """
    from birthpulse.study.load import load_study
    from birthpulse.workflow import runner
    from birthpulse.workflow.job import Job

    loaded = load_study(study, {"timing": timing, "stages": stages, "steps": steps, "start": start}, skip_bad_rows)
    folder = Path(out) if out is not None else loaded.folder and loaded.folder / "results"
    outcome = runner.run(Job(loaded, folder, report, memory_limit))
    if outcome.latest_fault:
        warnings.warn(outcome.latest_fault, stacklevel=2)
    return outcome.run


def load(folder: Location, run: str | int | None = None) -> Results:
    """Open stored results: the newest run, or the one with this id, number or marked name."""
    from birthpulse.store.run import Run

    return Run.find(Path(folder), None if run is None else str(run))


def from_life_table(
    lx: ArrayLike, mx: ArrayLike | None = None, *, ages: ArrayLike | None = None, **options: Any
) -> Results:
    """Analyse survivorship (on any scale) and fecundity at `ages`, which default to 0, 1, 2 and so on.

    `options` are those of `run`.
    """
    import numpy as np
    import pandas as pd

    from birthpulse.steps.life_table import by_age

    columns = by_age({"age": np.arange(np.size(lx)) if ages is None else ages, "lx": lx, "mx": mx})
    return run({"tables": [{"kind": "cohort", "data": pd.DataFrame(columns).infer_objects()}]}, **options)


def from_matrix(
    matrix: ArrayLike,
    *,
    classes: Sequence[str] | None = None,
    fertility: Mapping[str, Sequence[str]] | None = None,
    **options: Any,
) -> Results:
    """Analyse a square projection matrix, whose columns are the classes now and whose rows are those a step later.

    A DataFrame's rows are matched to its columns by their labels.
    `fertility` names the cells that are births, as in study.toml. `options` are those of `run`.
    """
    import numpy as np
    import pandas as pd

    from birthpulse.steps.matrix import labelled

    matrix, classes = labelled(matrix, classes)
    cells = np.array(matrix, dtype=object)
    names = [str(name) for name in (range(1, len(cells) + 1) if classes is None else classes)]
    if cells.shape != (len(names), len(names)):
        refuse(
            "bad-matrix",
            f"The matrix must be square, with a row for each of {len(names)} classes, but its shape is {cells.shape}.",
        )
    long = pd.DataFrame(
        {"to_class": np.repeat(names, len(names)), "from_class": names * len(names), "value": cells.ravel()}
    )
    return run({"tables": [{"kind": "matrix", "data": long, "fertility": fertility}]}, **options)
