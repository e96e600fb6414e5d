"""study.toml as editors save it, the line on which a setting stands, and settings written as TOML."""

from __future__ import annotations

import codecs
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


def _with_slashes(text: str) -> str:
    r"""In files = "data\new.csv" TOML would read \n as a line break. A share's name keeps its two opening slashes."""

    def mended(setting: re.Match[str]) -> str:
        paths = re.sub(r"""(?<=["'])(\\\\){1,2}(?=[^\\"'])""", "//", setting[2])
        return setting[1] + re.sub(r"\\\\|\\(?!u[0-9a-fA-F]{4})", "/", paths)

    return _FILES.sub(mended, text)


def parse(text: str, name: str) -> dict[str, Any]:
    try:
        return tomllib.loads(_with_slashes(text))
    except tomllib.TOMLDecodeError as error:
        lines = text.split("\n")
        position = re.search(r"line (\d+)", str(error))
        line = int(position[1]) if position else len(text.rstrip().split("\n"))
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


def as_setting(path: list[str], value: Any) -> str:
    """One line, with a dotted key."""
    import tomlkit

    return f"{tomlkit.key(path).as_string()} = {as_value(value)}"


def as_value(value: Any) -> str:
    """On one line. Braces have a space inside them, as in the docs."""
    import tomlkit

    if isinstance(value, dict):
        return "{ " + ", ".join(as_setting([key], item) for key, item in _without_none(value).items()) + " }"
    return str(tomlkit.item(value).as_string())


def as_document(settings: dict[str, Any], comments: list[str]) -> str:
    import tomlkit

    return tomlkit.dumps(_without_none(settings)) + "".join(f"# {comment}\n" for comment in comments)


def with_files(text: str, files: dict[int, str | list[str]]) -> str:
    """With these tables' `files` changed, and all else as it was typed."""
    import tomlkit

    document: Any = tomlkit.parse(_with_slashes(text))
    for place, paths in files.items():
        document["tables"][place]["files"] = paths
    return tomlkit.dumps(document)


def _without_none(value: Any) -> Any:
    """TOML has no null. A setting that is left out is None."""
    if isinstance(value, list):
        return list(map(_without_none, value))
    if isinstance(value, dict):
        return {key: _without_none(item) for key, item in value.items() if item is not None}
    return value
