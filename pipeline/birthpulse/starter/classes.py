"""The classes that headers or labels name, such as cows, bulls and calves: in a count, a harvest or a release."""

from __future__ import annotations

from collections.abc import Iterable

from birthpulse.common.findings import quoted
from birthpulse.common.words import FEMALES, MALES, says
from birthpulse.read.spelling import age_span
from birthpulse.starter.interview import Interview, Section
from birthpulse.starter.reading import Reading
from birthpulse.starter.words import stage_word


def names_a_sex(text: str) -> bool:
    return says(text, f"{MALES} {FEMALES}")


def classes_named(texts: Iterable[str]) -> dict[str, dict[str, str]]:
    """The stage and sex of each text that names one. Bulls are adults; and beside cows, calves are of both sexes."""
    named, classes = {text: found for text in texts if (found := stage_word(text))}, {}
    for text, (stage, word) in named.items():
        if stage != "adult" and len({own for kept, own in named.values() if kept == stage}) > 1:
            stage = word  # calves beside juveniles are two stages, until the user says otherwise
        classes[text] = {
            "stage": stage,
            "sex": "female" if says(text, FEMALES) else "male" if says(text, MALES) else "unknown",
        }
    return classes


def columns_named(headers: Iterable[str]) -> dict[str, dict[str, str]]:
    """As `classes` gives them. Where only the yearling bulls are told apart, the yearling cows are among the cows."""
    classes = classes_named(headers)
    if {own["sex"] for own in classes.values() if own["stage"] == "yearling"} != {"male"}:
        return classes
    cows = {"stage": "adult", "sex": "female"}
    return {header: {"age": "1+", "sex": "female"} if own == cows else own for header, own in classes.items()}


def confirm_classes(classes: dict[str, dict[str, str]], interview: Interview, within: Section | None = None) -> None:
    sexes = {"unknown": "of both sexes", "antlerless": "females and young together"}
    told = (
        f"{quoted(text)} as {_class_in_words(own)}, {sexes.get(own['sex']) or 'of the ' + own['sex'] + ' sex'}"
        for text, own in classes.items()
    )
    interview.confirm(
        "classes", f"Is it right to read {'; '.join(told)}? Columns of one stage and sex are added up.", within
    )


def _class_in_words(labels: dict[str, str]) -> str:
    return labels.get("stage") or (f"age {labels['age']}" if "age" in labels else "any age")


def split_stage_from_sex(reading: Reading, interview: Interview) -> None:
    """Where one column says Cow, Bull or Calf, it gives both the stage and the sex."""
    column = reading.roles.get("stage") or reading.roles.get("age")
    if column is None or reading.has("sex") or not any(map(names_a_sex, column.values)):
        return
    if len(classes := classes_named(column.values)) < len(column.values):
        return
    reading.roles.pop("age", None)
    reading.roles["stage"] = column
    interview.table.settings |= {"columns.stage": column.name, "columns.sex": column.name}
    for role in ("stage", "sex"):
        interview.table.settings |= {f"values.{role}.{text}": own[role] for text, own in classes.items()}
    interview.stages += [own["stage"] for own in classes.values()]
    confirm_classes(classes, interview)


def ask_of_rows(
    reading: Reading, interview: Interview, roles: tuple[str, ...] = ("population", "stage", "unit")
) -> None:
    """With years across the top, the labels down the side. `roles` are those that they could have."""
    if not (labels := [column for column in reading.free if not column.is_number and column.values]):
        return
    label = labels[0]
    answers = {
        "population": "Separate populations or species",
        "stage": "Stages or ages of one population",
        "unit": "Parts of one population",
    }
    given = ["age" if role == "stage" and label.is_age else role for role in roles]
    options = {answers[role]: {f"columns.{own}": label.name} for role, own in zip(roles, given, strict=True)}
    is_staged = all(stage_word(text) or age_span(text) for text in label.values)
    answer = interview.choose("columns", f"What are the rows of {label.shown}?", options, guess=int(is_staged))
    reading.roles[given[answer or 0]] = label
    reading.used.add(label)
