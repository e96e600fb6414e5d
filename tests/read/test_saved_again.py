"""However a table is saved, it gives its clean result; however it is damaged, it is right or refused."""

import csv
from functools import cache

import pandas as pd
import pytest
from helpers import POST, herd, ledger, refusal, run
from hypothesis import given
from hypothesis import strategies as st
from saving import SAMPLES, WAYS, as_parquet, as_text, cluttered, decimal_commas, rows_of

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


@pytest.mark.slow
@given(st.sampled_from(sorted(WAYS)), st.integers(0, 10**6), st.binary(max_size=3), st.integers(0, 40))
def test_damaged_bytes_never_crash(way, where, junk, lost):
    content = WAYS[way](rows_of("cohort"))
    where %= len(content)
    try:
        assert run(content[:where] + junk + content[where + lost :], **OPTIONS).ledger["row_count"].sum() > 0
    except InputError as error:
        assert "a.csv" in str(error)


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
