"""Which encoding a text file is in."""

from __future__ import annotations

import codecs
import re

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LETTERS = "àáâãäåæçèéêëíîïñòóôõöøùúûüœß"
# What Western European text holds: small letters anywhere, capitals not after a small letter, signs outside words.
_WESTERN = re.compile(
    rf"[{_LETTERS}](?![A-Z][a-z])|(?<![a-z])[{_LETTERS.upper()}]|[’–—\xa0]|(?<![a-z])[“‘«°µ±×€½²³§]|[”»…°](?![a-z])"
)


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


def code_page(sample: bytes) -> str:
    """Guess the code page of lines that are not UTF-8. Statistical detectors fail on a few words, so they come last."""

    def western(name: str) -> float:
        text = sample.decode(name, errors="replace")
        if re.search(r"[^\x00-\x7f]{4}", text):
            return 0
        return len(_WESTERN.findall(text)) / max(1, sum(not character.isascii() for character in text))

    best = max(("cp1252", "mac_roman", "cp850"), key=western)
    if western(best) >= 0.7:
        return best
    from charset_normalizer import from_bytes

    found = from_bytes(sample, cp_isolation=["cp1252", "cp1250", "cp1251", "cp1253", "cp932", "gb18030"]).best()
    return found.encoding if found else "latin-1"
