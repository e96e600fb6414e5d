"""Today's study, with the settings of an earlier run."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from pydantic import ValidationError

from birthpulse.study.load import Study
from birthpulse.study.settings import Model, Settings, Table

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
    differing = [(place, key) for place, own in enumerate(now) for key in own if own[key] != old[place][key]]
    of_tables = [(place, key) for place, key in differing if place]
    alone = [[own] for own in (*of_tables, *differing)][:_MOST_TRIED_ALONE]
    for taken in dict.fromkeys(map(tuple, ([], *alone, of_tables))):
        sections = [own | {key: now[place][key] for at, key in taken if at == place} for place, own in enumerate(old)]
        if sections != now and (earlier := _study_of(study, sections, stored["uncertainty"])):
            yield earlier
        elif sections == now:
            break
    yield study


def _sections(settings: Stored, tables: list[Stored]) -> list[Stored]:
    """The model, whether bad rows are skipped, and each table. A setting that a release lacked was at its default."""
    model, defaults = Model().model_dump(mode="json") | settings["model"], Table().model_dump(mode="json")
    return [model, {"skip_bad_rows": settings["skip_bad_rows"]}, *(defaults | own for own in tables)]


def _matched(old: list[Stored], now: list[Stored]) -> list[Stored]:
    """For each of today's tables, the earlier one with its files, or else in its place. A new one stays as it is."""
    left, found = list(old), {}
    for by in (("kind", "files", "sheet"), ("kind", "files"), ("files",), ("kind",)):
        for place, table in enumerate(now):
            alike = [own for own in left if all(own[key] == table[key] for key in by)]
            if place not in found and alike:
                left.remove(alike[0])
                found[place] = alike[0] | {key: table[key] for key in _OF_THE_DATA}
    return [found.get(place, table) for place, table in enumerate(now)]


def _study_of(study: Study, sections: list[Stored], uncertainty: Stored) -> Study | None:
    model, skipping, *tables = sections
    tables = [own | {"data": current.data} for own, current in zip(tables, study.settings.tables, strict=True)]
    try:
        settings = Settings.model_validate({"model": model, "tables": tables, "uncertainty": uncertainty})
    except ValidationError:
        return None
    return replace(study, settings=settings, **skipping)
