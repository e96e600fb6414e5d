"""A finished projection matrix."""

from birthpulse.kind import Kind
from birthpulse.kinds.matrix import checks, grid
from birthpulse.kinds.matrix.recognise import recognise
from birthpulse.validate.study_rules import filled_in
from birthpulse_schemas.inputs import MATRIX

KIND = Kind(
    MATRIX,
    checks.finish,
    lambda tally: tally.db.execute(
        "insert into cells select population, year, from_class, to_class, survival, fertility, position from matrix"
    ),
    rank=0,
    phrase="a given matrix",
    own_settings=("rows_are",),
    as_grid=grid.find_grid,
    rules=lambda check: [filled_in("year", check.having("year"))],
    can_skip_rows=False,  # a missing cell would read as 0
    recognise=recognise,
)
