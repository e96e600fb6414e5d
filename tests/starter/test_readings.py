"""What a draft takes a row to be, and what it asks."""

import re
import tomllib

import pytest
from helpers import Answering, command, lines, rates
from pytest import approx

import birthpulse
from birthpulse.starter.aloud import MEANINGS
from birthpulse.workflow.drafting import draft
from birthpulse_schemas.inputs import KINDS


def drafted(tmp_path, *texts, asker=None):
    paths = [tmp_path / f"{name}.csv" for name in "ab"[: len(texts)]]
    for path, text in zip(paths, texts, strict=True):
        path.write_text(text + "\n", encoding="utf-8")
    found = draft(paths, tmp_path / "study", asker)
    return found, tmp_path / "study" / "study.toml"


def tables_of(study):
    return tomllib.loads(study.read_text(encoding="utf-8")).get("tables", [])


NESTS = lines("no_chicks,clutch_size,brood_ID,year", lambda n: f"{n % 3},4,b{n},{2015 + n % 2}", 30)
MOVEBANK = lines(
    "tag-id,animal-id,deploy-on-date,deploy-off-date,animal-life-stage,animal-sex,deployment-end-type,deployment-id",
    lambda n: (
        f"T{n % 2},A{n},2010-06-01 10:00:00.000,2011-05-20 08:00:00.000,adult,f,"
        + f"{['dead', 'removal', 'fall-off', 'equipment-failure'][n % 4]},D{n}"
    ),
    8,
)
# Each sheet, with a rate of its last class that follows from it.
RATES = {
    "chances of death": ("age,prob_death\n0,0.6\n1,0.6\n2+,0.6", "survival", 0.4),
    "deaths of those at risk": ("Age,Death.Count,Population\n0,500,1000\n1,50,200\n2+,100,400", "survival", 0.75),
    "a title above": (
        "Tables for the Isle of Nowhere, 1x1, females\n\nYear Age qx\n2000 0 0.5\n2000 1+ 0.2",
        "survival",
        0.8,
    ),
    "nests": (NESTS, "fecundity", 0.5),
    "broods": ("Year,No_surveyed_brood,No_fledglings\n2010,20,30\n2011,30,70", "fecundity", 1),
    "pregnancies": ("Year,N,Preg,Prob\n2018,10,6,0.6\n2019,30,18,0.6", "fecundity", 0.3),
    "second broods": (
        lines("Year,Box,Female,Clutch,Fledged", lambda n: f"{2015 + n % 2},B{n},F{n % 20},6,2", 40),
        "fecundity",
        2,
    ),
    "one doe a row": (
        lines("Specimen,Year,Preg,No. fetuses", lambda n: f"{n},2018,{'NY'[n % 4 > 0]},{'2' * (n % 4 > 0)}", 20),
        "fecundity",
        0.75,
    ),
    "radio days": ("Year,No. collared,Radio-days,Deaths\n2014,37,6575,4", "survival", 1 - 4 / (6575 / 365.25 + 2)),
    "deaths per thousand": ("Age,1000qx\n0,450\n1+,150", "survival", 0.85),
    "a date of death": (
        lines(
            "animal-id,deploy-on-date,deploy-off-date,deployment-end-type,animal-mortality-date",
            lambda n: f"A{n},2010-06-01,2011-05-20,removal,{'' if n else '2011-05-18'}",
            5,
        ),
        "survival",
        0.8,
    ),
    "litters and breeders": ("Year,Mean litter size,% breeding\n2018,2.5,60\n2019,2.5,60", "fecundity", 0.75),
    "a mean and its spread": ("Year,Mean,SD,N\n2018,2.4,0.9,20\n2019,1.6,1.1,20", "fecundity", 1),
    "rates by label": (
        "Parameter,Mean,SD\nCalf survival,0.4,0.1\nAdult survival,0.9,0.03\n"
        "Litter size,1.5,0.5\nProportion breeding,0.8,0.1",
        "fecundity",
        0.6,
    ),
    "a survival for each stage": ("Year,Calf survival,Cow survival\n2018,0.5,0.88\n2019,0.4,0.82", "survival", 0.85),
    "monthly collars": (
        lines(
            "Year,Month,StartTotal,MortalitiesCertain,MortalitiesUncertain",
            lambda n: f"2019,{n + 1},20,{n == 2:d},{n == 2:d}",
            12,
        ),
        "survival",
        0.9,
    ),
    "movebank": (MOVEBANK, "survival", 0.75),
}


@pytest.mark.parametrize("name", RATES)
def test_rates_are_drafted_as_rates(tmp_path, name):
    text, rate, expected = RATES[name]
    asker = Answering(which_month="1" if name == "monthly collars" else "6", count="Young of both")
    found, study = drafted(tmp_path, text, asker=asker)
    assert {table["kind"] for table in tables_of(study)} == {"collars" if "deploy" in text else "rates"}
    results = birthpulse.run(study, report=False)
    assert results.vital_rates[rate].dropna().iloc[-1] == approx(expected)
    texts = [question.text for _, question in found.questions]
    assert (len(set(texts)), "{year}" in " ".join(texts)) == (len(texts), False)
    assert study.read_text().count("\n# One row is ") == len(tables_of(study))


def test_a_real_row_is_read_aloud_and_the_other_reading_stands_ready(tmp_path):
    found, study = drafted(tmp_path, "Broods of the north shore\n\n" + RATES["broods"][0])
    assert found.understood[0].endswith(
        'Line 4 says: the year ("Year") is 2010; the number of females checked ("No_surveyed_brood") is 20; '
        'the number of young born ("No_fledglings") is 30.'
    )
    assert found.questions[0][1].topic == "kind"
    offered = re.search(r'# kind = "census"\n(# [\w.]+ = .*\n)+', study.read_text())[0]
    study.write_text("[[tables]]\n" + offered.replace("# ", ""))
    assert birthpulse.run(study, report=False).counts["count"].tolist() == approx([30, 70 * 20 / 30])


@pytest.mark.parametrize(
    ("answer", "survival"),
    [("One age of a life table", 0.6), ("The number that died", 42 / 92), ("The number of one age", 0.6)],
)
def test_each_reading_can_be_chosen(tmp_path, answer, survival):
    asker = Answering(one_row=answer, When_in_the_year="Just after")
    results = birthpulse.run(drafted(tmp_path, "Age,Number\n0,50\n1,30\n2,12", asker=asker)[1], report=False)
    assert rates(results)["0"] == approx(survival)
    assert ("static-table" in set(results.findings["code"])) == (answer == "The number of one age")


def test_deaths_that_leave_the_next_ages_number_are_a_cohorts(tmp_path):
    _, study = drafted(tmp_path, "Age,N,Deaths\n0,100,40\n1,60,30\n2,30,30")
    assert tables_of(study)[0]["kind"] == "cohort"


def test_the_header_is_the_one_that_a_run_finds(tmp_path):
    found, _ = drafted(tmp_path, "Heron colony,north shore\nyear,count\n2001,10\n2002,12")
    assert 'Line 3 says: the year ("year") is 2001' in found.understood[0]


def test_a_share_of_breeders_can_be_typed_in(tmp_path):
    asker = Answering(average_female="0,5", count="Daughters")
    results = birthpulse.run(drafted(tmp_path, NESTS, asker=asker)[1], report=False)
    assert rates(results, "fecundity")["adult"] == approx(0.5)


def test_every_role_can_be_read_aloud():
    assert {role for table in KINDS.values() for role in table.names} == set(MEANINGS)


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("site,year,a11,a12,a21,a22\nA,2001,0.2,3,0.1,0.6\nA,2002,0.2,4,0.1,0.6", "a whole projection matrix"),
        ("Stage,Duration (yr),Survival,Fecundity\negg,1,0.67,0\nadult,30,0.8,76", "a stage, with how long it lasts"),
        (lines("tag,plot,height", lambda n: f"p{n},A,{n}.5", 9), "a single season"),
        (lines("bird,date,mass", lambda n: f"b{n % 5},2021-06-{n + 10},20", 15), "a single season"),
        (lines("Year,Week,At risk,Deaths", lambda n: f"{2018 + n // 5},{n % 5},20,1", 15), "a part of a year"),
        ("Stage,Seedling,Adult,Dead\nSeedling,10,30,60\nAdult,0,70,10", "where its individuals went"),
        ("Year banded,Number banded,2012,2013\n2012,900,60,40\n2013,800,,70", "its recoveries by year"),
        ("year,logsize.t,surv,logsize.t1\n2018,-0.2,1,0.9\n2018,1.5,1,1.7", "the logarithm of its size"),
        ("Year,New IDs,Total individuals\n2010,90,90\n2011,9,99\n2012,5,104\n2013,7,111", "a running total"),
        ("when,what\nspring,x\nfall,y", "were not recognised"),
    ],
)
def test_where_no_kind_fits_nothing_is_drafted(tmp_path, text, reason):
    found, study = drafted(tmp_path, text, "year,count\n2001,10\n2002,12")
    assert [table["files"] for table in tables_of(study)] == ["../b.csv"]
    assert found.left_out[0].startswith("a.csv is left out.")
    assert reason in found.left_out[0]


def test_a_draft_with_no_table_does_not_say_to_run_it(tmp_path):
    (tmp_path / "a.csv").write_text("when,what\nspring,x\nfall,y\n")
    done = command("init", tmp_path / "study", "--from", tmp_path / "a.csv")
    assert (done.returncode, "nothing to run" in done.stdout, "Next:" in done.stdout) == (0, True, False)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Year,Estimate,90% CI ±\n2018,1200,329", 200),
        ("Year,Estimate,SE (%)\n2018,1200,12", 144),
        ("Year,Estimate,CV\n2018,1200,12", 144),
        ("Year,Estimate (thousands),SE\n2018,424.1,25.4", 25_400),
        ("Year,Estimate ('000),SE\n2018,424.1,25.4", 25_400),
    ],
)
def test_errors_of_an_estimate(tmp_path, text, expected):
    assert birthpulse.run(drafted(tmp_path, text)[1], report=False).counts["count_se"].item() == approx(
        expected, abs=0.1
    )


@pytest.mark.parametrize(("header", "is_asked"), [("Replaces", True), ("Mother", False)])
def test_a_column_that_holds_other_rows_marks(tmp_path, header, is_asked):
    def line(n):
        return f"R{n % 20},{2001 + n // 20},adult,{f'R{n % 20 + 1}' if n > 54 else ''}"

    study = drafted(tmp_path, lines(f"Ring,Year,Stage,{header}", line, 59))[1]
    assert ('holds marks from "Ring"' in " ".join(study.read_text().replace("#", " ").split())) == is_asked


@pytest.mark.parametrize("visits", [1, 3])
def test_visits_to_one_nest(tmp_path, visits):
    text = lines("Nest,Year,Chicks", lambda n: f"N{n // visits},{2001 + n // 30},{n % 4}", 60)
    asked = " ".join(drafted(tmp_path, text)[1].read_text().replace("#", " ").split())
    assert ("Is each a brood of its own?" in asked) == (visits > 1)


def test_a_dash_for_a_failed_nest_is_asked_about(tmp_path):
    text = lines("Year,Box,Clutch,Fledged", lambda n: f"{2001 + n // 20},B{n % 20},6,{['-', 4][n % 2]}", 40)
    assert tables_of(drafted(tmp_path, text)[1])[0]["values"] == {"births": {"-": 0}}


def test_frequencies_of_histories_are_asked_about(tmp_path):
    text = "ch,Males,Females\n1000,28,32\n1100,15,13\n1110,9,7\n1010,3,4\n0111,5,13"
    study = drafted(tmp_path, text, asker=Answering(how_many='Yes, "Females"'))[1]
    assert tables_of(study)[0]["columns"]["number"] == "Females"


def test_margins_on_either_side_are_not_taken_for_limits(tmp_path):
    study = drafted(tmp_path, "Year,Estimate,Lower margin,Upper margin\n2018,1200,100,120")[1]
    assert birthpulse.run(study, report=False).counts["count_se"].isna().all()


@pytest.mark.parametrize(
    "text",
    ["Survival (%),SE\n80,0.5", "Survival,SE (%)\n0.8,0.5%", "Survival,Lower 90% CI,Upper 90% CI\n0.8,0.7918,0.8082"],
)
def test_errors_of_a_survival(tmp_path, text):
    results = birthpulse.run(drafted(tmp_path, text)[1], report=False)
    assert rates(results, "survival_lower")["adult"] == approx(0.8 - 1.96 * 0.005, abs=0.001)


EWES = lines(
    "id,year,age,survival,seen_in_rut", lambda n: f"{n},{2015 + n % 3},0,{n % 2},{['yes', 'no'][n % 4 == 0]}", 20
)
PLANTS = lines("plant,year,H,nlvs,fruits", lambda n: f"p{n % 10},{2018 + n // 10},{n}.5,{n % 9},{n % 4}", 30)
TAGS = lines("tag,year,stage,Grid", lambda n: f"{n % 5},{2018 + n // 10},adult,{n // 5 % 2 + 7}", 30)
SEASONS = lines("Year,Survey,Birds", lambda n: f"{2012 + n},{['Spring', 'Fall'][n // 3]},{300 + n}", 6)
RINGED = lines("ring,year ringed,year recovered", lambda n: f"r{n},{2000 + n % 4},{'' if n % 5 else 2003}", 40)


@pytest.mark.parametrize(
    ("text", "asked", "live"),
    [
        (EWES, '# columns.seen = "seen_in_rut"', {}),
        (PLANTS, '# columns.size = "nlvs"', {"size": "H", "offspring": "fruits"}),
        (TAGS, '# columns.id = ["Grid", "tag"]', {}),
        (RINGED, "found dead", {"year": "year ringed", "year_found_dead": "year recovered"}),
        ("id,year,status\na,2018,alive\na,2019,missing\nb,2018,alive", '# values.status.missing = "unseen"', {}),
        ("id,year,status\na,2018,alive\na,2018,dead\nb,2019,alive", '\ndeaths_are = "dated"', {}),
        ("ch\n100001\n101000\n001100", "Are the 3 occasions of each history a year apart?", {}),
        ("Tag,Ht_20,Ht_21,Wt_20,Wt_21\n1,2,3,4,5\n2,7,9,4,6", 'read "Ht_20" to "Ht_21"', {"size": "Ht_{year}"}),
        (
            lines("Year,Unit no,Count", lambda n: f"{2018 + n // 3},{41 + n % 3},{n}0", 9),
            '# columns.population = "Unit no"',
            {},
        ),
        ("Year,Calf,Juvenile,Females\n2019,20,30,100", 'classes.Juvenile = { stage = "juvenile"', {}),
        ("Year,Cows with calves,Cows,Calves\n2019,20,30,25", 'classes."Cows with calves" = { stage = "adult"', {}),
        ("Year,Total Classified,Posthunt Pop\n2018,40,600", '# columns.count = "Total C', {"count": "Posthunt Pop"}),
        (
            "Name,Birth Date,Status,Date out\na,2013-05-10,Transfer,2014-05-13\nb,2002-10-30,Dead,2003-08-12",
            '# values.fate.Transfer = "alive"',
            {"id": "Name", "death": "Date out", "fate": "Status"},
        ),
        ("Year,Grids,Voles\n2018,4,60\n2019,9,70", '# columns.effort = "Grids"', {}),
        (SEASONS, "a different share of the animals", {"unit": "Survey", "count": "Birds"}),
        (lines("tag,year,size", lambda n: f"{n},{2018 + n // 6},{n}.5", 12), '# newcomers = "recruits"', {}),
        (
            lines("tag,year,size,mort", lambda n: f"{n},{2018 + n // 6},{n}.5,{n % 2}", 12),
            "# values.survived.0 = 1",
            {},
        ),
        ("Year,Pairs,Fledglings\n2018,40,60\n2019,44,50", '# columns.births = "Fledglings"', {"count": "Pairs"}),
    ],
)
@pytest.mark.slow
def test_what_is_only_likely_is_a_question(tmp_path, text, asked, live):
    _, study = drafted(tmp_path, text)
    assert asked in study.read_text()
    assert tables_of(study)[0].get("columns", {}) == live


@pytest.mark.parametrize("header", ["Zone", "Hunt district"])
def test_a_column_that_names_the_populations_in_one_file_does_so_in_the_other(tmp_path, header):
    collars = lines(f"id,{header},start,end,fate", lambda n: f"{n},U{n % 2},2019-06-01,2020-05-20,alive", 6)
    found, study = drafted(tmp_path, collars, lines("year,count,Zone", lambda n: f"{2016 + n // 2},90,U{n % 2}", 8))
    assert tables_of(study)[0]["columns"] == {"population": header}
    assert "name the populations here, as in b.csv?" in " ".join(question.text for _, question in found.questions)
