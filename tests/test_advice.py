"""A warning's advice, followed to the letter, clears it."""

import re
import tomllib

import pytest
from helpers import POST, TWO, census, rows, run, totals

from birthpulse.study.settings import keys_of
from birthpulse_schemas.codes import QUESTIONS

ADULTS = {"timing": "pre", "stages": {"adult": 1}}
SIZES = {"timing": "pre", "sizes": {"small": 0, "large": 10}}
_SETTING = re.compile(r'\b(\w+) = (\{.*?\}(?: \})?|\[.*?\]|"[^"]*"|\d+)')


def lines(header, line, count):
    return "\n".join([header, *filter(None, map(line, range(count)))])


def plants(cell, columns="size,offspring", **settings):
    """Forty plants over four years. `cell` gives a plant's cells in a year, or None for no row."""

    def line(n):
        cells = cell(n % 40, n // 40)
        return cells and f"{'AB'[n % 40 // 20]},{n % 40},{2001 + n // 40},{cells}"

    return {"text": lines(f"patch,tag,year,{columns}", line, 160), "births_are": "daughters"} | settings


def blank_fruits(mark):
    return plants(lambda plant, year: f"12,{mark if plant % 2 else 5}", newcomers="recruits")


def late(first_size):
    """Five plants come up in each later year."""
    return lambda plant, year: (
        "12,2" if plant < 25 + 5 * year - 5 * bool(year) else (f"{first_size},0" if plant < 25 + 5 * year else None)
    )


def outgrown(plant, year):
    """Five of the first plants start small, and fifteen large ones appear after them."""
    if year == 0:
        return "3,0" if plant < 5 else "12,2" if plant < 25 else None
    return "12,2"


COMPOUND = {"columns": {"id": ["patch", "tag"]}}
STEADY = [100, 104, 99, 102, 98, 101, 103, 100]
COLLARS = lines("id,start,end,fate", lambda n: f"{n},2015-06-01,2016-0{n % 5 + 1}-20,{['dead', 'alive'][n > 2]}", 9)
# A warning's code, a table that earns it, and the model.
STUDIES = [
    ("births-assumed-daughters", {"text": "age,alive,births\n0,100,0\n1,60,90\n2,0,0"}, {}),
    ("counts-assumed-complete", {"text": census()}, POST),
    ("count-stands-out", totals([*STEADY, 1010, *STEADY]), {}),
    ("counts-look-logged", totals([4.61, 4.64, 4.59, 4.72, 4.58, 4.66]), {}),
    (
        "class-absent",
        {"text": rows("Year,0,1,2", "2019,8,4,- 2020,9,6,NA 2021,6,2,1"), "counts_are": "sample"},
        {"timing": "post"},
    ),
    ("offspring-blank", blank_fruits(""), SIZES),
    ("offspring-blank", blank_fruits("NA"), SIZES),
    ("offspring-blank", blank_fruits("-"), SIZES),
    ("newcomers-ignored", plants(late(12)), SIZES),
    ("newcomers-ignored", plants(late(""), newcomers="first-class"), SIZES),
    ("records-disagree", plants(outgrown, newcomers="first-class"), SIZES),
    ("blank-sightings", plants(lambda plant, year: "NA,NA" if plant < 4 * year else "12,0"), SIZES),
    ("blank-sightings", plants(lambda plant, year: "," if plant < 4 * year else "alive,0", "status,offspring"), ADULTS),
    ("partial-season", plants(lambda plant, year: "12,0" if year < 3 or plant < 5 else None), SIZES),
    (
        "plot-appeared",
        plants(lambda plant, year: "12,1" if plant < 20 or year > 1 else None, newcomers="recruits") | COMPOUND,
        SIZES,
    ),
    ("plot-vanished", plants(lambda plant, year: "12,0" if plant < 20 or year != 2 else None) | COMPOUND, SIZES),
    ("detection-unknown", {"text": "ch,freq\n11,42\n10,58", "first_year": 2001}, ADULTS),
    ("collar-outlasts-others", {"text": f"{COLLARS}\nx,2005-06-01,2016-05-31,alive"}, ADULTS | {"year_starts": 6}),
    ("looks-like-a-code", totals([*STEADY, 999, 999, *STEADY]), {}),
    (
        "zeros-left-out",
        {"text": lines("unit,year,count", lambda n: n % 7 and f"s{n % 10},{2001 + n // 10},{1 + n % 3}", 60)},
        {},
    ),
    ("site-is-a-sum", {"text": rows("unit,2001,2002", "north,50,61 a,20,25 b,30,36"), "kind": "census"}, {}),
    (
        "offspring-blank",
        {"text": rows("stage,year,mothers,births", "adult,2001,9,4 adult,2002,8,-"), "births_are": "young"},
        ADULTS,
    ),
    ("effort-changed", {"text": rows("year,km,count", "2001,10,50 2002,20,100 2003,40,200")}, {}),
    ("mostly-males", {"text": rows("year,sex,count", "2001,M,90 2001,F,5 2002,M,80 2002,F,9")}, {}),
    (
        "survey-date-moved",
        {"text": rows("date,count", "2001-07-01,50 2002-07-03,52 2003-12-01,40")},
        {"year_starts": 5},
    ),
    ("read-as", {"text": "ch,freq\n1001,5\n1000,50\n1100,9\n0010,50\n0011,8", "first_year": 2001}, ADULTS),
    ("read-as", {"text": rows("id,Ht_21,Ht_22", "a,5,0 b,6,7"), "columns": {"size": "Ht_{year}"}}, SIZES),
    ("column-ignored", {"text": rows("year,Sex code,count", "2001,F,9 2002,F,8"), "counts_are": "index"}, TWO),
]


def merged(settings, key, value):
    own = settings.get(key)
    return settings | {key: own | value if isinstance(own, dict) else value}


@pytest.mark.parametrize(("code", "table", "model"), STUDIES, ids=[code for code, *_ in STUDIES])
@pytest.mark.slow
def test_each_setting_that_a_warning_offers_settles_it(code, table, model):
    def warnings(table, model):
        results = run(table, model=model, uncertainty={"draws": 100})
        return results.findings.query(f"code == '{code}' and severity == 'warning'")["message"].tolist(), results

    [message, *_], _ = warnings(table, model)
    offered = [(key, tomllib.loads(f"x = {value}")["x"]) for key, value in _SETTING.findall(message)]
    assert offered
    for key, value in offered:
        value = {"unit": "patch"} if value == {"unit": "plot"} else value  # the one name that is only an example
        is_of_model = key in keys_of("model")
        left, results = warnings(
            *((table, merged(model, key, value)) if is_of_model else (merged(table, key, value), model))
        )
        if key == "confirmed":
            assert QUESTIONS[code] not in results.status["sentence"].item()
        else:
            assert message not in left, f"{key} = {value}"
