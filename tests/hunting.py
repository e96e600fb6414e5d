"""A simulated herd that its harvest holds exactly steady, so that every figure can be worked out by hand.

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
