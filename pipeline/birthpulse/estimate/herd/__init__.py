"""The joint fit of a herd, whose unknowns are real numbers: for both sexes, a harvest or releases."""
