"""A run in other forms: its tables as a workbook or as CSV files, its report for Word, or its study restored."""

from __future__ import annotations

import errno
import io
import re
from collections.abc import Iterator
from itertools import chain, count
from pathlib import Path
from typing import Any

import pandas as pd

from birthpulse.common.findings import Place, listed, refuse
from birthpulse.present.population import populations
from birthpulse.store import disk
from birthpulse.store.copies import FOLDER, STUDY_FILE, read_copies
from birthpulse.store.folder import results_folder_of
from birthpulse.store.manifest import data_dictionary
from birthpulse.store.run import Run
from birthpulse_schemas.dtypes import TEXT

_SHEET_ROWS = 1_048_575
_ROWS_MEASURED = 200  # for a column's width
_NUMBER_WIDTH, _MOST_WIDTH = 10, 80  # in letters
_FORMULA = re.compile(r"[=@\t\r]|[-+](?!\d*\.?\d+(e[-+]?\d+)?$)")


def to_csv(table: pd.DataFrame) -> str:
    """CSV has no types, so text that a spreadsheet would run as a formula gets a leading apostrophe."""

    def guard(cell: str) -> str:
        return f"'{cell}" if _FORMULA.match(cell) else cell

    texts = table.select_dtypes(exclude=["number", "bool", "boolean"]).astype(TEXT)
    guarded = {str(name): cells.map(guard, na_action="ignore") for name, cells in texts.items()}
    return table.assign(**guarded).to_csv(index=False, lineterminator="\n")


def _workbook(tables: dict[str, pd.DataFrame]) -> bytes:
    import xlsxwriter
    from xlsxwriter.exceptions import FileCreateError

    buffer = io.BytesIO()
    options = {"strings_to_formulas": False, "strings_to_urls": False, "constant_memory": True}
    try:
        with xlsxwriter.Workbook(buffer, options) as book:
            bold = book.add_format({"bold": True})
            for name, table in tables.items():
                for part, first in enumerate(range(0, max(len(table), 1), _SHEET_ROWS)):
                    sheet = book.add_worksheet(f"{name}_{part + 1}" if part else name)
                    _fill_sheet(sheet, table.iloc[first : first + _SHEET_ROWS], bold)
    except FileCreateError as error:  # which wraps a failure to write one of its temporary files
        fault = error.args[0].errno, error.args[0].strerror
    else:
        return buffer.getvalue()
    # Raised anew, since the first would keep the unfinished archive alive, to print a traceback when it is collected.
    raise OSError(*fault)


def _fill_sheet(sheet: Any, table: pd.DataFrame, bold: Any) -> None:
    sheet.freeze_panes(1, 0)
    for place, (name, cells) in enumerate(table.items()):
        longest = cells.head(_ROWS_MEASURED).str.len().max() if pd.api.types.is_string_dtype(cells) else _NUMBER_WIDTH
        sheet.set_column(place, place, min(max(len(str(name)), 0 if pd.isna(longest) else longest) + 2, _MOST_WIDTH))
    sheet.write_row(0, 0, list(table.columns), bold)
    for line, row in enumerate(table.astype(object).where(table.notna(), None).to_numpy().tolist(), 1):
        for place, cell in enumerate(row):
            # `write` would take {=...} for an array formula, whatever the options say.
            (sheet.write_string if isinstance(cell, str) else sheet.write)(line, place, cell)


def _word(run: Run, template: Path | None) -> bytes:
    from birthpulse.present.report.compose import outline
    from birthpulse.present.report.template import filled_template
    from birthpulse.present.report.word import word_document

    return filled_template(run, template) if template else word_document(outline(run))


def _study(run: Run) -> dict[str, bytes]:
    """Those of its files that were kept, by their paths."""
    copies = read_copies(run)
    if copies.get(STUDY_FILE) is None:
        reason = "was made by an earlier release, or with keep_inputs = false, and so has no copies of its files."
        if copies:
            reason = f"has lost its copies from `{FOLDER}`. Restore that folder from a backup."
        refuse("results-folder", reason, Place(str(run.folder)))
    kept = {name: content for name, content in copies.items() if content is not None}
    if run.manifest.settings["skip_bad_rows"]:
        kept[STUDY_FILE] += b"\n# To repeat the run that this was restored from, add --skip-bad-rows to the command.\n"
    return kept


def not_restored(run: Run, folder: Path) -> Iterator[str]:
    """What a restored study still lacks."""
    for copy in run.manifest.copies:
        if not (folder / copy.path).is_file():
            yield f"There is no copy of {copy.path}. Put the file with the SHA-256 {copy.sha256} at that path."


def template_cautions(run: Run) -> Iterator[str]:
    """What a single number in the user's own sentence cannot show."""
    if run["status"]["is_provisional"].any():
        yield "A status is provisional. Make sure that the document says so, as {{status}} does."
    years = {population.name: year for population in populations(run) if (year := population.last_year)}
    if behind := [name for name, year in years.items() if year < max(years.values())]:
        told = listed(f"{name} ({years[name]})" for name in behind)
        yield f"The numbers end before {max(years.values())} for {told}. To date them, use {{{{year {behind[0]}}}}}."


def _target(run: Run, form: str, out: Path | None) -> Path:
    """Never an existing file, which may hold the user's own work."""
    assert run.folder is not None
    ending = "" if form in ("csv", "study") else f".{form}"  # those two are folders
    usual_name = run.manifest.id + (" study" if form == "study" else "")
    wanted = out or results_folder_of(run.folder) / "exports" / usual_name
    if out and out.is_dir() and (ending or not _is_empty(out)):
        wanted = out / usual_name
    has_ending = bool(ending) and wanted.suffix.lower() == ending
    stem, first = (wanted.stem, wanted.name) if has_ending else (wanted.name, wanted.name + ending)
    paths = (wanted.parent / name for name in chain([first], (f"{stem} ({n}){ending}" for n in count(2))))
    return next(path for path in paths if not path.exists() or (not ending and _is_empty(path)))


def _is_empty(folder: Path) -> bool:
    return folder.is_dir() and not any(folder.iterdir())


def export(run: Run, form: str, out: Path | None, template: Path | None = None) -> Path:
    """If it fails, nothing is left under the proper name."""
    target = _target(run, form, out)
    tables = {"dictionary": pd.DataFrame(data_dictionary(run.package)), **run}
    try:
        if form == "csv":  # the byte-order mark makes Excel read UTF-8
            disk.fill(target, {f"{name}.csv": to_csv(table).encode("utf-8-sig") for name, table in tables.items()})
        elif form == "study":
            disk.fill(target, _study(run))
        else:
            disk.replace(target, _workbook(tables) if form == "xlsx" else _word(run, template))
    except OSError as error:
        advice = "Free some disk space" if error.errno == errno.ENOSPC else "Check that you may write there"
        message = f"cannot be written ({error.strerror or error}). {advice}, or choose another place with --out."
        refuse("results-folder", message, Place(str(target)))
    return target
