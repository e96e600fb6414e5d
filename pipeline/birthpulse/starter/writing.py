"""An interview as the text of study.toml."""

from __future__ import annotations

import re
import textwrap
import tomllib
from typing import Any

from birthpulse.starter.interview import Interview, Open, Section, Settings
from birthpulse.study import toml_file
from birthpulse.study.toml_file import UNCONFIRMED


def _lines(settings: Settings) -> list[str]:
    # The last part of a key may be the user's own text, dots and all.
    paths = (key.split(".", 2 if key.startswith("values.") else 1) for key in settings)
    return [toml_file.as_setting(path, value) for path, value in zip(paths, settings.values(), strict=True)]


def _comment(text: str, width: int = 110) -> list[str]:
    plain = re.sub(r"[\x00-\x1f\x7f]", " ", text)
    return textwrap.wrap(plain, width, initial_indent="# ", subsequent_indent="# ", break_long_words=False)


def _question(question: Open) -> list[str]:
    has_lines = any(settings for settings, _ in question.lines)
    if question.is_guessed:
        lines = _comment(f"{UNCONFIRMED} {question.text}", width=10_000)  # one line, so that it is deleted whole
    else:
        advice = " Remove the # from the answer, and mend it if need be." if has_lines else ""
        lines = _comment(f"TODO: {question.text}{advice}")
    for settings, meaning in question.lines:
        if meaning and not settings:
            lines += _comment(f"Or: {meaning}")
        elif meaning:
            replaced = "every setting of this table" if "kind" in settings else "that"
            lines += _comment(f"Or, in place of {replaced}: {meaning}:" if question.is_guessed else f"{meaning}:")
        lines += [f"# {line}" for line in _lines(settings)]
    return ["", *lines]


def _section(title: str, section: Section) -> list[str]:
    remarks = [line for remark in section.remarks for line in _comment(remark)]
    questions = [line for question in section.questions for line in _question(question)]
    return ["", *remarks, title, *_lines(section.settings), *questions]


def _has_dated_counts(table: Section) -> bool:
    return table.has_dated_counts and table.settings.get("counts_are") != "sample"


def as_text(name: str, interview: Interview) -> str:
    lines = [f"name = {toml_file.as_value(name)}", *_section("[model]", interview.model)]
    lines += [line for table in interview.entries for line in _section("[[tables]]", table)]
    lines += [line for table in interview.tables if table.is_left_out for line in _question(table.questions[0])]
    lines += ["", "[projection]", "steps = 25"]
    if any(map(_has_dated_counts, interview.entries)):
        lines.append("hindcasts = 5    # for the track record: how the forecasts of the last 5 years would have fared")
    if "harvest" in interview.needs:
        lines += [
            "",
            "# Remove the # signs below, and give your own numbers, for the quota that would reach an objective.",
            "# [report]",
            "# objective = [900, 1100]",
            "# [quota]",
            "# years = 3",
        ]
    lines += [
        "",
        "# Remove the # signs below for extinction risk and a Red List screening.",
        "# [risk]",
        "# threshold = 20",
    ]
    return "\n".join([*lines, ""])


def as_supposed(interview: Interview) -> dict[str, Any]:
    """The study as it would be with the first answer to each open question."""
    model, *tables = (tomllib.loads("\n".join(_lines(part.supposed))) for part in (interview.model, *interview.entries))
    return {"model": model, "tables": tables}
