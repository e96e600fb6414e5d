"""From a path, a dict or a DataFrame to a checked study."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from birthpulse.common.findings import Finding, InputError, Place, choices, quoted, refuse
from birthpulse.common.words import noun_for
from birthpulse.model.cycle import Timing
from birthpulse.model.stages import Stages
from birthpulse.study import coherence, toml_file
from birthpulse.study.coherence import Key
from birthpulse.study.settings import SECTIONS, Settings, keys_of
from birthpulse_schemas.inputs import HARVEST, RELEASES

OVERRIDES = {"timing": "model", "stages": "model", "steps": "projection", "start": "projection"}
_YEARS_IN = {"year": 1.0, "yr": 1.0, "month": 1 / 12, "week": 7 / 365.25, "day": 1 / 365.25, "hour": 1 / 8766}


@dataclass(frozen=True)
class Origin:
    """Where the settings came from, so that a fault can point at its line."""

    file: str | None = None
    text: str = ""
    overridden: tuple[str, ...] = ()

    def fault(self, key: Key, message: str, population: str | None = None) -> Finding:
        if len(key) > 1 and key[1] in self.overridden and OVERRIDES[str(key[1])] == key[0]:
            return Finding("bad-setting", f"--{key[1]} {message}", "error", Place(), population)
        name = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in key).lstrip(".")
        place = Place(self.file, line=toml_file.line_of(self.text, key))
        return Finding("bad-setting", f"`{name}` {message}", "error", place, population)


@dataclass(frozen=True)
class Study:
    settings: Settings
    folder: Path | None  # None for a study made in Python, whose files are relative to the working folder
    origin: Origin
    name: str
    skip_bad_rows: bool = False
    stages_of_table: Stages | None = None  # where a table of rates lists them, as with their durations

    @cached_property
    def stages(self) -> Stages:
        return self.stages_of_table or self.settings.model.life_stages

    @property
    def timing(self) -> Timing:
        """A table that starts at age 1 has no newborns to count."""
        starts_late = self.stages.by_age and any(table.young_are == "recruits" for table in self.settings.tables)
        return self.settings.model.timing or ("pre" if starts_late else "post")

    @property
    def has_both_sexes(self) -> bool:
        return self.settings.model.sexes == "both"

    @property
    def may_be_a_herd(self) -> bool:
        """Whether a population may need the fit with real numbers: for both sexes, a harvest or releases."""
        return self.has_both_sexes or any(table.kind in (HARVEST.name, RELEASES.name) for table in self.settings.tables)

    @property
    def youngest(self) -> int:
        """The age of the youngest animals at a census."""
        return int(self.timing == "pre")

    @property
    def only_stage(self) -> str | None:
        """The stage of every individual at a census, where there is just one."""
        present = self.stages.names[self.youngest :]
        return present[0] if len(present) == 1 else None

    @cached_property
    def noun(self) -> str:
        return noun_for(self.stored_settings())

    def stored_settings(self) -> dict[str, Any]:
        """The settings as a run records them, with the timing resolved."""
        settings = self.settings.model_dump(mode="json", by_alias=True)
        settings["model"]["timing"] = self.timing
        return settings | {"skip_bad_rows": self.skip_bad_rows}


def years_per_unit(time_unit: str) -> float:
    unit = re.fullmatch(r"(\d+(?:\.\d+)?)?[ -]*([a-z]+?)s?", time_unit.strip().lower())
    return (float(unit[1] or 1) * _YEARS_IN.get(unit[2], math.nan) if unit else math.nan) or math.nan


def load_study(source: Any, overrides: Mapping[str, Any] | None = None, skip_bad_rows: bool = False) -> Study:
    given = {key: _plain(value) for key, value in (overrides or {}).items() if value is not None}
    file, text, folder, name = None, "", None, "Study"
    if isinstance(source, str | os.PathLike):
        path = _study_path(Path(source))
        folder = path.parent
        if path.suffix.lower() == ".toml" or path.name.lower() == "study.toml.txt":
            file, text, name = path.name, toml_file.read_text(path), folder.resolve().name
            data = toml_file.parse(text, path.name)
        else:
            data, name = {"tables": [{"files": path.name}]}, path.stem
    else:
        data = _plain(source) if isinstance(source, Mapping) else {"tables": [{"data": source}]}
    if isinstance(data.get("tables"), list):
        for table in data["tables"]:
            if isinstance(table, dict) and hasattr(table.get("files"), "columns"):
                table["data"] = table.pop("files")
    for key, value in given.items():
        if isinstance(section := data.setdefault(OVERRIDES[key], {}), dict):
            section[key] = value
    origin = Origin(file, text, tuple(given))
    try:
        settings = Settings.model_validate(data)
    except ValidationError as error:
        raise InputError([origin.fault(*fault) for fault in _explain(error, data).items()]) from None
    if faults := [origin.fault(*fault) for fault in coherence.faults(settings)]:
        raise InputError(faults)
    return Study(settings, folder, origin, settings.name or name, skip_bad_rows)


def _study_path(path: Path) -> Path:
    if path.is_dir():
        for name in ("study.toml", "study.toml.txt"):  # Notepad adds the .txt
            if (path / name).is_file():
                return path / name
        advice = "Name a study file or a table, or draft a study with `birthpulse init DIR --from FILE`."
        refuse("unreadable-file", f"has no study.toml. {advice}", Place(str(path)))
    if not path.is_file():
        refuse("unreadable-file", "does not exist. Check the path.", Place(str(path)))
    return path


def _plain(value: Any) -> Any:
    """A copy in the types that TOML has. DataFrames pass through."""
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if hasattr(value, "to_dict") and hasattr(value, "tolist"):
        # A Series, whose labels count unless they just run upward.
        is_numbered = value.index.dtype.kind in "iu" and value.index.is_monotonic_increasing
        if not is_numbered and value.index.has_duplicates:
            refuse("bad-setting", f"A Series has the label {quoted(value.index[value.index.duplicated()][0])} twice.")
        return value.tolist() if is_numbered else _plain(value.to_dict())
    return value.tolist() if hasattr(value, "tolist") else value


def _explain(error: ValidationError, data: dict[str, Any]) -> dict[Key, str]:
    """One message for each faulty setting. pydantic gives one for each form that the setting could have taken."""
    messages: dict[Key, str] = {}
    for detail in error.errors():
        key: Key = ()
        value: Any = data
        for part in detail["loc"]:
            if part in (value if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ()):
                key, value = (*key, part), value[part]
        words = [part for part in key if isinstance(part, str)]
        if detail["type"] == "missing":
            needed = str(detail["loc"][-1])
            messages[*key, needed] = "is missing." + (' Add [[tables]] and files = "...".' if not key else "")
        elif detail["type"] == "extra_forbidden":
            homes = [name for name in SECTIONS if name and words[-1] in keys_of(name)]
            section = words[-2] if len(words) > 1 else ""
            advice = f"It belongs under [{homes[0]}]." if homes else choices(words[-1], keys_of(section))
            messages[key] = f"is not a setting here. {advice}"
        elif words[-1] in ("tables", "scenarios", "density") and detail["type"] == "list_type":
            messages[key] = f"needs double brackets: [[{words[-1]}]]."
        else:
            wanted = detail["msg"].replace("Input should be", "it must be").partition(" or instance of")[0]
            wanted = wanted.replace("dictionary", "{ name = value } table")
            if detail["type"] == "less_than_equal" and value > 1 and detail["ctx"]["le"] > 100:
                wanted = f"the limit is {detail['ctx']['le']:,.0f}"
            messages.setdefault(key, f"cannot be {quoted(value)}: {wanted}. {_description(words)}".strip())
    return {key: text for key, text in messages.items() if not any(o[: len(key)] == key != o for o in messages)}


def _description(words: list[str]) -> str:
    section, setting = ("", words[0]) if len(words) == 1 else words[:2]
    field = SECTIONS[section].model_fields.get(setting) if section in SECTIONS else None
    return f"({field.description})" if field and field.description else ""
