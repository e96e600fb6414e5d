"""Given matrices: long, and as a grid."""

import pytest
from helpers import TWO, matrix, metric, rates, refusal, rows, run
from pytest import approx


@pytest.mark.parametrize(("first", "severity"), [(0.6, "warning"), (0, "note"), (1.6, "note")])
def test_a_top_row_that_may_hold_a_seed_bank(first, severity):
    found = run(f",seed,adult\nseed,{first},6\nadult,0.1,0.7\n").findings
    assert found.query("code == 'fertility-top-row'")["severity"].item() == severity


def test_a_square_life_table_is_no_matrix():
    text = rows("x (age),S(x),b(x),l(x)", "0,200,0,1 1,100,1,0.5 2,50,3,0.25 3,0,0,0")
    assert metric(run(text), "R0") == approx(1.25)


def test_a_matrix_by_rows_and_a_mortality_are_not_taken_the_wrong_way_round():
    grid = {"text": "From \\ To,young,old\nyoung,0,0.3\nold,2,0.7\n"}
    assert 'set rows_are = "from"' in refusal(grid)
    assert matrix(run(grid | {"rows_are": "from"})).tolist() == [[0, 2], [0.3, 0.7]]
    table = {"text": "stage,Annual mortality (%)\nadult,20\n"}
    assert rates(run(table, model=TWO))["adult"] == approx(0.8)
    assert "is a chance of dying" in refusal(table | {"columns": {"survival": "Annual mortality (%)"}}, model=TWO)
