"""A life table, for a caller in Python."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from birthpulse.common import limits
from birthpulse.common.findings import choices, listed, quoted, refuse
from birthpulse.model import life_table
from birthpulse.model.arrays import Array, even_step, filled, ratio
from birthpulse.model.cycle import Cycle, Rates, Timing, matrices
from birthpulse.model.stages import Stages, age_name, name_classes
from birthpulse.steps.arguments import distinct_names, numbers, read_only, rows_of, unchangeable
from birthpulse.steps.matrix import Matrix

if TYPE_CHECKING:
    import pandas as pd
    from numpy.typing import ArrayLike

    from birthpulse.common.results import Results

_TIMINGS = ("post", "pre", "flow", "births-first")


class LifeTable(life_table.LifeTable):
    """Survivorship and fecundity by age.

    Give `lx` on any scale, or the numbers alive as `Sx`. `mx` are the daughters per female, and `ages` default to
    0, 1, 2 and so on. All die at the last age, unless `last_survival` gives its survival, which then holds for ever.
    For a table that starts at age 1, and whose young are those that lived to that age, set young_are = "recruits".

    By age it has `ages`, `Sx`, `lx`, `mx`, `survival`, `ex` and `vx`. As a whole it has `R0`, `r`, `growth` (lambda),
    `generation_time` and `life_expectancy`. Whatever is not known is NaN.
    """

    Sx: Array
    _stages: Stages  # with no names until it is lumped
    _young: str  # when `mx` counts them: births or recruits

    lx = unchangeable(life_table.LifeTable.lx)
    lxmx = unchangeable(life_table.LifeTable.lxmx)
    ex = unchangeable(life_table.LifeTable.ex)
    vx = unchangeable(life_table.LifeTable.vx)

    def __init__(
        self,
        lx: ArrayLike | None = None,
        mx: ArrayLike | None = None,
        *,
        Sx: ArrayLike | None = None,
        ages: ArrayLike | None = None,
        last_survival: float = 0.0,
        young_are: str = "newborn",
    ) -> None:
        if (lx is None) == (Sx is None):
            refuse("bad-setting", "Give either `lx`, the share of newborns still alive, or `Sx`, the numbers alive.")
        if young_are not in ("newborn", "recruits"):
            refuse("bad-setting", f"`young_are` cannot be {quoted(young_are)}. The choices are newborn and recruits.")
        alive_as, young = "Sx" if lx is None else "lx", "recruits" if young_are == "recruits" else "births"
        columns = by_age({alive_as: Sx if lx is None else lx, "mx": mx, "ages": ages})
        alive = numbers(columns[alive_as], alive_as)
        ages = numbers(columns.get("ages", np.arange(len(alive)) + (young == "recruits")), "ages")
        fecundity = numbers(columns["mx"], "mx") if "mx" in columns else np.full(len(alive), np.nan)
        _check_ages(ages, young)
        _check_falls(alive, ages, alive_as)
        if ages[0] == 0 and fecundity[0] > 0:
            refuse(
                "bad-value",
                "`mx` gives births at age 0, but newborns cannot breed at their own pulse. Start it with 0; or, if the "
                'table starts at age 1 and its young are those that lived so long, set young_are = "recruits".',
            )
        if (last := numbers(last_survival, "last_survival")).ndim or last > 1:
            refuse("bad-value", "`last_survival` must be one number from 0 to 1.")
        survival = np.append(ratio(alive[1:], alive[:-1], 0.0), last)
        table = life_table.LifeTable(ages=ages, survival=survival, fecundity=fecundity, step=even_step(ages) or 1.0)
        self._become(table, alive if lx is None else np.full(len(ages), np.nan), young, Stages())

    def _become(self, table: life_table.LifeTable, Sx: Array, young: str, stages: Stages) -> LifeTable:
        fields = {name: read_only(getattr(table, name)) for name in table.__dataclass_fields__}
        vars(self).update(fields, Sx=read_only(Sx), _young=young, _stages=stages)
        return self

    @classmethod
    def from_table(cls, table: Any, **settings: Any) -> LifeTable:
        """From a DataFrame or a file of any kind that gives survival by age.

        `settings` are those of study.toml: a table's, such as kind = "census", or the model's, such as `timing`.
        Whatever a run would warn of is given as a Python warning.
        """
        from birthpulse.workflow.analysis import life_table_alone

        rows, timing, findings = life_table_alone(table, settings)
        for finding in findings:
            if finding.severity == "warning":
                warnings.warn(str(finding), stacklevel=2)
        return cls._from_rows(rows, timing)

    @classmethod
    def of(cls, results: Results, population: str | None = None) -> LifeTable:
        """The life table of a run. The population's name is needed only where there are several."""
        rows = rows_of(results, "life_table", population, "life table")
        return cls._from_rows(rows, results.package["birthpulse"]["settings"]["model"]["timing"])

    @classmethod
    def _from_rows(cls, rows: pd.DataFrame, timing: str) -> LifeTable:
        """The rows of the result table `life_table`. Its x·l(x)·m(x) shows at what age each row's young are counted."""
        ages, lx, survival, fecundity, lxmx, xlxmx, vx, seen = (
            rows[name].to_numpy(float, copy=True) for name in ("age", "lx", "px", "mx", "lxmx", "xlxmx", "vx", "Sx")
        )
        is_flow, breeds = timing == "flow", lxmx > 0
        delay = 0.0 if is_flow or not breeds.any() else round(float((ratio(xlxmx, lxmx) - ages)[breeds][0]), 9)
        are_recruits = delay > 0 or (ages[0] > 0 and np.isfinite(vx[0]))
        table = life_table.LifeTable(
            ages=ages,
            survival=np.where(lx == 0, filled(survival), survival),
            fecundity=np.where(lx == 0, filled(fecundity), fecundity),
            step=even_step(ages) or 1.0,
            flow=is_flow,
            delay=delay,
        )
        return cls.__new__(cls)._become(table, seen, "recruits" if are_recruits else "births", Stages())

    @property
    def mx(self) -> Array:
        return self.fecundity

    @property
    def R0(self) -> float:
        """The daughters that a newborn can expect in its life."""
        return self._metric("R0")

    @property
    def r(self) -> float:
        """The root of the Euler-Lotka equation, per unit of age."""
        return self._metric("r")

    @property
    def growth(self) -> float:
        """Lambda, per step."""
        return self._metric("lambda")

    @property
    def generation_time(self) -> float:
        """The mean age at which a cohort has its young."""
        return self._metric("generation_time")

    @property
    def life_expectancy(self) -> float:
        """At birth."""
        return float(self.ex[0]) if self.ages[0] == 0 else np.nan

    def _metric(self, name: str) -> float:
        """None is known where the table starts late, unless its young are counted at that age."""
        is_from_birth = self.ages[0] == 0 or self._young == "recruits"
        return float(self.metrics[name]) if is_from_birth and np.isfinite(self.metrics["r"]) else np.nan

    def lump(self, stages: Mapping[str, float], pooling: str = "stable") -> LifeTable:
        """With stages, each given by its first age. The last stage becomes one class, which keeps its survivors.

        Ages are weighted as in the `stable` age structure, which keeps lambda; or by their `counts`, which keeps R0.
        """
        self._check_fits_a_matrix()
        if pooling not in ("stable", "counts"):
            refuse("bad-setting", f"`pooling` cannot be {quoted(pooling)}. The choices are stable and counts.")
        named = self._checked_stages(stages)
        table = self.lumped_from(named.lumped_from, self.growth if pooling == "stable" else 1.0)
        if np.isnan(table.survival).any():
            refuse("bad-value", "The last age's survival is 1, so the adults never die and cannot be weighted.")
        return LifeTable.__new__(LifeTable)._become(table, self.Sx[: len(table.ages)], self._young, named)

    def leslie(self, timing: Timing | None = None) -> Matrix:
        """The matrix for a census just after the births (`post`) or just before them (`pre`).

        The default is `post`, unless the table suits only one timing.
        """
        self._check_fits_a_matrix()
        timing = self._checked_timing(timing)
        is_alive = self.lx > 0
        ages, survival, fecundity = self.ages[is_alive], self.survival[is_alive], self.fecundity[is_alive]
        if ages[0] > 0:  # the newborns are a class with rates, even where they are never counted
            ages, survival, fecundity = (np.append(0.0, values) for values in (ages, survival, fecundity))
        if len(ages) > limits.CLASSES:
            refuse("over-limit", f"The matrix would have {len(ages):,} classes, above {limits.CLASSES}. Lump it first.")
        is_open = bool(survival[-1] > 0)
        names, stages = name_classes(ages, is_open, self._stages)
        young = np.full(len(ages), self._young)
        cycle = Cycle(
            timing=timing, names=names, stages=stages, young=young, ages=ages, is_open=is_open, step=self.step
        )
        surviving, born = matrices(cycle, Rates(survival=survival, fecundity=fecundity))
        return Matrix(surviving + born, names[cycle.first :], fertility=born)

    def to_frame(self) -> pd.DataFrame:
        """One row an age, with the columns of the result table `life_table`."""
        import pandas as pd

        stages = {"stage": [self._stages.holding(age) for age in self.ages]} if self._stages.names else {}
        rates = {"Sx": self.Sx, "lx": self.lx, "px": self.survival, "mx": self.mx, "lxmx": self.lxmx, "ex": self.ex}
        return pd.DataFrame({"age": self.ages} | stages | rates | {"vx": self.vx if self.R0 > 0 else np.nan})

    def __repr__(self) -> str:
        frame = self.to_frame().dropna(axis="columns", how="all").round(4)
        frame["age"] = [age_name(age, bool(age == self.ages[-1] and self.tail > 0)) for age in self.ages]
        title = "Life table"
        if self.R0 > 0:
            title += (
                f" with lambda = {self.growth:.4f}, R0 = {self.R0:.4g}, generation time = {self.generation_time:.4g}"
            )
        return f"{title}\n{frame.to_string(index=False, max_rows=30, na_rep='-')}"

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError("A LifeTable cannot be changed. Make a new one.")

    def _check_fits_a_matrix(self) -> None:
        if even_step(np.union1d(0, self.ages)) is None and self.ages[0] in (0, self.step):
            refuse("bad-value", f"A matrix needs evenly spaced ages, but these are {listed(map(age_name, self.ages))}.")
        if np.isnan(self.growth):
            message = "There is no matrix, since survival from birth is not known, a rate is missing, or none breed."
            refuse("bad-value", f"{message} `to_frame()` shows what the table has.")

    def _checked_timing(self, timing: Timing | None) -> Timing:
        only: Timing
        if timing is not None and timing not in _TIMINGS:
            refuse("bad-setting", f"`timing` cannot be {quoted(timing)}. {choices(str(timing), _TIMINGS)}")
        if self._young == "recruits":
            only, reason = "post" if self.delay else "pre", "counts its young a step after their birth"
        elif self.flow:
            only, reason = "flow", "spreads its births over each step"
        else:
            return timing or "post"
        if timing not in (only, None):
            refuse("bad-setting", f'This table {reason}, so its matrix needs the timing "{only}".')
        return only

    def _checked_stages(self, stages: Mapping[str, float]) -> Stages:
        if not isinstance(stages, Mapping) or not stages:
            refuse("bad-setting", 'Give each stage with its first age, as in {"juvenile": 0, "adult": 2}.')
        names, firsts = distinct_names(stages, "stages"), numbers(list(stages.values()), "stages", "bad-setting")
        possible = np.union1d(0, self.ages[self.lx > 0])
        for name, first in zip(names, firsts, strict=True):
            if not np.isclose(first, possible).any():
                ages = f"Those alive are of {listed(map(age_name, possible), 12)}."
                refuse("bad-setting", f"The stage {quoted(name)} begins at age {first:g}, which none are. {ages}")
        if len(set(firsts)) < len(firsts) or firsts.max() == 0:
            refuse("bad-setting", "Each stage needs a first age of its own, and the last must begin after age 0.")
        return Stages.of(dict(zip(names, firsts.tolist(), strict=True)), None, is_pre=False)


def by_age(arguments: dict[str, Any]) -> dict[str, Any]:
    """Those that were given, each flat and with one value an age."""
    given = {name: values for name, values in arguments.items() if values is not None}
    labels = [values.index for values in given.values() if hasattr(values, "sort_index")]
    if any(set(index) == set(labels[0]) and not index.equals(labels[0]) for index in labels):
        refuse("bad-setting", "The Series are in different orders. Sort each by age, as with .sort_index().")
    columns = {name: np.ravel(np.array(values, dtype=object)) for name, values in given.items()}
    if len({len(values) for values in columns.values()}) > 1:
        lengths = ", ".join(f"{name} has {len(values)}" for name, values in columns.items())
        refuse("bad-setting", f"Each argument needs one value for each age, but {lengths}.")
    return columns


def _check_ages(ages: Array, young: str) -> None:
    if len(ages) < 2 or (np.diff(ages) <= 0).any():
        refuse("bad-value", "A life table needs two or more ages, from the youngest to the oldest, each once.")
    if young == "recruits" and not np.isclose(ages[0], ages[1] - ages[0]):
        refuse("bad-setting", f'With young_are = "recruits" the table starts one step after birth, not at {ages[0]:g}.')
    if young == "births" and ages[0] > 0:
        refuse(
            "setting-needed",
            f"The table starts at age {ages[0]:g}. Add age 0, with the newborns. "
            'Or, if its young are those that lived to its first age, set young_are = "recruits".',
        )


def _check_falls(alive: Array, ages: Array, name: str) -> None:
    if not alive[0]:
        refuse("bad-value", f"`{name}` starts at 0, so there is no cohort to follow.")
    for place in np.flatnonzero(np.diff(alive) > 0)[:1]:
        refuse(
            "cohort-rises",
            f"`{name}` rises from {alive[place]:g} to {alive[place + 1]:g} at age {ages[place + 1]:g}, but a cohort "
            "cannot grow. If these are yearly survivals, give their running product, starting from 1.",
        )
