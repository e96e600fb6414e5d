"""A study of yearly totals that is run again and again."""

from helpers import write_study

import birthpulse
from birthpulse.store.folder import Store

TOTALS = dict(zip(range(2015, 2021), (420, 388, 371, 330, 309, 285), strict=True))


def run_seasons(folder, counts=TOTALS, table=None, **settings):
    files = {f"counts/{year}.csv": f"year,count\n{year},{count}\n" for year, count in counts.items()}
    tables = [{"files": "counts/*.csv", "counts_are": "complete"} | (table or {})]
    return birthpulse.run(write_study(folder, files, tables=tables, **settings), report=False)


def mark(folder, name):
    store = Store.at(folder)
    return store.mark(name, store.newest())


def change(results, subject):
    return results.changes.set_index("subject").loc[subject]


def compared_with(results):
    return int(results.package["birthpulse"]["previous"][:4])
