"""Checks the science: how often the 95% intervals hold the truth, and warnings fire, over seeded simulated studies.

    python benchmarks/verify.py [STUDIES] [WORD]

Prints the table in docs/verification.md; WORD picks the designs whose names hold it. Each study goes through the whole
pipeline, as a population of its own.
"""

import os
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context

import effects
import herds
import numpy as np
import pandas as pd
from designs import (
    FIRST_YEAR,
    SIZES,
    STAGES,
    clumped,
    cohort,
    colonies,
    monitored,
    plants,
    ringed,
    ringed_chicks,
    sightings,
    uneven_collars,
)

import birthpulse


def coverage(what, found, truth):
    """`found` has an estimate and its interval for each population. One with no interval does not hold the truth."""
    estimate, lower, upper = (found[name].astype(float) for name in ("estimate", "lower", "upper"))
    held, bias, width = ((lower <= truth) & (truth <= upper)).mean(), estimate / truth - 1, (upper - lower) / truth
    return f"{what} | {held:.1%} | {bias.mean():+.1%} | {width.median():.1%}"


def rows(results, table, query, truth):
    return results[table].query(query).set_index("population").reindex(truth.index)


def growth(results, truth):
    return coverage("λ", rows(results, "summary", "basis == 'model' and metric == 'lambda'", truth), truth["lambda"])


def survival_of(stage, results, truth):
    names = {"survival": "estimate", "survival_lower": "lower", "survival_upper": "upper"}
    found = rows(results, "vital_rates", f"class_name == '{stage}'", truth).rename(columns=names)
    return coverage(f"{stage.capitalize()} survival", found, truth[stage])


def false_verdicts(results, truth):
    """Of a population that is level."""
    shares = (f"{way} in {(results.status['verdict'] == way).mean():.1%}" for way in ("increasing", "declining"))
    return f"Called {', '.join(shares)} | | |"


def crash(results, truth):
    return coverage("That year's λ", rows(results, "annual_growth", f"year == {FIRST_YEAR + 3}", truth), truth["crash"])


def trend(results, truth):
    found = rows(results, "trend", "period == 'all'", truth)
    spans = zip(truth["totals"], found["first_year"] - FIRST_YEAR, found["last_year"] - FIRST_YEAR, strict=True)
    return coverage("Trend", found, np.array([(path[z] / path[a]) ** (1 / (z - a)) for path, a, z in spans]))


def latest(results, truth):
    found = rows(results, "abundance", "class_name == 'total' and year == year.max()", truth)
    return coverage("Latest number", found, truth["totals"].str[-1])


def band_coverage(what, band, truth):
    futures = np.stack(truth["futures"])
    held = ((band[["lower"]].to_numpy() <= futures) & (futures <= band[["upper"]].to_numpy())).mean()
    middle = np.median(futures, axis=1)
    width = ((band["upper"] - band["lower"]) / middle).median()
    return f"{what} | {held:.1%} | {(band['estimate'] / middle).median() - 1:+.1%} | {width:.1%}"


def continued(results, truth):
    band = rows(results, "risk", "step == 10", truth).rename(columns={"median": "estimate"})
    return band_coverage("In ten years, if the trend continues", band, truth)


def forecast(results, truth):
    band = rows(results, "predictions", "metric == 'size' and year == year.max()", truth)
    return band_coverage("In ten years, by the forecast", band, truth)


def males(results, truth):
    found = rows(results, "composition", "metric == 'males_per_100_females' and year == year.max()", truth)
    return coverage("Males per 100 females", found, truth["males"])


def held_steady(results, truth):
    """What the quota advises is shot for three years, in the true herd."""
    advice = rows(results, "quota", "option == 'hold steady'", truth)
    futures = [truth.at[row.Index, "under_quota"](row.females_and_young, row.males) for row in advice.itertuples()]
    return band_coverage("After three hunts to hold it steady", advice, pd.DataFrame({"futures": futures}, truth.index))


def effect(results, truth):
    return coverage("Effect", effect_rows(results, truth), truth["effect"])


def effect_rows(results, truth):
    return results.effects.drop_duplicates("population").set_index("population").reindex(truth.index)


def shown(results, truth):
    found = effect_rows(results, truth)
    return f"An effect is shown in {((found['lower'] > 1) | (found['upper'] < 1)).mean():.1%} | | |"


def warns(code):
    def share(results, truth):
        warned = results.findings.query(f"code == '{code}' and severity == 'warning'")["population"]
        return f"`{code}` in {truth.index.isin(warned).mean():.1%} | | |"

    return share


def seen(chance):
    return partial(sightings, seen=chance)


AGES = {"model": {"timing": "post", "stages": STAGES}}
UNLUMPED = {"model": {"timing": "post"}}
PRE = {"model": {"timing": "pre", "stages": {"subadult": 1, "adult": 2}}}
SIZED = {"model": {"timing": "post", "stages": SIZES}}
COWS = {"model": {"timing": "pre", "stages": {"adult": 1}}}
RISK = {"projection": {"steps": 10}, "risk": {"replicates": 1000}}
MISFIT, DISAGREE, DOUBTED = map(warns, ("recapture-misfit", "counts-disagree", "latest-count-doubtful"))
STANDS_OUT, HEAD_COUNT = warns("count-stands-out"), warns("records-disagree")
HERD = {"model": AGES["model"] | {"sexes": "both"}}
STRAINED = warns("harvest-misfit")
OF_A_HERD = [trend, latest, males, held_steady, STRAINED, warns("harvest-stands-out")]
OF_AN_EFFECT, PICKED = [effect, shown], warns("chosen-after-fall")
LEVEL = [partial(survival_of, "adult"), false_verdicts, HEAD_COUNT]

# Each one's simulation, settings, and what is checked.
DESIGNS = {
    "A cohort of 40": (partial(cohort, size=40), {}, [growth]),
    "A cohort of 400": (partial(cohort, size=400), {}, [growth]),
    "Chicks ringed, survival 0.92": (partial(ringed_chicks, young=0.55, adult=0.92, daughters=0.2), UNLUMPED, [growth]),
    "Chicks ringed, survival 0.85": (partial(ringed_chicks, young=0.6, adult=0.85, daughters=0.45), UNLUMPED, [growth]),
    "Sightings, all seen": (sightings, AGES, [growth]),
    "Sightings, litters overdispersed": (partial(sightings, litters=clumped), AGES, [growth]),
    "Sightings before the pulse": (partial(sightings, timing="pre"), PRE, [growth]),
    "Sightings, 60% seen": (seen(lambda year, age: 0.6), AGES, [growth, MISFIT]),
    "Sightings, 90% seen falling to 35%": (seen(lambda year, age: 0.9 - 0.08 * year), AGES, [growth, HEAD_COUNT]),
    "Sightings, a poor last search": (seen(lambda year, age: 0.4 if year == 7 else 0.8), AGES, [growth]),
    "Sightings, subadults stay away": (
        seen(lambda year, age: np.where(age == 1, 0.2, 0.9)),
        AGES,
        [partial(survival_of, "juvenile")],
    ),
    "Sightings, 60% seen, one year's survival 40% lower": (
        partial(seen(lambda year, age: 0.6), crash=0.6),
        AGES,
        [crash],
    ),
    "Sightings, 60% seen, transients": (partial(seen(lambda year, age: 0.6), transients=0.25), AGES, [growth, MISFIT]),
    "200 ringed adults, half seen, three seasons": (partial(ringed, years=3, size=200, seen=0.5), COWS, LEVEL),
    "60 ringed adults, half seen, four seasons": (partial(ringed, years=4, size=60, seen=0.5), COWS, LEVEL),
    "200 ringed adults, 30% seen, 30% of deaths recorded": (
        partial(ringed, years=8, size=200, seen=0.3, reported=0.3),
        COWS,
        LEVEL,
    ),
    "2,000 ringed adults, met only when dead, 15% recorded": (
        partial(ringed, years=10, size=2000, reported=0.15),
        COWS,
        LEVEL,
    ),
    "Plants, 70% seen": (partial(plants, seen=0.7), SIZED, [growth, HEAD_COUNT]),
    "Plants, a quarter dormant": (partial(plants, dormant=0.25), SIZED | {"absent": "dormant"}, [growth]),
    "Sightings, all seen, years vary": (partial(sightings, spread=0.3, years=10), AGES | RISK, [trend, continued]),
    "Sightings, 60% seen, years vary": (
        partial(seen(lambda year, age: 0.6), spread=0.3, years=10),
        AGES | RISK,
        [trend, continued],
    ),
    "Totals, 10% error": (
        partial(monitored, counts="totals"),
        RISK,
        [trend, latest, continued, forecast, DOUBTED, STANDS_OUT],
    ),
    "Totals, 40% error": (
        partial(monitored, counts="totals", error=0.4),
        RISK,
        [trend, latest, continued, forecast, DOUBTED, STANDS_OUT],
    ),
    "Totals, 40% error, with standard errors": (
        partial(monitored, counts="totals", error=0.4, has_se=True),
        RISK,
        [trend, latest, continued, forecast],
    ),
    "Totals, steady years": (
        partial(monitored, counts="totals", spread=0.1),
        RISK,
        [trend, latest, continued, forecast],
    ),
    "Totals, wild years": (partial(monitored, counts="totals", spread=0.9), RISK, [trend, latest, continued, forecast]),
    "Totals, wild years, with standard errors": (
        partial(monitored, counts="totals", spread=0.9, has_se=True),
        RISK,
        [trend, latest, continued, forecast],
    ),
    "Totals of a herd that falls to a few dozen": (
        partial(monitored, counts="totals", loss=0.22),
        RISK,
        [trend, continued, forecast],
    ),
    "Counts by stage, 2% error": (
        partial(monitored, error=0.02),
        AGES | RISK,
        [growth, trend, latest, continued, forecast],
    ),
    "Counts by stage, 20% error": (partial(monitored, error=0.2), AGES, [growth, trend, latest]),
    "Rates alone": (partial(monitored, counts=None, collars=50), AGES, [trend]),
    "Rates and counts": (
        partial(monitored, collars=50),
        AGES | RISK,
        [trend, latest, continued, forecast, DISAGREE, DOUBTED, STANDS_OUT],
    ),
    "Rates, and totals every fourth year": (
        partial(monitored, counts="totals", collars=50, every=4),
        AGES,
        [trend, latest],
    ),
    "Rates and counts, with a hidden loss of 10%": (partial(monitored, collars=50, loss=0.1), AGES, [trend, DISAGREE]),
    "More collars in good years": (uneven_collars, COWS, [trend]),
    "Hunted deer, counted one year in three": (herds.hunted, HERD, OF_A_HERD),
    "Hunted deer, with collars that include the hunt": (
        partial(herds.hunted, collars=40),
        HERD,
        [*OF_A_HERD, DISAGREE],
    ),
    "Hunted deer, with a die-off": (partial(herds.hunted, die_off=2), HERD, OF_A_HERD),
    "Hunted reindeer, 33 years with gaps and no standard errors": (
        partial(
            herds.hunted, species=herds.REINDEER, years=33, counted=0.6, has_se=False, classified=0.7, in_summer=0.6
        ),
        HERD,
        OF_A_HERD,
    ),
    "Hunted boar, short-lived with large litters": (partial(herds.hunted, species=herds.BOAR), HERD, OF_A_HERD),
    "Hunted deer, 150 of them": (partial(herds.hunted, size=150), HERD, OF_A_HERD),
    "Hunted deer, nearly shot out": (partial(herds.hunted, cull=7), HERD, [latest, STRAINED]),
    "Hunted deer, one bag typed ten times too large": (partial(herds.hunted, slip=10), HERD, [STRAINED]),
    "20 sites, two thirds counted": (colonies, {}, [trend, latest, STANDS_OUT]),
    "3 sites": (partial(colonies, count=3), {}, [trend, latest]),
    "60 sites, a sixth counted, roughly": (
        partial(colonies, count=60, spread=1.5, visited=0.1, error=0.35, years=20),
        {},
        [trend, latest],
    ),
    "150 sites from 1 to a million, most counted once or twice": (
        partial(colonies, count=150, size=500, spread=2.8, visited=0.03, years=30),
        {},
        [trend, latest],
    ),
    "100 sites of about one individual": (partial(colonies, count=100, size=0.7), {}, [trend, latest]),
    "60 sites, 40% empty in any year": (partial(colonies, count=60, empty=0.4), {}, [trend, latest]),
    "60 sites, half of them abandoned": (partial(colonies, count=60, dying=0.5), {}, [trend, latest]),
    "Effects: 7 of 20 sites treated, +8% a year": (partial(effects.treated, gain=0.08), {}, [*OF_AN_EFFECT, PICKED]),
    "Effects: the same, with no gain": (effects.treated, {}, [*OF_AN_EFFECT, PICKED]),
    "Effects: no gain, at sites that were falling by 8% a year more": (
        partial(effects.treated, own_trend=-0.08),
        {},
        [*OF_AN_EFFECT, PICKED],
    ),
    "Effects: no gain, at sites that were rising by 4% a year more": (
        partial(effects.treated, own_trend=0.04),
        {},
        OF_AN_EFFECT,
    ),
    "Effects: no gain, at the sites that had just fallen most": (
        partial(effects.treated, is_picked=True),
        {},
        [*OF_AN_EFFECT, PICKED],
    ),
    "Effects: 3 of 8 populations treated, +8% a year": (partial(effects.populations, gain=0.08), {}, OF_AN_EFFECT),
    "Effects: 3 of 8 populations treated, with no gain": (effects.populations, {}, OF_AN_EFFECT),
    "Effects: water levels that differ among 20 sites": (effects.ponds, {}, OF_AN_EFFECT),
    "Effects: snow on totals, a quarter of its years missing": (
        partial(effects.snowed_on, missing=0.25),
        {},
        [*OF_AN_EFFECT, trend],
    ),
    "Effects: an index that only drifts, as the totals do": (effects.drifting, {}, OF_AN_EFFECT),
    "Effects: snow on the survival of 50 collared young": (effects.collared, AGES, OF_AN_EFFECT),
    "Effects: the same, asked of growth, with rates and counts": (
        partial(effects.collared, of_growth=True),
        AGES,
        [*OF_AN_EFFECT, trend],
    ),
    "Effects: snow on the young of hunted deer": (
        partial(herds.hunted, snow=-0.7, years=20),
        HERD,
        [*OF_AN_EFFECT, latest],
    ),
    "Effects: hard winters on all of a hunted herd, asked of growth": (
        partial(herds.hunted, winters=-0.4, years=20),
        HERD,
        [*OF_AN_EFFECT, latest, held_steady, STRAINED],
    ),
}


def verify(studies, name):
    simulate, settings, checks = DESIGNS[name]
    rng, settings = np.random.default_rng(list(name.encode())), dict(settings)
    runs = {f"study {number}": simulate(rng) for number in range(studies)}
    tables = []
    for kind in runs["study 0"][0]:
        each = [own[kind].assign(population=study) for study, (own, _) in runs.items()]
        data = pd.concat(each, ignore_index=True)
        if "id" in data:
            data["id"] = data["population"] + "/" + data["id"].astype(str)
        table = {"counts_are": "complete"} if kind == "census" else {"absent": settings.pop("absent", "dead")}
        tables.append({"data": data} | (herds.TABLES | effects.TABLES).get(kind, {"kind": kind, **table}))
    if "populations" in runs["study 0"][0]:
        results = effects.run_apart(runs, birthpulse.run)
    else:
        results = birthpulse.run({"tables": tables, **settings})
    truth = pd.DataFrame([own for _, own in runs.values()], index=list(runs))
    return "\n".join(f"| {name * (not place)} | {check(results, truth)} |" for place, check in enumerate(checks))


if __name__ == "__main__":
    print("| Design | Checked | Holds the truth | Bias | Median width |\n|---|---|--:|--:|--:|")
    chosen = [name for name in DESIGNS if "".join(sys.argv[2:]).lower() in name.lower()]
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # the workers' threads would fight over the cores
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        for lines in pool.map(partial(verify, int(sys.argv[1]) if len(sys.argv) > 1 else 400), chosen):
            print(lines, flush=True)
