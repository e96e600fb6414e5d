"""Why a number differs from that of an earlier run."""

from __future__ import annotations

import json
import math
from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from birthpulse.findings import listed
from birthpulse.results import Results

Record = dict[str, Any]
Tables = Mapping[str, pd.DataFrame]
PARTS = {"due_to_revisions": "revisions", "due_to_new_seasons": "new seasons", "due_to_settings": "settings"}
REVISED = "revised year"
_TALLIES = {
    "annual_rates": ["at_risk", "survived", "mothers", "births", "survival", "fecundity"],
    "counts": ["count"],
    "annual_matrices": ["value"],
}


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


def _provenance(old: Results, new: Results) -> list[Record]:
    before, after = old.package["birthpulse"], new.package["birthpulse"]
    files = [{entry["path"]: entry["sha256"][:12] for entry in side["inputs"]} for side in (before, after)]
    records = [
        {
            "subject": f"file {name}",
            "before": was,
            "after": now,
            "cause": "altered" if was and now else "added" if now else "gone",
        }
        for name, was, now in _differences(*files)
    ]
    for name, was, now in _differences(dict(_flat(before["settings"])), dict(_flat(after["settings"]))):
        records.append({"subject": f"setting {name}", "before": was, "after": now, "cause": "setting changed"})
    for name, was, now in _differences(before["software"], after["software"]):
        records.append({"subject": f"software {name}", "before": was, "after": now, "cause": "software changed"})
    return records


def years_of(tables: Tables) -> dict[str, list[int]]:
    """The years in which each population has any data."""
    dated = pd.concat([tables[name][["population", "year"]] for name in ("annual_rates", "counts", "annual_growth")])
    years: dict[str, set[int]] = {name: set() for name in tables["summary"]["population"].unique()}
    for name, year in zip(dated["population"].tolist(), dated["year"].tolist(), strict=True):
        years[name].add(year)
    return {name: sorted(found) for name, found in years.items()}


def has_new_years(old: Results, new: Results) -> bool:
    before, after = (side.package["birthpulse"]["years"] for side in (old, new))
    return any(set(years) - set(before[name]) for name, years in after.items() if name in before)


def _figures(tables: Tables) -> dict[tuple[str, str], float]:
    """The numbers that are tracked from run to run, by population and subject."""
    summary, rates = tables["summary"], tables["vital_rates"]
    growth = summary[(summary["metric"] == "lambda") & summary["estimate"].notna()]
    figures = {}
    for basis in ("counts", "life_table", "model"):  # the last that a population has stands
        own = growth[growth["basis"] == basis]
        figures |= {(name, "lambda"): value for name, value in zip(own["population"], own["estimate"], strict=True)}
    for rate in ("survival", "fecundity"):
        rows = zip(rates["population"], rates["class_name"], rates[rate], strict=True)
        figures |= {(name, f"{rate} {label}"): value for name, label, value in rows if not math.isnan(value)}
    return figures


def _is_same(one: float, other: float) -> bool:
    return math.isclose(one, other, rel_tol=1e-9, abs_tol=1e-12) or (math.isnan(one) and math.isnan(other))


def _revised_years(old: Tables, then: Tables, cause: str, only_known: bool) -> list[Record]:
    """Past years whose tallies differ, with the first few that do."""
    details: dict[tuple[str, int], list[tuple[str, float, float]]] = {}
    for name, columns in _TALLIES.items():
        key = ["population", "year", *(["to_class", "from_class"] if name == "annual_matrices" else ["class_name"])]
        sides = [side[name] for side in (old, then)]
        if name == "annual_matrices":  # other matrices move with the pooled rates, and are not tallies
            sides = [side[~side["population"].isin(old["annual_rates"]["population"])] for side in sides]
        both = sides[0].merge(sides[1], on=key, how="inner" if only_known else "outer", suffixes=("", "_now"))
        past = pd.MultiIndex.from_frame(sides[0][key[:2]]).intersection(pd.MultiIndex.from_frame(sides[1][key[:2]]))
        both = both[pd.MultiIndex.from_frame(both[key[:2]]).isin(past)]
        for column in columns:
            was, now = both[column], both[f"{column}_now"]
            differs = (was.fillna(0) - now.fillna(0)).abs() > 1e-9 * (1 + was.fillna(0).abs())
            differs &= was.notna() | (not only_known)
            for population, year, *label, before, after in both.loc[
                differs, [*key, column, f"{column}_now"]
            ].itertuples(index=False):
                details.setdefault((population, year), []).append((f"{' from '.join(label)} {column}", before, after))
    return [
        {
            "population": population,
            "subject": f"{REVISED} {year}",
            "before": listed((f"{label} {_short(was)}" for label, was, _ in cells), 3),
            "after": listed((f"{label} {_short(now)}" for label, _, now in cells), 3),
            "cause": cause,
        }
        for (population, year), cells in details.items()
    ]


def _short(value: float) -> str:
    return "none" if math.isnan(value) else f"{value:.6g}"


def _year_changes(old: Results, new: Results) -> list[Record]:
    before, after = (side.package["birthpulse"]["years"] for side in (old, new))
    records: list[Record] = []
    for name in {*before, *after}:
        if name not in before or name not in after:
            records.append({"population": name, "subject": "population", "cause": "added" if name in after else "gone"})
            continue
        for subject, side, years in (
            ("new years", "after", set(after[name]) - set(before[name])),
            ("years gone", "before", set(before[name]) - set(after[name])),
        ):
            if years:
                cause = "new seasons" if side == "after" else "gone"
                records.append(
                    {"population": name, "subject": subject, side: ", ".join(map(str, sorted(years))), "cause": cause}
                )
    return records


def compare(old: Results, new: Results, then: Tables | None) -> list[Record]:
    """`then` is today's files and settings, kept to the old run's years; None if that could not be worked out."""
    records = _provenance(old, new) + _year_changes(old, new)
    subjects = [record["subject"] for record in records]
    files_moved = any(subject.startswith("file ") for subject in subjects)
    model_moved = any(
        subject.startswith(("setting model.", "setting tables", "setting skip"))
        and not subject.endswith((".files", ".years", ".sheet"))
        for subject in subjects
    )
    # A wider window or a longer list of files is how a season is added, and is no change of method.
    part = (
        "due_to_settings"
        if model_moved or (not files_moved and any(s.startswith("setting ") for s in subjects))
        else "due_to_revisions"
    )
    unexplained = not files_moved and part == "due_to_revisions"
    if files_moved:
        cause = (
            "settings or revisions"
            if model_moved
            else "revisions"
            if then is not None
            else "revisions or later sightings"
        )
        records += _revised_years(old, new if then is None else then, cause, only_known=model_moved or then is None)
    before, after, between = _figures(old), _figures(new), _figures(then) if then is not None else {}
    shared = old.package["birthpulse"]["years"].keys() & new.package["birthpulse"]["years"].keys()
    for key in {*before, *after}:
        was, now = before.get(key, math.nan), after.get(key, math.nan)
        middle = between.get(key, math.nan)
        if key[0] not in shared or (
            _is_same(was, now) and key[1] != "lambda" and (math.isnan(middle) or _is_same(was, middle))
        ):
            continue
        parts = {}
        if not math.isnan(was + middle + now) and not unexplained:
            parts = dict.fromkeys(PARTS, 0.0) | {part: middle - was, "due_to_new_seasons": now - middle}
            parts = {name: 0.0 if abs(size) < 1e-12 else size for name, size in parts.items()}
        cause = _cause(parts, was, now, "software" if unexplained else PARTS[part] if model_moved else "changed data")
        cause += " (with any revisions)" if model_moved and files_moved and "settings" in cause else ""
        records.append(
            {"population": key[0], "subject": key[1], "before": _text(was), "after": _text(now), "cause": cause} | parts
        )
    return in_order(records)


def _cause(parts: Mapping[str, float], was: float, now: float, otherwise: str) -> str:
    return listed(PARTS[name] for name, size in parts.items() if size) or (
        "unchanged" if _is_same(was, now) else otherwise
    )


def _text(value: float) -> str | None:
    return None if math.isnan(value) else f"{value:.10g}"


def in_order(records: list[Record]) -> list[Record]:
    return sorted(
        records,
        key=lambda record: (record.get("population") is None, record.get("population") or "", record["subject"]),
    )


def across(runs: list[Results]) -> list[Record]:
    """From the first run to the last, adding up what each run in between recorded against its forerunner."""
    old, new = runs[0], runs[-1]
    chained = all(
        later.package["birthpulse"].get("previous") == earlier.package["birthpulse"]["run"]
        for earlier, later in zip(runs, runs[1:], strict=False)
    )
    if not chained:
        return compare(old, new, None)
    steps = pd.concat([run["changes"] for run in runs[1:]])
    records = [record for record in compare(old, new, None) if not record["subject"].startswith(REVISED)]
    by_subject = dict(iter(steps.groupby(["population", "subject"])))
    known = old.package["birthpulse"]["years"]
    for (population, subject), rows in by_subject.items():
        if str(subject).startswith(REVISED) and int(str(subject).split()[-1]) in known.get(population, ()):
            first, last = rows.iloc[0], rows.iloc[-1]
            records.append(
                {
                    "population": population,
                    "subject": subject,
                    "before": first["before"],
                    "after": last["after"],
                    "cause": last["cause"],
                }
            )
    for record in records:
        found = by_subject.get((record.get("population"), record["subject"]))
        if found is not None and found[list(PARTS)].notna().all(axis=None):
            parts = {name: float(found[name].sum()) for name in PARTS}
            record |= parts | {"cause": _cause(parts, 0, 0, "")}  # noqa: PLW2901
    return in_order(records)
