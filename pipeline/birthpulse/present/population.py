"""One population's results, and what to call them, for the terminal and the report alike."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from types import SimpleNamespace
from typing import Any

import pandas as pd

from birthpulse.common.printing import (
    NONE,
    amount,
    in_plural,
    number,
    per_step,
    printed_size,
    size_with_interval,
    verdict_label,
    with_interval,
)
from birthpulse.common.results import Results
from birthpulse.common.words import in_own_words, noun_for
from birthpulse_schemas.outputs import ANIMALS, COUNTED, NUMBERS, TOTAL, is_relative


@dataclass(frozen=True)
class Population:
    """One population's rows of every table."""

    name: str
    results: Results
    _rows: dict[str, dict[Any, Any]]

    def __getitem__(self, table: str) -> pd.DataFrame:
        return self.results[table].take(self._rows[table].get(self.name, []))

    @property
    def alone(self) -> Population:
        """Without the other populations' rows, to be sent to another process."""
        tables = {table: self[table] for table in self._rows}
        rows = {table: {self.name: range(len(own))} for table, own in tables.items() if len(own)}
        return Population(self.name, Results(tables, self.results.package), {table: {} for table in tables} | rows)

    @property
    def settings(self) -> dict[str, Any]:
        return dict(self.results.package["birthpulse"]["settings"])

    @property
    def is_total(self) -> bool:
        """Whether it is the sum of all the others."""
        return self.name == name_of_total(self.results)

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

    @property
    def lambda_of_rates(self) -> Any:
        """Its row. That of the counts alone would pass for a second trend, with another interval."""
        return None if self.basis == "counts" else self.metric("lambda")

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
    def _own_noun(self) -> str | None:
        noun: str | None = self.settings.get("report", {}).get("noun")
        return noun

    @property
    def noun(self) -> str:
        """What the numbers are of."""
        if self._own_noun:
            stage = f"{self.latest.class_name} " if self.latest and self.latest.class_name != TOTAL else ""
            return stage + in_own_words(self._own_noun, self.latest.unit if self.latest else self._kind)
        if not self.latest or (len(self["matrix"]) and self.latest.unit not in (COUNTED, ANIMALS)):
            return self._kind
        stage = "" if self.latest.class_name == TOTAL else f"{self.latest.class_name} "
        return stage + ("individuals" if self.latest.unit == COUNTED else str(self.latest.unit))

    def quantity(self, rows: pd.DataFrame) -> str:
        """What some rows of `abundance` hold, as a title."""
        name, unit = rows["class_name"].iloc[0], rows["unit"].iloc[0]
        what = f"size {unit}" if is_relative(unit) else "number" if unit == COUNTED else unit
        if self._own_noun and unit in NUMBERS:
            what = in_own_words(self._own_noun, unit)
        title = str(what if name == TOTAL else f"{name} {what}")
        if str(name).startswith(f"{TOTAL} before"):
            title = f"{what}{name.removeprefix(TOTAL)}"
        elif unit == ANIMALS and name != TOTAL:
            title = str(name)
        return title[0].upper() + title[1:]

    @cached_property
    def survival_alone(self) -> str:
        """That of the oldest class that has one, where there is no growth to be shown instead."""
        rates = self["vital_rates"].dropna(subset="survival")
        if rates.empty or pd.notna(self.status.estimate):
            return NONE
        row = rates.iloc[-1]
        survival = with_interval(row["survival"], row["survival_lower"], row["survival_upper"], 2)
        return f"{survival}, {self.label(row['class_name'])}"

    @property
    def whose_rates(self) -> str:
        """For a caption, where the numbers are of both sexes and so the measured rates might pass for that too."""
        return " These are of females alone." if self.settings["model"].get("sexes") == "both" else ""

    @property
    def young(self) -> str:
        return "daughters" if self._kind == "females" else "offspring"

    @property
    def level(self) -> str:
        return f"{100 * self.settings['uncertainty']['level']:g}%"

    def bracketed(self, lower: pd.Series[float]) -> str:
        """For a table's caption, if its estimates have these lower ends."""
        return f" {self.level} intervals are in brackets." if lower.notna().any() else ""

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
    def status_step(self) -> str:
        return self.step if pd.isna(self.status.first_year) else "a year"

    @property
    def verdict(self) -> str:
        if pd.isna(self.status.estimate):
            return "no estimate"
        return verdict_label(self.status)

    @property
    def period(self) -> str:
        if pd.isna(self.status.first_year):
            return NONE if pd.isna(self.status.estimate) else "pooled rates"
        return f"{self.status.first_year} to {self.status.last_year}"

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
    def last_year(self) -> int | None:
        """That of its latest number, or else of its last data."""
        years = self.course["year"].tolist() or self.results.package["birthpulse"]["years"].get(self.name, [])
        return max(years, default=None)

    @property
    def latest_number(self) -> str:
        """Rounded to what its interval supports."""
        if not (latest := self.latest):
            return NONE
        if latest.observed == 0:
            return "0"
        return printed_size(latest.estimate, latest.lower, latest.upper, latest.observed)

    @cached_property
    def forecast(self) -> pd.DataFrame:
        """The rows of `predictions` that carry `course` on. Once none were found, there is nothing to show."""
        sizes = self["predictions"].query("metric == 'size'")
        return sizes.head(0) if len(sizes) and self.course["observed"].iloc[-1] == 0 else sizes

    def size_text(self, estimate: Any, lower: Any, upper: Any) -> str:
        """A figure in the unit of `course`, with its interval."""
        if is_relative(self.course["unit"].iloc[0]):
            return with_interval(estimate, lower, upper, 2)
        return size_with_interval(estimate, lower, upper)

    @cached_property
    def continued(self) -> pd.DataFrame:
        """The baseline's rows of `risk` over the years of the forecast, if they go on from the last year's number."""
        table = self["risk"]
        table = table[table["scenario"] == "baseline"].dropna(subset=["year", "median"])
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
    def has_releases(self) -> bool:
        return self.is_herd and any(table["kind"] == "releases" for table in self.settings["tables"])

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
            if (own := table.loc[table["class_name"] == name, columns])[rate].any():
                alike.setdefault(own.reset_index().to_numpy(float).tobytes(), []).append(name)
        return {
            self.label(" and ".join(names) if len(names) < 3 else f"{names[0]} to {names[-1]}"): table[
                table["class_name"] == names[-1]
            ]
            for names in alike.values()
        }

    def leading_rates(self, rate: str, most: int) -> dict[str, pd.DataFrame]:
        """Those of `yearly_rates` that matter most to growth, or else the oldest, in the order of the life cycle."""
        every = self.yearly_rates(rate)
        effect = self["vital_rates"].set_index("class_name")[f"{rate}_elasticity"].fillna(0)
        chosen = sorted(every, key=lambda name: effect[every[name]["class_name"].iloc[0]])[-most:]
        return {name: own for name, own in every.items() if name in chosen}

    @cached_property
    def groups(self) -> dict[str, str]:
        """Each stage's label in a figure. Many stages are binned, so that their colours can be told apart."""
        stages = list(self["classes"]["stage"].unique())
        size = 1 if len(stages) <= 7 else -(-len(stages) // 6)
        bins = [stages[first : first + size] for first in range(0, len(stages), size)]
        return {
            stage: self.label(own[0] if len(own) == 1 else f"{own[0]} to {own[-1]}") for own in bins for stage in own
        }

    def label(self, name: object) -> str:
        """A class's name in a sentence, where a bare age would read as a number."""
        is_age = str(name)[0].isdigit() and not self.settings["model"]["stages"] and len(self["life_table"]) > 0
        return f"age {name}" if is_age else str(name)

    def life_rows(self, *columns: str) -> list[list[str]]:
        """The life table as text: age, S(x), these columns, e(x) and v(x)."""
        rows = []
        for row in self["life_table"].to_dict("records"):
            age = f"{row['age']:g}+" if row["is_open"] else f"{row['age']:g}"
            rates = (number(row[name]) for name in columns)
            rows.append([age, amount(row["Sx"]), *rates, number(row["ex"], 2), number(row["vx"], 2)])
        return rows

    def moves_animals(self, scenario: str) -> bool:
        return any(
            given["name"] == scenario and (given["remove"] or given["add"]) for given in self.settings["scenarios"]
        )


def populations(results: Results) -> list[Population]:
    """Without their total, which is never ranked or counted among them."""
    return [own for own in _with_total(results) if not own.is_total]


def name_of_total(results: Results) -> str | None:
    name: str | None = results.package["birthpulse"]["settings"]["model"].get("total")
    return name


def total_of(results: Results) -> Population | None:
    if not name_of_total(results):
        return None
    return next((own for own in _with_total(results) if own.is_total), None)


def _with_total(results: Results) -> list[Population]:
    tables = {name: table for name, table in results.items() if "population" in table}
    rows = {name: table.groupby("population").indices if len(table) else {} for name, table in tables.items()}
    return [
        Population(name, results, rows) for name in sorted(map(str, rows["summary"].keys() | rows["status"].keys()))
    ]


def worst_first(everyone: list[Population]) -> list[Population]:
    """By the growth in their status. Those with none come last."""
    return sorted(everyone, key=lambda own: math.inf if pd.isna(own.status.estimate) else own.status.estimate)
