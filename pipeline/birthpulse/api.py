"""The Python interface. Heavy libraries are imported on first use, so that `--help` stays quick."""

from __future__ import annotations

import os
import re
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from birthpulse.common.findings import listed, refuse
from birthpulse.common.results import Results
from birthpulse.common.words import plain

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

    given = {"age": np.arange(np.size(lx)) if ages is None else ages, "lx": lx} | ({} if mx is None else {"mx": mx})
    labelled = [values.index for values in given.values() if isinstance(values, pd.Series)]
    if any(set(index) == set(labelled[0]) and not index.equals(labelled[0]) for index in labelled):
        refuse("bad-setting", "The Series are in different orders. Sort each by age, as with .sort_index().")
    columns = {name: np.ravel(values) for name, values in given.items()}
    if len({len(values) for values in columns.values()}) > 1:
        lengths = ", ".join(f"{name} has {len(values)}" for name, values in columns.items())
        refuse("bad-setting", f"Each argument needs one value for each age, but {lengths}.")
    return run({"tables": [{"kind": "cohort", "data": pd.DataFrame(columns)}]}, **options)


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

    matrix = _rows_as_columns(matrix, classes) if isinstance(matrix, pd.DataFrame) else matrix
    cells = np.array(matrix, dtype=object)
    if classes is None and isinstance(matrix, pd.DataFrame) and not isinstance(matrix.columns, pd.RangeIndex):
        classes = list(matrix.columns)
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


def _rows_as_columns(matrix: pd.DataFrame, classes: Sequence[str] | None) -> pd.DataFrame:
    """In the order of `classes`, if they are its labels. Rows that are only numbered keep their places."""
    rows, columns = ([plain(str(name)) for name in labels] for labels in (matrix.index, matrix.columns))
    wanted = [] if classes is None else [plain(str(name)) for name in classes]
    if sorted(rows) == sorted(columns) and len(set(rows)) == len(rows):
        order = wanted if sorted(wanted) == sorted(columns) else columns
        return matrix.iloc[[rows.index(name) for name in order], [columns.index(name) for name in order]]
    if all(not all(re.fullmatch(r"[vx]?\d+", name) for name in labels) for labels in (rows, columns)):
        message = f"The matrix has the rows {listed(matrix.index)} but the columns {listed(matrix.columns)}."
        refuse("bad-matrix", f"{message} Label both alike, each class once.")
    return matrix
