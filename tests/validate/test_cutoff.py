"""Today's files, cut to an earlier run's years, are judged as that run judged them."""

from helpers import rows, write_study

import birthpulse

COUNTS = "2016,200,10 2017,230,11 2018,210,10 2019,260,12"


def test_an_earlier_season_that_rescales_an_index_revises_nothing(tmp_path):
    table = {"files": "a.csv", "columns": {"effort": "hours"}, "counts_are": "index"}
    for counts in (COUNTS, f"2015,100,5 {COUNTS}"):
        study = write_study(tmp_path, {"a.csv": rows("year,count,hours", counts)}, tables=[table])
        changes = birthpulse.run(study, report=False).changes
    assert "revised year" not in set(changes["topic"])
    assert set(changes["due_to_revisions"].dropna()) == {0}
