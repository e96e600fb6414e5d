"""study.toml as editors save it, and the line on which a setting stands."""

from __future__ import annotations

import codecs
import datetime
import json
import re
import tomllib
from pathlib import Path
from typing import Any

from birthpulse.common.findings import Place, quoted, refuse
from birthpulse.study.coherence import Key

_FILES = re.compile(r"""(\bfiles\s*=\s*)("[^"\n]*"|\[(?:"[^"\n]*"|'[^'\n]*'|[^\]"'])*\])""")
_HEADING = re.compile(r"\s*\[\[?\s*([\w.]+)\s*\]\]?\s*(#.*)?$")

UNCONFIRMED = "TODO (check, then delete this line):"


def read_text(path: Path) -> str:
    try:
        raw = path.read_bytes()
    except OSError as error:
        refuse("unreadable-file", f"cannot be opened ({error.strerror}). Check the path.", Place(str(path)))
    try:
        text = raw.decode("utf-16" if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig")
    except UnicodeDecodeError:
        text = raw.decode("cp1252", errors="replace")  # Notepad's "ANSI"
    return re.sub(r"\r\n?", "\n", text)


def _with_slashes(paths: str) -> str:
    r"""In "data\new.csv" TOML would read \n as a line break. A share's name keeps its two opening slashes."""
    shared = re.sub(r"""(?<=["'])(\\\\){1,2}(?=[^\\"'])""", "//", paths)
    return re.sub(r"\\\\|\\(?!u[0-9a-fA-F]{4})", "/", shared)


def parse(text: str, name: str) -> dict[str, Any]:
    mended = _FILES.sub(lambda found: found[1] + _with_slashes(found[2]), text)
    try:
        return tomllib.loads(mended)
    except tomllib.TOMLDecodeError as error:
        lines = text.split("\n")
        found = re.search(r"line (\d+)", str(error))
        line = int(found[1]) if found else len(text.rstrip().split("\n"))
        advice = 'Text goes in straight double quotes, as in timing = "post", and each key is set once.'
        if re.search(r"\d,\d{3}\b", lines[line - 1]):
            advice = "Write numbers without grouping, as 1000."
        if "overwrite" in str(error) and re.match(r"\s*(columns|values|constants|where|classes)\b", lines[line - 1]):
            advice = 'It is already set above. Mend that, or add one part a line, as in columns.count = "Pups".'
        if re.search("[“”‘’]", lines[line - 1]):
            advice = 'Replace the curly quotes with straight ones (").'
        reason = re.sub(r"\s*\(at .*", "", str(error)).lower()
        message = f"{quoted(lines[line - 1].strip())} cannot be read ({reason}). {advice}"
        refuse("bad-setting", message, Place(name, line=line))


def line_of(text: str, key: Key) -> int | None:
    """The line of the deepest part of `key` that can be found."""
    words = [part for part in key if isinstance(part, str)]
    number = next((part for part in key[1:2] if isinstance(part, int)), 0)
    section, seen, best, depth = "", -1, None, 0
    for line, content in enumerate(text.split("\n"), 1):
        if heading := _HEADING.match(content):
            section = heading[1].split(".")[0]
            seen += bool(words) and heading[1] == words[0]
            if words and section == words[0] and seen == number and best is None:
                best = line
        elif words and (section, seen) in (("", -1), (words[0], number)):
            for level, word in enumerate(words[bool(section) :], 1):
                if level > depth and re.match(rf"""[^#]*?(?<![\w-])["']?{re.escape(word)}["']?\s*=""", content):
                    best, depth = line, level
    return best


def unconfirmed(text: str) -> list[tuple[int, str]]:
    """The guesses that a draft still marks: each one's line, and its question."""
    lines = enumerate(text.splitlines(), 1)
    return [(number, line.partition(UNCONFIRMED)[2].strip()) for number, line in lines if f"# {UNCONFIRMED}" in line]


def as_key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else as_value(name)


def as_value(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{as_key(name)} = {as_value(item)}" for name, item in value.items()) + " }"
    if isinstance(value, list):
        return f"[{', '.join(map(as_value, value))}]"
    text = value.isoformat() if isinstance(value, datetime.date) else json.dumps(value, ensure_ascii=False)
    return text.replace("\x7f", "\\u007f")
