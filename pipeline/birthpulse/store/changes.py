"""Why a number differs from that of an earlier run."""

from __future__ import annotations

import json
import math
from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import Any

import pandas as pd

from birthpulse.common.findings import listed
from birthpulse.common.printing import verdict_label
from birthpulse.common.results import Results
from birthpulse.store.predictions import seasons_against_predictions
from birthpulse.store.revisions import Tables, revised_years
from birthpulse.store.subjects import HEADLINES, PARTS, REVISED, subject_of
from birthpulse.study.settings import Model, Projection, Report, Table
from birthpulse_schemas.outputs import NUMBERS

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


def _with_defaults(settings: dict[str, Any]) -> dict[str, Any]:
    """A setting that an earlier release did not have was at its default."""
    tables = [Table().model_dump(mode="json") | table for table in settings["tables"]]
    sections = {"model": Model(), "projection": Projection(), "report": Report()}
    filled = {name: own.model_dump(mode="json") | settings.get(name, {}) for name, own in sections.items()}
    return settings | filled | {"tables": tables}


def _provenance(old: Results, new: Results) -> list[Record]:
    before, after = old.package["birthpulse"], new.package["birthpulse"]
    files = [{entry["path"]: entry["sha256"][:12] for entry in side["inputs"]} for side in (before, after)]
    records: list[Record] = []
    for name, was, now in _differences(*files):
        cause = "altered" if was and now else "added" if now else "gone"
        records.append(subject_of("file", name) | {"before": was, "after": now, "cause": cause})
    for name, was, now in _differences(*(dict(_flat(_with_defaults(side["settings"]))) for side in (before, after))):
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


def has_new_years(old: Results, new: Results) -> bool:
    before, after = (side.package["birthpulse"]["years"] for side in (old, new))
    return any(set(years) - set(before[name]) for name, years in after.items() if name in before)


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
    status, numbers = tables["status"].dropna(subset="first_year"), tables["abundance"]
    figures |= {
        (name, "trend", None): value for name, value in zip(status["population"], status["estimate"], strict=True)
    }
    leading = numbers.drop_duplicates(["population", "year"]).drop_duplicates("population", keep="last")
    leading = leading[leading["unit"].isin(NUMBERS)]
    figures |= {
        (name, "abundance", None): n for name, n in zip(leading["population"], leading["estimate"], strict=True)
    }
    for rate in ("survival", "fecundity"):
        rows = zip(rates["population"], rates["class_name"], rates[rate], strict=True)
        figures |= {(name, rate, label): value for name, label, value in rows if not math.isnan(value)}
    return figures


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


def compare(old: Results, new: Results, revised: Tables | None = None, reset: Tables | None = None) -> list[Record]:
    """Two results lie between the runs, both kept to the old run's years, and either None if it cannot be had.

    `revised` is today's files with the old settings; `reset` is today's files with today's settings.
    """
    records = _provenance(old, new) + _year_changes(old, new)
    moved = {record["topic"] for record in records}
    if "file" in moved:
        lost_years = any(record["topic"] == "years gone" for record in records)
        cause = "revisions" if revised is not None else "revisions, settings or later sightings"
        records += revised_years(old, revised or reset or new, cause, only_shared=lost_years or revised is None)
    records += _verdicts(old, new) + seasons_against_predictions(old, new)
    stops = [_figures(tables) if tables else {} for tables in (old, revised, reset, new)]
    shared = old.package["birthpulse"]["years"].keys() & new.package["birthpulse"]["years"].keys()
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
        record = subject_of(topic, label) | {"population": population, "before": _text(was), "after": _text(now)}
        record |= {"number_before": was, "number_after": now}
        is_new_figure = topic in ("trend", "abundance") and old["status"].empty  # format 1 had neither
        if is_new_figure or not moved & {"file", "setting"}:
            records.append(record | {"cause": "unchanged" if _is_same(was, now) else "software"})
        elif not math.isnan(sum(values)):
            records.append(record | parts | {"cause": _cause(parts)})
        else:
            culprits = " or ".join(word for kind, word in (("file", "data"), ("setting", "settings")) if kind in moved)
            records.append(record | {"cause": "unchanged" if _is_same(was, now) else f"changed {culprits}"})
    return in_order(records)


def _cause(parts: Mapping[str, float]) -> str:
    return listed(PARTS[name] for name, size in parts.items() if abs(size) > 1e-12) or "unchanged"


def _text(value: float) -> str | None:
    return None if math.isnan(value) else f"{value:.10g}"


def in_order(records: list[Record]) -> list[Record]:
    return sorted(
        records,
        key=lambda record: (record.get("population") is None, record.get("population") or "", record["subject"]),
    )


def across(runs: list[Results]) -> list[Record]:
    """From the first run to the last, adding up what each run in between recorded against its forerunner."""
    records, own = compare(runs[0], runs[-1]), [run.package["birthpulse"] for run in runs]
    if any(later.get("previous") != earlier["run"] for earlier, later in pairwise(own)):
        return records
    steps: dict[tuple[Any, str], list[Any]] = {}
    for row in (row for run in runs[1:] for row in run["changes"].to_dict("records")):
        steps.setdefault((row["population"], row["subject"]), []).append(row)
    kept = [record for record in records if record["topic"] != REVISED]
    for record in kept:
        rows = steps.get((record.get("population"), record["subject"]), [])
        parts = {name: math.fsum(row[name] for row in rows) for name in PARTS}
        if rows and not math.isnan(sum(parts.values())):
            record.update(parts, cause=_cause(parts))
    # A year counts as revised if some run said so, and the revision was not undone.
    differing = revised_years(runs[0], runs[-1], "revisions", only_shared=False)
    for record in differing:
        rows = steps.get((record["population"], record["subject"]), [])
        if rows and rows[0]["before"] != rows[-1]["after"]:
            kept.append(record | {"before": rows[0]["before"], "after": rows[-1]["after"]})
    return in_order(kept)
