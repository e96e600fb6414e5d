"""A finished projection matrix."""

from birthpulse.kinds.matrices import matrix, shapes
from birthpulse.kinds.matrices.recognise import recognise
from birthpulse.read.kind import Kind
from birthpulse.validate.study_rules import filled_in
from birthpulse_schemas.inputs import MATRIX

KINDS = (
    Kind(
        table=MATRIX,
        family="matrices",
        own_settings=("rows_are",),
        as_wide=shapes.find_brackets,
        as_grid=shapes.find_grid,
        keeps_blanks=True,  # a blank cell is a fault, and not a 0
        rules=lambda check: [filled_in("year", check.having("year"))],
        finish=matrix.finish,
        can_skip_rows=False,  # a missing cell would read as 0
        tally=lambda tally: tally.run("cells"),
        rank=0,
        readings=recognise,
        phrase="a given matrix",
    ),
)
