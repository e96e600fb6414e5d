"""The [model] section: what the tables need of it, asked once for them all."""

from __future__ import annotations

import re
from collections.abc import Callable
from statistics import quantiles
from typing import Any

from birthpulse.common.findings import listed, quoted
from birthpulse.common.words import forms
from birthpulse.read.dates import month_number
from birthpulse.starter.interview import Interview

_YOUNGEST_FIRST = """egg seed hatchling newborn chick calf fawn pup cub lamb kid fledgling yoy young larva nymph
    seedling recruit pupa juvenile yearling immature tiny small sapling rosette vegetative subadult medium
    large adult cow doe ewe mature reproductive flowering flower old"""


def describe_model(interview: Interview) -> None:
    model, needs = interview.model, interview.needs
    if not interview.entries:
        return
    if "pre" in needs:
        model.settings["timing"] = "pre"
        model.remarks.append(
            "The young are counted, or come up, late in the year, so the census is before the next births."
        )
    elif "harvest" in needs and "ages" not in needs:
        model.settings["timing"] = "post"
        model.remarks.append("A hunted herd's year starts with the births, so this year's young are of age 0.")
    elif "harvest" in needs and "timing" in needs:
        options = {
            "0, as is usual for a count in autumn or winter": {"timing": "post"},
            "1, as in a count just before the next births": {"timing": "pre"},
        }
        interview.choose("timing", "What age do the counts give the youngest animals?", options, guess=0, within=model)
    elif "timing" in needs:
        options = {"Just after the births": {"timing": "post"}, "Just before the births": {"timing": "pre"}}
        interview.choose("timing", "When in the year is the census?", options, within=model)
    else:
        model.settings["timing"] = "post"
        model.remarks.append('With these tables, timing = "pre" would change the matrix, but not its growth.')
    if "year_starts" in needs:
        question = "In which month are the young born? It starts the biological year."
        interview.enter("year_starts", question, "5", _month, within=model)
    if stages := in_life_order(interview.stages):
        _ask_of_stages(stages, interview)
    elif len(set(interview.sizes)) > 2:
        cuts = dict.fromkeys(f"{float(f'{cut:.2g}'):g}" for cut in quantiles(interview.sizes, n=3))
        question = (
            f"The sizes run from {min(interview.sizes):g} to {max(interview.sizes):g}. "
            "At what size does each class after the smallest begin?"
        )
        interview.enter("sizes", question, " ".join(cuts), _sizes, is_guess=True, within=model)
    elif "ages" in needs:
        model.remarks.append(
            "To lump the adult ages, give each stage's first age: stages = { juvenile = 0, adult = 2 }"
        )


def _ask_of_stages(stages: list[str], interview: Interview) -> None:
    model, names = interview.model, listed(map(quoted, stages), 30)
    if stages == ["adult"] and "ages" not in interview.needs:
        model.settings["stages"] = stages if "moves" in interview.needs else {"adult": 1}
        return
    if "moves" in interview.needs and "ages" not in interview.needs:
        question = f"The stages are {names}. Give them in life order, starting with the one that newborns enter."
        interview.enter("stages", question, ", ".join(stages), _order(stages), is_guess=True, within=model)
        return
    # Under `pre` the youngest seen are about to turn 1, and neither yearlings nor adults start at birth.
    first = int(len(stages) == 1 or "yearling" in forms(stages[0]) or model.settings.get("timing") == "pre")
    ages = " ".join(str(age) for age in range(first, first + len(stages)))
    question = f"At what age, in years, does each of these begin: {names}?"
    if model.settings.get("timing") != "post":
        question += " Before the births, the youngest count as 1."
    interview.enter("stages", question, ages, _first_ages(stages), is_guess=True, within=model)


def _month(text: str) -> int:
    month = int(text) if text.strip().isdecimal() else month_number(text.strip())
    if month is None or not 1 <= month <= 12:
        raise ValueError("Type a month's name, or 1 to 12.")
    return month


def _numbers(text: str) -> list[Any]:
    return [float(word) if "." in word else int(word) for word in re.findall(r"\d+(?:\.\d+)?", text)]


def _sizes(text: str) -> dict[str, float]:
    bounds = sorted({0, *_numbers(text)})
    if len(bounds) < 2:
        raise ValueError("Type one or more sizes, with spaces between.")
    names = {2: ["small", "large"], 3: ["small", "medium", "large"]}.get(
        len(bounds), [f"from {size:g}" for size in bounds]
    )
    return dict(zip(names, bounds, strict=True))


def _first_ages(stages: list[str]) -> Callable[[str], dict[str, float]]:
    def read(text: str) -> dict[str, float]:
        if len(set(ages := _numbers(text))) != len(stages) or len(ages) != len(stages):
            raise ValueError(f"Type {len(stages)} different ages, with spaces between.")
        return dict(zip(stages, ages, strict=True))

    return read


def _order(stages: list[str]) -> Callable[[str], list[str]]:
    def read(text: str) -> list[str]:
        if text == ", ".join(stages):
            return stages
        known, typed = (
            {stage.casefold(): stage for stage in stages},
            [word.strip().casefold() for word in text.split(",")],
        )
        if sorted(typed) != sorted(known):
            raise ValueError("Type each stage once, with commas between.")
        return [known[word] for word in typed]

    return read


def in_life_order(labels: list[str]) -> list[str]:
    """Each stage once: youngest first if all are familiar words or numbers, and otherwise as they first appear."""
    distinct: list[str] = []
    for label in labels:
        if not any(set(forms(label)) & set(forms(other)) for other in distinct):
            distinct.append(label)
    if all(label.isdecimal() for label in distinct):
        return sorted(distinct, key=int)
    known = _YOUNGEST_FIRST.split()
    words = [[form for word in (label, *label.split()) for form in forms(word)] for label in distinct]
    places = [next((known.index(form) for form in own if form in known), -1) for own in words]
    return distinct if -1 in places else [label for _, label in sorted(zip(places, distinct, strict=True))]
