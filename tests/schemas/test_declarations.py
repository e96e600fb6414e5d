import re

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT
from pandera.errors import SchemaError

from birthpulse.common.words import plain
from birthpulse.study.settings import SECTIONS, keys_of
from birthpulse_schemas.codes import SEVERITY
from birthpulse_schemas.declare import Rule
from birthpulse_schemas.inputs import KINDS
from birthpulse_schemas.outputs import TABLES
from birthpulse_schemas.validation import failures, input_schema, output_schema


def text_of(*folders):
    return "".join(
        path.read_text(encoding="utf-8")
        for folder in folders
        for pattern in ("*.py", "*.toml")
        for path in (ROOT / folder).rglob(pattern)
    )


def test_every_code_is_raised_and_tested_and_every_setting_is_tested():
    source, tests = text_of("pipeline"), text_of("tests", "data")
    assert [code for code in SEVERITY if f'"{code}"' not in source or f'"{code}"' not in tests] == []
    assert [
        key for section in SECTIONS for key in keys_of(section) if not re.search(rf'"{key}"|\b{key} ?=', tests)
    ] == []


@pytest.mark.parametrize("kind", KINDS)
def test_no_header_means_two_columns(kind):
    meanings = [
        word
        for column in KINDS[kind].columns
        for word in {plain(name) for name in (column.name, *column.synonyms, *column.fallbacks)}
    ]
    assert len(meanings) == len(set(meanings))


@pytest.mark.parametrize(("counts", "phrase"), [([1, 2], "not unique"), ([-1], "is negative")])
def test_an_output_schema_holds_its_key_and_bounds(counts, phrase):
    table = pd.DataFrame({"file": "a.csv", "outcome": "used", "row_count": pd.array(counts, dtype="Int64")})
    with pytest.raises(SchemaError, match=phrase):
        output_schema(TABLES["ledger"]).validate(table)


def census_rows(**cells):
    blank = {column.name: np.nan for column in KINDS["census"].columns}
    return pd.DataFrame(blank | {"year": [2001.0, 2002.0, 2003.0], "count": 50.0} | cells)


@pytest.mark.parametrize(
    ("cells", "column", "phrase"),
    [
        ({"count": [5, -1.0, -2]}, "count", "is negative"),
        ({"year": [2001, np.nan, np.nan]}, "year", "is blank"),
        ({"sex": ["male", "hen", "cock"]}, "sex", "is not one of"),
        ({"lower": [np.nan, 60, 70], "upper": [np.nan, 80, 80]}, "lower", "is above the count"),
    ],
)
def test_an_input_schema_checks_typed_rows_by_itself_and_marks_each_that_fails(cells, column, phrase):
    schema = input_schema(KINDS["census"], ["count", *cells])
    assert failures(schema, census_rows()) == []
    [failure] = failures(schema, census_rows(**cells))
    assert (failure.column, failure.is_faulty.tolist()) == (column, [False, True, True])
    assert failure.phrase.startswith(phrase)


def test_a_rule_that_cannot_be_worked_out_is_no_fault_of_the_rows():
    schema = input_schema(KINDS["census"], ["count"], [Rule("count", lambda rows: rows["absent"] > 0, "is wrong")])
    with pytest.raises(SchemaError, match="absent"):
        failures(schema, census_rows())
