"""Why a number differs from that of an earlier run."""

from __future__ import annotations

import datetime
import json
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import pandas as pd

from birthpulse.common.findings import listed
from birthpulse.common.printing import amount, percent_decimals, printed_size, verdict_label, yearly_change
from birthpulse.common.results import Results
from birthpulse.store.predictions import seasons_against_predictions
from birthpulse.store.revisions import Tables, revised_years
from birthpulse.store.subjects import HEADLINES, PARTS, RESTATED, SOFTWARE, subject_of
from birthpulse.study.settings import Model, Projection, Report, Table
from birthpulse_schemas.outputs import HOLD_STEADY, NUMBERS, REACH_OBJECTIVE


@dataclass(frozen=True, kw_only=True)
class Stops:
    """The results that lie between an old run and a new one, in order. Each is None if it cannot be had."""

    restated: Tables | None = None  # the old files and settings, by today's software
    revised: Tables | None = None  # today's files in the old run's years, with the old settings
    reset: Tables | None = None  # the same, with today's settings


Record = dict[str, Any]
_BETWEEN_YEARS = ", "


def _flat(value: Any, key: str = "") -> Iterator[tuple[str, str]]:
    if isinstance(value, dict) and key.count(".") < 2 and not key.endswith((".stages", ".sizes", ".start")):
        for name, item in value.items():
            yield from _flat(item, f"{key}.{name}" if key else name)
    elif isinstance(value, list) and value and isinstance(value[0], dict):
        for number, item in enumerate(value, 1):
            yield from _flat(item, f"{key}[{number}]")
    elif value not in (None, [], {}):
        yield key, json.dumps(value, ensure_ascii=False)


def _differences(before: Mapping[str, str], after: Mapping[str, str]) -> Iterator[tuple[str, str | None, str | None]]:
    return (
        (key, before.get(key), after.get(key)) for key in sorted({*before, *after}) if before.get(key) != after.get(key)
    )


def _with_defaults(settings: dict[str, Any], table_count: int) -> dict[str, Any]:
    """A setting that an earlier release did not have was at its default. So are those of a table that is not there."""
    given = settings["tables"] + [{}] * (table_count - len(settings["tables"]))
    tables = [Table().model_dump(mode="json") | table for table in given]
    sections = {"model": Model(), "projection": Projection(), "report": Report()}
    filled = {name: own.model_dump(mode="json") | settings.get(name, {}) for name, own in sections.items()}
    return {"keep_inputs": True} | settings | filled | {"tables": tables}


def _provenance(old: Results, new: Results) -> list[Record]:
    before, after = old.package["birthpulse"], new.package["birthpulse"]
    files = [{entry["path"]: entry["sha256"][:12] for entry in side["inputs"]} for side in (before, after)]
    records: list[Record] = []
    for name, was, now in _differences(*files):
        cause = "altered" if was and now else "added" if now else "gone"
        records.append(subject_of("file", name) | {"before": was, "after": now, "cause": cause})
    table_count = max(len(side["settings"]["tables"]) for side in (before, after))
    settings = [dict(_flat(_with_defaults(side["settings"], table_count))) for side in (before, after)]
    for name, was, now in _differences(*settings):
        records.append(subject_of("setting", name) | {"before": was, "after": now, "cause": "setting changed"})
    for name, was, now in _differences(before["software"], after["software"]):
        records.append(subject_of("software", name) | {"before": was, "after": now, "cause": "software changed"})
    return records


def years_of(tables: Tables) -> dict[str, list[int]]:
    """The years in which each population has any data."""
    parts = [tables[name] for name in ("annual_rates", "counts", "annual_growth")]
    parts += [tables[name].dropna(subset="observed") for name in ("abundance", "harvest", "composition")]
    dated = pd.concat([part[["population", "year"]] for part in parts])
    years: dict[str, set[int]] = {name: set() for name in tables["status"]["population"]}
    for name, year in zip(dated["population"].tolist(), dated["year"].tolist(), strict=True):
        years[name].add(year)
    return {name: sorted(found) for name, found in years.items()}


def has_new_software(old: Results, new: Results) -> bool:
    return any(old.package["birthpulse"].get(key) != new.package["birthpulse"].get(key) for key in ("software", "code"))


def as_of(run: Results) -> datetime.date | None:
    """The day to which its working collars counted, if all its tables agree on one."""
    days = {table.get("as_of") for table in run.package["birthpulse"]["settings"]["tables"]} - {None}
    return datetime.date.fromisoformat(days.pop()) if len(days) == 1 else None


def last_of_each_kind(run: Results) -> dict[tuple[str, str], int]:
    """The last year of its rows, by kind and population. Rows that name no population have an empty name."""
    rows = run["sources"].dropna(subset="last_year").to_dict("records")
    by_year = sorted(rows, key=lambda row: row["last_year"])
    return {
        (row["kind"], row["population"] if pd.notna(row["population"]) else ""): row["last_year"] for row in by_year
    }


def last_survivals(run: Results) -> dict[str, int]:
    last = run["annual_rates"].dropna(subset="survival").groupby("population")["year"].max()
    return {str(name): int(year) for name, year in last.items()}


def has_new_seasons(old: Results, new: Results) -> bool:
    """New years; a later year in any kind of table; or more of a year's collar records."""
    if (then := as_of(old)) and (now := as_of(new)) and now > then:
        return True
    last = last_of_each_kind(old)
    if any(year > last.get(key, year) for key, year in last_of_each_kind(new).items()):
        return True
    before, after = (side.package["birthpulse"]["years"] for side in (old, new))
    return any(set(years) - set(before[name]) for name, years in after.items() if name in before)


def _latest_numbers(tables: Tables) -> pd.DataFrame:
    """Each population's leading row of `abundance` in its last year, where that is a number of individuals."""
    leading = tables["abundance"].drop_duplicates(["population", "year"]).drop_duplicates("population", keep="last")
    return leading[leading["unit"].isin(NUMBERS)]


def _sought_quotas(tables: Tables) -> list[dict[Any, Any]]:
    """Those that meet an aim. The others are given, and are no result."""
    quota = tables["quota"]
    return quota[quota["option"].isin([HOLD_STEADY, REACH_OBJECTIVE])].to_dict("records")


def _figures(tables: Tables) -> dict[tuple[str, str, str | None], float]:
    """The numbers that are tracked from run to run, by population, topic and class."""
    summary, rates = tables["summary"], tables["vital_rates"]
    growth = summary[(summary["metric"] == "lambda") & summary["estimate"].notna()]
    figures: dict[tuple[str, str, str | None], float] = {}
    for basis in ("counts", "life_table", "model"):  # the last that a population has stands
        own = growth[growth["basis"] == basis]
        figures |= {
            (name, "lambda", None): value for name, value in zip(own["population"], own["estimate"], strict=True)
        }
    status, leading = tables["status"].dropna(subset="first_year"), _latest_numbers(tables)
    figures |= {
        (name, "trend", None): value for name, value in zip(status["population"], status["estimate"], strict=True)
    }
    figures |= {
        (name, "abundance", None): n for name, n in zip(leading["population"], leading["estimate"], strict=True)
    }
    effects = tables["effects"].dropna(subset="typical_effect")
    for row in effects.to_dict("records"):
        name = row["name"] if row["acts_on"] == "growth" else f"{row['name']} on {row['class_name']} {row['acts_on']}"
        figures[row["population"], "effect", name] = row["typical_effect"]
    figures |= {(row["population"], "quota", row["option"]): row["total"] for row in _sought_quotas(tables)}
    for rate in ("survival", "fecundity"):
        rows = zip(rates["population"], rates["class_name"], rates[rate], strict=True)
        figures |= {(name, rate, label): value for name, label, value in rows if not math.isnan(value)}
    return figures


def _as_printed(row: Mapping[Any, Any]) -> str:
    return printed_size(row["estimate"], row["lower"], row["upper"], row["observed"])


def _printed(tables: Tables) -> dict[tuple[str, str, str | None], str]:
    """The trend, the latest number and the quotas as that run's report gave them, with the keys of `_figures`."""
    found: dict[tuple[str, str, str | None], str] = {
        (row["population"], "abundance", None): f"{_as_printed(row)} in {row['year']}"
        for row in _latest_numbers(tables).to_dict("records")
    }
    for row in tables["status"].dropna(subset="first_year").to_dict("records"):
        digits = percent_decimals(row["estimate"], row["lower"], row["upper"])
        found[row["population"], "trend", None] = yearly_change(row["estimate"], digits=digits)
    for row in _sought_quotas(tables):
        males = "" if pd.isna(row["males"]) else f" ({amount(row['males'])} of them males)"
        found[row["population"], "quota", row["option"]] = f"{amount(row['total'])} a year{males}"
    return found


def _is_same(one: float, other: float) -> bool:
    return math.isclose(one, other, rel_tol=1e-9, abs_tol=1e-12) or (math.isnan(one) and math.isnan(other))


def _year_changes(old: Results, new: Results) -> list[Record]:
    before, after = (side.package["birthpulse"]["years"] for side in (old, new))
    records: list[Record] = []
    for name in {*before, *after}:
        if name not in before or name not in after:
            records.append(
                subject_of("population") | {"population": name, "cause": "added" if name in after else "gone"}
            )
            continue
        for topic, side, years in (
            ("new years", "after", set(after[name]) - set(before[name])),
            ("years gone", "before", set(before[name]) - set(after[name])),
        ):
            if years:
                cause = "new seasons" if side == "after" else "gone"
                listing = _BETWEEN_YEARS.join(map(str, sorted(years)))
                records.append(subject_of(topic) | {"population": name, side: listing, "cause": cause})
    return records


def years_changed(changes: pd.DataFrame, topic: str) -> list[int]:
    """The `new years` or the `years gone`, in any population."""
    listings = changes.loc[changes["topic"] == topic, "after" if topic == "new years" else "before"]
    return sorted({int(year) for listing in listings for year in listing.split(_BETWEEN_YEARS)})


def _verdicts(old: Results, new: Results) -> list[Record]:
    def worded(status: pd.DataFrame) -> dict[str, str]:
        rows = status.dropna(subset="estimate").itertuples()
        return {str(row.population): verdict_label(row) for row in rows}

    before, after = worded(old["status"]), worded(new["status"])
    return [
        subject_of("status")
        | {"population": name, "before": before[name], "after": now}
        | {"cause": "unchanged" if before[name] == now else "changed"}
        for name, now in after.items()
        if name in before
    ]


def _restated(old: Results, new: Results) -> list[Record]:
    """The old run's last number, beside what the new run says of that same year."""
    key = ["population", "year", "class_name", "unit"]
    pairs = _latest_numbers(old)[key].merge(new["abundance"][key])
    pairs = pairs[pairs["year"] < pairs["population"].map(new["abundance"].groupby("population")["year"].max())]
    then, now = (pairs.merge(side["abundance"]).to_dict("records") for side in (old, new))
    return [
        subject_of(RESTATED, year=was["year"])
        | {"population": was["population"], "cause": "restated"}
        | _before_and_after(was["estimate"], stands["estimate"])
        | {"printed_before": _as_printed(was), "printed_after": _as_printed(stands)}
        for was, stands in zip(then, now, strict=True)
    ]


def _before_and_after(was: float, now: float) -> Record:
    return {"before": _text(was), "after": _text(now), "number_before": was, "number_after": now}


def compare(old: Results, new: Results, between: Stops) -> list[Record]:
    records = _provenance(old, new) + _year_changes(old, new)
    moved, restated, revised = {record["topic"] for record in records}, between.restated or old, between.revised
    if "file" in moved:
        lost_years = any(record["topic"] == "years gone" for record in records)
        cause = "revisions" if revised is not None else "revisions, settings or later sightings"
        only_shared = lost_years or revised is None
        records += revised_years(restated, revised or between.reset or new, cause, only_shared=only_shared)
    records += _verdicts(old, new) + seasons_against_predictions(old, new) + _restated(old, new)
    stops = [_figures(tables) if tables else {} for tables in (old, restated, revised, between.reset, new)]
    shared = old.package["birthpulse"]["years"].keys() & new.package["birthpulse"]["years"].keys()
    printed = {"printed_before": _printed(old), "printed_after": _printed(new)}
    for key in {*stops[0], *stops[-1]}:
        population, topic, label = key
        was, *_, now = values = [stop.get(key, math.nan) for stop in stops]
        parts = {
            name: 0.0 if _is_same(*step) else step[1] - step[0]
            for name, step in zip(PARTS, pairwise(values), strict=True)
        }
        if population not in shared or (
            topic not in HEADLINES and _is_same(was, now) and not any(abs(part) > 0 for part in parts.values())
        ):
            continue
        record = subject_of(topic, label) | {"population": population} | _before_and_after(was, now)
        record |= {column: texts.get(key) for column, texts in printed.items()}
        is_new_figure = topic in ("trend", "abundance") and old["status"].empty  # format 1 had neither
        if is_new_figure or not moved & {"file", "setting"}:
            parts = dict.fromkeys(PARTS, 0.0) | {SOFTWARE: 0.0 if _is_same(was, now) else now - was}
            records.append(record | parts | {"cause": "unchanged" if _is_same(was, now) else "software"})
        elif not math.isnan(sum(values)):
            is_told_apart = between.restated is not None
            records.append(
                record | parts | {"cause": cause_of(parts)} | ({} if is_told_apart else {SOFTWARE: math.nan})
            )
        else:
            suspects = {"data": "file" in moved, "settings": "setting" in moved, "software": has_new_software(old, new)}
            culprits = " or ".join(word for word, has_changed in suspects.items() if has_changed)
            records.append(record | {"cause": "unchanged" if _is_same(was, now) else f"changed {culprits}"})
    return in_order(records)


def cause_of(parts: Mapping[str, float]) -> str:
    return listed(PARTS[name] for name, size in parts.items() if abs(size) > 1e-12) or "unchanged"


def _text(value: float) -> str | None:
    return None if math.isnan(value) else f"{value:.10g}"


def in_order(records: list[Record]) -> list[Record]:
    return sorted(
        records,
        key=lambda record: (record.get("population") is None, record.get("population") or "", record["subject"]),
    )
