"""Ways of saving a table, for the reader's tests. A table is a list of rows of text."""

import csv
import io

import pandas as pd
import xlsxwriter
from helpers import COUNTS, STAGES

SAMPLES = {
    "cohort": "age,alive,mx\n0,5000,0\n1,1400,0.5\n2,900,3.25\n3,50,1\n4,0,0",
    "census": "year,stage,count\n"
    + "\n".join(
        f"{2018 + n // 3},{('juvenile', 'subadult', 'adult')[n % 3]},{count}"
        for n, count in enumerate((500, 300, 1200, 560, 270, 1260, 520, 310, 1280))
    ),
    "sightings": (
        "id,year,age,offspring\nA1,2020,0,0\nA1,2021,1,1\nA1,2022,2,2\nB2,2020,2,1\nB2,2021,3,0\nC3,2021,0,0\nC3,2022,1,0"
    ),
    "lifespans": "id,birth,death,mother\nA1,2010,,\nB2,2018,2021,A1\nC3,2019,2019,A1\nD4,2020,,B2\nE5,2018,,A1",
    "collars": (
        "id,stage,start,end,fate\nA1,juvenile,2018-05-01,2021-05-01,alive\nB2,juvenile,2018-05-01,2018-09-03,dead\n"
        "C3,adult,2018-05-01,2020-02-11,dead\nD4,subadult,2019-05-01,2020-12-24,collar failed"
    ),
    "rates": "stage,survival,fecundity\njuvenile,0.5,0\nsubadult,0.75,0.25\nadult,0.85,1.5",
    "matrix": "from_class,to_class,value\nyoung,young,0.25\nyoung,old,0.5\nold,young,1.5\nold,old,0.75",
}
FLAT = [count for counts in COUNTS.values() for count in counts]


def season(year):
    return [["stage", "count"], *([stage, str(count)] for stage, count in zip(STAGES, COUNTS[year], strict=True))]


def rows_of(kind):
    return [line.split(",") for line in SAMPLES[kind].split("\n")]


def as_text(rows, delimiter=",", ending="\n", encoding="utf-8", quoting=csv.QUOTE_MINIMAL):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator=ending, quoting=quoting).writerows(rows)
    return text.getvalue().encode(encoding)


def typed(cell):
    try:
        return float(cell)
    except (TypeError, ValueError):
        return cell or None


def as_workbook(sheets, engine="openpyxl"):
    buffer = io.BytesIO()
    if engine == "xlwt":
        import xlwt

        book = xlwt.Workbook()
        for name, rows in sheets.items():
            sheet = book.add_sheet(name)
            for line, row in enumerate(rows):
                for column, cell in enumerate(row):
                    if cell == "#DIV/0!":
                        sheet.row(line).set_cell_error(column, cell)
                    elif cell:
                        sheet.write(line, column, typed(cell))
        book.save(buffer)
        return buffer.getvalue()
    with pd.ExcelWriter(buffer, engine=engine) as writer:
        for name, rows in sheets.items():
            pd.DataFrame([list(map(typed, row + [""] * (max(map(len, rows)) - len(row)))) for row in rows]).to_excel(
                writer, sheet_name=name, header=False, index=False
            )
    return buffer.getvalue()


def written(table, change=lambda book, sheet: None):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content) as book:
        sheet = book.add_worksheet()
        for line, row in enumerate(table):
            sheet.write_row(line, 0, row)
        change(book, sheet)
    return content.getvalue()


def as_parquet(rows):
    return pd.DataFrame([list(map(typed, row)) for row in rows[1:]], columns=rows[0]).to_parquet()


def each_cell(rows, change):
    return [rows[0], *([change(cell) for cell in row] for row in rows[1:])]


def decimal_commas(rows):
    return each_cell(rows, lambda cell: cell.replace(".", ","))


def with_remarks(rows):
    return [
        [*row, remark] for row, remark in zip(rows, ["Remarque", "née à l’été", *["sèche"] * len(rows)], strict=False)
    ]


def cluttered(rows):
    blank = [""] * len(rows[0])
    return [
        ["Field records, north unit", *blank[1:]],
        blank,
        *rows[:3],
        [],
        rows[0],
        *rows[3:],
        blank,
        ["Source: our own surveys"],
    ]


WAYS = {
    "byte-order mark": lambda rows: as_text(rows, encoding="utf-8-sig"),
    "utf-16 tabs": lambda rows: as_text(rows, "\t", "\r\n", "utf-16"),
    "utf-16 without a mark": lambda rows: as_text(rows, encoding="utf-16-be"),
    "windows": lambda rows: as_text(with_remarks(decimal_commas(rows)), ";", "\r\n", "cp1252"),
    "old mac": lambda rows: as_text(with_remarks(rows), ending="\r", encoding="mac_roman"),
    "sep line": lambda rows: b"sep=|\n" + as_text(rows, "|"),
    "quoted decimal commas": lambda rows: as_text(decimal_commas(rows), quoting=csv.QUOTE_ALL),
    "shouted and spaced": lambda rows: as_text(
        [[f" {cell.upper().replace('_', ' ')} " for cell in rows[0]], *each_cell(rows, lambda c: f" {c}\xa0")[1:]]
    ),
    "whole numbers as decimals": lambda rows: as_text(each_cell(rows, lambda cell: cell + ".0" * cell.isdigit())),
    "columns reversed": lambda rows: as_text([row[::-1] for row in rows]),
    "clutter": lambda rows: as_text(cluttered(rows)),
    "blank columns": lambda rows: as_text([["", *row, "", ""] for row in rows]),
    "short rows": lambda rows: b"\n".join(line.rstrip(b",") for line in as_text(rows).splitlines()),
    "NA for blank": lambda rows: as_text(each_cell(rows, lambda cell: cell or "NA")),
    "xlsx": lambda rows: as_workbook({"Notes": [["Entered in spring"]], "Data": cluttered(rows)}),
    "xls": lambda rows: as_workbook({"Data": rows}, "xlwt"),
    "ods": lambda rows: as_workbook({"Data": rows}, "odf"),
    "parquet": as_parquet,
}
