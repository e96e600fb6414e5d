"""A study across runs: with the settings of an earlier one, and as a copy that works in a folder of its own."""

from __future__ import annotations

import json
from collections.abc import Iterator
from dataclasses import replace
from pathlib import PurePosixPath, PureWindowsPath
from typing import Any

from pydantic import ValidationError

from birthpulse.study import toml_file
from birthpulse.study.load import Study
from birthpulse.study.settings import Settings

_OF_THE_DATA = ("files", "sheet", "as_of")  # these say what there is to read, and so are always today's
_MOST_TRIED_ALONE = 8
Stored = dict[str, Any]


def with_earlier_settings(study: Study, stored: Stored) -> Iterator[Study]:
    """Today's files, read and modelled as an earlier run's settings say. The study itself, if they say the same.

    Today's files may need a setting that the earlier ones did not, as `repeats` for a second visit. So each study that
    follows takes more of today's: one setting at a time, then all those of the tables, and at last all of them.
    """
    now = _sections(study.stored_settings(), study.stored_settings()["tables"])
    old = _sections(stored, _matched(stored["tables"], study.stored_settings()["tables"]))
    differing = [
        (place, key) for place, section in enumerate(now) for key in section if section[key] != old[place][key]
    ]
    of_tables = [(place, key) for place, key in differing if place]
    alone = [[setting] for setting in (*of_tables, *differing)][:_MOST_TRIED_ALONE]
    for taken in dict.fromkeys(map(tuple, ([], *alone, of_tables))):
        sections = [
            section | {key: now[place][key] for at, key in taken if at == place} for place, section in enumerate(old)
        ]
        if sections != now and (earlier := _study_of(study, sections, stored["uncertainty"])):
            yield earlier
        elif sections == now:
            break
    yield study


def _sections(settings: Stored, tables: list[Stored]) -> list[Stored]:
    """The model, whether bad rows are skipped, and each table."""
    return [settings["model"], {"skip_bad_rows": settings["skip_bad_rows"]}, *tables]


def _matched(old: list[Stored], now: list[Stored]) -> list[Stored]:
    """For each of today's tables, the earlier one with its files, or else in its place. A new one stays as it is."""
    left, matched = list(old), {}
    for by in (("kind", "files", "sheet"), ("kind", "files"), ("files",), ("kind",)):
        for place, table in enumerate(now):
            alike = [earlier for earlier in left if all(earlier[key] == table[key] for key in by)]
            if place not in matched and alike:
                left.remove(alike[0])
                matched[place] = alike[0] | {key: table[key] for key in _OF_THE_DATA}
    return [matched.get(place, table) for place, table in enumerate(now)]


def _study_of(study: Study, sections: list[Stored], uncertainty: Stored) -> Study | None:
    model, skipping, *tables = sections
    tables = [table | {"data": current.data} for table, current in zip(tables, study.settings.tables, strict=True)]
    try:
        settings = Settings.model_validate({"model": model, "tables": tables, "uncertainty": uncertainty})
    except ValidationError:
        return None
    return replace(study, settings=settings, **skipping)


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
    moved = {}
    for place, table in enumerate(settings["tables"]):
        given = table.get("files") or frame_file(place + 1)
        table["files"] = path_in_copy(given) if isinstance(given, str) else list(map(path_in_copy, given))
        if table["files"] != given:
            moved[place] = table["files"]
    if text and moved:
        text = toml_file.with_files(text, moved)
    if text and json.loads(json.dumps(toml_file.parse(text, "study.toml"), default=str)) == settings:
        return text
    still_open = [f"{toml_file.UNCONFIRMED} {question}" for _, question in toml_file.unconfirmed(study.origin.text)]
    return toml_file.as_document({"name": study.name} | settings, still_open)
