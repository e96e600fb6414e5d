"""Simulated hunted herds. Unless told otherwise, the harvest holds one steady, so that all can be worked out by hand.

After each hunt there are 2,000 calves, 5,000 cows and 2,000 bulls. Of the calves, 70% live to the next hunt, of the
cows 90%, and of the bulls 80%. So 5,200 cows and 2,300 bulls meet it, with 2,000 new calves; and 200 and 300 are shot.
"""

import pandas as pd
from helpers import TWO

YEARS = range(2001, 2011)
BOTH = TWO | {"sexes": "both"}
CLASSES = {
    "Calves": {"age": 0, "sex": "unknown"},
    "Cows": {"age": "1+", "sex": "female"},
    "Bulls": {"age": "1+", "sex": "male"},
}


def across(calves, cows, bulls, years=YEARS, **table):
    data = pd.DataFrame({"year": years, "Calves": calves, "Cows": cows, "Bulls": bulls})
    return {"data": data, "classes": CLASSES} | table


def shot(calves=0, cows=200, bulls=300, **table):
    return across(calves, cows, bulls, **{"kind": "harvest"} | table)


def classified(calves=400, cows=1000, bulls=400, **table):
    return across(calves, cows, bulls, **{"kind": "census", "counts_are": "sample", "taken": "after-hunt"} | table)


def estimates(count=9000, years=YEARS[::3], **table):
    data = pd.DataFrame({"year": years, "count": count, "se": 100})
    return {"data": data, "counts_are": "complete", "taken": "after-hunt"} | table


def exactly(counts, **table):
    data = pd.DataFrame({"year": range(2001, 2001 + len(counts)), "count": counts, "se": 1})
    return estimates() | {"data": data} | table


def bags(counts, first=2001, **table):
    """A harvest, or releases, with no classes."""
    return {
        "data": pd.DataFrame({"year": range(first, first + len(counts)), "count": counts}),
        "kind": "harvest",
    } | table


def latest(results, table="abundance", by="class_name", column="estimate"):
    return results[table].query("year == year.max()").set_index(by)[column].to_dict()


def option(results, name):
    return results.quota.set_index("option").loc[name]


def fitted(results, metric="survival"):
    return results.herd_rates.query("metric == @metric").set_index("class_name")["estimate"].to_dict()


def uneven_herd():
    """A simulated herd in which every year differs, so that a slip of one year shows. One row is one year's hunt.

    The survivals are those from that hunt to the next, and `births` are the calves that each cow brings to that one.
    """
    years = pd.DataFrame(
        {
            "adult_survival": [0.93, 0.78, 0.95, 0.84, 0.92, 0.75, 0.94, 0.88],
            "calf_survival": [0.75, 0.45, 0.80, 0.55, 0.70, 0.40, 0.78, 0.60],
            "births": [0.40, 0.48, 0.30, 0.52, 0.36, 0.46, 0.22, 0.60],
            "cows_shot": [40, 90, 60, 150, 220, 380, 310, 450],
            "bulls_shot": [110, 160, 130, 240, 300, 420, 350, 480],
        },
        index=pd.RangeIndex(2001, 2009, name="year"),
    )
    calves, cows, bulls, left = 2000, 5000, 3000, []
    for year, rates in years.iterrows():
        if left:
            before = years.loc[year - 1]
            yearlings_of_a_sex = calves * before["calf_survival"] / 2
            cows = cows * before["adult_survival"] + yearlings_of_a_sex
            bulls = bulls * before["adult_survival"] + yearlings_of_a_sex
            calves = cows * rates["births"]
            cows, bulls = cows - rates["cows_shot"], bulls - rates["bulls_shot"]
        left.append({"young": calves, "females": cows, "males": bulls, "total": calves + cows + bulls})
    return years.join(pd.DataFrame(left, index=years.index))


def tables_of(herd):
    """It is counted only in its first and last year, so the numbers between must follow from its rates and hunts."""
    survivals = [
        {"year": year, "stage": stage, "sex": sex, "at_risk": 20_000, "survived": round(20_000 * survival)}
        for stage, column in (("young", "calf_survival"), ("adult", "adult_survival"))
        for year, survival in herd[column].iloc[:-1].items()
        for sex in ("female", "male")
    ]
    ends = herd.iloc[[0, -1]]
    return [
        estimates(ends["total"].round().to_numpy(), years=ends.index),
        classified(*(herd[group].round().to_numpy() for group in ("young", "females", "males")), years=herd.index),
        shot(0, herd["cows_shot"].to_numpy(), herd["bulls_shot"].to_numpy(), years=herd.index),
        {"data": pd.DataFrame(survivals), "hunting": "excluded"},
    ]
