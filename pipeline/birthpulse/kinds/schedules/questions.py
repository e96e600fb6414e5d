"""What a table of rates cannot say for itself.

Young per nest leave out the females that had none, and a share that breeds says nothing of twins.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import takewhile

from birthpulse.common.findings import counted, listed, quoted
from birthpulse.read import spelling
from birthpulse.read.profile import Column, span_of
from birthpulse.read.spelling import PER_HUNDRED, says_percent
from birthpulse.starter.aloud import MEANINGS
from birthpulse.starter.interview import Interview, Section, Settings
from birthpulse.starter.reading import Reading
from birthpulse.starter.twins import add_twin
from birthpulse.starter.words import as_standard_error, is_deviation, is_error
from birthpulse.validate.checker import recode_keys

_CHANCES = ("survival", "mortality_rate", "share_breeding")
_ERROR_OF = {
    "survival": "survival_se",
    "mortality_rate": "survival_se",
    "fecundity": "fecundity_se",
    "young_per_mother": "young_per_mother_se",
}
_OF_SURVIVAL = ("survival", "mortality_rate", "died", "survived")
_OF_BREEDING = ("fecundity", "births", "young_at_heel", "young_per_mother", "litter_size", "share_breeding")
PREGNANT = "preg pregnant pregnancy gravid lactating parturient"
NESTS = "nest brood clutch litter attempt box den"
UNBORN = "fetus foetus embryo"


@dataclass(frozen=True, kw_only=True)
class OwnRate:
    """One that needs a table to itself."""

    role: str
    column: Column
    stage: str | None  # None where a column gives the class
    label: tuple[Column, str] | None = None  # where it has only the rows with this label


def finish(reading: Reading, interview: Interview) -> str:
    _ask(reading, interview)
    return _sum_up(reading, {*reading.roles}, interview)


def finish_several(rates: list[OwnRate], reading: Reading, interview: Interview) -> str:
    """The first stays in the table in hand, unless that has rates already."""
    named = (f"{quoted(r.label[1] if r.label else r.column.header)} as {MEANINGS[r.role]}" for r in rates)
    interview.confirm("columns", f"Is it right to read {'; '.join(named)}?")
    every_role = {*reading.roles, *(rate.role for rate in rates)}
    # Beside the young, the share that breeds is no rate of its own. It only multiplies a litter size.
    has_young = bool(every_role & {"litter_size", "fecundity"})
    shares = [rate for rate in rates if rate.role == "share_breeding" and has_young]
    rates = [rate for rate in rates if rate not in shares]
    kept = None if reading.has(*_OF_SURVIVAL, *_OF_BREEDING) else rates.pop(0)
    for rate in rates:
        _add_as_twin(rate, shares, reading, interview)
    if kept:
        reading.used -= set(reading.in_twins) - {kept.column}
        _ask_of_own(kept, shares, reading, interview)
        reading.used |= set(reading.in_twins)
    else:
        _ask(reading, interview)
    return _sum_up(reading, every_role, interview)


def _add_as_twin(rate: OwnRate, shares: list[OwnRate], reading: Reading, interview: Interview) -> None:
    key = {role: column for role, column in reading.roles.items() if role in ("year", "age", "stage", "population")}
    own, asked = replace(reading, roles=key, terms={}, used=set(reading.used)), Section()
    _ask_of_own(rate, shares, own, replace(interview, table=asked))
    settings = asked.settings | {f"columns.{role}": own.setting_of(role) for role in own.roles}
    columns = [column for column in reading.profile.columns if column in own.used - reading.used | {rate.column}]
    gist = f"also {MEANINGS[rate.role]}" + (f", for the stage {rate.stage}" if rate.stage else "")
    add_twin(reading, interview, gist, (), settings, columns).questions = asked.questions


def _ask_of_own(rate: OwnRate, shares: list[OwnRate], reading: Reading, interview: Interview) -> None:
    settings, column = interview.table.settings, rate.column
    if rate.label:
        labels, text = rate.label
        settings[f"where.{labels.header}"] = text
        column = replace(_rows_of(rate), header=text)
    if rate.stage:
        settings["constants.stage"] = rate.stage
        interview.stages.append(rate.stage)
    reading.give(rate.role, {rate.column: 1})
    for share in shares:
        if rate.role == "litter_size" and share.stage == rate.stage and len(values := _rows_of(share).numbers) == 1:
            settings["constants.share_breeding"] = values[0] / 100 if values[0] > 1 else values[0]
    _scale_and_error(rate.role, column, reading, interview)
    ask_of_breeders(reading, interview)
    if rate.role in _OF_BREEDING:
        _ask_of_sexes(column, interview)


def _rows_of(rate: OwnRate) -> Column:
    if rate.label is None:
        return rate.column
    labels, text = rate.label
    cells = [cell for cell, label in zip(rate.column.cells, labels.cells, strict=True) if label == text]
    return replace(rate.column, cells=cells)


def _ask(reading: Reading, interview: Interview) -> None:
    roles = reading.roles
    if reading.has("births") and reading.has(*_OF_SURVIVAL) and not reading.has("young_at_heel"):
        name = roles["births"].name
        options: dict[str, Settings] = {
            "At birth": {"columns.births": name},
            "Months later, still with their mothers": {"columns.young_at_heel": name},
        }
        if interview.choose("columns", f"When were the young in {roles['births'].shown} counted?", options, guess=0):
            roles["young_at_heel"] = roles.pop("births")
    for role in [role for role in roles if role in (*_CHANCES, *_ERROR_OF)]:
        _scale_and_error(role, roles[role], reading, interview)
    ask_of_breeders(reading, interview)
    if reading.has("young_per_mother", "young_at_heel"):
        interview.needs.add("pre")
    if (fecundity := roles.get("fecundity")) and not fecundity.says("mx fecundity daughter"):
        _ask_of_sexes(fecundity, interview)
    if reading.has("share_breeding") and not reading.has("litter_size", "births"):
        _ask_of_sexes(roles["share_breeding"], interview)


def _ask_of_sexes(young: Column, interview: Interview) -> None:
    options = {"Daughters only": {"births_are": "daughters"}, "Young of both sexes": {"births_are": "young"}}
    guess = 0 if young.header.lower().startswith("female") else 1
    interview.choose("births_are", f"Which young does {young.shown} stand for?", options, guess)


def _scale_and_error(role: str, values: Column, reading: Reading, interview: Interview) -> None:
    """A rate in percent has its error in percent too. `values` are the cells that the table keeps."""
    rate, most = reading.roles[role], max(values.numbers, default=0)
    is_marked = says_percent(rate.header + "".join(rate.values))
    is_per_hundred = role in _CHANCES and most > 1
    if role == "young_per_mother":
        is_per_hundred = bool(PER_HUNDRED.search(rate.header)) or most > 12
    if role == "mortality_rate" and rate.says("1000"):
        reading.give(role, {rate: 0.001})
        return
    if is_per_hundred and not is_marked:
        reading.give(role, {rate: 0.01})
        if role in _CHANCES and not says_percent(values.header):
            interview.confirm("columns", f"Is {values.shown} a percentage?")
    if role not in _ERROR_OF:
        return
    errors = _errors_beside(rate, _ERROR_OF[role], reading)
    terms = as_standard_error(errors) or _ask_of_deviation(
        role, values, list(filter(is_deviation, errors)), reading, interview
    )
    scaled = {
        column: round(weight * (0.01 if is_per_hundred and not _is_in_percent(column) else 1), 6)
        for column, weight in terms.items()
    }
    is_nameable = all(isinstance(column.name, str) or weight == 1 for column, weight in scaled.items())
    is_relative = role not in _CHANCES and any(map(_is_in_percent, terms))  # a percentage of the rate itself
    if scaled and is_nameable and not is_relative:
        reading.give(_ERROR_OF[role], scaled)
    elif not errors:
        _ask_of_sample(role, values, reading, interview)


def _ask_of_sample(role: str, rate: Column, reading: Reading, interview: Interview) -> None:
    sample = "mothers" if role in _OF_BREEDING else "at_risk"
    sizes = [
        column for column in reading.free if column.is_count and column.words <= {"n", "sample", "size", "samplesize"}
    ]
    if sizes and not reading.has(sample):
        options: dict[str, Settings] = {"Yes": {f"columns.{sample}": sizes[0].name}, "No (take that line out)": {}}
        question = f"Is {quoted(sizes[0].title)} the number of animals behind {rate.shown}?"
        if interview.choose("columns", question, options, guess=0) == 0:
            reading.used.add(sizes[0])


def _is_in_percent(column: Column) -> bool:
    return says_percent(column.header) or any(text.endswith("%") for text in column.values)


def _errors_beside(rate: Column, role: str, reading: Reading) -> list[Column]:
    """An error stands just after its rate, or else is named for it."""
    columns = reading.profile.columns
    following = list(takewhile(is_error, columns[columns.index(rate) + 1 :]))
    named = [column for column in reading.free if is_error(column) and column.says(role.removesuffix("_se"))]
    return following or named


def _ask_of_deviation(
    role: str, rate: Column, columns: list[Column], reading: Reading, interview: Interview
) -> dict[Column, float]:
    if not columns:
        return {}
    sizes = [column for column in reading.free if column.is_count and column.says("n sample")]
    options: dict[str, Settings] = {
        "The standard error of the estimate": {f"columns.{_ERROR_OF[role]}": columns[0].name}
    }
    if sizes and role in _OF_BREEDING and not reading.has("mothers"):
        label = f"The spread among individuals, whose number is {sizes[0].shown}"
        options = {label: {"columns.mothers": sizes[0].name}} | options
    options["The spread among years or places, which is not used"] = {}
    answer = interview.choose("columns", f"What is {columns[0].shown}, beside {rate.shown}?", options, 0)
    is_error_chosen = answer == len(options) - 2
    interview.table.settings.pop(f"columns.{_ERROR_OF[role]}", None)  # it may yet be scaled
    return {columns[0]: 1} if is_error_chosen else {}


def _sum_up(reading: Reading, roles: set[str], interview: Interview) -> str:
    if reading.has("age") and reading.roles["age"].is_age:
        interview.needs.add("ages")
    if reading.has("month"):
        interview.needs.add("year_starts")
    given = [name for name, own in (("survival", _OF_SURVIVAL), ("breeding", _OF_BREEDING)) if roles.intersection(own)]
    years = reading.roles["year"].years if reading.has("year") else []
    return f"{counted(reading.profile.row_count, 'row')} of {listed(given)}{reading.places('for')}{span_of(years)}"


def ask_beside_a_harvest(reading: Reading, interview: Interview) -> None:
    options = {
        "No: it has natural deaths only": {"hunting": "excluded"},
        "Yes: they count as deaths, as any others do": {"hunting": "included"},
    }
    for entry in (interview.table, *interview.table.twins):
        is_named = any(f"columns.{role}" in entry.supposed for role in _OF_SURVIVAL)
        if is_named or (entry is interview.table and reading.has(*_OF_SURVIVAL)):
            question = "Does this survival include the animals that were shot?"
            interview.choose("hunting", question, options, within=entry)


def ask_of_breeders(reading: Reading, interview: Interview) -> None:
    settings, young = interview.table.settings, reading.roles.get("births")
    whose = f"{settings['constants.stage']} " if "constants.stage" in settings else ""
    is_of_nests = young and not (young.says(f"{PREGNANT} {UNBORN}") or reading.has("survival", "died", "survived"))
    if reading.has("share_breeding") or "constants.share_breeding" in settings:
        if not reading.has("litter_size", "births"):
            question = f"How many young does each {whose}female that breeds bear, on average?"
            interview.enter("constants.litter_size", question, "1", _number, is_guess=True)
    elif is_of_nests or reading.has("litter_size"):
        question = (
            f"These young are those of one nest or litter. How many does the average {whose}female have in a year? "
            "That is 1 if each has one, 0.8 if a fifth have none, and 1.5 if half have a second."
        )
        interview.enter("constants.share_breeding", question, _nests_each(reading), _number, is_guess=True)
    elif young and young.says(PREGNANT):
        question = f"How many young does each female in {young.shown} bear, on average?"
        interview.enter("columns.births", question, "1", _as_weight(young), is_guess=True)


def _number(text: str) -> float:
    try:
        return spelling.number(text.strip(), {",": ",", ".": "."})
    except spelling.Unreadable:
        raise ValueError("Type a number, such as 1 or 0.8.") from None


def _as_weight(column: Column) -> Callable[[str], dict[str, float]]:
    return lambda text: {column.header: _number(text)}


def _nests_each(reading: Reading) -> str:
    """Where each nest names its female, her repeats within a year show it, for those that bred at all."""
    females = [column for column in reading.free if column.says("female mother dam hen") and len(column.values) > 5]
    if not (females and reading.sums_rows and reading.has("year")):
        return "1"
    rows = zip(females[0].cells, reading.roles["year"].by_year.cells, strict=True)
    named = [row for row in rows if not spelling.is_missing(row[0])]
    return f"{len(named) / len(set(named)):.3g}"


def ask_of_single_females(reading: Reading, interview: Interview) -> None:
    """With one row for each female or nest, a yes is 1, and a blank may be 0."""
    young, settings = reading.roles["births"], interview.table.settings
    for text in young.values if not young.is_number else ():
        if (flag := spelling.code(text, spelling.FLAGS)) is not None:
            settings[f"values.births.{text}"] = int(flag)
    marks = recode_keys(filter(spelling.is_missing, young.cells))
    if young.is_number and 0 not in young.numbers and marks:
        options: dict[str, Settings] = {"There were none": {f"values.births.{mark}": 0 for mark in marks}}
        options["It is not known"] = {}
        written = " or ".join(quoted(mark) if mark else "blank" for mark in marks)
        question = f"{quoted(young.title)} is sometimes {written}, and never 0. What does that mean?"
        interview.choose("births", question, options, guess=0)


def ask_of_repeated_nests(reading: Reading, interview: Interview) -> None:
    """Each row counts as a nest of its own, so a log of visits would count each nest several times."""
    years = [reading.roles["year"].by_year] if reading.has("year") else []
    for column in reading.free:
        is_name = column.says(NESTS) and len(column.values) > 10 and not column.says("size")
        is_name = is_name and (column.says("id code no number") or not column.is_number or max(column.numbers) > 30)
        if is_name and reading.profile.repeats([column, *years]) > reading.profile.row_count / 10:
            question = (
                f"Several rows of one year have the same {column.shown}. Is each a brood of its own? "
                "If they are visits to one brood, keep only its last visit in the file."
            )
            interview.confirm("repeats", question)
            return
