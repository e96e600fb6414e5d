"""Which encoding a text file is in."""

from __future__ import annotations

import codecs
import re
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from pathlib import Path

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LATIN = ("cp1252", "mac_roman", "cp1250", "cp850")  # the commonest first
_OTHER = ["cp1252", "cp1250", "cp1251", "cp1253", "cp932", "gb18030"]
# The accented letters of each language. A word whose letters no one language has was decoded wrongly.
_ALPHABETS = [
    set(letters)
    for letters in (
        "àâæçéèêëîïôœùûü",  # French
        "äöüßé",  # German
        "åäöéæøóèô",  # Scandinavian
        "áéíñóúü",  # Spanish
        "áàâãçéêíóôõú",  # Portuguese
        "àçèéìíïòóùú",  # Italian and Catalan
        "áðéíóúýþæöø",  # Icelandic and Faroese
        "äöõüšž",  # Estonian
        "áäčďéěíĺľňóôřšťúůýž",  # Czech and Slovak
        "ąćęłńóśźż",  # Polish
        "áéíóöőúüű",  # Hungarian
        "čćđšž",  # Croatian and Slovene
        "ăâîşţ",  # Romanian
    )
]
_SIGNS = re.compile(r"[’–—\xa0]|(?<![a-z])[“‘„«°µ±×€£½²³§©]|[”“»…°²³](?![a-z])")


def marked_encoding(start: bytes) -> str | None:
    """The encoding that the file's first bytes show."""
    for mark, name in _MARKS:
        if start.startswith(mark):
            return name
    even, odd = start[0:400:2].count(0), start[1:400:2].count(0)
    if max(even, odd) > len(start[:400]) / 4 and min(even, odd) <= max(even, odd) / 10:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def is_mostly_utf8(sample: bytes) -> bool:
    """Accented Latin letters in UTF-8 hardly ever arise by chance in a code page."""
    text = sample.decode("utf-8", errors="replace")
    return len(re.findall("[a-zA-Z][À-ÿ]", text)) >= text.count("\ufffd")


@dataclass(frozen=True)
class CodePage:
    """One guess for all the files of a table, since a few words say little, and names must agree between files."""

    paths: list[Path]

    @cached_property
    def _shared(self) -> tuple[str, bool]:
        return _guess(b"\n".join(map(_sample, self.paths)))

    def of(self, lines: bytes) -> tuple[str, bool]:
        """For the file with these lines, and whether it is sure. A file plainly from another machine keeps its own."""
        own = _guess(lines)[0]
        is_foreign = _plausibility(lines, self._shared[0]) < 0.5 and _plausibility(lines, own) == 1
        return (own, False) if is_foreign else self._shared


def _sample(path: Path) -> bytes:
    """Some of its lines that are not UTF-8, if it is a text file."""
    with suppress(OSError), path.open("rb") as file:
        if b"\0" not in (start := file.read(1 << 22)) and not marked_encoding(start):
            return b"\n".join(islice((line for line in start.splitlines() if _is_not_utf8(line)), 200))
    return b""


def _is_not_utf8(line: bytes) -> bool:
    return not line.isascii() and "\ufffd" in line.decode(errors="replace")


def _plausibility(sample: bytes, encoding: str) -> float:
    """The share of the words with an accent or a sign that some language could have written so."""
    text = _SIGNS.sub(" ", sample.decode(encoding, errors="replace"))
    words = {word for word in re.findall(r"[a-zA-Z\x80-\U0010ffff]+", text) if not word.isascii()}

    def is_plausible(word: str) -> bool:
        accented = {letter for letter in word.lower() if not letter.isascii()}
        is_cased = word.isupper() or not any(letter.isupper() and not letter.isascii() for letter in word[1:])
        is_cased &= not re.match(r"[^A-Za-z][A-Z][a-z]", word)
        return is_cased and not re.search(r"[^a-zA-Z]{4}", word) and any(accented <= own for own in _ALPHABETS)

    return sum(map(is_plausible, words)) / len(words) if words else 1.0


def _guess(sample: bytes) -> tuple[str, bool]:
    """A code page, and whether it is sure. Statistical detectors fail on a few words, so they come last."""
    scores = {name: _plausibility(sample, name) for name in _LATIN}
    best = max(_LATIN, key=lambda name: scores[name] + 0.1 * (name == _LATIN[0]))
    if scores[best] >= 0.7:
        # Most Western words make some sense in the rarer code pages too, so only the two common ones are rivals.
        rival = max(scores[name] for name in _LATIN[:2] if name != best)
        return best, best in _LATIN[:2] and scores[best] >= 0.9 and scores[best] > rival
    from charset_normalizer import from_bytes

    found = from_bytes(sample, cp_isolation=_OTHER).best()
    return found.encoding if found else "latin-1", False
