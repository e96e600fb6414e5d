"""Users' words: matching them however they are typed, and showing them safely."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import Any

MALES = "male bull buck ram stag boar cock billy spike rooster drake gobbler tom antlered"
FEMALES = "female cow doe ewe hind sow hen nanny"
YOUNG_STAGE = "calf fawn lamb kid cub pup chick juvenile young yoy hatchling duckling gosling foal poult piglet"

_PER_HUNDRED = re.compile(r"(.+?)\s*(?:\bper\b|[:/])[\s_]*100(?!\d)(.*)", re.IGNORECASE)

_PLURALS = (("ies", "y"), ("ves", "f"), ("ae", "a"), ("ren", ""), ("es", ""), ("s", ""))
_SHORT_FORMS = {"juv": "juvenile", "subad": "subadult", "sa": "subadult", "ad": "adult", "yrl": "yearling"}
# Control codes, which XML cannot hold and a terminal would obey; and those that reverse the text after them.
_UNPRINTABLE = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def printable(text: str) -> str:
    """Each such character becomes the mark for one that cannot be shown."""
    return _UNPRINTABLE.sub("\ufffd", text)


@lru_cache(maxsize=4096)
def plain(text: str) -> str:
    """Without case, accents, spacing or punctuation, but with the signs that tell size classes apart."""
    decomposed = unicodedata.normalize("NFKD", text).casefold()
    return re.sub(r"[^\w<>+≤≥]|_", "", re.sub(r"(?<=\d)[-.,–](?=\d)", "to", decomposed))


def forms(text: str) -> list[str]:
    """The plain text, and then what it might be the plural or the short form of."""
    word = plain(text)
    singulars = [
        word,
        *(word[: -len(end)] + single for end, single in _PLURALS if word.endswith(end) and len(word) > 2),
    ]
    return singulars + [_SHORT_FORMS[form] for form in singulars if form in _SHORT_FORMS]


@lru_cache(maxsize=4096)
def words_in(text: str) -> frozenset[str]:
    """Those inside a header or a label, however they are joined, with their singulars."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", text)
    parts = (*re.findall(r"[^\W\d_]+|\d+|[%#]", spaced), text)
    return frozenset(form for part in parts for form in (forms(part) if part not in "%#" else [part]))


def says(text: str, words: str) -> bool:
    """Whether it has any of these, which are parted by spaces."""
    return not words_in(text).isdisjoint(words.split())


def per_hundred_females(header: str) -> str | None:
    """What a header such as "Bucks per 100 does" or "Calves:100" gives the ratio of."""
    ratio = _PER_HUNDRED.fullmatch(header.replace("_", " "))
    return ratio[1] if ratio and (says(ratio[2], FEMALES) or not ratio[2].strip()) else None


def match(text: str, names: Iterable[str]) -> str | None:
    """The one name that this text spells, if there is just one."""
    options = list(names)
    if text in options:
        return text
    same = [name for name in options if plain(name) == plain(text)]
    alike = same or [name for name in options if set(forms(name)) & set(forms(text))]
    return alike[0] if len(alike) == 1 and plain(text) else None


_OF_PLANTS = re.compile(
    r"seed|rosette|flower|fruit|sapling|vegetative|dormant|inflor|plant|\bdbh|capsule", re.IGNORECASE
)


def noun_for(settings: Mapping[str, Any], classes: Iterable[str] = ()) -> str:
    """What a study's numbers are of. Plants give themselves away in the names of their stages and columns."""
    model, tables = settings["model"], settings["tables"]
    names = [
        model["stages"],
        model["sizes"],
        *classes,
        *((table["columns"], table["absent"], table["fertility"]) for table in tables),
    ]
    return "plants" if _OF_PLANTS.search(str(names)) else "individuals" if model["sizes"] else "females"


_ONE_FEMALE_EACH = re.compile(r"female|pair|nest|territor|brood|cow|doe|hind|ewe|hen|sow|mare", re.IGNORECASE)


def in_own_words(noun: str, unit: str) -> str:
    """The study's `noun`, for numbers in this unit. A number of females must not pass for one of all the deer."""
    return f"female {noun}" if unit == "females" and not _ONE_FEMALE_EACH.search(noun) else noun
