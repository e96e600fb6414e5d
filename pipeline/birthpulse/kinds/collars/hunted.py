"""Collared animals that were shot. A harvest table holds them already, so their watch ends with them alive."""

from __future__ import annotations

import re

import pandas as pd

from birthpulse.common.findings import listed, quoted
from birthpulse.common.words import plain
from birthpulse.read.ledger import Source
from birthpulse.validate.checker import Checker

_OF_THE_HUNT = re.compile(r"shot|shoot|harvest|hunt|cull|rifle|archery", re.IGNORECASE)
_UNREPORTED = re.compile(r"poach|illegal|wound|crippl|unrecovered|unretrieved", re.IGNORECASE)


def looks_hunted(cause: str) -> bool:
    """Whether a harvest table is likely to hold deaths of this cause."""
    return bool(_OF_THE_HUNT.search(cause) and not _UNREPORTED.search(cause))


def hunted_deaths(rows: pd.DataFrame, check: Checker) -> pd.Series[bool]:
    is_hunted, deaths = pd.Series(False, rows.index), rows[rows["is_death"]]
    if not check.study.settings.has_harvest:
        return is_hunted
    for table in check.study.settings.tables:
        sources = [source for source in check.sources_of(deaths) if source.table is table]
        causes = deaths.loc[deaths["source"].isin([source.number for source in sources]), "cause"].dropna()
        if sources:
            _check_causes(sorted(causes.unique()), sources[0], check)
            is_hunted[causes.index] = causes.map(plain).isin([plain(cause) for cause in table.hunted or ()])
    return is_hunted


def _check_causes(causes: list[str], source: Source, check: Checker) -> None:
    hunted, named = source.table.hunted, listed(map(quoted, causes), 20)
    found = f"Its causes are {named}." if causes else "It gives no causes; add a `cause` column."
    if hunted is None:
        example = ", ".join(map(quoted, list(filter(looks_hunted, causes)) or ["shot"]))
        message = (
            "has deaths, and the study has a harvest table, so the animals that were shot could be lost twice. "
            f"Under [[tables]], list the causes that the harvest holds already, as in hunted = [{example}]. "
            f"{found} If none of these animals was shot, set hunted = []."
        )
        check.findings.add("setting-needed", message, source.place())
        return
    unlisted = [cause for cause in causes if plain(cause) not in map(plain, hunted)]
    if doubtful := list(filter(looks_hunted, unlisted)):
        message = (
            f"has deaths by {listed(map(quoted, doubtful))}, which `hunted` does not list, so they count as natural. "
            "If the harvest table holds them too, they are lost twice: add them to `hunted`."
        )
        check.findings.add("read-as", message, source.place(), severity="warning")
    elif hunted and unlisted == causes:
        message = f"has no death by {listed(map(quoted, hunted))}, so all its deaths count as natural. {found}"
        check.findings.add("read-as", message, source.place(), severity="warning")
