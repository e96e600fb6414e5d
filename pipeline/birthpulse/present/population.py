"""One population's results, and what to call them, for the terminal and the report alike."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from types import SimpleNamespace
from typing import Any

import pandas as pd

from birthpulse.common.printing import capitalised, in_plural, per_step, verdict_label, with_interval
from birthpulse.common.words import in_own_words, noun_for
from birthpulse.model.arrays import Array
from birthpulse.store.run import Run
from birthpulse_schemas.outputs import ANIMALS, COUNTED, NUMBERS, TOTAL, is_relative

_MOST_COLOURS = 7  # for the stages in one figure


@dataclass(frozen=True)
class Population:
    """One population's rows of every table."""

    name: str
    run: Run
    _rows: dict[str, dict[Any, Any]]

    def __getitem__(self, table: str) -> pd.DataFrame:
        return self.run[table].take(self._rows[table].get(self.name, []))

    def baseline(self, table: str) -> pd.DataFrame:
        """Its rows of a table that has scenarios, without those."""
        rows = self[table]
        return rows[rows["scenario"] == "baseline"]

    def by_year(self, table: str, **wanted: str) -> pd.DataFrame:
        """Its rows that have these values, indexed by year."""
        rows = self[table]
        for column, value in wanted.items():
            rows = rows[rows[column] == value]
        return rows.set_index("year")

    @property
    def settings(self) -> dict[str, Any]:
        return self.run.manifest.settings

    @property
    def is_total(self) -> bool:
        """Whether it is the sum of all the others."""
        return self.name == name_of_total(self.run)

    @cached_property
    def metrics(self) -> dict[tuple[str, str], Any]:
        return {(str(row.basis), str(row.metric)): row for row in self["summary"].itertuples()}

    def metric(self, name: str, basis: str | None = None) -> Any:
        """The row of a metric that has a value, on the headline basis unless another is named."""
        row = self.metrics.get((basis or self.basis or "", name))
        return None if row is None or pd.isna(row.estimate) else row

    @cached_property
    def basis(self) -> str | None:
        return next((basis for basis in ("model", "life_table", "counts") if self.metric("lambda", basis)), None)

    @cached_property
    def life_basis(self) -> str | None:
        """That on which R0 and generation time are quoted: the life table if it is whole, since lumping stretches them.

        One that stops while many still live is not whole. The lumped adults outlive it, unless they were pooled by it.
        """
        is_closed = (self["findings"]["code"] == "oldest-age-closed").any()
        is_cut_short = is_closed and (self["vital_rates"]["pooling"] == "counts").any()
        return "life_table" if self.metric("R0", "life_table") and not is_cut_short else self.basis

    @property
    def unit(self) -> str:
        return str(self.settings["model"]["time_unit"])

    @property
    def units(self) -> str:
        return in_plural(self.unit)

    @cached_property
    def _step(self) -> tuple[float, str]:
        """The time that lambda is for, and its unit."""
        if self.basis == "counts":
            return 1, "year"
        growth, r = self.metric("lambda"), self.metric("r")
        ages = self["life_table"]["age"].diff().dropna().round(6).unique()
        width = ages[0] if len(ages) == 1 and self.basis == "model" else 1
        if r and abs(r.estimate) > 1e-9:
            width = round(math.log(growth.estimate) / r.estimate, 6)
        return width, self.unit

    @property
    def step(self) -> str:
        """As in "a year" or "every 5 years"."""
        return per_step(*self._step)

    @property
    def steps(self) -> str:
        return "years" if self._step == (1, "year") else "steps"

    @cached_property
    def _kind(self) -> str:
        return noun_for(self.settings, self["classes"]["class_name"])

    @property
    def _chosen_noun(self) -> str | None:
        noun: str | None = self.settings["report"]["noun"]
        return noun

    @property
    def noun(self) -> str:
        """What the numbers are of."""
        if self._chosen_noun:
            stage = f"{self.latest.class_name} " if self.latest and self.latest.class_name != TOTAL else ""
            return stage + in_own_words(self._chosen_noun, self.latest.unit if self.latest else self._kind)
        if not self.latest or (len(self["matrix"]) and self.latest.unit not in (COUNTED, ANIMALS)):
            return self._kind
        stage = "" if self.latest.class_name == TOTAL else f"{self.latest.class_name} "
        return stage + ("individuals" if self.latest.unit == COUNTED else str(self.latest.unit))

    def quantity(self, rows: pd.DataFrame) -> str:
        """What some rows of `abundance` hold, as a title."""
        name, unit = rows["class_name"].iloc[0], rows["unit"].iloc[0]
        what = f"size {unit}" if is_relative(unit) else "number" if unit == COUNTED else unit
        if self._chosen_noun and unit in NUMBERS:
            what = in_own_words(self._chosen_noun, unit)
        title = str(what if name == TOTAL else f"{name} {what}")
        if str(name).startswith(f"{TOTAL} before"):
            title = f"{what}{name.removeprefix(TOTAL)}"
        elif unit == ANIMALS and name != TOTAL:
            title = str(name)
        return capitalised(title)

    @property
    def whose_rates(self) -> str:
        """For a caption, where the numbers are of both sexes and so the measured rates might pass for that too."""
        return " These are of females alone." if self.settings["model"]["sexes"] == "both" else ""

    @property
    def young(self) -> str:
        return "daughters" if self._kind == "females" else "offspring"

    @property
    def level(self) -> str:
        return f"{100 * self.settings['uncertainty']['level']:g}%"

    def bracketed(self, lower: pd.Series[float]) -> str:
        """For a table's caption, if its estimates have these lower ends."""
        return f" {self.level} intervals are in brackets." if lower.notna().any() else ""

    def drawn_as(self, marks: str, lower: pd.Series[float]) -> str:
        """The same for a figure's caption. `marks` are "Bars" or "Bands"."""
        return f" {marks} are {self.level} intervals." if lower.notna().any() else ""

    @property
    def has_status(self) -> bool:
        """Results of format 1 have none."""
        return self.name in self._rows["status"]

    @cached_property
    def status(self) -> Any:
        """Its row of `status`. For results of format 1, lambda stands in, with no verdict."""
        if self.has_status:
            return next(iter(self["status"].itertuples()))
        growth = self.metric("lambda")
        estimate, lower, upper = (growth.estimate, growth.lower, growth.upper) if growth else (math.nan,) * 3
        told = f"Lambda = {with_interval(estimate, lower, upper)}." if growth else "There is no estimate of growth."
        advice = "This run is from an earlier release; run the study again for its status and trend."
        figures = {"estimate": estimate, "lower": lower, "upper": upper, "first_year": math.nan}
        return SimpleNamespace(verdict="not judged", is_provisional=False, opening=told, details=advice, **figures)

    @property
    def verdict(self) -> str:
        return "no estimate" if pd.isna(self.status.estimate) else verdict_label(self.status)

    @cached_property
    def course(self) -> pd.DataFrame:
        """The leading rows of `abundance`: the total if it is known, and otherwise the best series of counts."""
        table = self["abundance"]
        return table[table["class_name"] == table["class_name"].iloc[0]] if len(table) else table

    @cached_property
    def latest(self) -> Any:
        """The last year's row of `course`, if that is a number of individuals."""
        return next((row for row in self.course.tail(1).itertuples() if row.unit in NUMBERS), None)

    @property
    def years(self) -> list[int]:
        """Those in which it has any data."""
        return self.run.manifest.years.get(self.name, [])

    @property
    def last_year(self) -> int | None:
        """That of its latest number, or else of its last data."""
        years = self.course["year"].tolist() or self.years
        return max(years, default=None)

    @cached_property
    def forecast(self) -> pd.DataFrame:
        """The rows of `predictions` that carry `course` on. Once none were found, there is nothing to show."""
        sizes = self["predictions"].query("metric == 'size'")
        return sizes.head(0) if len(sizes) and self.course["observed"].iloc[-1] == 0 else sizes

    @cached_property
    def continued(self) -> pd.DataFrame:
        """The baseline's rows of `risk` over the years of the forecast, if they go on from the last year's number."""
        table = self.baseline("risk").dropna(subset=["year", "median"])
        goes_on = (
            self.latest and self["risk_basis"]["follows_fit"].any() and self.settings["projection"]["start"] is None
        )
        if not goes_on or self.forecast.empty:
            return table.head(0)
        return pd.DataFrame(table[table["year"] <= self.forecast["year"].max()])

    @property
    def continuing(self) -> str:
        """What the risk, the scenarios and the screening suppose."""
        if self.has_releases and not self.is_hunted:
            return "if the growth without releases continues"
        if self["risk_basis"]["follows_fit"].any():
            return "if the trend continues"
        return "if the trend continues at the measured rates"

    @cached_property
    def counted(self) -> pd.DataFrame:
        """The rows of `abundance` that have the best counts beside them, or else the leading ones."""
        table = self["abundance"]
        names = set(table.dropna(subset=["observed", "share_counted"], how="all")["class_name"])
        first = next((name for name in table["class_name"].unique() if name in names), None)
        return self.course if first is None else table[table["class_name"] == first]

    @cached_property
    def over_sites(self) -> pd.DataFrame:
        """The rows of `abundance` that are a total over sites."""
        return self["abundance"].dropna(subset="share_counted")

    @property
    def is_herd(self) -> bool:
        """Whether it was fitted in real numbers, for both sexes, a harvest or releases."""
        return any(len(self[table]) for table in ("herd_rates", "composition", "harvest"))

    @property
    def is_hunted(self) -> bool:
        return len(self["harvest"]) > 0

    @property
    def tells_males_shot(self) -> bool:
        """Whether the harvest was reported with the males apart."""
        return bool(self.by_year("harvest", class_name="males")["observed"].notna().any())

    @property
    def has_releases(self) -> bool:
        return self.is_herd and any(table["kind"] == "releases" for table in self.settings["tables"])

    @property
    def has_transfers(self) -> bool:
        """Whether known numbers were taken out or put in, so that the trend is not the population's own growth."""
        return self.is_hunted or self.has_releases

    @property
    def is_dated(self) -> bool:
        return self.is_herd or bool(
            len(self["trend"]) or len(self["annual_growth"]) or self.yearly_rates("survival") or len(self["mortality"])
        )

    @property
    def is_nominal(self) -> bool:
        """Whether the projection starts from 1,000, for want of a real number."""
        is_undated = self["totals"]["year"].isna().all()
        return bool(is_undated and self.settings["projection"]["start"] is None and self["counts"].empty)

    def yearly_rates(self, rate: str) -> dict[str, pd.DataFrame]:
        """Each class's rows by year, if it has the rate in some year. Classes that share one rate share an entry."""
        if (table := self["annual_rates"].dropna(subset=rate).set_index("year")).empty:
            return {}
        columns = [rate, "at_risk" if rate == "survival" else "mothers"]
        alike: dict[bytes, list[str]] = {}
        for name in self["vital_rates"]["class_name"]:
            if (yearly := table.loc[table["class_name"] == name, columns])[rate].any():
                alike.setdefault(yearly.reset_index().to_numpy(float).tobytes(), []).append(name)
        return {
            self.label(" and ".join(names) if len(names) < 3 else f"{names[0]} to {names[-1]}"): table[
                table["class_name"] == names[-1]
            ]
            for names in alike.values()
        }

    def leading_rates(self, rate: str, most: int) -> dict[str, pd.DataFrame]:
        """Those of `yearly_rates` that matter most to growth, or else the oldest, in the order of the life cycle."""
        every = self.yearly_rates(rate)
        elasticity = self["vital_rates"].set_index("class_name")[f"{rate}_elasticity"].fillna(0)
        chosen = sorted(every, key=lambda name: elasticity[every[name]["class_name"].iloc[0]])[-most:]
        return {name: rows for name, rows in every.items() if name in chosen}

    @cached_property
    def groups(self) -> dict[str, str]:
        """Each stage's label in a figure. Many stages are binned, so that their colours can be told apart."""
        stages = list(self["classes"]["stage"].unique())
        size = 1 if len(stages) <= _MOST_COLOURS else math.ceil(len(stages) / (_MOST_COLOURS - 1))
        bins = [stages[first : first + size] for first in range(0, len(stages), size)]
        return {
            stage: self.label(group[0] if len(group) == 1 else f"{group[0]} to {group[-1]}")
            for group in bins
            for stage in group
        }

    def label(self, name: object) -> str:
        """A class's name in a sentence, where a bare age would read as a number."""
        is_age = str(name)[0].isdigit() and not self.settings["model"]["stages"] and len(self["life_table"]) > 0
        return f"age {name}" if is_age else str(name)

    def square(self, table: str, column: str) -> tuple[list[str], Array]:
        """The names of the classes of `matrix` or `stage_matrix`, and one of its columns as an array [to, from]."""
        cells = self[table]
        names = list(cells.iloc[:, 1].unique())
        return names, cells[column].to_numpy().reshape(len(names), len(names))

    def moves_animals(self, scenario: str) -> bool:
        return any(
            given["name"] == scenario and (given["remove"] or given["add"]) for given in self.settings["scenarios"]
        )


def populations(run: Run) -> list[Population]:
    """Without their total, which is never ranked or counted among them."""
    return [population for population in _in_order_of_name(run) if not population.is_total]


def name_of_total(run: Run) -> str | None:
    name: str | None = run.manifest.settings["model"]["total"]
    return name


def total_of(run: Run) -> Population | None:
    if not name_of_total(run):
        return None
    return next((population for population in _in_order_of_name(run) if population.is_total), None)


def total_and_populations(run: Run) -> list[Population]:
    return sorted(_in_order_of_name(run), key=lambda population: not population.is_total)


def _in_order_of_name(run: Run) -> list[Population]:
    tables = {name: table for name, table in run.items() if "population" in table}
    rows = {name: table.groupby("population").indices if len(table) else {} for name, table in tables.items()}
    return [Population(name, run, rows) for name in sorted(map(str, rows["summary"].keys() | rows["status"].keys()))]


def worst_first(everyone: list[Population]) -> list[Population]:
    """By the growth in their status. Those with none come last."""

    def growth(population: Population) -> float:
        return math.inf if pd.isna(population.status.estimate) else float(population.status.estimate)

    return sorted(everyone, key=growth)
