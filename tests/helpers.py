"""Small studies for the tests, and ways to read their results."""

import json
import multiprocessing
import subprocess
import sys
import tempfile
from pathlib import Path

import forking
import numpy as np
import pandas as pd
import pytest

import birthpulse

ROOT = Path(__file__).parents[1]
STAGES = {"juvenile": 0, "subadult": 1, "adult": 2}
POST = {"timing": "post", "stages": STAGES}
TWO = {"timing": "post", "stages": {"young": 0, "adult": 1}}
SIZES = {"timing": "pre", "stages": ["small", "large"]}
TEXTBOOK = "age,alive,mx\n0,500,0\n1,400,2\n2,200,3\n3,50,1\n4,0,0\n"
COHORT = "age,alive,births\n0,100,0\n1,60,6\n2,48,24\n3,36,27\n4,12,6\n5,0,0\n"
RATES = "stage,survival,fecundity\njuvenile,0.5,0\nsubadult,0.7,0\nadult,0.85,0.5\n"
COUNTS = {2018: (50, 30, 120), 2019: (56, 27, 126), 2020: (52, 31, 128), 2021: (61, 26, 135)}


def census(counts=COUNTS):
    rows = (f"{year},{stage},{count}\n" for year in counts for stage, count in zip(STAGES, counts[year], strict=True))
    return "year,stage,count\n" + "".join(rows)


def totals(counts, first=2001, **table):
    text = "year,count\n" + "".join(f"{year},{count}\n" for year, count in enumerate(counts, first))
    return {"text": text, "counts_are": "complete"} | table


def sites(**counts):
    """Each site's counts from 2001, with None for a year in which it was not counted."""
    records = [(site, year, count) for site, own in counts.items() for year, count in enumerate(own, 2001)]
    return {"data": pd.DataFrame(records, columns=["unit", "year", "count"]), "counts_are": "complete"}


def run(*tables, model=None, skip=False, report=False, out=None, report_settings=None, **sections):
    """Run a study whose tables are each a file's content, or a dict with that as `text` and perhaps a `name`."""
    with tempfile.TemporaryDirectory() as folder:
        entries = []
        for number, table in enumerate(tables):
            entry = dict(table) if isinstance(table, dict) else {"text": table}
            if "text" in entry:
                text, path = entry.pop("text"), Path(folder) / entry.pop("name", f"{'abcdef'[number]}.csv")
                path.write_bytes(text if isinstance(text, bytes) else text.encode())
                entry["files"] = str(path)
            entries.append(entry)
        sections |= {"report": report_settings or {}}
        return birthpulse.run(
            {"model": model or {}, "tables": entries, **sections}, out, skip_bad_rows=skip, report=report
        )


def refusal(*tables, **options):
    with pytest.raises(birthpulse.InputError) as caught:
        run(*tables, **options)
    return str(caught.value)


def metric(results, name="lambda", basis="model", column="estimate"):
    return results.summary.query("metric == @name and basis == @basis")[column].item()


def rates(results, column="survival"):
    return results.vital_rates.set_index("class_name")[column].to_dict()


def matrix(results, table="matrix", column="value"):
    cells = results[table][column].to_numpy()
    return cells.reshape(int(np.sqrt(len(cells))), -1)


def said(results, code):
    return " ".join(results.findings.query("code == @code")["message"])


def ledger(results):
    return results.ledger.groupby("outcome")["row_count"].sum().to_dict()


def toml(value):
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{json.dumps(key)} = {toml(item)}" for key, item in value.items()) + " }"
    return "[" + ", ".join(map(toml, value)) + "]" if isinstance(value, list) else json.dumps(value, ensure_ascii=False)


def write_study(folder, files, **settings):
    for name, text in (
        files | {"study.toml": "".join(f"{key} = {toml(value)}\n" for key, value in settings.items())}
    ).items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")
    return folder


def command(*arguments, **options):
    """Run the command in a process of its own. With `options` for subprocess.run, that is a fresh Python too."""
    if not options and "forkserver" in multiprocessing.get_all_start_methods():
        return forking.run_command(list(map(str, arguments)))
    return subprocess.run(
        [sys.executable, "-m", "birthpulse", *map(str, arguments)],
        capture_output=True,
        text=True,
        check=False,
        **options,
    )


def herd(seed, years=6, founders=40):
    """A simulated closed population: one row for each female in each year, with her mother."""
    rng = np.random.default_rng(seed)
    alive, rows, used = [(number, 2000 - 1 - number % 4, None) for number in range(founders)], [], founders
    for year in range(2000, 2000 + years):
        litters = {name: rng.poisson(0.2 if year - born == 1 else 0.6) for name, born, _ in alive}
        for mother, size in litters.items():
            alive, used = alive + [(used + n, year, mother) for n in range(size)], used + size
        rows += [(name, year, year - born, litters.get(name, 0), born, mother) for name, born, mother in alive]
        alive = [animal for animal in alive if rng.random() < (0.6 if animal[1] == year else 0.8)]
    return pd.DataFrame(rows, columns=["id", "year", "age", "offspring", "birth", "mother"])


def rows(header, text):
    return header + "\n" + "\n".join(text.split()) + "\n"


def tallies(results, name):
    return rates(results, "survived")[name], rates(results, "at_risk")[name]


def lines(header, line, count):
    return "\n".join([header, *map(line, range(count))])


class Answering:
    """Takes the option that begins with the answer to the first phrase in the question, and leaves the rest open."""

    def __init__(self, **answers):
        self.answers = {phrase.replace("_", " "): answer for phrase, answer in answers.items()}

    def turn_to(self, subject):
        pass

    def enter(self, question, example, read):
        return next((read(answer) for phrase, answer in self.answers.items() if phrase in question), None)

    def choose(self, question, options):
        answer = next((answer for phrase, answer in self.answers.items() if phrase in question), None)
        return answer and next(place for place, option in enumerate(options) if option.startswith(answer))
