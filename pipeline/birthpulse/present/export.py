"""A run in other forms: its tables as a workbook or as CSV files, its report for Word, or its study restored."""

from __future__ import annotations

import errno
import io
import re
from collections.abc import Iterator
from itertools import chain, count
from pathlib import Path

import pandas as pd

from birthpulse.common.findings import Place, listed, refuse
from birthpulse.common.results import Results
from birthpulse.present.population import populations
from birthpulse.store import disk
from birthpulse.store.copies import FOLDER, STUDY_FILE, copies_of
from birthpulse.store.folder import results_folder_of
from birthpulse_schemas.dtypes import TEXT

_SHEET_ROWS = 1_048_575
_FORMULA = re.compile(r"[=@\t\r]|[-+](?!\d*\.?\d+(e[-+]?\d+)?$)")


def dictionary(results: Results) -> pd.DataFrame:
    rows = [
        (table["name"], table["description"], field["name"], field["type"], field.get("unit"), field["description"])
        for table in results.package["resources"]
        for field in table["schema"]["fields"]
    ]
    return pd.DataFrame(rows, columns=["table", "grain", "column", "type", "unit", "description"])


def to_csv(table: pd.DataFrame) -> str:
    """CSV has no types, so text that a spreadsheet would run as a formula gets a leading apostrophe."""

    def guard(cell: str) -> str:
        return f"'{cell}" if _FORMULA.match(cell) else cell

    texts = table.select_dtypes(exclude=["number", "bool", "boolean"]).astype(TEXT)
    guarded = {str(name): cells.map(guard, na_action="ignore") for name, cells in texts.items()}
    return table.assign(**guarded).to_csv(index=False, lineterminator="\n")


def _workbook(tables: dict[str, pd.DataFrame]) -> bytes:
    import xlsxwriter

    buffer = io.BytesIO()
    options = {"strings_to_formulas": False, "strings_to_urls": False, "constant_memory": True}
    with xlsxwriter.Workbook(buffer, options) as book:
        bold = book.add_format({"bold": True})
        for name, table in tables.items():
            for part, first in enumerate(range(0, max(len(table), 1), _SHEET_ROWS)):
                sheet = book.add_worksheet(f"{name}_{part + 1}" if part else name)
                rows = table.iloc[first : first + _SHEET_ROWS]
                sheet.freeze_panes(1, 0)
                for number, column in enumerate(table.columns):
                    longest = (
                        rows[column].head(200).str.len().max() if pd.api.types.is_string_dtype(table[column]) else 10
                    )
                    sheet.set_column(number, number, min(max(len(column), 0 if pd.isna(longest) else longest) + 2, 80))
                sheet.write_row(0, 0, list(table.columns), bold)
                for line, cells in enumerate(rows.astype(object).where(rows.notna(), None).to_numpy().tolist(), 1):
                    for number, cell in enumerate(cells):
                        # `write` would take {=...} for an array formula, whatever the options say.
                        (sheet.write_string if isinstance(cell, str) else sheet.write)(line, number, cell)
    return buffer.getvalue()


def _workbook_or_os_error(tables: dict[str, pd.DataFrame]) -> bytes:
    """xlsxwriter works through temporary files, and wraps a failure to write one in an error of its own."""
    from xlsxwriter.exceptions import FileCreateError

    try:
        return _workbook(tables)
    except FileCreateError as error:
        fault = OSError(error.args[0].errno, error.args[0].strerror)
    # Raised anew, since the first would keep the unfinished archive alive, to print a traceback when it is collected.
    raise fault


def _word(results: Results, template: Path | None) -> bytes:
    from birthpulse.present.report.compose import outline
    from birthpulse.present.report.template import filled_template
    from birthpulse.present.report.word import word_document

    return filled_template(results, template) if template else word_document(outline(results))


def _study(results: Results) -> dict[str, bytes]:
    """Those of its files that were kept, by their paths."""
    assert results.folder is not None
    copies = copies_of(results_folder_of(results.folder), results.package)
    if copies.get(STUDY_FILE) is None:
        reason = "was made by an earlier release, or with keep_inputs = false, and so has no copies of its files."
        if copies:
            reason = f"has lost its copies from `{FOLDER}`. Restore that folder from a backup."
        refuse("results-folder", reason, Place(str(results.folder)))
    kept = {name: content for name, content in copies.items() if content is not None}
    if results.package["birthpulse"]["settings"]["skip_bad_rows"]:
        kept[STUDY_FILE] += b"\n# To repeat the run that this was restored from, add --skip-bad-rows to the command.\n"
    return kept


def not_restored(results: Results, folder: Path) -> Iterator[str]:
    """What a restored study still lacks."""
    for own in results.package["birthpulse"]["copies"]:
        if not (folder / own["path"]).is_file():
            yield f"There is no copy of {own['path']}. Put the file with the SHA-256 {own['sha256']} at that path."


def template_cautions(results: Results) -> Iterator[str]:
    """What a single number in the user's own sentence cannot show."""
    if results["status"]["is_provisional"].any():
        yield "A status is provisional. Make sure that the document says so, as {{status}} does."
    years = {own.name: year for own in populations(results) if (year := own.last_year)}
    if behind := [name for name, year in years.items() if year < max(years.values())]:
        told = listed(f"{name} ({years[name]})" for name in behind)
        yield f"The numbers end before {max(years.values())} for {told}. To date them, use {{{{year {behind[0]}}}}}."


def _target(results: Results, form: str, out: Path | None) -> Path:
    """Never an existing file, which may hold the user's own work."""
    assert results.folder is not None
    folder = results_folder_of(results.folder)
    run, ending = results.package["birthpulse"]["run"], "" if form in ("csv", "study") else f".{form}"
    run += " study" if form == "study" else ""
    wanted = out or folder / "exports" / run
    if out and out.is_dir() and (ending or any(out.iterdir())):
        wanted = out / run
    stem = wanted.name[: -len(ending)] if ending and wanted.suffix.lower() == ending else wanted.name
    names = chain([wanted.name if stem != wanted.name else stem + ending], (f"{stem} ({n}){ending}" for n in count(2)))
    return next(
        path for name in names if not (path := wanted.parent / name).exists() or (not ending and _is_empty(path))
    )


def _is_empty(folder: Path) -> bool:
    return folder.is_dir() and not any(folder.iterdir())


def export(results: Results, form: str, out: Path | None, template: Path | None = None) -> Path:
    """If it fails, nothing is left under the proper name."""
    target, tables = _target(results, form, out), {"dictionary": dictionary(results), **results}
    try:
        if form == "csv":  # the byte-order mark makes Excel read UTF-8
            disk.fill(target, {f"{name}.csv": to_csv(table).encode("utf-8-sig") for name, table in tables.items()})
        elif form == "study":
            disk.fill(target, _study(results))
        else:
            disk.replace(target, _workbook_or_os_error(tables) if form == "xlsx" else _word(results, template))
    except OSError as error:
        advice = "Free some disk space" if error.errno == errno.ENOSPC else "Check that you may write there"
        message = f"cannot be written ({error.strerror or error}). {advice}, or choose another place with --out."
        refuse("results-folder", message, Place(str(target)))
    return target
