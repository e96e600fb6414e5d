"""Matrices in the forms in which they are published. All are made up."""

import numpy as np
import pytest
from helpers import matrix, metric, refusal, run
from pytest import approx

CELLS = np.array([[0.1, 2], [0.3, 0.7]])


@pytest.mark.parametrize(
    "table",
    [
        {"text": "year,a11,a12,a21,a22\n2001,0.1,2,0.3,0.7\n", "columns": {"value": "a{to}{from}"}},
        {"text": "year,a11,a12,a21,a22\n2001,0.1,0.3,2,0.7\n", "columns": {"value": "a{from}{to}"}},
        {"text": "year,matA\n2001,[0.1 2; 0.3 0.7]\n", "columns": {"value": "matA"}},
        {"text": "year,matA\n2001,[0.1 2 0.3 0.7]\n", "columns": {"value": "matA"}},
        {"text": "matU,matF,matC\n[0.1 0 0.3 0.7],[0 1.5 0 0],[0 0.5 0 0]\n"},
        {"text": ",Yr,Ad\nYr,0.1,2\nAd,0.3,0.7\n"},
    ],
)
def test_each_form_gives_the_same_matrix(table):
    assert matrix(run(table | {"kind": "matrix"})) == approx(CELLS)


def test_clonal_growth_is_births():
    rows = "small,small,0.1,0,0\nsmall,large,0.3,0,0\nlarge,small,0,1.5,0.5\nlarge,large,0.5,0,0.2\n"
    results = run("from_class,to_class,survival,fertility,clonal\n" + rows)
    assert matrix(results, column="fertility") == approx(np.array([[0, 2], [0, 0.2]]))
    assert metric(results) == approx(np.linalg.eigvals(CELLS).max())


def test_a_cell_whose_matrix_is_not_square_is_named_with_its_line():
    text = "year,matA\n2001,[0.1 2 0.3 0.7]\n2002,[0.1 2 0.3]\n"
    message = refusal({"text": text, "kind": "matrix", "columns": {"value": "matA"}})
    assert 'a.csv, line 3, column "matA"' in message
    assert "square" in message


def test_a_species_name_beside_a_matrix_is_no_footnote():
    text = "population,matA\nNorth,[0 1 0.5 0.5]\nAbies of the ridge,[0.1 2 0.3 0.7]\n"
    results = run({"text": text, "kind": "matrix"})
    assert results.matrix.query("population != 'North'")["value"].tolist() == CELLS.ravel().tolist()
