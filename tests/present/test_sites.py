"""The report of a population that is counted at sites."""

import numpy as np
import pytest
from helpers import run, sites

from birthpulse.present.headline import summary_sentences
from birthpulse.present.population import populations
from birthpulse.present.report.evidence import change_by_site
from birthpulse.present.report.figures import past


def population_of(count):
    """The first site halves, and the others stay as they are. The second is missed in the last year."""
    counts = {f"s{n}": [100] * 6 for n in range(count)}
    counts["s0"], counts["s1"] = [2000, 1800, 1600, 1400, 1200, 1000], [100] * 5 + [None]
    return populations(run(sites(**counts)))[0]


def test_the_first_page_says_how_much_was_counted():
    assert "In 2006 there were counts at 2 of the 3 sites, which hold 92% of the total." in summary_sentences(
        population_of(3)
    )


def test_the_site_that_drives_the_change_comes_first_and_the_rest_are_summed():
    rows = change_by_site(population_of(30)).rows
    assert [row[0] for row in (rows[0], *rows[-2:])] == ["s0", "The other 20 sites", "All sites"]
    assert float(rows[0][3].replace("−", "-").replace(",", "")) == pytest.approx(-1000, rel=0.2)
    assert rows[0][-1] == "6"


@pytest.mark.parametrize(("count", "rows", "plots"), [(3, 3, 3), (400, 134, 12)])
def test_the_figures_stay_of_a_size_to_read(count, rows, plots):
    population = population_of(count)
    grid, largest = past.what_was_counted(population), past.largest_sites(population)
    cells = np.asarray(grid.figure.axes[0].images[0].get_array())
    assert cells.shape[:2] == (rows, 6)
    assert (cells[:, -1] != cells[:, 0]).any(axis=1).sum() == 1  # the row with the missed count
    assert ("Each row blends 3 sites" in grid.caption) == (count > 3)
    titles = [axes.get_title() for axes in largest.figure.axes if axes.axison]
    assert (len(titles), titles[0]) == (plots, "s0")
