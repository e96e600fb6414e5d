"""Settings that are each valid, but do not fit together."""

from __future__ import annotations

import codecs
from collections.abc import Iterator
from itertools import chain, pairwise

from birthpulse.common import limits
from birthpulse.common.findings import choices, quoted
from birthpulse.common.limits import is_well_ahead
from birthpulse.common.words import match
from birthpulse.model.stages import NEWBORN
from birthpulse.study.settings import EACH_YEAR, PLACEHOLDERS, Density, Model, Settings, Table, placeholders_in
from birthpulse_schemas.codes import QUESTIONS
from birthpulse_schemas.inputs import ACTIONS, DRIVERS, HARVEST, KINDS, RELEASES
from birthpulse_schemas.outputs import QUOTA_OPTIONS

Key = tuple[str | int, ...]  # the path to a setting
Faults = Iterator[tuple[Key, str]]
_FEWEST_DRAWS = 100


def faults(settings: Settings) -> Faults:
    yield from ((("model", *key), fault) for key, fault in _model(settings.model))
    for number, table in enumerate(settings.tables):
        of_table = chain(_table(table), _drivers(table, settings.model))
        yield from ((("tables", number, *key), fault) for key, fault in of_table)
    for number, rule in enumerate(settings.density):
        yield from ((("density", number, *key), fault) for key, fault in _density(rule))
    names = ["baseline"]
    for number, scenario in enumerate(settings.scenarios):
        if scenario.name in names:
            yield ("scenarios", number, "name"), f"{quoted(scenario.name)} is taken; give each scenario its own name."
        names.append(scenario.name)
        if (last := max(scenario.steps or [0])) > max(settings.projection.steps, 1):
            yield (
                ("scenarios", number, "steps"),
                f"has {last}, but only {settings.projection.steps} steps are projected. Steps are counted from 1, "
                "which leads from the last year with data to the next. They are not calendar years.",
            )
    yield from _hunting(settings)
    given = settings.report.objective
    for objective in given.values() if isinstance(given, dict) else [given]:
        if isinstance(objective, list) and objective[0] >= objective[1]:
            yield ("report", "objective"), "must be [lowest, highest], in that order; or one number, for at least that."
    if 0 < settings.uncertainty.draws < _FEWEST_DRAWS:
        yield ("uncertainty", "draws"), f"is too few for an interval; use at least {_FEWEST_DRAWS}, or 0 for none."


def _hunting(settings: Settings) -> Faults:
    needs_harvest = 'needs a table with kind = "harvest". If the population was never hunted, give 0 for each year.'
    if settings.quota and not settings.has_harvest:
        yield ("quota",), needs_harvest
    for number, table in enumerate(settings.tables):
        if table.hunted and not settings.has_harvest:
            yield (
                ("tables", number, "hunted"),
                "would lose those deaths, since no harvest table holds them. Take it out.",
            )
        is_transfers = table.kind in (HARVEST.name, RELEASES.name)
        if is_transfers and (settings.model.time_unit != "year" or settings.model.timing in ("flow", "births-first")):
            advice = 'Under [model], set timing = "post" or "pre", and leave out `time_unit`.'
            yield (
                ("tables", number, "kind"),
                f"is {quoted(table.kind)}, which takes one pulse of births a year. {advice}",
            )
    for number, scenario in enumerate(settings.scenarios):
        if (harvest := scenario.harvest) is None:
            continue
        key: Key = ("scenarios", number, "harvest")
        given = {name for name, value in harvest if value is not None}
        if not settings.has_harvest:
            yield key, needs_harvest
        elif given not in ({"total"}, {"females_and_young", "males"}):
            yield key, "needs both `females_and_young` and `males` (write 0 for none), or else `total` alone."
        if scenario.name in QUOTA_OPTIONS:
            yield ("scenarios", number, "name"), f"{quoted(scenario.name)} is always among the quotas; choose another."


def _model(model: Model) -> Faults:
    declared = model.stages
    for key, bounds in (("stages", declared), ("sizes", model.sizes)):
        values = list(bounds.values()) if isinstance(bounds, dict) else bounds or []
        if len(set(values)) < len(values):
            yield (key,), "has the same value twice; each stage needs its own."
        if len(values) > limits.CLASSES:
            yield (key,), f"has more than the limit of {limits.CLASSES} classes."
    if model.sizes and declared and (isinstance(declared, dict) or set(model.sizes) - set(declared)):
        yield ("sizes",), "needs `stages` left out, or a list that holds every size class."
    stages = model.life_stages
    if not stages.by_age and model.timing == "flow":
        yield ("timing",), '"flow" needs ages; give each stage its first age, or use "post" or "pre".'
    if stages.lumped_from == 0 and model.timing in (None, "post", "pre"):
        yield ("stages",), "needs a last stage that begins after age 0, as in { juvenile = 0, adult = 1 }."
    if model.sexes == "both" and (model.time_unit != "year" or model.timing in ("flow", "births-first")):
        yield ("sexes",), 'takes one pulse of births a year. Set timing = "post" or "pre", and leave out `time_unit`.'
    if model.sexes == "both" and model.female_fraction == 1:
        yield ("female_fraction",), 'cannot be 1 with sexes = "both", since no male would ever be born.'
    if declared and NEWBORN in declared and stages.firsts[stages.names.index(NEWBORN)] > 0:
        yield ("stages",), f'uses "{NEWBORN}" for a later age, but that name is kept for age 0; rename the stage.'
    for name in model.breeding or []:
        if stages.names and name not in stages.names:
            yield ("breeding",), f"names the unknown stage {quoted(name)}. {choices(name, stages.names)}"
    for code in (code for code in model.confirmed if code not in QUESTIONS):
        yield ("confirmed",), f"names {quoted(code)}, which makes no status provisional. {choices(code, QUESTIONS)}"
    if model.years and not 0 <= model.years[1] - model.years[0] <= limits.YEAR_SPAN:
        yield ("years",), f"must be [first, last], in that order and at most {limits.YEAR_SPAN:,} years apart."


def _table(table: Table) -> Faults:
    if (table.files is None) == (table.data is None):
        yield (), 'needs `files`, such as files = "counts.csv" (or, from Python, a DataFrame as `data`), and not both.'
    if table.kind is not None and table.kind not in KINDS:
        yield ("kind",), f"cannot be {quoted(table.kind)}. {choices(table.kind, KINDS)}"
        return
    kinds = [KINDS[table.kind]] if table.kind else KINDS.values()
    roles = {column.name: column for kind in kinds for column in kind.columns}
    for key in ("columns", "values", "constants"):
        for role in getattr(table, key):
            if role not in roles:
                yield (key, role), f"is not a column of a {table.kind or 'birthpulse'} table. {choices(role, roles)}"
    for key in ("values", "constants"):
        if "id" in getattr(table, key):
            yield (key, "id"), "cannot be set: ids are kept exactly as the file has them."
    for role, mapped in table.columns.items():
        if role in table.constants:
            yield ("constants", role), "is also in `columns`; keep one."
        spelling = roles[role].spelling if role in roles else "count"
        summable = spelling in ("count", "rate", "measure")
        if not (isinstance(mapped, str | int) or summable or len(mapped) == 1 or spelling in ("id", "name")):
            yield ("columns", role), "takes one column's name."
        if isinstance(mapped, dict) and not (summable and mapped):
            yield ("columns", role), "cannot be a weighted sum; give a column's name."
        patterns = [name for name in table.headings(role) if EACH_YEAR in str(name)]
        if patterns and (role in ("id", "year", "history") or "year" in table.columns.keys() | table.constants.keys()):
            yield (
                ("columns", role),
                f"cannot hold {EACH_YEAR}: a row is one record of each year, with one id and no year.",
            )
    yield from _patterns(table, set(roles))
    if table.as_of and is_well_ahead(table.as_of):
        yield ("as_of",), "is more than a year after today. Give the date of the latest check on the collars."
    yield from _labels(table)
    try:
        "".encode(codecs.lookup(table.encoding or "utf-8").name)
    except LookupError:
        yield ("encoding",), 'is not a known code page; usual ones are "utf-8", "cp1252", "cp1250" and "mac_roman".'


def _drivers(table: Table, model: Model) -> Faults:
    if table.kind in (DRIVERS.name, ACTIONS.name) and model.time_unit != "year":
        yield ("kind",), f"is {quoted(table.kind)}, which goes by years. Under [model], leave out `time_unit`."
    if table.stages and table.acts_on == "growth":
        yield ("stages",), 'needs acts_on = "survival" or "fecundity", since growth is that of all the stages.'
    known = model.life_stages.names
    for name in (name for name in table.stages if known and not match(name, known)):
        yield ("stages",), f"names the unknown stage {quoted(name)}. {choices(name, known)}"
    for name in {name for name in table.drivers if table.drivers.count(name) > 1}:
        yield ("drivers",), f"names {quoted(name)} twice; keep one."


def _patterns(table: Table, roles: set[str]) -> Iterator[tuple[Key, str]]:
    first: list[str] = []
    named = [(role, heading) for role in table.columns for heading in table.headings(role)]
    for role, heading in named:
        if not (used := placeholders_in(heading)):
            continue
        first = first or used
        given = {PLACEHOLDERS[placeholder] for placeholder in used} - {"year"}
        if repeated := [placeholder for placeholder in used if str(heading).count(placeholder) > 1]:
            yield ("columns", role), f"may hold {repeated[0]} only once."
        elif used not in ([EACH_YEAR], ["{age}"], ["{from}", "{to}"]) or used != first:
            yield ("columns", role), "must hold {year}, or {age}, or both {to} and {from}; and the same in each role."
        elif given & {*table.columns, *table.constants}:
            yield ("columns", role), f"takes the {min(given)} from its headers, so that cannot be given as well."
        elif not given <= roles:
            yield ("columns", role), f"holds {used[0]}, but this kind of table has no {min(given)}."


def _labels(table: Table) -> Faults:
    """What `classes`, `units` and `groups` say of the columns across the top."""
    for header, labels in table.classes.items():
        for role in labels.keys() - {"age", "stage", "sex"}:
            yield ("classes", header, role), f"is not known. {choices(role, ('age', 'stage', 'sex'))}"
        if not labels.keys() & {"age", "stage"} and not (labels and table.kind in (HARVEST.name, RELEASES.name)):
            yield ("classes", header), 'needs a stage or an age, as in { stage = "adult", sex = "female" }.'
    if table.classes and "count" in table.columns:
        yield ("columns", "count"), "cannot stand beside `classes`. For a total, add a second [[tables]]."
    if table.per_females and not (table.classes and table.counts_are == "sample"):
        yield ("per_females",), 'needs counts_are = "sample", and `classes` to say what each ratio is of.'
    if table.units:
        yield from _units(table)
    allowed = ("sex", "stage", "age", "population", "unit")
    for role in table.groups.keys() - set(allowed):
        yield ("groups", role), f"is not known. {choices(role, allowed)}"
    if len({len(labels) for labels in table.groups.values()}) > 1:
        yield ("groups",), "needs lists of one length, with an entry for each frequency column."
    for role in table.constants.keys() & {
        *table.groups,
        *(role for labels in table.classes.values() for role in labels),
    }:
        yield ("constants", role), "is also given for the columns across the top; keep one."


def _units(table: Table) -> Faults:
    if table.classes:
        yield ("units",), "cannot stand beside `classes`: the columns across the top are sites or classes, not both."
    for key in ("columns", "constants"):
        for role in {"count", "unit"} & getattr(table, key).keys():
            yield (key, role), "cannot stand beside `units`, whose columns give the sites and their counts; keep one."
    for name in {name for name in table.units if table.units.count(name) > 1}:
        yield ("units",), f"names {quoted(name)} twice, which would count it twice; keep one."


def _density(rule: Density) -> Faults:
    needed = {"ceiling": "limit", "curve": "points"}.get(rule.form, "strength")
    for key in ("strength", "limit", "points"):
        if key == needed and getattr(rule, key) is None:
            yield ("form",), f"{quoted(rule.form)} needs `{needed}`."
        elif key != needed and getattr(rule, key) is not None:
            yield (key,), f"does not apply to {quoted(rule.form)}, which takes `{needed}`."
    if rule.form != "ceiling" and rule.rate is None:
        yield ("form",), f'{quoted(rule.form)} needs rate = "survival" or "fecundity".'
    if rule.form == "ceiling" and rule.stages and rule.stages != rule.counted:
        yield ("stages",), "does not apply to a ceiling; name the stages that it limits in `counted`."
    if rule.points is not None and (len(rule.points) < 2 or any(a[0] >= b[0] for a, b in pairwise(rule.points))):
        yield ("points",), "needs two or more [N, factor] pairs, with N rising."
