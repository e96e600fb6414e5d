"""Marked runs, and the choice of the run that a new one is compared with."""

import pandas as pd
import pytest
from helpers import command
from seasons import change, compared_with, mark, run_seasons

import birthpulse
from birthpulse.present.history import difference
from birthpulse.store.folder import Store

pytestmark = pytest.mark.slow


def test_mending_the_title_keeps_the_seasons_story(tmp_path):
    first, _, mended = (
        run_seasons(tmp_path),
        run_seasons(tmp_path, {2021: 250}),
        run_seasons(tmp_path, {}, name="Mended"),
    )
    assert (compared_with(mended), change(mended, "new years")["after"]) == (1, "2021")
    reported, restated = (own.abundance.query("year == 2020")["estimate"].item() for own in (first, mended))
    assert change(mended, "restated 2020")[["number_before", "number_after"]].tolist() == [reported, restated]
    forecast = first.predictions.query("metric == 'count' and year == 2021")["estimate"].item()
    assert change(mended, "season 2021 count")[["number_before", "number_after"]].tolist() == [forecast, 250]
    assert "new years" not in set(difference(tmp_path, None, None)[1]["subject"])


def test_a_marked_run_is_compared_with_and_its_name_works_as_an_id(tmp_path):
    first = run_seasons(tmp_path)
    assert 'is marked as "2020 Report"' in command("mark", tmp_path, "2020 Report").stdout
    run_seasons(tmp_path, {2016: 398})
    third = run_seasons(tmp_path, {2021: 250})
    assert (compared_with(third), change(third, "revised year 2016")["cause"]) == (1, "revisions")
    pd.testing.assert_frame_equal(birthpulse.load(tmp_path, "2020 report").abundance, first.abundance)
    assert "Past years were revised: 2016" in command("diff", tmp_path, "2020 report").stdout
    assert "2020 Report" in command("history", tmp_path, "--format", "csv").stdout.splitlines()[1]
    assert mark(tmp_path, "2020 report") == first.folder.name
    assert Store.at(tmp_path).marks() == {"2020 report": third.folder.name}


@pytest.mark.parametrize("name", ["2025", "latest", " ", "0001-2026-01-01"])
def test_a_name_that_could_be_an_id_is_refused(tmp_path, name):
    run_seasons(tmp_path)
    with pytest.raises(birthpulse.InputError, match="could be taken for a run's own number"):
        mark(tmp_path, name)


def test_taking_a_mark_off_gives_a_corrected_report_its_seasons_story_back(tmp_path):
    run_seasons(tmp_path)
    run_seasons(tmp_path, {2021: 250})
    mark(tmp_path, "2021 report")
    assert compared_with(run_seasons(tmp_path, {}, name="Mended")) == 2
    assert "take the name off with --remove" in command("mark", tmp_path, "2021 report").stdout
    assert "is no longer marked" in command("mark", tmp_path, "2021 Report", "--remove").stdout
    again = run_seasons(tmp_path, {}, name="Mended")
    assert (compared_with(again), change(again, "new years")["after"]) == (1, "2021")
    assert run_seasons(tmp_path, {}, name="Mended").folder == again.folder
    assert 'has no run that is marked "x". It has no marks.' in command("mark", tmp_path, "x", "--remove").stderr
