"""What a table's columns leave unsaid, taken from the settings and from the names of its files and sheets."""

from __future__ import annotations

import re
from pathlib import PurePath

from birthpulse.common.findings import Findings, listed, quoted
from birthpulse.read.sheet import Layout, Sheet, cell_text
from birthpulse.read.traits import Traits
from birthpulse.study.load import Study
from birthpulse.study.settings import Table

_YEAR = re.compile(r"(?<!\d)(?:1[89]|20)\d\d(?:[-_–](?:\d\d){1,2}(?![-_]?\d))?(?!\d)")
_DATE = re.compile(r"(?<!\d)(?:1[89]|20)\d\d-\d\d-\d\d(?!\d)")
_UNNAMED = re.compile(r"(sheet|feuil+e?|tabelle|hoja|blad|foglio|data|table|year|season)?\s*\d*", re.IGNORECASE)


def year_in_name(sheet: Sheet, with_date: bool = False) -> str | None:
    """The one year or season that the sheet's name holds, or else the file's."""
    for name in (sheet.name or "", PurePath(sheet.file).stem):
        if len(found := (with_date and _DATE.findall(name)) or _YEAR.findall(name)) == 1:
            return str(found[0]).replace("_", "-")
    return None


def _site_in_name(sheet: Sheet) -> str:
    name = _YEAR.sub("", _DATE.sub("", sheet.name or "")).strip(" -_()")
    return "" if _UNNAMED.fullmatch(name) and not name.isdigit() else name


def supply_constants(entry: list[tuple[Sheet, Layout]], table: Table, study: Study, findings: Findings) -> None:
    """`entry` is every sheet of one [[tables]] entry."""
    for kind in dict.fromkeys(layout.kind for _, layout in entry):
        own = [(sheet, layout) for sheet, layout in entry if layout.kind == kind]
        for _, layout in own:
            layout.constants = {role: cell_text(value) for role, value in table.constants.items()}
            is_classed = any(map(layout.has, ("age", "stage", "birth_year", "size")))
            if kind.takes_only_stage and study.only_stage and not is_classed:
                layout.constants["stage"] = study.only_stage
        _supply_years(kind, own, study, findings)
        for _, layout in own:
            if kind.by_pattern and not layout.has("year"):
                layout.columns.pop("id", None)  # with no years, rows cannot be linked, and each stands alone
        _supply_populations(
            [(sheet, layout) for sheet, layout in own if sheet.name and not layout.has("population")], findings
        )


def _supply_years(kind: Traits, own: list[tuple[Sheet, Layout]], study: Study, findings: Findings) -> None:
    role = kind.dated_by
    years = [year_in_name(sheet, role == "year" and bool(study.settings.model.year_starts)) for sheet, _ in own]
    # Where a year is optional, one in a lone file's name may be just that of its publication.
    is_meant = any(role in group for group in kind.table.needs) or (all(years) and len(set(years)) > 1)
    for (sheet, layout), year in zip(own, years, strict=True):
        if year and is_meant and role in kind.table.names and not layout.has(role):
            layout.constants[role] = year
            findings.add(
                "read-as", f"has no {role} column, so its {role} is taken from its name: {year}.", sheet.place()
            )


def _supply_populations(own: list[tuple[Sheet, Layout]], findings: Findings) -> None:
    """Sheets of one workbook that are named for different sites are different populations."""
    names: dict[str, set[str]] = {}
    for sheet, _ in own:
        names.setdefault(sheet.file, set()).add(_site_in_name(sheet))
    if not any(len(sites) > 1 for sites in names.values()):
        return
    for sheet, layout in own:
        if site := _site_in_name(sheet):
            layout.constants["population"] = site
            message = f"is taken as the population {quoted(site)}. To read only some sheets, list them in `sheet`."
            findings.add("read-as", message, sheet.place())
        else:
            others = listed(map(quoted, sorted(set().union(*names.values()) - {""})))
            message = (
                f"names no site, but other sheets do ({others}). "
                "List the sheets to read in `sheet`, name each for its site, "
                'or, if all are one population, set constants = { population = "..." }.'
            )
            findings.add("setting-needed", message, sheet.place())
