"""A projection matrix, for a caller in Python."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from birthpulse.common import limits
from birthpulse.common.findings import choices, listed, quoted, refuse
from birthpulse.common.words import match, plain
from birthpulse.model import matrix
from birthpulse.model.arrays import Array
from birthpulse.model.cycle import Cycle, rates_of_matrix
from birthpulse.model.draws import TOO_MANY
from birthpulse.model.step import step
from birthpulse.steps.arguments import distinct_names, numbers, read_only, rows_of, unchangeable

if TYPE_CHECKING:
    import pandas as pd
    from numpy.typing import ArrayLike

    from birthpulse.common.results import Results


class Matrix(matrix.Matrix):
    """A projection matrix: its columns are the classes now, and its rows are those a step later.

    `A` is a square table of numbers, or a stack of them, which gives an array of each result. A DataFrame's rows are
    matched to its columns by their labels. `fertility` is the part of `A` that is births, and defaults to its top row.

    The results are `growth` (lambda), `stable_share`, `reproductive_value`, `sensitivity`, `elasticity`,
    `damping_ratio` and `R0`. One that is not defined is NaN, as R0 is where births cannot be told from survival.
    """

    classes: tuple[str, ...]
    _is_split: Array  # [...]: whether the births are known

    growth = unchangeable(matrix.Matrix.growth)
    stable_share = unchangeable(matrix.Matrix.stable_share)
    reproductive_value = unchangeable(matrix.Matrix.reproductive_value)
    sensitivity = unchangeable(matrix.Matrix.sensitivity)
    elasticity = unchangeable(matrix.Matrix.elasticity)

    def __init__(
        self, A: ArrayLike, classes: Sequence[str] | None = None, *, fertility: ArrayLike | None = None
    ) -> None:
        A, classes = labelled(A, classes)
        whole = numbers(A, "A", "bad-matrix")
        names = _class_names(whole.shape, classes)
        births = _births(whole, None if fertility is None else labelled(fertility, names)[0])
        has_surplus, is_barren = matrix.is_overfull(whole - births), np.asarray(~births.any(axis=(-2, -1)))
        is_split = ~(has_surplus.any(axis=-1) | is_barren)
        if not is_split.all():  # any cell of these classes may be births, so all count toward the growth
            births = np.where((has_surplus | is_barren[..., None])[..., None, :], whole, births)
        vars(self).update(A=whole, F=read_only(births), classes=names, _is_split=is_split)

    @classmethod
    def of(cls, results: Results, population: str | None = None) -> Matrix:
        """The pooled matrix of a run. The population's name is needed only where there are several."""
        cells = rows_of(results, "matrix", population, "matrix")
        names = list(dict.fromkeys(cells["to_class"]))
        whole, births = (cells[part].to_numpy(float).reshape(len(names), -1) for part in ("value", "fertility"))
        return cls(whole, names, fertility=np.nan_to_num(births))

    @cached_property
    def R0(self) -> Array:
        return np.where(self._is_split, super().R0, np.nan)[()]

    def project(self, start: ArrayLike | Mapping[str, float], steps: int = 10) -> pd.DataFrame:
        """The numbers at each step from 0, with a column for each class. `start` is in their order, or by name."""
        import pandas as pd

        if not (isinstance(steps, int | np.integer) and 0 <= steps <= limits.STEPS):
            refuse("bad-setting", f"`steps` must be a whole number from 0 to {limits.STEPS:,}.")
        young = np.full(len(self.classes), "births")
        cycle = Cycle(timing="given", names=self.classes, stages=self.classes, young=young)
        rates = rates_of_matrix(self.A - self.F, self.F)
        path = [np.broadcast_to(self._start(start), self.A.shape[:-1])]
        for _ in range(steps):
            following = step(path[-1], cycle, rates).numbers
            path.append(np.where(following.sum(axis=-1, keepdims=True) < TOO_MANY, following, np.nan))
        index = self._index(pd.RangeIndex(steps + 1, name="step"))
        return pd.DataFrame(np.stack(path, axis=-2).reshape(len(index), -1), index, list(self.classes))

    def to_frame(self) -> pd.DataFrame:
        """The cells, with the classes now across the top."""
        import pandas as pd

        index = self._index(pd.Index(self.classes, name="to"))
        return pd.DataFrame(self.A.reshape(len(index), -1), index, pd.Index(self.classes, name="from"), copy=True)

    def __repr__(self) -> str:
        if self.A.ndim == 2:
            return f"Matrix with lambda = {self.growth:.4f}\n{self.to_frame().round(4)!r}"
        growth = f"lambda from {self.growth.min():.4f} to {self.growth.max():.4f}"
        return f"Stack of {len(self.A):,} matrices, with {growth}\nClasses: {listed(self.classes)}"

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError("A Matrix cannot be changed. Make a new one, as from `A.copy()`.")

    def _index(self, within_one: pd.Index[Any]) -> pd.Index[Any]:
        import pandas as pd

        if self.A.ndim == 2:
            return within_one
        return pd.MultiIndex.from_product([pd.RangeIndex(len(self.A), name="matrix"), within_one])

    def _start(self, start: Any) -> Array:
        is_numbered = hasattr(start, "index") and hasattr(start.index, "step")  # a Series with no labels
        if hasattr(start, "items") and not is_numbered:
            by_class = dict.fromkeys(self.classes, 0.0)
            for name, number in start.items():
                if (known := match(str(name), self.classes)) is None:
                    advice = choices(str(name), self.classes)
                    refuse("bad-setting", f"`start` names {quoted(name)}, which is not a class. {advice}")
                by_class[known] = number
            start = list(by_class.values())
        given = numbers(start, "start", "bad-setting")
        if given.shape not in ((len(self.classes),), self.A.shape[:-1]):
            has = f"the matrix has {len(self.classes)} classes: {listed(self.classes, 12)}"
            refuse("bad-setting", f"`start` has {given.size} numbers, but {has}. Give one for each, or go by name.")
        return given


def _class_names(shape: tuple[int, ...], classes: Sequence[str] | None) -> tuple[str, ...]:
    if len(shape) not in (2, 3) or shape[-1] != shape[-2] or 0 in shape:
        refuse("bad-matrix", f"The matrix must be square, or a stack of square ones, but its shape is {shape}.")
    if shape[-1] > limits.CLASSES:
        refuse("over-limit", f"The matrix has {shape[-1]:,} classes, above the limit of {limits.CLASSES}.")
    if classes is None:
        return tuple(map(str, range(1, shape[-1] + 1)))
    names = distinct_names([classes] if isinstance(classes, str) else classes, "classes")
    if len(names) != shape[-1]:
        refuse("bad-matrix", f"`classes` has {len(names)} names, but the matrix has {shape[-1]} columns.")
    return names


def _births(whole: Array, fertility: ArrayLike | None) -> Array:
    if fertility is None:
        births = np.zeros_like(whole)
        births[..., 0, :] = whole[..., 0, :]
        return births
    births = numbers(fertility, "fertility", "bad-matrix")
    if births.shape != whole.shape:
        refuse("bad-matrix", f"`fertility` has the shape {births.shape}, but the matrix has {whole.shape}.")
    if (births > whole * (1 + 1e-9)).any():
        refuse(
            "bad-matrix", "`fertility` is above the matrix in some cell. Give the whole matrix first, with its births."
        )
    return np.asarray(np.minimum(births, whole))


def labelled(cells: Any, classes: Sequence[str] | None) -> tuple[Any, Sequence[str] | None]:
    """A DataFrame with its rows in the order of its columns, or of `classes` if they are its labels; and the classes.

    Rows that are only numbered keep their places. Anything but a DataFrame is handed back as it is.
    """
    if not hasattr(cells, "columns"):
        return cells, classes
    rows, columns = ([plain(str(name)) for name in labels] for labels in (cells.index, cells.columns))
    wanted = [] if classes is None else [plain(str(name)) for name in classes]
    is_numbered = hasattr(cells.columns, "step")
    if sorted(rows) == sorted(columns) and len(set(rows)) == len(rows):
        order = wanted if sorted(wanted) == sorted(columns) else columns
        cells = cells.iloc[[rows.index(name) for name in order], [columns.index(name) for name in order]]
    elif all(not all(re.fullmatch(r"[vx]?\d+", name) for name in labels) for labels in (rows, columns)):
        message = f"The matrix has the rows {listed(cells.index)} but the columns {listed(cells.columns)}."
        refuse("bad-matrix", f"{message} Label both alike, each class once.")
    return cells, list(cells.columns) if classes is None and not is_numbered else classes
