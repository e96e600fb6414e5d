"""A harvest or a release that is far above all the others."""

import pytest
from helpers import run, said, totals
from hunting import BOTH, bags, classified, estimates, exactly, option, shot

pytestmark = pytest.mark.slow


def hunted(**harvest):
    return run(estimates(years=[2001, 2004, 2007]), classified(), shot(**harvest), model=BOTH)


def test_a_slip_in_one_group_is_warned_of_though_the_whole_harvest_is_not_far_off():
    results = hunted(cows=[200] * 8 + [210, 700])
    told = said(results, "harvest-stands-out")
    assert "The harvest of 2010 has 700 females, and no other year has more than 210." in told
    assert results.findings.query("code == 'harvest-stands-out'")["line"].item() == 11
    assert results.status["is_provisional"].item()
    assert option(results, "hold steady")["is_provisional"]


def test_it_can_be_confirmed():
    tables = estimates(years=[2001, 2004, 2007]), classified(), shot(cows=[200] * 9 + [700])
    assert not run(*tables, model=BOTH | {"confirmed": ["harvest-stands-out"]}).status["is_provisional"].item()


@pytest.mark.parametrize("place", [9, 5])
def test_a_slip_in_a_release_is_named_beside_the_sound_count_that_it_makes_seem_wrong(place):
    released = [50] * 10
    released[place] = 500
    results = run(totals([250] * 10), bags(released, kind="releases"))
    assert f"The release of {2001 + place} has 500 animals" in said(results, "release-stands-out")
    of_counts = said(results, "count-stands-out") + said(results, "latest-count-doubtful")
    assert "A harvest or a release stands out too, and may be the cause" in of_counts
    assert results.status["is_provisional"].item()


def test_a_single_release_is_no_slip():
    results = run(totals([250] * 9 + [550]), bags([300], first=2010, kind="releases"))
    assert not said(results, "release-stands-out")


def test_so_is_one_in_a_herd_that_is_known_only_by_its_totals():
    results = run(exactly([1000] * 6), bags([50] * 7 + [200], first=2001))
    assert "The harvest of 2008 has 200 animals" in said(results, "harvest-stands-out")


@pytest.mark.parametrize(
    "harvest",
    [
        pytest.param({"cows": [200] * 9 + [590]}, id="under three times the next"),
        pytest.param({"cows": [200] * 8 + [700, 700]}, id="twice in a row"),
        pytest.param({"cows": [200] * 6 + [700, 200, 200, 200]}, id="before the last three hunts"),
        pytest.param({"calves": [0] * 9 + [100]}, id="too few to move the herd"),
    ],
)
def test_other_high_harvests_are_let_pass(harvest):
    assert not said(hunted(**harvest), "harvest-stands-out")
