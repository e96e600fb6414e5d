"""What the summary and the report say of a population that only its releases keep up."""

import re

import numpy as np
import pandas as pd
import pytest
from helpers import run, said, totals
from hunting import bags, exactly

from birthpulse.present.headline import summary_sentences
from birthpulse.present.population import populations
from birthpulse.present.report import model, outlook

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def propped_up():
    """Each year a fifth are lost, and 60 are released."""
    course = np.round(300 - 240 * 0.8 ** np.arange(12)).astype(int)
    return run(totals(course), bags([60] * 12, kind="releases"), risk={"replicates": 300, "threshold": 20})


def test_the_summary_gives_its_own_growth_and_says_what_the_risk_supposes(propped_up):
    told = " ".join(summary_sentences(populations(propped_up)[0]))
    assert "The population is increasing" in told
    own = re.search(r"The trend includes the releases\. Without them, the change is −([\d.]+)% \(", told)
    assert float(own[1]) == pytest.approx(20, abs=1)
    assert "If the growth without releases continues, the chance of falling below 20" in told
    assert said(propped_up, "forecast-differs").endswith("They go on with no more releases.")


def test_a_herd_that_had_no_releases_is_not_said_to_include_them():
    def in_both(table):
        return table | {"data": pd.concat([table["data"].assign(population=name) for name in ("north", "south")])}

    released = bags([20, 20], kind="releases", constants={"population": "north"})
    results = run(in_both(exactly([1000] * 6)), in_both(bags([100] * 6)), released)
    assert ["includes the releases" in " ".join(summary_sentences(own)) for own in populations(results)] == [
        True,
        False,
    ]


def test_growth_that_leaves_out_the_releases_is_not_listed_as_the_trend(propped_up):
    assert not any("Stochastic" in row[0] for row in model.metrics(populations(propped_up)[0]).rows)


def test_a_category_is_not_given_as_the_gravest_where_graver_ones_were_not_tested(propped_up):
    [row] = outlook.screening(populations(propped_up)[0]).rows
    assert row[-1] == "at least Vulnerable (CR and EN not tested)"
