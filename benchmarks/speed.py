"""Times birthpulse against plain baselines, side by side, and prints the table in docs/benchmarks.md.

    python benchmarks/speed.py [NAME ...]

With no names it runs all but `hundred-million`, which needs about 10 GB of disk. Needs Linux or macOS.
"""

import compileall
import functools
import multiprocessing
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import effects
import herds
import numpy as np
import simulated

import birthpulse
import birthpulse_schemas
from birthpulse.aggregate.lumping import aggregate
from birthpulse.common.findings import Findings
from birthpulse.estimate.priors import PRIORS
from birthpulse.estimate.rates.evidence import Evidence, RateEstimate, Sample
from birthpulse.estimate.rates.uncertainty import draw_pooled, interval
from birthpulse.model import growth
from birthpulse.model.cycle import Cycle, rates_of_matrix
from birthpulse.model.management import Management
from birthpulse.model.posterior import Posterior, ResampledYears
from birthpulse.project.forecast import Chance
from birthpulse.project.outset import exactly
from birthpulse.project.plan import RiskPlan
from birthpulse.project.risk import follow_replicates
from birthpulse.study.load import load_study
from birthpulse.system.database import open_database
from birthpulse.workflow.analysis import read_and_check
from birthpulse.workflow.job import Job
from birthpulse.workflow.population import Counted
from birthpulse.workflow.populations import analyse_populations

DATA = Path(__file__).parents[1] / "data"
DUCKDB = """import duckdb, sys
duckdb.execute('''select year, age, count(*), count(*) filter (last_year > year), sum(offspring)
from (select *, max(year) over (partition by id) as last_year from read_csv(?))
group by all''', sys.argv[1:]).fetchall()"""
PANDAS = """import pandas, sys
rows = pandas.read_csv(sys.argv[1])
rows["survived"] = rows.groupby("id")["year"].transform("max") > rows["year"]
rows.groupby(["year", "age"]).agg(n=("id", "size"), survived=("survived", "sum"), births=("offspring", "sum"))"""


def peak_memory(command):
    """Runs the command, and gives its peak memory in GB."""
    child = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, child.returncode, usage = os.wait4(child.pid, 0)
    if child.returncode:
        sys.exit(f"failed: {command}")
    return usage.ru_maxrss / (1e9 if sys.platform == "darwin" else 1e6)


@functools.cache
def launcher():
    """A small process to start the others. Each counts its parent's peak as its own, and making the data takes GBs."""
    return ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))


def process(*arguments):
    """A task that runs Python as a whole process, and gives its peak memory."""

    def task():
        with tempfile.TemporaryDirectory() as scratch:
            command = [sys.executable, *(scratch if part == "OUT" else str(part) for part in arguments)]
            return launcher().submit(peak_memory, command).result()

    return task


def run(study, *options):
    return process("-m", "birthpulse", "run", study, "--no-report", "--out", "OUT", *options)


FLOOR = process("-c", "import pandas, pandera.pandas, duckdb")


def race(*tasks, rounds=5):
    """Each task's median seconds, taken in turns so that all meet the same load, and the first one's last result."""
    seconds, results = [[] for _ in tasks], []
    for _ in range(rounds):
        for task, times in zip(tasks, seconds, strict=True):
            start = time.perf_counter()
            results.append(task())
            times.append(time.perf_counter() - start)
    return *map(statistics.median, seconds), results[-len(tasks)]


def row(what, ours, against, theirs, target):
    print(f"| {what} | {ours:.3g} s | {against} | {theirs:.3g} s | {ours / theirs:.3g} | {target} |", flush=True)


def startup(_):
    ours, theirs, _ = race(run(DATA / "textbook"), FLOOR, rounds=15)
    row("The textbook example", ours, "importing pandas, pandera and duckdb", theirs, "1.5")


def report(scratch):
    def reported(example, out="OUT"):
        return process("-m", "birthpulse", "run", DATA / example, "--out", out)

    again = reported("deer", scratch)
    again()
    *times, floor, _ = race(reported("deer"), again, reported("marked-birds"), FLOOR, rounds=21)
    jobs = {
        "The deer study, with its report and track record": "4",
        "The same, run again unchanged": "1.3",
        "marked-birds, with its report": "",
    }
    for (what, target), ours in zip(jobs.items(), times, strict=True):
        row(what, ours, "importing pandas, pandera and duckdb", floor, target)


def hindcasts(scratch):
    plain = shutil.copytree(DATA / "deer", scratch / "deer")
    (plain / "study.toml").write_text((plain / "study.toml").read_text().replace("hindcasts = 5", "hindcasts = 0"))
    ours, theirs, _ = race(run(DATA / "deer"), run(plain), rounds=9)
    row("The deer study, with five hindcasts", ours, "with none", theirs, "1.33")


def long_series(_):
    def fit(years):
        study = {"tables": [{"data": simulated.long_series(years), "counts_are": "complete"}]}
        return lambda: birthpulse.run(study)

    ours, tenth, _ = race(fit(1000), fit(100), rounds=3)
    row("1,000 years of counts", ours, "100 years", tenth, "12")


def joint(scratch):
    study = simulated.ringed_and_counted(scratch / "birds")
    ours, theirs, _ = race(run(study), FLOOR, rounds=9)
    row(
        "Rings, broods and counts over 20 years, fitted jointly",
        ours,
        "importing pandas, pandera and duckdb",
        theirs,
        "3",
    )


def sightings(scratch):
    large, small = simulated.sightings(scratch / "large", 10**7), simulated.sightings(scratch / "small", 10**6)
    file = large / "data.csv"
    ours, duck, pandas, tenth, memory = race(
        run(large), process("-c", DUCKDB, file), process("-c", PANDAS, file), run(small)
    )
    row(
        f"10 million sightings ({file.stat().st_size / 1e6:.0f} MB; peak {memory:.2f} GB)",
        ours,
        "a bare DuckDB tally",
        duck,
        "2",
    )
    row("The same", ours, "the tally in pandas", pandas, "0.5")
    row("The same", ours, "1 million sightings", tenth, "12")


def recapture(scratch):
    study = simulated.sightings(scratch / "missed", 10**7, seen=0.6)
    ours, duck, memory = race(run(study), process("-c", DUCKDB, study / "data.csv"))
    row(f"10 million sightings, 40% missed (peak {memory:.2f} GB)", ours, "a bare DuckDB tally", duck, "3")
    birds = {"data": simulated.ringed_birds()}
    model = {"timing": "post", "stages": {"juvenile": 0, "subadult": 1, "adult": 2}}
    assert len(birthpulse.run({"model": model, "tables": [birds]}).recapture_models) == 8
    fitted, plain, _ = race(
        lambda: birthpulse.run({"model": model, "tables": [birds]}),
        lambda: birthpulse.run({"model": model | {"detection": "complete"}, "tables": [birds]}),
    )
    row(
        "2,000 birds over 20 years, with all 8 recapture models", fitted, "the same, with none", plain, "under 1 s more"
    )


def hundred_million(scratch):
    large, small = simulated.sightings(scratch / "huge", 10**8), simulated.sightings(scratch / "large", 10**7)
    size = (large / "data.csv").stat().st_size / 1e9
    ours, theirs, memory = race(run(large, "--memory-limit", "1GB"), run(small), rounds=1)
    row(
        f"100 million sightings ({size:.1f} GB), `--memory-limit 1GB` (peak {memory:.2f} GB)",
        ours,
        "10 million, no limit",
        theirs,
        "finishes",
    )
    ours, theirs, memory = race(run(large), run(small), rounds=1)
    row(f"The same, no limit (peak {memory:.1f} GB)", ours, "10 million", theirs, "12")


def sheets(scratch):
    for what, make in (("collars", simulated.collars), ("plants by 20 years, wide", simulated.plant_sheet)):
        large, small = (make(scratch / f"{make.__name__}{count}", count) for count in (10**6, 10**5))
        ours, tenth, memory = race(run(large), run(small), rounds=3)
        row(f"A million {what} (peak {memory:.1f} GB)", ours, "100,000", tenth, "12")


def populations(scratch):
    for kind in ("census", "rates"):
        many, one = (simulated.populations(scratch / f"{kind}{count}", count, kind) for count in (1000, 1))
        ours, theirs, _ = race(run(many), run(one), rounds=3)
        row(f"1,000 populations of 20 years ({kind})", ours, "one population", theirs, "20")


def sites(scratch):
    many, tenth = (simulated.many_sites(scratch / str(count), count) for count in (5000, 500))
    once = shutil.copytree(many, scratch / "once")
    (once / "study.toml").write_text((many / "study.toml").read_text().replace("hindcasts = 5", "hindcasts = 0"))
    for study, what in ((once, "with the report"), (many, "with the report and five hindcasts")):
        ours, floor, memory = race(process("-m", "birthpulse", "run", study, "--out", "OUT"), FLOOR, rounds=3)
        row(
            f"5,000 sites by 40 years, {what} (peak {memory:.1f} GB)",
            ours,
            "importing pandas, pandera and duckdb",
            floor,
            "40",
        )
    ours, theirs, _ = race(run(many), run(tenth), rounds=1)
    row("5,000 sites, with five hindcasts", ours, "500 sites", theirs, "12")


def modelling(study):
    """A task that fits and forecasts a study. Its files are read and tallied beforehand."""
    loaded, findings = load_study(study), Findings()
    with open_database(None) as db:
        every = aggregate(read_and_check(Job(loaded, None, False), db, findings)[1], findings)
    counted = [Counted(tallies=own, earlier={}) for own in every]
    return lambda: analyse_populations(loaded, counted, Findings(), False, 1, lambda _: None)


def hunted_herd(years):
    tables = herds.hunted(np.random.default_rng(9), years=years, collars=40)[0]
    return {
        "model": {"timing": "post", "sexes": "both", "stages": {"calf": 0, "yearling": 1, "adult": 2}},
        "tables": [{"data": table, **herds.TABLES[name]} for name, table in tables.items()],
        "report": {"objective": [2000, 3000]},
    }


def hunted(_):
    for years in (15, 33):
        study = hunted_herd(years)
        assert len(birthpulse.run(study).quota) == 4
        ours, floor, _ = race(modelling(study), FLOOR, rounds=9)
        what = f"A hunted herd of {years} years: fit, forecast and quota"
        row(what, ours, "importing pandas, pandera and duckdb", floor, "under 1 s")


def an_effect(_):
    rng = np.random.default_rng(10)

    def counted(counts):
        return {"tables": [{"data": counts, "counts_are": "complete"}]}

    few, totals, collared = effects.treated(rng)[0], effects.snowed_on(rng)[0], effects.collared(rng)[0]
    many = effects.counts_of(rng, effects.shared_and_own(rng, 1000, 29), 60, visited=0.65)[0]
    rates = {"model": {"timing": "post", "stages": effects.STAGES}, "tables": [{"data": collared["rates"]}]}
    actions, snow = {"kind": "actions", "data": few["actions"]}, {"kind": "drivers", "data": totals["drivers"]}
    on_the_young = effects.TABLES["snow on the young"] | {"data": collared["snow on the young"]}
    jobs = {
        "An action at 7 of 20 sites": (counted(few["census"]), actions),
        "An action at 300 of 1,000 sites": (counted(many), actions | {"data": effects.action("unit", range(300), 15)}),
        "A driver of 24 years of totals": (counted(totals["census"]), snow),
        "A driver of one rate, over 20 years": (rates, on_the_young),
        "A driver of a hunted herd of 15 years": (hunted_herd(15), snow),
    }
    for what, (plain, table) in jobs.items():
        study = plain | {"tables": [*plain["tables"], table]}
        assert birthpulse.run(study).effects["estimate"].count() == 1
        ours, theirs, _ = race(modelling(study), modelling(plain), rounds=9)
        row(what, ours, "without it", theirs, "1.5")


def classes(scratch):
    # Without its scenarios and risk, the deer study is the harder baseline.
    deer = shutil.copytree(DATA / "deer", scratch / "deer")
    (deer / "study.toml").write_text((deer / "study.toml").read_text().split("[risk]")[0])
    ours, theirs, memory = race(run(simulated.hundred_ages(scratch / "ages")), run(deer))
    row(f"100 age classes over 20 years (peak {memory:.2f} GB)", ours, "the deer study, without risk", theirs, "3")


def eigen(_):
    import matpopmod

    rng = np.random.default_rng(4)
    survival = rng.dirichlet(np.ones(7), (1000, 6))[..., :6].swapaxes(1, 2)
    fertility = np.eye(6)[:, :1] * rng.random((1000, 1, 6))

    def ours(survival, fertility):
        m = birthpulse.Matrix(survival + fertility, fertility=fertility)
        return m.growth, m.stable_share, m.reproductive_value, m.sensitivity, m.elasticity, m.damping_ratio

    def one_by_one():
        return [ours(s, f) for s, f in zip(survival, fertility, strict=True)]

    def theirs():
        with warnings.catch_warnings(action="ignore"):
            models = [matpopmod.MPM(S=s, F=f) for s, f in zip(survival, fertility, strict=True)]
            return [(m.lmbd, m.w, m.v / m.v[0], m.sensitivities, m.elasticities, m.damping_ratio) for m in models]

    for mine, other in zip(ours(survival, fertility), zip(*theirs(), strict=True), strict=True):
        np.testing.assert_allclose(mine, np.array(other), rtol=1e-8, atol=1e-12)
    singly, stacked, slow, _ = race(one_by_one, lambda: ours(survival, fertility), theirs, rounds=15)
    peer = f"matpopmod {matpopmod.__version__.strip()}"
    row("`Matrix`: 1,000 of six classes, one by one (equal to 8 digits)", singly, peer, slow, "0.5")
    row("The same, as one stack", stacked, peer, slow, "0.05")


def largest_matrix(scratch):
    rates = "".join(f"{age},0.97,{0.06 * (age >= 20)}\n" for age in range(500))
    (scratch / "rates.csv").write_text("age,survival,fecundity\n" + rates)
    (scratch / "study.toml").write_text('model = { timing = "post" }\ntables = [{ files = "rates.csv" }]\n')
    ours, theirs, memory = race(run(scratch), FLOOR)
    what = f"500 age classes, with every break-even value (peak {memory:.2f} GB)"
    row(what, ours, "importing pandas, pandera and duckdb", theirs, "under 10 s")


def draws(_):
    names, rng = tuple("01234"), np.random.default_rng(5)

    def estimate(values, is_chance):
        sizes = dict.fromkeys(("trials", "events", "size"), np.full(5, 80.0))
        sample = Sample(value=np.array(values), off_centre=np.zeros(5), **sizes)
        return RateEstimate(
            pooled=sample,
            yearly=sample,
            source=np.full(5, "rates"),
            sampling=np.full(5, "individuals"),
            shares_with=np.arange(5),
            is_chance=np.full(5, is_chance),
        )

    cycle = Cycle(timing="post", names=names, stages=names, young=np.full(5, "births"), ages=np.arange(5.0))
    evidence = Evidence(
        cycle=cycle,
        years=np.empty(0),
        survival=estimate([0.5, 0.7, 0.8, 0.85, 0.85], True),
        fecundity=estimate([0, 0.1, 0.4, 0.5, 0.5], False),
    )

    def ours():
        found = growth.metrics(cycle, draw_pooled(evidence, None, 2000, PRIORS, rng), np.ones(5, dtype=bool))
        return interval(np.ones(len(found)), np.stack(list(found.values()), axis=1), 0.95)

    matrices = rng.random((2000, 5, 5))
    fast, slow, _ = race(ours, lambda: np.linalg.eigvals(matrices), rounds=30)
    row("2,000 draws of a five-class model, all metrics", fast, "one batched `eigvals`", slow, "3")


def replicates(_):
    rng, names = np.random.default_rng(6), tuple("abcdef")
    survival, fertility = rng.random((4, 6, 6)) / 4, np.eye(6)[:, :1] * rng.random((4, 1, 6)) / 2
    cycle, start, ones = (
        Cycle(timing="given", names=names, stages=names, young=np.full(6, "births")),
        np.full(6, 100.0),
        np.ones(6),
    )
    outset = Posterior(
        cycle=cycle,
        draws=exactly(start),
        rates=ResampledYears(yearly=rates_of_matrix(survival, fertility)),
        drift=np.zeros(1),
        walk_sd=np.zeros(1),
    )
    unset = np.full(6, np.nan)
    management = Management(
        survival_factor=ones,
        fecundity_factor=ones,
        survival=unset,
        fecundity=unset,
        most_survival=ones,
        remove=(),
        add=ones * 0,
    )
    risk, matrices = RiskPlan(replicates=10_000, counted=ones > 0, threshold=50, sources=None), survival + fertility

    def ours():
        replicates = outset.take(np.arange(risk.replicates))
        return follow_replicates(replicates, management, risk, Chance.from_stream(rng), steps=100, level=0.95)

    def plain():
        numbers = np.tile(start, (10_000, 1))
        for _ in range(100):
            numbers = np.einsum("rij,rj->ri", matrices[rng.integers(4, size=10_000)], numbers)

    fast, slow, _ = race(ours, plain, rounds=15)
    row("10,000 replicates of 100 years, six classes", fast, "a plain einsum loop", slow, "1.5")


if __name__ == "__main__":
    usual = [startup, report, hindcasts, long_series, joint, sightings, recapture, sheets, populations, classes]
    usual += [sites, hunted, an_effect, eigen, largest_matrix, draws, replicates]
    known = {benchmark.__name__.replace("_", "-"): benchmark for benchmark in (*usual, hundred_million)}
    if unknown := set(sys.argv[1:]) - set(known):
        sys.exit(f"No benchmark {', '.join(unknown)}. The choices are {', '.join(known)}.")
    for package in (birthpulse, birthpulse_schemas):  # as pip does, and an editable install does not
        compileall.compile_dir(Path(package.__file__).parent, quiet=1)
    FLOOR()  # the launcher starts, and the libraries come into the disk's cache
    print("| Job | Time | Against | Time | Ratio | Target |\n|---|--:|---|--:|--:|--:|")
    for benchmark in [known[name] for name in sys.argv[1:]] or usual:
        with tempfile.TemporaryDirectory() as folder:
            benchmark(Path(folder))
