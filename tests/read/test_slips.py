"""Rows that can be read, but perhaps not as they were meant."""

import pytest
from helpers import POST, run, said


@pytest.mark.parametrize(
    ("text", "number"),
    [
        ("year,count,notes\n2020,950\n2021,1,200\n2022,990\n", "1,200"),
        ("year,count,weather\n2020,950,fog\n2021,1,200\n2022,990,sun\n", "1,200"),
        ("year,juvenile,subadult,adult,note\n2020,50,30,950\n2021,1,200,30,990\n", "1,200"),
        ("stage,fecundity,survival,remarks\njuvenile,0,0.5\nsubadult,0,0,7\nadult,0.5,0.8\n", "0,7"),
    ],
)
def test_a_number_cut_in_two_beside_remarks_is_warned_of(text, number):
    message = said(run(text, model=POST), "column-ignored")
    assert "(line 3), so a comma may have cut" in message
    assert number in message


@pytest.mark.parametrize(
    "table",
    [
        "year,count,rainfall\n2020,950,300\n2021,900,200\n2022,990,\n",
        "year,count,notes\n2020,950,\n2021,900,2019\n2022,990,fog\n",
        "year;count;notes\n2020;950;\n2021;900;200\n2022;990;fog\n",
        {"text": "year,count,notes\n2020,950,\n2021,900,200\n2022,990,fog\n", "ignore": ["notes"]},
    ],
)
def test_other_numbers_beside_counts_pass_quietly(table):
    assert "comma" not in said(run(table), "column-ignored")


def test_a_total_that_is_its_years_only_row_is_warned_of():
    results = run("year,count\n2020,950\n2021,900\n2022 total,400\n")
    assert "no other row here is for 2022" in said(results, "rows-set-aside")
    assert "warning" in results.findings.query("code == 'rows-set-aside'")["severity"].tolist()


@pytest.mark.parametrize("total", ["2021 total", "Total 2019-2021", "Total"])
def test_a_total_of_rows_that_were_read_is_only_noted(total):
    results = run(f"year,count\n2020,950\n2021,900\n{total},900\n")
    assert results.findings.query("code == 'rows-set-aside'")["severity"].tolist() == ["note"]
