"""`birthpulse.Matrix`, against sums worked by hand and numpy's own eigenvectors."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import birthpulse as bp

CELLS, CLASSES = [[0, 2], [0.3, 0.7]], ["young", "adult"]


def test_a_matrix_of_two_classes():
    model = bp.Matrix(CELLS, classes=CLASSES)
    assert model.growth == approx(1.2)  # λ² − 0.7 λ − 0.6 = 0
    assert model.stable_share == approx([0.625, 0.375])
    assert model.reproductive_value == approx([1, 4])
    assert approx(2) == model.R0
    assert model.to_frame().loc["adult", "young"] == 0.3
    assert "lambda = 1.2000" in repr(model)


def test_a_projection_starts_in_order_or_by_name():
    model = bp.Matrix(CELLS, classes=CLASSES)
    path = model.project([10, 50], steps=2)
    assert path.to_numpy() == approx(np.array([[10, 50], [100, 38], [76, 56.6]]))
    assert path.equals(model.project({"adult": 50, "young": 10}, steps=2))
    assert list(path.columns) == CLASSES


def test_a_stack_gives_each_matrix_its_own_results():
    cells = np.random.default_rng(1).random((20, 4, 4)) / 4
    stack = bp.Matrix(cells)
    for number, one in enumerate(cells):
        roots, right = np.linalg.eig(one)
        top = roots.real.argmax()
        sensitivity = np.outer(np.linalg.inv(right)[top], right[:, top]).real
        assert stack.growth[number] == approx(roots[top].real)
        assert stack.sensitivity[number] == approx(sensitivity)
        assert stack.elasticity[number] == approx(sensitivity * one / roots[top].real)


def test_rows_are_matched_to_columns_by_their_labels():
    shuffled = pd.DataFrame(CELLS, CLASSES, CLASSES).iloc[::-1]
    assert bp.Matrix(shuffled).A.tolist() == CELLS


def test_r0_is_withheld_where_births_cannot_be_told_from_survival():
    cells = [[0.1, 0, 2], [0.3, 0.2, 1.5], [0, 0.4, 0.5]]
    assert np.isnan(bp.Matrix(cells).R0)
    births = np.array([[0, 0, 2], [0, 0, 1.5], [0, 0, 0]])
    generations = births @ np.linalg.inv(np.eye(3) - (cells - births))
    assert approx(np.linalg.eigvals(generations).real.max()) == bp.Matrix(cells, fertility=births).R0


def test_it_cannot_be_changed():
    model = bp.Matrix(CELLS)
    for name in ("A", "stable_share", "sensitivity"):
        with pytest.raises(ValueError, match="read-only"):
            getattr(model, name)[0] = 9


@pytest.mark.parametrize(
    ("step", "message"),
    [
        (lambda: bp.Matrix([[0, 2, 1], [0.3, 0.7, 0]]), "must be square"),
        (lambda: bp.Matrix([[0, 2], [0.3]]), "as many in each row"),
        (lambda: bp.Matrix([[0, 2], [np.nan, 0.7]]), r"`A\[1, 0\]` is nan"),
        (lambda: bp.Matrix(CELLS, classes=["one"]), "has 1 names"),
        (lambda: bp.Matrix(CELLS).project([1, 2, 3]), "has 3 numbers"),
        (lambda: bp.Matrix(CELLS, CLASSES).project({"adlt": 5}), "adlt"),
    ],
)
def test_bad_input_is_refused_with_its_cause(step, message):
    with pytest.raises(bp.InputError, match=message):
        step()
