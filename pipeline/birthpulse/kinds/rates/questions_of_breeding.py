"""Young per nest leave out the females that had none, and a share that breeds says nothing of twins."""

from __future__ import annotations

from collections.abc import Callable

from birthpulse.common.findings import quoted
from birthpulse.read import spelling
from birthpulse.read.profile import Column
from birthpulse.starter.interview import Interview, Settings
from birthpulse.starter.reading import Reading

PREGNANT = "preg pregnant pregnancy gravid lactating parturient"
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
    if young.is_number and 0 not in young.numbers and any(map(spelling.is_blank, young.cells)):
        options: dict[str, Settings] = {"There were none": {"values.births.": 0}, "It is not known": {}}
        question = f"{quoted(young.title)} is sometimes blank, and never 0. What does a blank mean?"
        interview.choose("births", question, options, guess=0)
