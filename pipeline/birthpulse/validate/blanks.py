"""Advice on a column's blanks that works when it is followed to the letter."""

from __future__ import annotations

import json

from birthpulse.read.ledger import Source
from birthpulse.read.spelling import is_blank


def recode_blanks(source: Source, role: str, meaning: str | int) -> str:
    """The setting that gives this meaning to every cell of the column that was read as not known."""
    marks = sorted({"" if is_blank(text) else text for text in source.blanks.get(role, ())}) or [""]
    recodes = ", ".join(f"{json.dumps(mark, ensure_ascii=False)} = {json.dumps(meaning)}" for mark in marks)
    return f"values = {{ {role} = {{ {recodes} }} }}"
