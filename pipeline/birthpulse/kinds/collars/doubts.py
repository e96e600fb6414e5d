"""Deployments that can be read, but would give a wrong survival if they are not what they seem."""

from __future__ import annotations

import math
import re

import numpy as np
import pandas as pd

from birthpulse.common.findings import counted, named_lines, quoted
from birthpulse.read.dates import DAYS
from birthpulse.read.sheet import cell_at
from birthpulse.read.unused_columns import ignored_columns
from birthpulse.validate.checker import Checker

_FEWEST = 5  # deployments, to say what is usual
_AFTER_CAPTURE = 14  # days
_NEWBORN = 62  # days after the pulse, in which many young die with or without a collar
_UNLIKELY = 0.05
_GEAR, _LOST = "collar|transmitter|radio|tag|battery", "slip|shed|drop|cast|fail|malfunction"
_LOST_COLLAR = re.compile(rf"\b(({_GEAR})s?\W+({_LOST})|({_LOST})\w*\W+({_GEAR}))|^(slipped|shed)$", re.IGNORECASE)
_IF_RIGHT = 'If it is right, set confirmed = ["collar-outlasts-others"] under [model].'


def check_deployments(rows: pd.DataFrame, check: Checker) -> None:
    """`start` and `stop` are in days."""
    for population, own in rows.assign(days=rows["stop"] - rows["start"]).groupby("population"):
        name = str(population) or None
        if not _check_open_collars(own, name, check):
            _check_lone_collars(own, name, check)
        _check_capture_deaths(own, name, check)
    _check_lost_collars(rows[rows["is_death"]], check)
    _check_later_deaths(rows[~rows["is_death"] & (rows["death_date"] > rows["end"])], check)


def _check_lost_collars(deaths: pd.DataFrame, check: Checker) -> None:
    """A collar that lies still sends a mortality signal. What was found there is in the cause, or an unused column."""
    for source in check.sources_of(deaths):
        layout, lines = source.layout, set(deaths["line"][deaths["source"] == source.number])
        unused = ignored_columns(source)
        columns = [n for n, text in enumerate(layout.header) if text in unused or n in layout.ignored]
        columns += [n for role in ("cause", "population") for n in layout.columns.get(role, ())]
        cells = (
            (line, number, cell_at(row, number))
            for line, row in (source.sheet.rows() if columns else ())
            if line in lines
            for number in columns
        )
        if lost := [cell for cell in cells if _LOST_COLLAR.search(cell[2])]:
            line, number, text = lost[0]
            message = (
                f"says {quoted(text)}, yet the row counts as a death. That goes for "
                f"{named_lines(sorted({line for line, *_ in lost}))}. If only the collar was lost, "
                'survival is too low: change those fates to "censored".'
            )
            check.findings.add("read-as", message, source.sheet.place(line, layout.header[number]), severity="warning")


def _check_later_deaths(rows: pd.DataFrame, check: Checker) -> None:
    for row in rows.drop_duplicates("source").itertuples():
        message = (
            "is over a week after the watch ended, so this death is not counted. That goes for "
            f"{named_lines(sorted(rows['line'][rows['source'] == row.source]))}. If the collar led to the carcass, "
            "survival is too high: give the date of death as the end."
        )
        check.findings.add("read-as", message, check.place(row, "death_date"), severity="warning")


def _check_open_collars(rows: pd.DataFrame, population: str | None, check: Checker) -> bool:
    """A collar that fell silent unnoticed has no end, and lives on until `as_of`. Returns whether any seem to have."""
    is_open = rows["end"].isna()
    if (~is_open).sum() < _FEWEST:
        return False
    longest = rows["days"][~is_open].max()
    lasting = rows[is_open & (rows["days"] > max(2 * longest, longest + DAYS))]
    endings_a_day = (~is_open).sum() / rows["days"].clip(upper=longest).sum()
    if math.exp(-endings_a_day * (lasting["days"] - longest).sum()) > _UNLIKELY:
        return False
    first = next(lasting.sort_values("days", ascending=False, kind="stable").itertuples())
    message = (
        f"is blank, so this collar counts as working for {lasting['days'].max() / DAYS:.1f} years, until `as_of`. "
        f"No collar that ended lasted more than {longest / DAYS:.1f}, and this is one of {len(lasting):,} such. "
        "If they fell silent, survival is too high: give each the last date on which the animal was known to be alive. "
        f"{_IF_RIGHT}"
    )
    check.findings.add("collar-outlasts-others", message, check.place(first, "end"), population)
    return True


def _check_lone_collars(rows: pd.DataFrame, population: str | None, check: Checker) -> None:
    """One wrong year adds years to either end of the study, and the status then rests on that animal."""
    if len(rows) < _FEWEST:
        return
    for role, years in (("start", -(rows["start"] // DAYS)), ("end", (rows["stop"] - 1) // DAYS)):
        outermost, next_one = years.nlargest(2)
        if outermost - next_one >= 2:
            row = next(rows[years == outermost].itertuples())
            message = (
                f"makes {quoted(row.id)} the only animal under watch for the {'first' if role == 'start' else 'last'} "
                f"{outermost - next_one:.0f} years of the study, so their survival rests on it alone. "
                f"Check the date, or leave those years out with `years` under [model]. {_IF_RIGHT}"
            )
            check.findings.add("collar-outlasts-others", message, check.place(row, role), population)


def _check_capture_deaths(rows: pd.DataFrame, population: str | None, check: Checker) -> None:
    from scipy.special import bdtrc

    rows = rows[(rows["first_age"] > 0) | (rows["start"] % DAYS > _NEWBORN)]
    soon = rows[rows["is_death"] & (rows["days"] <= _AFTER_CAPTURE)]
    if len(soon) < 2:
        return
    share_of_time = np.minimum(rows["days"], _AFTER_CAPTURE).sum() / rows["days"].sum()
    if bdtrc(len(soon) - 1, int(rows["is_death"].sum()), share_of_time) < _UNLIKELY:
        row = next(soon.itertuples())
        message = (
            f"is one of {counted(len(soon), 'death')} within two weeks of capture "
            f"({named_lines(sorted(soon['line'][soon['source'] == row.source]))}), which is more than chance would "
            "give. They count as natural deaths. If the capture caused them, survival is too low: "
            'change their fate to "censored".'
        )
        check.findings.add("deaths-after-capture", message, check.place(row, "end"), population)
