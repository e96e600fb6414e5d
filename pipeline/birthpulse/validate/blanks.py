"""Cells that stand for not known: advice on those that were read so, and a warning of those that were not."""

from __future__ import annotations

import json
from collections.abc import Iterable

import numpy as np

from birthpulse.common.findings import Findings
from birthpulse.model.arrays import Array
from birthpulse.read.ledger import Source
from birthpulse.read.spelling import is_blank


def recode_keys(texts: Iterable[str]) -> list[str]:
    """The keys that `values` needs to cover these cells. One key, "", covers every sort of blank."""
    return sorted({"" if is_blank(text) else text for text in texts})


def recode_blanks(source: Source, role: str, meaning: str | int) -> str:
    """The setting that gives this meaning to every cell of the column that was read as not known."""
    marks = recode_keys(source.blanks.get(role, ())) or [""]
    recodes = ", ".join(f"{json.dumps(mark, ensure_ascii=False)} = {json.dumps(meaning)}" for mark in marks)
    return f"values = {{ {role} = {{ {recodes} }} }}"


def check_for_nines(numbers: Array, lines: Array, role: str, source: Source, findings: Findings) -> None:
    """A run of nines that comes back, and stands above all the other numbers, is most likely a code."""
    highest = np.nanmax(numbers, initial=0)
    if highest not in (99, 999, 9999, 99999):
        return
    is_code, others = numbers == highest, numbers[numbers < highest]
    if len(others) and is_code.sum() >= 2 and highest > 1.5 * others.max():
        message = (
            f"holds {highest:.0f} more than once, and nothing else above {others.max():g}. It is read as a number. "
            f"If it means not known, set missing = [{highest:.0f}] under [[tables]]. "
            'If it is a number, set confirmed = ["looks-like-a-code"] under [model].'
        )
        findings.add("looks-like-a-code", message, source.place(int(lines[is_code][0]), role))
