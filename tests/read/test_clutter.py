"""Rows that are not data are set aside alike in small files and in large, and every row keeps its line."""

import pytest
from helpers import POST, TEXTBOOK, herd, ledger, refusal, run, said
from saving import as_parquet, as_text

from birthpulse.common.findings import Findings
from birthpulse.kinds import KINDS
from birthpulse.read.clutter import Clutter
from birthpulse.read.staging import stage
from birthpulse.study.load import load_study
from birthpulse.system.database import open_database

OPTIONS = {"model": POST | {"years": [2018, 2022], "year_starts": 5}, "uncertainty": {"draws": 0}}


def test_every_row_is_in_the_ledger():
    text = "Cohort of 2019,,\n\n" + TEXTBOOK + "Total,1150,\n* lost in the flood\nAll were weighed\n"
    results = run(text)
    assert ledger(results) == {"blank": 1, "footnote": 1, "note": 1, "title": 1, "total": 1, "used": 5}
    assert "(total): line 9" in said(results, "rows-set-aside")


@pytest.mark.parametrize("line", ["the quick brown fox,jumps\n", "# a note,x\n"])
def test_a_long_text_is_refused_at_its_start(line):
    assert "line 2: starts over 1,000 rows of words" in refusal("year,count\n" + line * 1500)


def staged(folder, content):
    """The lines of the records, the ledger, and what was said."""
    (folder / "a.csv").write_bytes(content)
    study, findings = load_study({"model": POST, "tables": [{"files": folder / "a.csv"}]}), Findings()
    with open_database() as db:
        result = stage(study, KINDS.values(), db, findings, None)
        records = db.rows(f"from text_{result.sources[0].layout.kind.name}")
    return [record[1:] for record in records], dict(result.sources[0].outcomes), [one.seen for one in findings]


@pytest.mark.parametrize("count", [4, 150_000])
def test_the_same_clutter_gives_the_same_rows_ledger_and_lines_at_any_size(tmp_path, count):
    header, half = ["id", "year", "age"], count // 2
    data = [[f"A{number}", "2020", "1"] for number in range(count)]
    above = [["Field records"], [], header, ["", "(year)", "(yrs)"]]
    within = [[], ["# checked twice", "2020", "1"], header, ["Total", "", "9"]]
    below = [["", "", ""], ["All were weighed twice"]]
    records, outcomes, seen = staged(tmp_path, as_text([*above, *data[:half], *within, *data[half:], *below]))
    lines = [*range(5, 5 + half), *range(9 + half, 9 + count)]
    assert records == [(line, *cells) for line, cells in zip(lines, data, strict=True)]
    assert outcomes == {
        "used": count,
        "blank": 3,
        "title": 1,
        "note": 2,
        "repeated header": 1,
        "total": 1,
        "footnote": 1,
    }
    assert [text.removeprefix("Set aside as not data ") for text in seen[1:]] == [
        "(title): line 1.",
        f"(note): lines 4 and {half + 6}.",
        f"(repeated header): line {half + 7}.",
        f"(total): line {half + 8}.",
        f"(footnote): line {count + 10}.",
    ]


AWKWARD_ROWS = [
    ["SD", "2", "3"],
    ["R0", "2", "3"],
    ["2019 total", "2", "3"],
    ["2019", "All sites", "3"],
    ["Note: wet", "2", "3"],
    ["", "* lost", ""],
    ["Counted by the crew", "2021"],
    ["wet year"],
    ["year", "unit", "count"],
]


@pytest.mark.parametrize("characters", [1, 1000])
def test_the_search_for_suspects_misses_no_clutter(tmp_path, monkeypatch, characters):
    """The first remark is followed by data, and so is data too, even from another block."""
    table = [AWKWARD_ROWS[-1], ["2018", "Ash", "5"], ["dry year"], ["2019", "Ash", "6"], *AWKWARD_ROWS, ["The end."]]
    monkeypatch.setattr("birthpulse.read.text.BLOCK_CHARACTERS", characters)
    quickly = staged(tmp_path, as_text(table))
    assert [record[0] for record in quickly[0]] == [2, 3, 4]
    monkeypatch.setattr(Clutter, "suspects", lambda self, block, filled_cells: filled_cells > 0)
    assert staged(tmp_path, as_text(table)) == quickly


def test_a_dated_row_with_a_long_name_is_no_footnote(tmp_path):
    text = "population,id,stage,start,end,fate\nNorth Ridge Wood,A1,adult,2018-05-01,2019-02-11,dead\n"
    assert staged(tmp_path, text.encode())[1] == {"used": 1}


@pytest.fixture(scope="module")
def large():
    animals = herd(5, founders=2500)[["id", "year", "age", "offspring"]].astype(str)
    rows = [list(animals.columns), *animals.to_numpy().tolist()]
    assert len(as_text(rows)) > 200_000
    return rows


@pytest.mark.parametrize(
    "save",
    [
        as_text,
        as_parquet,
        lambda rows: as_text([["A title", "", "", ""], *rows], ";", "\r\n", "utf-8-sig"),
        lambda rows: as_text([*rows[:9], [], *rows[9:]]),
        lambda rows: as_text([*rows, [], []], ending="\r\n"),
        lambda rows: as_text([*rows[:9], rows[0], *rows[9:], ["Total", "", "", "9"]]),
        lambda rows: as_text([*rows, ["# checked twice", "2005", "1", "0"]]),
        lambda rows: as_text([[f"{row[0]} " if n % 2 else row[0], *row[1:]] for n, row in enumerate(rows)]),
    ],
)
@pytest.mark.slow
def test_a_large_file_gives_the_same_on_the_fast_path(large, save):
    results = run({"text": save(large), "name": "plot[1]'s.csv"}, **OPTIONS | {"model": POST})
    assert ledger(results)["used"] == len(large) - 1
    assert results.vital_rates["births"].sum() == sum(int(row[3]) for row in large[1:])
    assert results.vital_rates["survived"].sum() == len(large) - 1 - len({row[0] for row in large[1:]})


@pytest.mark.parametrize("blanks", [0, 2])
def test_a_fault_deep_in_a_large_file_has_its_true_line(large, blanks):
    rows = [large[0], *[[]] * blanks, *large[1:9000], ["x", "2001", "1.6", "0x10"], *large[9000:]]
    assert f'line {9001 + blanks}, column "offspring": "0x10" is not a number' in refusal(as_text(rows), model=POST)


def test_very_many_bad_rows_give_a_short_message():
    message = refusal("id,year,age\n" + "".join(f"{n},2020,-1\n" for n in range(30_000)), model=POST)
    assert "30,000 rows have faults" in message
    assert len(message) < 3000
