"""A study file that works in a folder of its own, with copies of its files beside it."""

from __future__ import annotations

import json
from pathlib import PurePosixPath, PureWindowsPath
from typing import Any

from birthpulse.study import toml_file
from birthpulse.study.load import Study


def path_in_copy(name: str) -> str:
    """For a file or a pattern. One outside the study's folder is brought in, under `outside`."""
    windows = PureWindowsPath(name)
    parts = PurePosixPath(name.replace("\\", "/")).parts if not windows.anchor else windows.parts[1:]
    if not windows.anchor and ".." not in parts:
        return name
    steps_up = len(parts) - len(kept := [part for part in parts if part != ".."])
    return "/".join(["outside" if steps_up == 1 else f"outside-{steps_up}", *kept])


def frame_file(number: int) -> str:
    """Where the DataFrame of this table goes."""
    return f"DataFrame {number}.parquet"


def text_of_copy(study: Study) -> str:
    """The user's own text, with its comments, wherever that can say the same as the run's settings."""
    settings, text = study.settings.model_dump(mode="json", by_alias=True, exclude_unset=True), study.origin.text
    for number, table in enumerate(settings["tables"], 1):
        given = table.get("files") or frame_file(number)
        table["files"] = path_in_copy(given) if isinstance(given, str) else list(map(path_in_copy, given))
        for name in [given] if isinstance(given, str) else given:
            for as_written in (f'"{name}"', f"'{name}'") if path_in_copy(name) != name else ():
                text = text.replace(as_written, toml_file.as_value(path_in_copy(name)))
    if text and json.loads(json.dumps(toml_file.parse(text, "study.toml"), default=str)) == settings:
        return text
    still_open = [f"# {toml_file.UNCONFIRMED} {question}" for _, question in toml_file.unconfirmed(study.origin.text)]
    return "\n".join([*_as_lines({"name": study.name} | settings), *still_open, ""])


def _as_lines(settings: dict[str, Any]) -> list[str]:
    def lines(section: dict[str, Any]) -> list[str]:
        return [f"{toml_file.as_key(key)} = {toml_file.as_value(own)}" for key, own in _without_none(section).items()]

    sections = {key: own for key, own in settings.items() if isinstance(own, dict | list)}
    found = lines({key: own for key, own in settings.items() if key not in sections})
    for key, own in sections.items():
        for section in own if isinstance(own, list) else [own]:
            found += ["", f"[[{key}]]" if isinstance(own, list) else f"[{key}]", *lines(section)]
    return found


def _without_none(value: Any) -> Any:
    """TOML has no null. A setting that is left out is None."""
    if not isinstance(value, dict):
        return value
    return {key: _without_none(own) for key, own in value.items() if own is not None}
