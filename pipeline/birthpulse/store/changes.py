"""The rows of `changes`: what differs between two runs, and why each figure moved.

A figure is followed from the old run to the new through three `Stops`. Each of the four steps changes one thing, so
the whole change is the sum of four `PARTS`, each with one cause.
"""

from __future__ import annotations

import datetime
import json
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import pandas as pd

from birthpulse.aggregate.tallies import GIVEN
from birthpulse.common.findings import listed
from birthpulse.common.printing import amount, latest_size, percent_decimals, verdict_label, yearly_change
from birthpulse.store.manifest import Manifest, with_defaults
from birthpulse.store.parquet import Record, Tables, records_of
from birthpulse.store.run import Run
from birthpulse_schemas.outputs import HOLD_STEADY, NUMBERS, REACH_OBJECTIVE

REVISED, RESTATED, SEASON = "revised year", "restated", "season"  # some topics
HEADLINES = ("trend", "abundance", "lambda")  # the topics that are listed even when unchanged
RATES = ("survival", "fecundity")
SOFTWARE = "due_to_software"
PARTS = {
    SOFTWARE: "the new software",
    "due_to_revisions": "revisions",
    "due_to_settings": "settings",
    "due_to_new_seasons": "new seasons",
}
INSIDE = "inside"  # the cause, for a season that fell within its prediction

Key = tuple[str, str, str | None]  # of a figure: its population, its topic, and the name of a class or the like
_BETWEEN_YEARS = ", "
_DIGITS_OF_HASH = 12
_TALLIES_NAMED = 3  # of a revised year
_NEGLIGIBLE = 1e-12
_TALLIES = {  # by table: the columns that name a tally, and those that hold one
    "counts": (["class_name"], ["count"]),
    "annual_rates": (["class_name"], ["at_risk", "survived", "mothers", "births", "survival", "fecundity"]),
    "harvest": (["class_name"], ["observed"]),
    "composition": (["metric"], ["observed"]),
    "annual_matrices": (["to_class", "from_class"], ["value"]),
}
_CORRECTED_FOR_DETECTION = ("at_risk", "survived", "survival")


@dataclass(frozen=True, kw_only=True)
class Stops:
    """The results that lie between an old run and a new one, in order. Each is None if it cannot be had."""

    restated: Tables | None = None  # the old files and settings, by today's software
    revised: Tables | None = None  # today's files in the old run's years, with the old settings
    reset: Tables | None = None  # the same, with today's settings


def compare(old: Run, new: Run, stops: Stops) -> list[Record]:
    records = [*_provenance(old.manifest, new.manifest), *_years(old.manifest, new.manifest)]
    topics = {record["topic"] for record in records}
    if "file" in topics:
        cause = "revisions" if stops.revised else "revisions, settings or later sightings"
        only_shared = "years gone" in topics or not stops.revised
        records += _revised_years(stops.restated or old, stops.revised or stops.reset or new, cause, only_shared)
    records += [*_verdicts(old, new), *_seasons(old, new), *_restated(old, new)]
    records += _moved_figures(old, new, stops, topics)
    return _in_order(records)


def years_changed(changes: pd.DataFrame, topic: str) -> list[int]:
    """The `new years` or the `years gone`, in any population."""
    listings = changes.loc[changes["topic"] == topic, "after" if topic == "new years" else "before"]
    return sorted({int(year) for listing in listings for year in listing.split(_BETWEEN_YEARS)})


def _record(
    topic: str, population: str | None = None, name: str | None = None, year: int | None = None, **cells: Any
) -> Record:
    """`subject` says what a row is about for a reader, and its parts say so for a program."""
    subject = " ".join(str(part) for part in (topic, year, name) if part is not None)
    return {"population": population, "subject": subject, "topic": topic, "name": name, "year": year} | cells


def _before_and_after(was: float, now: float) -> Record:
    before, after = (None if math.isnan(value) else f"{value:.10g}" for value in (was, now))
    return {"before": before, "after": after, "number_before": was, "number_after": now}


def _in_order(records: Iterable[Record]) -> list[Record]:
    return sorted(records, key=lambda row: (row["population"] is None, row["population"] or "", row["subject"]))


# How far a run's data reach


def years_of(tables: Tables) -> dict[str, list[int]]:
    """The years in which each population has any data."""
    parts = [tables[name] for name in ("annual_rates", "counts", "annual_growth")]
    parts += [tables[name].dropna(subset="observed") for name in ("abundance", "harvest", "composition")]
    dated = pd.concat([part[["population", "year"]] for part in parts])
    years: dict[str, set[int]] = {name: set() for name in tables["status"]["population"]}
    for name, year in zip(dated["population"].tolist(), dated["year"].tolist(), strict=True):
        years[name].add(year)
    return {name: sorted(years[name]) for name in years}


def as_of(run: Run) -> datetime.date | None:
    """The day to which its working collars counted, if all its tables agree on one."""
    days = {table["as_of"] for table in run.manifest.settings["tables"]} - {None}
    return datetime.date.fromisoformat(days.pop()) if len(days) == 1 else None


def last_of_each_kind(run: Run) -> dict[tuple[str, str], int]:
    """The last year of its rows, by kind and population. Rows that name no population have an empty name."""
    by_year = run["sources"].dropna(subset="last_year").sort_values("last_year")
    return {(row["kind"], row["population"] or ""): row["last_year"] for row in records_of(by_year)}


def last_survivals(run: Run) -> dict[str, int]:
    last = run["annual_rates"].dropna(subset="survival").groupby("population")["year"].max()
    return {str(name): int(year) for name, year in last.items()}


def has_new_seasons(old: Run, new: Run) -> bool:
    """New years; a later year in any kind of table; or more of a year's collar records."""
    if (then := as_of(old)) and (now := as_of(new)) and now > then:
        return True
    last = last_of_each_kind(old)
    if any(year > last.get(key, year) for key, year in last_of_each_kind(new).items()):
        return True
    return any(record["topic"] == "new years" for record in _years(old.manifest, new.manifest))


def has_new_software(old: Run, new: Run) -> bool:
    return (old.manifest.software, old.manifest.code) != (new.manifest.software, new.manifest.code)


# What went in: files, settings, software, years and tallies


def _provenance(old: Manifest, new: Manifest) -> Iterator[Record]:
    hashes = [{path: sha[:_DIGITS_OF_HASH] for path, sha in side.inputs.items()} for side in (old, new)]
    for path, was, now in _differences(*hashes):
        yield _record("file", name=path, before=was, after=now, cause="altered" if was and now else _came_or_went(now))
    table_count = max(len(side.settings["tables"]) for side in (old, new))
    for key, was, now in _differences(*(_settings_by_key(side, table_count) for side in (old, new))):
        yield _record("setting", name=key, before=was, after=now, cause="setting changed")
    for name, was, now in _differences(old.software, new.software):
        yield _record("software", name=name, before=was, after=now, cause="software changed")


def _came_or_went(is_there_now: object) -> str:
    return "added" if is_there_now else "gone"


def _differences(before: Mapping[str, str], after: Mapping[str, str]) -> Iterator[tuple[str, str | None, str | None]]:
    for key in sorted({*before, *after}):
        if before.get(key) != after.get(key):
            yield key, before.get(key), after.get(key)


def _settings_by_key(manifest: Manifest, table_count: int) -> dict[str, str]:
    """A table that only the other run has is held against the defaults."""
    tables = manifest.settings["tables"]
    lacking = [with_defaults({}, "tables")] * (table_count - len(tables))
    return dict(_flat(manifest.settings | {"tables": tables + lacking}))


def _flat(value: Any, key: str = "") -> Iterator[tuple[str, str]]:
    """As `tables[2].columns.count`, and no deeper. A setting whose entries make sense only together stays whole."""
    if isinstance(value, dict) and key.count(".") < 2 and not key.endswith((".stages", ".sizes", ".start")):
        for name, item in value.items():
            yield from _flat(item, f"{key}.{name}" if key else name)
    elif isinstance(value, list) and value and isinstance(value[0], dict):
        for number, item in enumerate(value, 1):
            yield from _flat(item, f"{key}[{number}]")
    elif value not in (None, [], {}):
        yield key, json.dumps(value, ensure_ascii=False)


def _years(old: Manifest, new: Manifest) -> Iterator[Record]:
    for population in old.years.keys() ^ new.years.keys():
        yield _record("population", population, cause=_came_or_went(population in new.years))
    for population in old.years.keys() & new.years.keys():
        before, after = set(old.years[population]), set(new.years[population])
        if added := sorted(after - before):
            yield _record("new years", population, after=_BETWEEN_YEARS.join(map(str, added)), cause="new seasons")
        if gone := sorted(before - after):
            yield _record("years gone", population, before=_BETWEEN_YEARS.join(map(str, gone)), cause="gone")


def _revised_years(old: Tables, new: Tables, cause: str, only_shared: bool) -> Iterator[Record]:
    """`only_shared` passes over tallies that one side lacks, as when it lacks the following year."""
    before, after = _tallies(old), _tallies(new)
    for population, year in before.keys() & after.keys():
        was, now = before[population, year], after[population, year]
        labels = [label for label in was | now if not only_shared or (label in was and label in now)]
        differing = [label for label in labels if not math.isclose(was.get(label, 0), now.get(label, 0), abs_tol=1e-9)]
        if differing:
            before_text, after_text = _tallies_in_words(was, differing), _tallies_in_words(now, differing)
            yield _record(REVISED, population, year=year, before=before_text, after=after_text, cause=cause)


def _tallies(tables: Tables) -> dict[tuple[str, int], dict[str, float]]:
    """Every dated tally, by population and year."""
    summary, rates = tables["summary"], tables["vital_rates"]
    # Tallies corrected for detection all move when any year does, and matrices move with the pooled rates.
    corrected = set(summary.loc[summary["metric"].isin(["detection", "reporting"]), "population"])
    built = set(rates.loc[rates["survival_source"] != GIVEN, "population"]) & set(tables["annual_rates"]["population"])
    tallies: dict[tuple[str, int], dict[str, float]] = {}
    for name, (labels, columns) in _TALLIES.items():
        table = tables[name]
        if name == "annual_matrices":
            table = table[~table["population"].isin(built)]
        for row in table[["population", "year", *labels, *columns]].to_dict("records"):
            of_year = tallies.setdefault((row["population"], row["year"]), {})
            label = " from ".join(row[column] for column in labels)
            for column in columns:
                is_corrected = column in _CORRECTED_FOR_DETECTION and row["population"] in corrected
                if not (math.isnan(row[column]) or is_corrected):
                    of_year[f"{label} {name if column == 'observed' else column}"] = row[column]
    return tallies


def _tallies_in_words(tallies: dict[str, float], labels: list[str]) -> str:
    words = (f"{label} {tallies[label]:.6g}" if label in tallies else f"{label} none" for label in labels)
    return listed(words, _TALLIES_NAMED)


# What came out: verdicts, seasons against their predictions, and figures


def _verdicts(old: Run, new: Run) -> Iterator[Record]:
    before, after = (
        {str(row.population): verdict_label(row) for row in run["status"].dropna(subset="estimate").itertuples()}
        for run in (old, new)
    )
    for population in before.keys() & after.keys():
        was, now = before[population], after[population]
        yield _record("status", population, before=was, after=now, cause="unchanged" if was == now else "changed")


def _seasons(old: Run, new: Run) -> Iterator[Record]:
    """Whether each new season fell inside what the old run predicted."""
    abundance = new["abundance"]
    year_before = abundance.groupby(["population", "class_name"])["estimate"].shift()
    # Where some sites were missed there is no count of the whole, so its estimate is held against the forecast.
    in_part = abundance[abundance["observed"].isna() & (abundance["share_counted"] > 0)]
    outcomes = pd.concat(
        [
            abundance.assign(metric="count", outcome=abundance["observed"]),
            abundance.assign(metric="growth", outcome=abundance["estimate"] / year_before),
            in_part.assign(metric="size", outcome=in_part["estimate"]),
        ]
    )
    key = ["population", "year", "class_name", "metric"]
    pairs = old["predictions"].merge(outcomes[[*key, "outcome"]], on=key).dropna(subset=["outcome", "lower", "upper"])
    for row in pairs.to_dict("records"):
        outcome, lower, upper = row["outcome"], row["lower"], row["upper"]
        yield _record(SEASON, row["population"], row["metric"], row["year"]) | {
            "predicted_lower": lower,
            "predicted_upper": upper,
            "number_before": row["estimate"],
            "number_after": outcome,
            "before": f"{lower:.6g} to {upper:.6g}",
            "after": f"{outcome:.6g}",
            "cause": "below" if outcome < lower else "above" if outcome > upper else INSIDE,
        }


def _restated(old: Run, new: Run) -> Iterator[Record]:
    """The old run's last number, beside what the new run says of that same year."""
    key = ["population", "year", "class_name", "unit"]
    pairs = _latest_numbers(old)[key].merge(new["abundance"][key])
    pairs = pairs[pairs["year"] < pairs["population"].map(new["abundance"].groupby("population")["year"].max())]
    before, after = (pairs.merge(run["abundance"]).to_dict("records") for run in (old, new))
    for was, now in zip(before, after, strict=True):
        record = _record(RESTATED, was["population"], year=was["year"], cause="restated")
        printed = {"printed_before": _printed_number(old, was), "printed_after": _printed_number(new, now)}
        yield record | _before_and_after(was["estimate"], now["estimate"]) | printed


def _moved_figures(old: Run, new: Run, stops: Stops, changed_topics: set[str]) -> Iterator[Record]:
    """Each headline, and any other figure that moved at some step."""
    route = (old, stops.restated or old, stops.revised, stops.reset, new)
    figures = [_figures(tables) if tables else {} for tables in route]
    printed_before, printed_after = _printed_figures(old), _printed_figures(new)
    has_changed = {"data": "file" in changed_topics, "settings": "setting" in changed_topics}
    is_same_study = not any(has_changed.values())
    suspects = [name for name, is_new in (has_changed | {"software": has_new_software(old, new)}).items() if is_new]
    for key in {*figures[0], *figures[-1]}:
        population, topic, name = key
        if population not in old.manifest.years or population not in new.manifest.years:
            continue
        was, *_, now = values = [at_stop.get(key, math.nan) for at_stop in figures]
        change, parts = _step(was, now), dict(zip(PARTS, (_step(*pair) for pair in pairwise(values)), strict=True))
        if topic not in HEADLINES and change == 0 and not any(abs(part) > 0 for part in parts.values()):
            continue
        record = _record(topic, population, name) | _before_and_after(was, now)
        record |= {"printed_before": printed_before.get(key), "printed_after": printed_after.get(key)}
        is_new_to_birthpulse = topic in ("trend", "abundance") and old["status"].empty  # format 1 had neither
        if is_same_study or is_new_to_birthpulse:
            record |= dict.fromkeys(PARTS, 0.0) | {SOFTWARE: change, "cause": "software" if change else "unchanged"}
        elif math.isnan(sum(values)):
            record["cause"] = f"changed {' or '.join(suspects)}" if change else "unchanged"
        else:
            record |= parts | {"cause": _cause_of(parts)}
            if not stops.restated:  # what the software did is then among the revisions
                record[SOFTWARE] = math.nan
        yield record


def _step(was: float, now: float) -> float:
    """0 if the two are the same but for rounding, or are both missing. NaN if only one is missing."""
    is_same = math.isclose(was, now, rel_tol=1e-9, abs_tol=_NEGLIGIBLE) or (math.isnan(was) and math.isnan(now))
    return 0.0 if is_same else now - was


def _cause_of(parts: Mapping[str, float]) -> str:
    return listed(PARTS[name] for name, size in parts.items() if abs(size) > _NEGLIGIBLE) or "unchanged"


def _figures(tables: Tables) -> dict[Key, float]:
    """The numbers that are followed from run to run."""
    figures: dict[Key, float] = {}
    growth = tables["summary"][tables["summary"]["metric"] == "lambda"].dropna(subset="estimate")
    for topic, table in (
        # Of the bases that a population has, the last stands.
        *(("lambda", growth[growth["basis"] == basis]) for basis in ("counts", "life_table", "model")),
        ("trend", _trends(tables)),
        ("abundance", _latest_numbers(tables)),
    ):
        for population, estimate in zip(table["population"], table["estimate"], strict=True):
            figures[population, topic, None] = estimate
    for row in tables["effects"].dropna(subset="typical_effect").to_dict("records"):
        name = row["name"] if row["acts_on"] == "growth" else f"{row['name']} on {row['class_name']} {row['acts_on']}"
        figures[row["population"], "effect", name] = row["typical_effect"]
    for row in _sought_quotas(tables).to_dict("records"):
        figures[row["population"], "quota", row["option"]] = row["total"]
    for rate in RATES:
        rates = tables["vital_rates"].dropna(subset=rate)
        for population, name, value in zip(rates["population"], rates["class_name"], rates[rate], strict=True):
            figures[population, rate, name] = value
    return figures


def _printed_figures(run: Run) -> dict[Key, str]:
    """The trend, the latest number and the quotas, as that run's report gave them."""
    printed: dict[Key, str] = {}
    for row in _latest_numbers(run).to_dict("records"):
        printed[row["population"], "abundance", None] = f"{_printed_number(run, row)} in {row['year']}"
    for row in _trends(run).to_dict("records"):
        digits = percent_decimals(row["estimate"], row["lower"], row["upper"])
        printed[row["population"], "trend", None] = yearly_change(row["estimate"], digits=digits)
    for row in _sought_quotas(run).to_dict("records"):
        males = "" if pd.isna(row["males"]) else f" ({amount(row['males'])} of them males)"
        printed[row["population"], "quota", row["option"]] = f"{amount(row['total'])} a year{males}"
    return printed


def _printed_number(run: Run, row: Mapping[Any, Any]) -> str:
    """A row of `abundance`, as a report that ended in its year would give it."""
    rows = run["abundance"]
    is_alike = (rows["population"] == row["population"]) & (rows["class_name"] == row["class_name"])
    counts = rows.loc[is_alike & (rows["year"] <= row["year"]), "observed"].to_numpy(float)
    return latest_size(row["estimate"], row["lower"], row["upper"], counts).estimate


def _trends(tables: Tables) -> pd.DataFrame:
    return tables["status"].dropna(subset="first_year")


def _latest_numbers(tables: Tables) -> pd.DataFrame:
    """Each population's leading row of `abundance` in its last year, where that is a number of individuals."""
    leading = tables["abundance"].drop_duplicates(["population", "year"]).drop_duplicates("population", keep="last")
    return leading[leading["unit"].isin(NUMBERS)]


def _sought_quotas(tables: Tables) -> pd.DataFrame:
    """Those that meet an aim. The others are given, and are no result."""
    return tables["quota"][tables["quota"]["option"].isin([HOLD_STEADY, REACH_OBJECTIVE])]


# Across several stored runs


def across(runs: list[Run]) -> list[Record]:
    """From the first run to the last, adding up the parts that each recorded. Nothing is analysed again."""
    history: dict[tuple[str | None, str], list[Record]] = defaultdict(list)
    for step in reversed(list(_steps_back(runs))):
        for row in step:
            history[row["population"], row["subject"]].append(row)
    records = [record for record in compare(runs[0], runs[-1], Stops()) if record["topic"] != REVISED]
    for record in records:
        rows = history[record["population"], record["subject"]]
        parts = {name: math.fsum(row.get(name, math.nan) for row in rows) for name in PARTS}
        if rows and not any(math.isnan(part) for name, part in parts.items() if name != SOFTWARE):
            record.update(parts, cause=_cause_of(parts))
    # A year counts as revised if some run said so, and the revision was not undone.
    for record in _revised_years(runs[0], runs[-1], "revisions", only_shared=False):
        rows = history[record["population"], record["subject"]]
        if rows and rows[0]["before"] != rows[-1]["after"]:
            records.append(record | {"before": rows[0]["before"], "after": rows[-1]["after"]})
    return _in_order(records)


def _steps_back(runs: list[Run]) -> Iterator[list[Record]]:
    """The changes of each step. A run that was compared with none of these is compared here with the one before."""
    ids, place = [run.manifest.id for run in runs], len(runs) - 1
    while place:
        later = runs[place]
        if (baseline := later.manifest.baseline) and baseline.id in ids[:place]:
            place = ids.index(baseline.id)
            yield later["changes"].to_dict("records")
        else:
            place -= 1
            yield compare(runs[place], later, _known_stops(runs[place], later))


def _known_stops(old: Run, new: Run) -> Stops:
    """Where only the files changed, or only the settings, all that moved is put down to that."""
    restated = None if has_new_software(old, new) else old
    if has_new_seasons(old, new):
        return Stops(restated=restated)
    if old.manifest.has_inputs_of(new.manifest):
        return Stops(restated=restated, revised=old, reset=new)
    has_same_settings = all(old.manifest.settings[key] == new.manifest.settings[key] for key in ("model", "tables"))
    return Stops(restated=restated, revised=new if has_same_settings else None, reset=new)
