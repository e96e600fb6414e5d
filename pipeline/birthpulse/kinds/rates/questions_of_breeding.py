"""Young per nest leave out the females that had none, and a share that breeds says nothing of twins."""

from __future__ import annotations

from collections.abc import Callable

from birthpulse.common.findings import quoted
from birthpulse.read import spelling
from birthpulse.read.profile import Column
from birthpulse.starter.interview import Interview, Settings
from birthpulse.starter.reading import Reading
from birthpulse.validate.blanks import recode_keys

PREGNANT = "preg pregnant pregnancy gravid lactating parturient"
NESTS = "nest brood clutch litter attempt box den"
UNBORN = "fetus foetus embryo"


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
