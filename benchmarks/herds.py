"""Simulated hunted herds whose truth is known. Nothing here uses the package's own code.

Numbers are [age 0, 1 and 2+] by [female, male]. A year runs: births, the hunt, and then natural deaths.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from designs import FIRST_YEAR, FUTURES

IS_STAG = np.array([[0, 0], [0, 1], [0, 1]], dtype=bool)  # a male past its first year
TABLES = {
    "harvest": {"kind": "harvest"},
    "estimates": {"kind": "census", "counts_are": "complete", "taken": "after-hunt"},
    "autumn": {"kind": "census", "counts_are": "sample", "taken": "after-hunt"},
    "summer": {"kind": "census", "counts_are": "sample", "taken": "before-hunt"},
    "collared": {"kind": "rates", "hunting": "included"},
    "snow": {"kind": "drivers", "acts_on": "survival", "stages": ["juvenile"]},
    "winters": {"kind": "drivers"},
}


@dataclass(frozen=True)
class Species:
    survival: tuple[float, float, float]  # of females; the males' odds are 0.6 times theirs
    young: float  # per female of 2 or more
    share_shot: float  # of the females and young: about what holds the herd level
    spread: float  # of the log odds of survival, among years


DEER = Species((0.72, 0.88, 0.92), young=0.8, share_shot=0.115, spread=0.3)
REINDEER = Species((0.93, 0.96, 0.97), young=0.65, share_shot=0.17, spread=0.4)
BOAR = Species((0.45, 0.6, 0.65), young=4.5, share_shot=0.23, spread=0.4)


def odds_of_survival(species, winter):
    """[age, sex]. A winter moves the young's log odds by more than the others'."""
    usual = np.outer(np.divide(species.survival, np.subtract(1, species.survival)), [1, 0.6])
    return usual * np.exp(winter * np.array([[1.4], [1], [1]]))


def growth_in(species, winter):
    """Of the females before the hunt, if every winter were like this one."""
    odds = odds_of_survival(species, winter)[:, 0]
    calf, yearling, adult = odds / (1 + odds)
    matrix = [[0, yearling * species.young / 2, adult * species.young / 2], [calf, 0, 0], [0, yearling, adult]]
    return np.linalg.eigvals(matrix).real.max()


def before_hunt(rng, after, species, die_off=0.0, of_young=0.0):
    """Also gives that year's survival."""
    shape = after.shape[:-2]
    winter = rng.normal(-die_off, species.spread, (*shape, 1, 1))
    odds = odds_of_survival(species, winter) * np.exp([[of_young], [0], [0]])
    lived = rng.binomial(after, odds / (1 + odds))
    adults = lived[..., 1, :] + lived[..., 2, :]
    born = rng.poisson((adults[..., :1] * species.young * rng.lognormal(0, 0.15, (*shape, 1))).repeat(2, -1) / 2)
    return np.stack([born, lived[..., 0, :], adults], axis=-2), odds / (1 + odds)


def under_quota(rng, after, species, females_and_young, males, years=3):
    """The total in each future, where these numbers are shot each year."""
    after = np.tile(after, (FUTURES, 1, 1))
    for _ in range(years):
        after = before_hunt(rng, after, species)[0]
        for wanted, group in ((females_and_young, after * ~IS_STAG), (males, after * IS_STAG)):
            after = after - rng.binomial(group, np.minimum(wanted / np.maximum(group.sum((1, 2), keepdims=True), 1), 1))
    return after.sum(axis=(1, 2))


def hunted(
    rng,
    species=DEER,
    size=3000,
    years=15,
    counted=1 / 3,
    error=0.1,
    has_se=True,
    classified=1.0,
    in_summer=0.0,
    collars=0,
    die_off=0.0,
    cull=1.0,
    slip=1,
    snow=0.0,
    winters=0.0,
):
    """`counted`, `classified` and `in_summer` are the shares of years with each survey. The first year has a count.

    `die_off` lowers one winter's log odds, `cull` multiplies the last three hunts, and `slip` one year's bag as typed.
    `snow` is the change in the young's log odds for each unit of a driver, and `winters` that in every class's.
    """
    before = after = np.round(size * np.array([[0.13, 0.13], [0.08, 0.07], [0.42, 0.17]])).astype(int)
    tables, totals, pressure = {name: [] for name in TABLES}, [], 0.0
    depths = rng.normal(0, 1, years + 5) if snow or winters else np.zeros(years + 5)  # before each hunt
    for step in range(-5, years):
        year, outlived_hunt = FIRST_YEAR + step, after[2, 0] / max(before[2, 0], 1)
        hardship = die_off * (step == years // 2) - winters * depths[step + 5]
        before, survival = before_hunt(rng, after, species, hardship, snow * depths[step + 5])
        pressure = 0.7 * pressure + 0.2 * np.log(max(after.sum(), 1) / size) + rng.normal(0, 0.2)
        shares = np.where(IS_STAG, 1.6 * rng.lognormal(0, 0.15), np.exp(pressure)) * species.share_shot
        shot = rng.binomial(before, np.minimum(shares * (cull if step >= years - 3 else 1), 0.95))
        after = before - shot
        if step < 0:
            continue
        totals.append(after.sum())
        if snow or winters:
            depth = {"year": year - 1, "driver": "snow", "value": depths[step + 5]}
            tables["snow" if snow else "winters"].append(depth)
        typed = shot * (slip if step == years // 2 else 1)
        for age, sex in np.ndindex(3, 2):
            tables["harvest"].append(
                {"year": year, "age": ("0", "1", "2+")[age], "sex": "FM"[sex], "count": typed[age, sex]}
            )
        if step == 0 or step == years - 2 or rng.random() < counted:
            found = round(after.sum() * rng.lognormal(0, error))
            tables["estimates"].append({"year": year, "count": found} | ({"se": error * found} if has_se else {}))
        for name, share, herd, parts in (("autumn", classified, after, 3), ("summer", in_summer, before, 2)):
            if rng.random() < share:
                met = (np.array([herd[0].sum(), *herd[1:].sum(axis=0)]) * rng.lognormal(0, [0.06, 0.03, 0.15]))[:parts]
                seen = zip(("0", "1+", "1+"), "UFM", rng.poisson(met * min(0.5, 600 / max(met.sum(), 1))), strict=False)
                tables[name] += [{"year": year, "age": age, "sex": sex, "count": n} for age, sex, n in seen]
        if collars and step:
            lived = rng.binomial(collars, survival[2, 0] * outlived_hunt)
            tables["collared"].append({"year": year - 1, "age": "2+", "at_risk": collars, "survived": lived})
    females, males = after[1:].sum(axis=0)
    in_any_winter = replace(species, spread=np.hypot(species.spread, winters))
    truth = {
        "totals": np.array(totals),
        "effect": np.exp(snow) if snow else growth_in(species, winters / 2) / growth_in(species, -winters / 2),
        "males": 100 * males / max(females, 1),
        "under_quota": lambda *quota: under_quota(rng, after, in_any_winter, *quota),
    }
    return {name: pd.DataFrame(rows) for name, rows in tables.items() if rows}, truth
