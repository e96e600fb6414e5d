import datetime
import tomllib

import numpy as np
import pytest
from helpers import TEXTBOOK

from birthpulse import InputError
from birthpulse.study import toml_file
from birthpulse.study.load import load_study
from birthpulse.study.stored import text_of_copy

TABLE = '[[tables]]\nfiles = "a.csv"\n'


def load(tmp_path, text, encoding="utf-8", **overrides):
    (tmp_path / "study.toml").write_bytes(text.encode(encoding))
    return load_study(tmp_path, overrides)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_study_as_notepad_saves_it(tmp_path, encoding):
    study = load(
        tmp_path, 'name = "Forêt"\r\n[[tables]]\r\nfiles = ["data\\new\\2024.csv", "C:\\Users\\b.csv"]\r\n', encoding
    )
    assert (study.name, study.settings.tables[0].files) == ("Forêt", ["data/new/2024.csv", "C:/Users/b.csv"])


@pytest.mark.parametrize(
    ("text", "phrases"),
    [
        ('[model]\ntimming = "pre"\n' + TABLE, ["line 2", "timming", 'Did you mean "timing"']),
        ('timing = "pre"\n' + TABLE, ["line 1", "belongs under [model]"]),
        ("[model]\ntiming = post\n" + TABLE, ["line 2", "straight double quotes"]),
        ("[model]\ntiming = “post”\n" + TABLE, ["line 2", "curly quotes"]),
        ('[model]\ntiming = "before"\n' + TABLE, ["line 2", "'post', 'pre', 'flow' or 'births-first'"]),
        ('[tables]\nfiles = "a.csv"\n', ["double brackets"]),
        ('name = "x"\n', ["`tables` is missing"]),
        (TABLE + TABLE + 'kind = "census"\ncolumns = { cuont = "N" }\n', ["line 6", 'Did you mean "count"']),
        (TABLE + "[projection]\nsteps = 99999\n", ["line 4", "the limit is 10,000"]),
        (TABLE + "[projection]\nstart = [1, -2]\n", ["line 4", "greater than or equal to 0"]),
        (TABLE + "[uncertainty]\nlevel = 95\ndraws = 1000000\n", ["line 4", "less than 1", "line 5"]),
        (TABLE + '[model]\nstages = { a = 0, b = 0 }\nbreeding = ["c"]\n', ["same value twice", 'unknown stage "c"']),
        (TABLE + '[model]\nstages = ["a"]\ntiming = "flow"\n', ["needs ages"]),
        (TABLE + '[[density]]\nform = "ricker"\nlimit = 5\n', ["needs `strength`", "does not apply", "needs rate"]),
    ],
)
def test_a_faulty_setting_is_named_with_its_line(tmp_path, text, phrases):
    with pytest.raises(InputError) as caught:
        load(tmp_path, text)
    assert all(phrase in str(caught.value) for phrase in phrases), caught.value
    assert {finding.code for finding in caught.value.findings} == {"bad-setting"}


def test_an_override_wins_and_is_blamed_for_its_own_faults(tmp_path):
    assert load(tmp_path, TABLE + "[projection]\nsteps = 5\n", steps=7).settings.projection.steps == 7
    with pytest.raises(InputError, match="--steps cannot be"):
        load(tmp_path, TABLE, steps=-1)


def test_a_bare_table_is_a_study_and_an_empty_folder_is_not(tmp_path):
    with pytest.raises(InputError, match=r"has no study\.toml"):
        load_study(tmp_path)
    (tmp_path / "deer.csv").write_text(TEXTBOOK)
    assert load_study(tmp_path / "deer.csv").name == "deer"


@pytest.mark.parametrize(
    "typed", [r'"\\server\share\new.csv"', r'"\\\\server\\share\\new.csv"', r"['\\server\share\new.csv']"]
)
def test_the_path_of_a_share_keeps_its_two_slashes(typed):
    assert np.ravel(toml_file.parse(f"files = {typed}", "study.toml")["files"]) == ["//server/share/new.csv"]


def test_a_written_setting_reads_back_as_it_was():
    value = {"a b": ['say "hi"\\\n\x1b\x7f', 1e-7, True], "é": {"day": datetime.date(2020, 1, 2)}}
    assert tomllib.loads(toml_file.as_setting(["values", "x.y"], value)) == {"values": {"x.y": value}}
    assert toml_file.as_setting(["fertility"], {"from": None, "to": ["a"]}) == 'fertility = { to = ["a"] }'


def test_a_copy_keeps_its_comments_where_its_files_move(tmp_path):
    study = load(tmp_path, '# Ridge\n[[tables]]\nfiles = "..\\data\\a.csv"  # by the crew\n')
    assert text_of_copy(study) == '# Ridge\n[[tables]]\nfiles = "outside/data/a.csv"  # by the crew\n'
