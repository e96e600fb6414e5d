"""Rows of two species, two places or two visits must never be added up for want of a column's role."""

from __future__ import annotations

from typing import Any

from birthpulse.common.findings import listed, quoted
from birthpulse.read.profile import Column, shown
from birthpulse.starter.interview import Interview, Settings
from birthpulse.starter.reading import Reading, named
from birthpulse.starter.words import GROUP_WORDS, PLACE_WORDS, REMARK_WORDS, VISIT_WORDS
from birthpulse_schemas.inputs import KINDS

SHORT_STEPS = (
    "birthpulse takes survival for a whole year, or for each of its twelve months. "
    "Multiply each year's parts together, or give the collars' own dates."
)
_PARTS_OF_A_YEAR = "The same animals in parts of one year (write one row a year, with the parts' survivals multiplied)"


def tell_rows_apart(reading: Reading, interview: Interview) -> None:
    profile, table = reading.profile, KINDS[reading.kind]
    key = [column for role, column in reading.roles.items() if role in table.key] + reading.sites + reading.labels
    if "count" in table.names:
        key = [column.by_year for column in key]
    is_wide = any(column.across for column in reading.roles.values())
    is_keyed = "id" not in table.key and bool(key) and not reading.sums_rows
    apart: list[Column] = []
    for column in sorted(reading.free, key=lambda column: not column.says(GROUP_WORDS)):
        is_label = column.is_label or (column.says(f"{GROUP_WORDS} {PLACE_WORDS}") and not column.is_unique)
        is_label = is_label and not column.says(f"{VISIT_WORDS} {REMARK_WORDS}") and len(column.values) > 1
        # A label that tells rows apart removes many repeats, or comes back each time. The weather does neither.
        before, after = (profile.repeats([*key, *apart, *more]) for more in ([], [column]))
        recurs = profile.row_count - after >= 0.9 * len(column.values) * (profile.row_count - before)
        if is_label and (column.says(GROUP_WORDS) or (is_keyed and (after < 0.7 * before or recurs))):
            apart.append(column)
    if apart:
        _ask_of_groups(apart, reading, interview)
    if is_keyed and profile.repeats([*key, *apart]) and not is_wide:
        _ask_of_repeats([*key, *apart], reading, interview)


def explaining_column(key: list[Column], reading: Reading) -> Column | None:
    """The unused column in which most rows with the same key differ. Its values come back, as a measure's do not."""
    profile, repeats = reading.profile, reading.profile.repeats(key)
    recurring = [c for c in reading.free if len(c.values) <= profile.row_count / 2 and not c.says(REMARK_WORDS)]
    explaining = [column for column in recurring if profile.repeats([*key, column]) <= 0.1 * repeats]
    return min(explaining, key=lambda column: len(column.values), default=None) if repeats else None


def _ask_of_repeats(key: list[Column], reading: Reading, interview: Interview) -> None:
    options: dict[str, Settings] = {
        "Different animals, such as groups or nests, to be added up": {"repeats": "sum"},
        "Corrections, of which the last stands": {"repeats": "last"},
    }
    if "count" in KINDS[reading.kind].names:
        options = {"Visits to the same animals, of which the highest stands": {"repeats": "highest"}} | options
    question = f"Several rows have the same {shown(key)}. What are they?"
    if column := explaining_column(key, reading):
        question = f"Several rows have the same {shown(key)}, and differ in {column.shown}. What are they?"
        populations, kept = [*reading.population_columns(interview.table.settings), column], next(iter(column.values))
        by_column: dict[str, Settings] = {
            "Separate populations, each analysed on its own": {"columns.population": named(populations)},
            f"Only those with {quoted(kept)} are wanted": {f"where.{column.header}": kept},
        }
        if "unit" in KINDS[reading.kind].key and not (reading.has("unit") or reading.sites):
            by_column["Sites, which are parts of one population"] = {"columns.unit": column.name}
        options = options | by_column if column.says(VISIT_WORDS) else by_column | options
    if reading.has("survival", "mortality_rate", "died", "survived"):
        options[_PARTS_OF_A_YEAR] = {}
    answer = interview.choose("repeats", question, options)
    if answer is not None and list(options)[answer] == _PARTS_OF_A_YEAR:
        interview.leave_out(SHORT_STEPS)


def _ask_of_groups(apart: list[Column], reading: Reading, interview: Interview) -> None:
    reading.used |= set(apart)
    first, last, sites = apart[0], apart[-1], [reading.roles["population"]] if reading.has("population") else []
    kept = next(iter(first.values))
    options: dict[str, dict[str, Any]] = {"Analyse each on its own": {"columns.population": named([*sites, *apart])}}
    options[f"Keep only {quoted(kept)}"] = {f"where.{first.header}": kept}
    if len(apart) > 1:
        options[f"Keep only {quoted(kept)}"]["columns.population"] = named([*sites, *apart[1:]])
    if "unit" in KINDS[reading.kind].key and not (last.says(GROUP_WORDS) or reading.has("unit") or reading.sites):
        others = {"columns.population": named([*sites, *apart[:-1]])} if len(apart) > 1 else {}
        options[f"Add up over {shown([last])}, as parts of one population"] = others | {"columns.unit": last.name}
    told = listed(column.shown for column in apart)
    interview.choose("population", f"The rows differ in {told}. What should be done?", options, guess=0)
