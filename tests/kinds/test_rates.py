import numpy as np
from helpers import POST, RATES, TWO, metric, rates, refusal, rows, run, said
from pytest import approx

ADULTS = {"timing": "pre", "stages": {"adult": 1}, "year_starts": 4}
ADULT = {"constants": {"stage": "adult"}}


def collars(deaths, months=range(3, 27)):
    return "year,month,at_risk,died\n" + "".join(
        f"{2020 + m // 12},{m % 12 + 1},20,{deaths.get(m, 0)}\n" for m in months
    )


def test_months_multiply_within_the_biological_year():
    heel = {"text": "year,month,mothers,young_at_heel\n2021,3,100,40\n2022,3,100,20\n", "births_are": "young"}
    results = run(collars({4: 2, 13: 4, 16: 6}, range(3, 29)), heel, model=ADULTS)
    assert results.annual_rates["survival"].tolist() == approx([0.9 * 0.8, 0.7])
    assert results.annual_growth["estimate"].tolist() == approx([0.72 * 1.2, 0.7 * 1.1])
    assert metric(results) == approx((32 / 40) * (36 / 40) * 1.15)
    assert "2022" in said(results, "incomplete-year")
    assert "starts at age 1" in said(results, "life-table-partial")


def test_a_year_with_nobody_at_risk_in_one_month_is_left_out():
    results = run(collars({4: 2}).replace("2021,6,20", "2021,6,0"), model=ADULTS)
    assert results.annual_rates["year"].tolist() == [2020]


def test_years_pool_by_tallies_or_else_by_the_mean():
    assert rates(run("year,stage,at_risk,survived\n1,adult,10,5\n2,adult,90,81\n", model=POST))["adult"] == approx(0.86)
    assert rates(run("year,stage,survival\n1,adult,0.5\n2,adult,0.9\n", model=POST))["adult"] == approx(0.7)


def test_a_standard_error_gives_the_interval_and_no_sample_gives_none():
    results = run(
        "stage,survival,survival_se,fecundity\njuvenile,0.5,,0\nsubadult,0.7,,0\nadult,0.8,0.02,0.5\n", model=POST
    )
    assert (rates(results, "survival_lower")["adult"], rates(results, "survival_upper")["adult"]) == approx(
        (0.76, 0.84), abs=0.004
    )
    slope = rates(results, "survival_sensitivity")["adult"]
    assert metric(results, column="upper") - metric(results, column="lower") == approx(
        2 * 1.96 * 0.02 * slope, rel=0.07
    )
    assert "as exact" in said(results, "interval-method")
    assert run(RATES, model=POST).summary["lower"].isna().all()


def test_the_ages_of_one_stage_share_one_draw():
    table = "stage,survival,survival_se,fecundity\nyoung,0.8,0.02,0\nadult,0.9,,1\n"
    results = run(table, model={"stages": {"young": 0, "adult": 9}})
    slope = results.vital_rates.query("stage == 'young'")["survival_sensitivity"].sum()
    assert metric(results, column="upper") - metric(results, column="lower") == approx(
        2 * 1.96 * 0.02 * slope, rel=0.08
    )


def test_a_year_without_a_rate_takes_the_pooled_one():
    results = run("year,stage,at_risk,survived\n1,adult,8,6\n2,adult,8,8\n", RATES.replace("0.85", ""), model=POST)
    assert results.annual_matrices.query("to_class == 'subadult' and from_class == 'juvenile'")["value"].tolist() == [
        0.5,
        0.5,
    ]
    assert np.isnan(results.annual_rates.query("class_name == 'juvenile'")["survival"]).all()
    assert "pooled survival of juvenile and subadult" in said(results, "annual-rate-pooled")


def test_a_table_without_populations_serves_them_all_and_a_thin_one_stops_no_other():
    own = "site,stage,at_risk,survived\nA,adult,8,6\nB,adult,100,90\nC,subadult,20,10\n"
    results = run(own, RATES.replace("0.85", ""), model=POST)
    growth = results.summary.query("basis == 'model' and metric == 'lambda'").set_index("population")
    assert growth["estimate"].notna().to_dict() == {"A": True, "B": True, "C": False}
    assert "survival of adult" in growth.at["C", "note"]
    assert "survival of adult" in said(results, "few-animals")


def test_a_stated_breeding_stage_makes_the_others_barren():
    table = "stage,survival,fecundity\njuvenile,0.5,\nsubadult,0.7,\nadult,0.85,0.5\n"
    assert "No births are given for subadult" in said(run(table, model=POST), "breeding-assumed")
    later = table.replace("0.7,", "0.7,0.1").replace("0.85,0.5", "0.85,")
    assert "fecundity of adult" in said(run(later, model=POST), "rate-missing")
    assert metric(run(table, model=POST | {"breeding": ["adult"]})) == approx(metric(run(RATES, model=POST)))


def test_settings_that_months_and_young_at_heel_need():
    assert "year_starts" in refusal(collars({}), model={"timing": "pre", "stages": {"adult": 1}})
    assert 'needs timing = "pre"' in refusal("stage,mothers,young_at_heel\nadult,10,2\n", model=POST)


def test_failed_nests_written_as_a_dash():
    text = "year,mothers,births\n2001,1,4\n2001,1,-\n2002,1,2\n2002,1,-"
    table = {"text": text, "kind": "rates", "repeats": "sum", "births_are": "daughters"} | ADULT
    assert "no number in 2 rows with mothers" in said(run(table, model=ADULTS), "offspring-blank")
    mended = run(table | {"values": {"births": {"-": 0}}}, model=ADULTS)
    assert (rates(mended, "fecundity")["adult"], said(mended, "offspring-blank")) == (1.5, "")


def test_years_without_deaths_left_blank():
    table = {"text": "year,at_risk,died\n2001,20,4\n2002,20,", "kind": "rates"} | ADULT
    assert 'set values = { died = { "" = 0 } }' in said(run(table, model=ADULTS), "read-as")
    assert rates(run(table | {"values": {"died": {"": 0}}}, model=ADULTS))["adult"] == approx(0.9)


def test_a_first_year_survival_that_young_at_heel_leave_unused():
    model = {"timing": "pre", "stages": {"calf": 0, "adult": 1}}
    table = {"text": "stage,survival,young_per_mother\ncalf,0.55,0\nadult,0.9,0.8", "births_are": "young"}
    assert "survival of calf in the first year is not used" in said(run(table, model=model), "read-as")
    at_birth = run(table | {"columns": {"fecundity": "young_per_mother"}}, model=model)
    assert "is not used" not in said(at_birth, "read-as")
    assert "name young per female as `fecundity`" in refusal(table, model=model | {"timing": "post"})


def test_litter_size_needs_the_share_that_breeds():
    both = "stage,survival,litter_size,share_breeding\nyoung,0.5,,0\nadult,0.8,3,0.5\n"
    assert rates(run({"text": both, "births_are": "young"}, model=TWO), "fecundity")["adult"] == 0.75
    nests = {"text": "stage,mothers,births\nadult,10,30\n", "constants": {"share_breeding": 0.5}}
    assert rates(run(nests, model=TWO), "fecundity")["adult"] == 1.5
    alone = {"text": "stage,survival,Litter size\nadult,0.8,3\n"}
    assert '"Litter size"' in said(run(alone, model=TWO), "column-ignored")
    assert "needs the `share_breeding`" in refusal(alone | {"columns": {"litter_size": "Litter size"}}, model=TWO)


def test_a_death_rate_and_a_rate_per_hundred_are_refused_with_their_settings():
    life = {"text": rows("age,mx,lx", "0,0.105,1000 1,0.118,900 2,0.133,800 3,0.154,700 4,0.4,600")}
    assert 'it is a death rate, and not births. Under [[tables]], set ignore = ["mx"]' in refusal(
        life, model={"timing": "flow"}
    )
    assert "no births" in said(run(life | {"ignore": ["mx"]}), "no-fecundity")
    ratio = {"text": "stage,survival,Calves:100 cows\nadult,0.85,30\n", "columns": {"fecundity": "Calves:100 cows"}}
    assert 'young_per_mother = { "Calves:100 cows" = 0.01 }' in refusal(ratio, model=TWO)
