"""For people without a Parquet reader: the tables as a workbook or as CSV files, and the report for Word."""

from __future__ import annotations

import io
import re
from itertools import chain, count
from pathlib import Path

import pandas as pd

from birthpulse.common.findings import Place, refuse
from birthpulse.common.results import Results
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


def _word(results: Results) -> bytes:
    from birthpulse.present.report.compose import outline
    from birthpulse.present.report.word import word_document

    return word_document(outline(results))


def _target(results: Results, form: str, out: Path | None) -> Path:
    """Never an existing file, which may hold the user's own work."""
    assert results.folder is not None
    folder = results.folder.parent.parent if results.folder.parent.name == "runs" else results.folder.parent
    run, ending = results.package["birthpulse"]["run"], "" if form == "csv" else f".{form}"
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


def export(results: Results, form: str, out: Path | None) -> Path:
    target, tables = _target(results, form, out), {"dictionary": dictionary(results), **results}
    if form == "csv":  # the byte-order mark makes Excel read UTF-8
        files = {target / f"{name}.csv": to_csv(table).encode("utf-8-sig") for name, table in tables.items()}
    else:
        files = {target: _workbook(tables) if form == "xlsx" else _word(results)}
    try:
        for path, content in files.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)
    except OSError as error:
        message = f"cannot be written ({error.strerror}). Choose another place with --out."
        refuse("results-folder", message, Place(str(target)))
    return target
