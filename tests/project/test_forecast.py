"""The forecast: a drift that fades, rates that last, and its track record."""

import numpy as np
import pandas as pd
import pytest
from helpers import POST, RATES, TWO, census, metric, rows, run, said, totals
from pytest import approx

from birthpulse.estimate.rates.matrices import one_class
from birthpulse.model.draws import Draws
from birthpulse.model.posterior import Fading, Posterior, SteadyRates
from birthpulse.present.headline import summary_sentences
from birthpulse.present.population import populations
from birthpulse.project.forecast import Chance, forecast
from birthpulse.workflow import analysis

COWS = {"timing": "pre", "stages": {"adult": 1}}
ROUGH = [400, 290, 510, 460, 380, 520, 450, 610, 480, 620, 700, 560, 690, 810]


def sizes(results):
    """The last estimate, and the forecast's ten."""
    ahead = results.predictions.query("metric == 'size'")["estimate"]
    return np.array([results.abundance["estimate"].iloc[-1], *ahead])


def test_a_fading_drift_has_the_mean_and_variance_of_its_equations():
    count, model = 20_000, one_class()
    fading = Fading(
        persistence=0.9,
        drift_sd=np.full(count, 0.05),
        toward=0.01,
        passing=np.full(count, 0.2),
        passing_persistence=0.6,
    )
    posterior = Posterior(
        cycle=model.cycle,
        draws=Draws(years=np.array([2020]), numbers=np.ones((count, 1, 1))),
        rates=SteadyRates(rates=model.rates),
        drift=np.full(count, -0.1),
        walk_sd=np.full(count, 0.04),
        fading=fading,
    )
    logs = np.log(forecast(posterior, None, 10, Chance.from_stream(np.random.default_rng(1))).total())
    years = np.arange(11)
    lasting = (1 - 0.9**years) / 0.1  # what a drift adds up to over so many years
    assert logs.mean(axis=0) == approx(0.01 * years - 0.11 * lasting - 0.2 * (1 - 0.6**years), abs=0.006)
    renewals = np.cumsum(np.append(0, lasting[:-1] ** 2)) * 0.05**2 * (1 - 0.9**2)
    assert logs.var(axis=0) == approx(0.04**2 * years + renewals, rel=0.04)


@pytest.mark.parametrize("growth", [0.88, 1.12])
def test_growth_learnt_from_counts_fades_but_in_the_risk_it_goes_on(growth):
    results = run(totals(np.round(5e4 * growth ** np.arange(15))), risk={"replicates": 500}, projection={"steps": 10})
    steps = np.diff(np.log(sizes(results))) / np.log(growth)
    assert 0.8 < steps[0] < 1
    assert steps.sum() == approx(steps[0] * (1 - 0.9**10) / 0.1, rel=0.12)
    assert results.risk["median"][10] == approx(5e4 * growth**24, rel=0.02)


def test_so_does_that_of_a_matrix_which_was_worked_out_from_the_counts():
    counts = {2001 + n: np.round(np.array([3000, 1300, 5000]) * 1.12**n) for n in range(15)}
    by_class = run({"text": census(counts), "counts_are": "complete"}, model=POST)
    assert metric(by_class) == approx(1.12, abs=0.001)
    assert sizes(by_class) == approx(sizes(run(totals([sum(own) for own in counts.values()]))), rel=0.06)


def test_measured_rates_last_and_what_the_counts_add_to_them_fades():
    table = "stage,survival,fecundity\nyoung,0.5,0\nadult,0.85,0.4\n"  # lambda is 1.05
    agreed, lower = (sizes(run(table, totals(np.round(5e4 * own ** np.arange(12))), model=TWO)) for own in (1.05, 0.95))
    assert agreed[10] / agreed[0] == approx(1.05**10, rel=0.01)
    assert lower[10] / lower[0] == approx(1.05**10 * (0.95 / 1.05) ** ((1 - 0.9**10) / 0.1), rel=0.06)


@pytest.mark.parametrize("last", [30, 150, 900, 3000])
@pytest.mark.parametrize("counts_are", ["complete", "index"])
def test_it_sets_out_from_the_latest_number_however_odd_the_last_count(last, counts_are):
    path = sizes(run(totals([291, 285, 297, 305, 314, 301, 293, 291, 309, last], counts_are=counts_are)))
    assert 0.72 < path[1] / path[0] < 1.38


def test_one_count_beside_rates_has_a_forecast_and_one_alone_has_none():
    assert len(run(RATES, totals([500]), model=POST).predictions.query("metric == 'size'")) == 10
    assert run(totals([500])).predictions.empty


def test_totals_in_thousands_are_not_rounded_to_whole_animals():
    results = run(totals([1.21, 1.25, 1.28, 1.33, 1.36, 1.41, 1.44, 1.48]), report_settings={"objective": 1.2})
    assert sizes(results)[1] == approx(1.51, abs=0.02)
    assert results.objective["chance_inside"][0] == 1


def test_a_population_that_is_gone_is_given_no_band_to_come_back_in():
    results = run(totals([*[410] * 9, 0, 0, 0]))
    assert results.predictions.query("metric == 'size'")["upper"].isna().all()
    assert "forecast" not in " ".join(summary_sentences(populations(results)[0]))


def test_density_that_the_forecast_cannot_use_is_said():
    results = run(totals(ROUGH), density=[{"form": "ceiling", "limit": 800}])
    assert "The forecast leaves out density dependence." in said(results, "no-futures")
    capped = run(RATES, totals(ROUGH), model=POST, density=[{"form": "ceiling", "limit": 800}])
    assert (capped.predictions.query("metric == 'size'")["upper"].max() <= 803, said(capped, "no-futures")) == (
        True,
        "",
    )


def test_rates_of_one_bad_year_do_not_take_the_forecast_down_unremarked():
    rates = {"text": "year,at_risk,survived,mothers,young_at_heel\n2006,40,16,200,35\n", "births_are": "daughters"}
    results = run(rates, totals([565, 428, 510, 470, 520, 450, 440, 530, 480, 500, 460, 515]), model=COWS)
    assert "go on at the mean of the measured rates" in said(results, "forecast-differs")


def test_a_hindcast_is_the_forecast_that_that_years_files_gave():
    lines = [f"{2001 + n},80,{60 + n % 4 * 4},200,{30 + n % 3 * 9}" for n in range(len(ROUGH) - 1)]

    def study(years, **settings):
        rates = {"text": rows("year,at_risk,survived,mothers,young_at_heel", " ".join(lines[: years - 1]))}
        return run(totals(ROUGH[:years]), rates | {"births_are": "daughters"}, model=COWS, **settings)

    record = study(14, projection={"hindcasts": 3}).track_record
    assert record.groupby("made_in")["year"].agg(list).to_dict() == {
        2011: [2012, 2013, 2014],
        2012: [2013, 2014],
        2013: [2014],
    }
    then, now = study(11).predictions.query("metric == 'count'").head(3), record.query("made_in == 2011")
    band = ["estimate", "lower", "upper"]
    assert now[band].to_numpy() == approx(then[band].to_numpy())
    assert (now["observed"].tolist(), set(now["last_count"])) == (ROUGH[-3:], {700})


def test_the_track_record_is_summed_up_beside_no_change():
    results = run(totals([*ROUGH, 2500, "", 2400]), projection={"hindcasts": 5})
    record = results.track_record.dropna(subset="observed")
    assert results.track_record.query("year == 2016")["is_inside"].isna().all()
    assert record["is_inside"].tolist() == record["observed"].between(record["lower"], record["upper"]).tolist()
    assert 0 < metric(results, "share_inside", "track_record") == approx(record["is_inside"].mean()) != 1
    for name, column in (("forecast_error", "estimate"), ("no_change_error", "last_count")):
        miss = np.abs(np.log(record[column] / record["observed"])).mean()
        assert metric(results, name, "track_record") == approx(np.exp(miss) - 1)


def test_each_population_is_cut_before_its_own_last_year_and_the_files_are_read_once(monkeypatch):
    readings, stage = [], analysis.stage
    monkeypatch.setattr(analysis, "stage", lambda *arguments: readings.append(1) or stage(*arguments))
    counts = pd.DataFrame(
        {"population": ["a"] * 8 + ["b"] * 6, "year": [*range(2001, 2009), *range(2011, 2017)], "count": ROUGH}
    )
    record = run({"data": counts, "counts_are": "complete"}, projection={"hindcasts": 2}).track_record
    assert record.groupby("population")["made_in"].agg(set).to_dict() == {"a": {2006, 2007}, "b": {2014, 2015}}
    assert len(readings) == 1


def test_a_forecast_is_not_held_against_a_total_that_has_since_gained_a_unit():
    lines = [f"{year},a,100" for year in range(2001, 2009)] + [f"{year},b,900" for year in range(2007, 2009)]
    results = run(
        {"text": rows("year,unit,count", " ".join(lines)), "counts_are": "complete"}, projection={"hindcasts": 3}
    )
    assert results.track_record[["made_in", "observed"]].to_numpy().tolist() == [[2007, 1000]]


@pytest.mark.parametrize("table", [RATES, totals([50, 60])])
def test_with_nothing_to_hold_a_forecast_against_that_is_said(table):
    results = run(table, model=POST, projection={"hindcasts": 5})
    assert results.track_record.empty
    assert "That takes a forecast from earlier years" in said(results, "no-track-record")
