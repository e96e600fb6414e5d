"""Which files a pattern finds."""

import sys
import unicodedata

from helpers import COUNTS, POST, ledger, write_study
from saving import (
    FLAT,
    season,
)

import birthpulse


def test_a_pattern_takes_season_files_and_nothing_else(tmp_path):
    files = {
        f"Counts {year}.CSV": "".join(",".join(row[:: -1 if year % 2 else 1]) + "\n" for row in season(year))
        for year in COUNTS
    }
    files |= {"~$Counts 2018.csv": "locked", "Counts 2021 corrected.csv": "stage,count\nadult,140\n"}
    study = write_study(tmp_path, files, model=POST, tables=[{"files": "**/*counts*.csv", "repeats": "last"}])
    birthpulse.run(study, report=False)
    (study / "results" / "counts.csv").write_text("an export")
    results = birthpulse.run(study, report=False)
    assert results.counts["count"].tolist() == [*FLAT[:-1], 140]
    assert ledger(results) == {"replaced by a later row": 1, "used": 12}


def test_a_pattern_finds_accents_however_they_are_stored_and_no_icon(tmp_path):
    files = {
        unicodedata.normalize(form, f"data/données_{year}.csv"): f"year,N\n{year},5\n"
        for form, year in (("NFC", 2018), ("NFD", 2019))
    }
    write_study(tmp_path, files | {"data/Icon\uf00d" if sys.platform == "win32" else "data/Icon\r": ""})
    for pattern in ("data/Données_*.csv", "data", "**/donn?es_*"):
        results = birthpulse.run({"tables": [{"files": tmp_path / pattern}]})
        assert results.counts["year"].tolist() == [2018, 2019]
