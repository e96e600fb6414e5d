"""However a table is saved, it gives its clean result; however it is damaged, it is right or refused."""

import csv
import datetime
from functools import cache

import numpy as np
import pandas as pd
import pytest
from helpers import (
    POST,
    TEXTBOOK,
    ledger,
    refusal,
    rows,
    run,
    said,
)
from hypothesis import given
from hypothesis import strategies as st
from saving import (
    SAMPLES,
    WAYS,
    as_text,
    cluttered,
    decimal_commas,
    rows_of,
)

import birthpulse
from birthpulse import InputError

OPTIONS = {"model": POST | {"years": [2018, 2022], "year_starts": 5}, "uncertainty": {"draws": 0}}


@cache
def clean(kind):
    return run(SAMPLES[kind], **OPTIONS)


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("kind", SAMPLES)
@pytest.mark.slow
def test_each_kind_saved_each_way(kind, way):
    results = run(WAYS[way](rows_of(kind)), **OPTIONS)
    assert results.vital_rates["survival"].notna().any()
    pd.testing.assert_frame_equal(results.vital_rates, clean(kind).vital_rates)
    pd.testing.assert_frame_equal(results.matrix, clean(kind).matrix)
    assert ledger(results)["used"] == len(rows_of(kind)) - 1


DAMAGE = {
    "a letter": lambda row: [*row[:2], row[2] + "O"],
    "a stray field": lambda row: [*row, "7"],
    "two cells run together": lambda row: [row[0] + row[1], row[2]],
    "a blank year": lambda row: ["", *row[1:]],
    "a misspelt stage": lambda row: [row[0], row[1][::-1], row[2]],
    "a minus sign": lambda row: [*row[:2], "-1" + row[2]],
    "a hash": lambda row: ["#" + row[0], *row[1:]],
    "infinity": lambda row: [*row[:2], "inf"],
}


@pytest.mark.slow
@given(
    counts=st.lists(st.integers(0, 99_999).map(lambda n: n / 4), min_size=6, max_size=6),
    delimiter=st.sampled_from(",;\t|"),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    dress=st.lists(st.sampled_from([decimal_commas, cluttered]), unique=True, max_size=1),
    damage=st.none() | st.sampled_from(sorted(DAMAGE)),
    victim=st.integers(1, 6),
)
def test_a_random_file_is_read_right_or_refused(counts, delimiter, ending, encoding, quoting, dress, damage, victim):
    rows = [
        row[:2] + ([f"{count:g}"] if n else row[2:])
        for n, (row, count) in enumerate(zip(rows_of("census"), [0, *counts], strict=False))
    ]
    expected = [float(row[2]) for row in rows[1:]]
    if damage:
        rows[victim] = DAMAGE[damage](rows[victim])
    for change in dress:
        rows = change(rows)
    content = as_text(rows, delimiter, ending, encoding, quoting)
    if damage:
        assert "a.csv, line " in refusal(content, **OPTIONS)
    else:
        assert run(content, **OPTIONS).counts["count"].tolist() == expected


def test_bytes_that_are_text_in_no_code_page_are_refused_by_name():
    assert "a.csv" in refusal(b"age,alive\n0,\x81\x01\x02\x03\x8d\x04\n1,5\n", **OPTIONS)


@pytest.mark.slow
@given(st.sampled_from(sorted(WAYS)), st.integers(0, 10**6), st.binary(max_size=3), st.integers(0, 40))
def test_damaged_bytes_never_crash(way, where, junk, lost):
    content = WAYS[way](rows_of("cohort"))
    where %= len(content)
    try:
        assert run(content[:where] + junk + content[where + lost :], **OPTIONS).ledger["row_count"].sum() > 0
    except InputError as error:
        assert "a.csv" in str(error)


@pytest.mark.parametrize(
    ("content", "code", "phrase"),
    [
        ("", "no-rows", "is empty"),
        ("age,alive\n", "no-rows", "a header but no rows"),
        ("age,alive,nx\n0,5,5\n", "ambiguous-column", '"alive" and "nx"'),
        ("age,weight\n0,5\n", "missing-column", "`alive` or `lx` or `deaths`"),
        ("Age (months),alive\n0,5\n", "missing-column", "`age`"),
        (TEXTBOOK + "5,0,0,9\n", "bad-row", 'line 7: has "9" beyond the last column'),
        ('age,alive,remark\n0,5,"big\n1,4,\n2,3,tall"\n', "bad-row", "line 2: opens a quotation mark"),
        ("age,alive\n" + "9" * 200_000, "over-limit", "line 2: is longer than the limit"),
        (b"%PDF-1.7\n", "unreadable-file", "is not a table"),
        (b"PK\x03\x04 cut short", "unreadable-file", "is damaged"),
        ("a,b\n0,1\n", "missing-column", "no header that birthpulse knows"),
    ],
    ids=range(11),
)
def test_a_file_that_cannot_be_read_says_why(content, code, phrase):
    with pytest.raises(birthpulse.InputError) as caught:
        run(content)
    assert (caught.value.findings[0].code, phrase in str(caught.value)) == (code, True), caught.value


@pytest.mark.parametrize("save", ["frame", "parquet", "csv"])
def test_a_size_in_single_precision_stays_in_its_class(save):
    frame = pd.DataFrame({"size": np.float32([0.7, 0.7, 0.1]), "next_size": np.float32([0.7, 0.1, 0.7])})
    texts = {"parquet": frame.to_parquet(), "csv": frame.astype(float).to_csv(index=False)}
    table = {"data": frame} if save == "frame" else {"text": texts[save]}
    results = run(table, model={"timing": "pre", "sizes": {"small": 0, "large": 0.7}})
    assert results.vital_rates.set_index("class_name")["at_risk"].dropna().to_dict() == {"small": 1, "large": 2}


@pytest.mark.parametrize("count", [2, 10_002])
def test_a_moment_has_the_date_of_its_own_zone_in_small_and_large_files(count):
    mornings = pd.to_datetime(["2019-05-01 06:00", "2020-05-01 06:00"]).tz_localize("Pacific/Auckland")
    frame = pd.DataFrame({"date": mornings.repeat(count // 2), "count": 1})
    results = run({"text": frame.to_parquet(), "repeats": "sum"}, model={"year_starts": 5})
    assert results.counts["year"].tolist() == [2019, 2020]


def test_dates_that_lost_their_format():
    results = run(rows("date,count", "43252,100 43617.5,110"), model={"year_starts": 5})
    assert results.counts["year"].tolist() == [2018, 2019]
    assert f"43252 was read as {datetime.date(2018, 6, 1)}" in said(results, "read-as")
    assert "check for a slip" in refusal(rows("year,count", "2018,100 20199,110"), model={"year_starts": 5})
