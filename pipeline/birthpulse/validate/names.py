"""Names that differ only in case or spacing are one name; names that nearly match get a warning."""

from __future__ import annotations

import re
import unicodedata
from itertools import combinations

import pandas as pd

from birthpulse.common.findings import Findings, quoted
from birthpulse.common.words import plain

_MOST_PAIRED = 300  # names, to compare each with every other


class Spellings:
    """The first spelling met stands for all the others."""

    def __init__(self) -> None:
        self._first: dict[str, str] = {}

    def unify(self, names: pd.Series[str]) -> pd.Series[str]:
        distinct = names.dropna().unique()
        return names.map({name: self._first.setdefault(_key(name), name) for name in distinct}).astype(object)


def _key(name: str) -> str:
    return re.sub(r"(?<=\d) (?=\d)", "_", unicodedata.normalize("NFKC", name)).replace(" ", "").casefold()


def warn_of_lookalikes(names: list[str], role: str, findings: Findings) -> None:
    """Names within one slip of each other share a form with a letter left out, so pairs need not be compared."""
    near: dict[tuple[str, tuple[str, ...]], list[str]] = {}
    for name in names:
        # Plot 1 and Plot 2, or Unit A and Unit B, are meant to differ.
        marks = tuple(
            mark.lstrip("0") for mark in re.findall(r"\d+|\b[^\W\d]\b|\b[ivx]+\b|\b[ns][ew]\b", name.casefold())
        )
        word = plain(re.sub(r"\d+", "", name))
        slips = {word[:place] + word[place + 1 :] for place in range(len(word))} if len(word) > 4 else set()
        for form in {word} | slips:
            near.setdefault((form, marks), []).append(name)
    pairs = {pair for group in near.values() for pair in combinations(group[:5], 2)}
    if len(names) <= _MOST_PAIRED:
        pairs |= {pair for pair in combinations(names, 2) if _is_shortened(*map(plain, pair))}
    # One file may have "7" where another has "Unit 7".
    numbered = ((ending[1], name) for name in names if (ending := re.fullmatch(r"\D+(\d+)", name)))
    pairs |= {(number, name) for number, name in numbered if number in names}
    for first, second in sorted(pairs):
        findings.add(
            "similar-names",
            f"{quoted(first)} and {quoted(second)} are analysed as two {role}s.",
            remedy="If they are one, mend the name, "
            f"or recode it with values = {{ {role} = {{ {quoted(second)} = {quoted(first)} }} }}.",
        )


def _is_shortened(*names: str) -> bool:
    """Whether one long name is the other with two or three letters left out of its middle."""
    short, long = sorted(names, key=len)
    letters = iter(long)
    is_near = len(short) >= 8 and 1 < len(long) - len(short) <= 3 and short not in long and long.isalpha()
    return is_near and all(letter in letters for letter in short)
