"""Simulates three hunted elk units, and writes their files beside this script. No real herd is described."""

import csv
from datetime import date, timedelta
from pathlib import Path

import numpy as np

YEARS = range(2012, 2026)
# Numbers are [calf, yearling, adult] by [female, male]. A year runs: births, the hunt, and then natural deaths.
SURVIVAL = np.array([[0.70, 0.66], [0.90, 0.86], [0.93, 0.88]])
CALVES_PER_COW, WOUNDING = 0.55, 0.1
MAKE_UP = np.array([[0.12, 0.12], [0.08, 0.07], [0.48, 0.13]])
# Each unit's first size, the share of its cows that is shot at first and at last, and that of its bulls.
UNITS = {
    "Bear Creek": (2600, (0.03, 0.04), 0.30),
    "High Mesa": (4200, (0.08, 0.17), 0.33),
    "Willow Flats": (1400, (0.09, 0.09), 0.25),
}
COLLARED_UNIT, COLLARS = "High Mesa", 30


def write(name, header, rows):
    with (Path(__file__).parent / name).open("w", newline="", encoding="utf-8") as file:
        csv.writer(file, lineterminator="\n").writerows([header, *rows])


def groups(numbers):
    """Calves, cows and bulls."""
    return np.array([numbers[0].sum(), *numbers[1:].sum(axis=0)])


def collars(year, share_shot, survival, rng):
    """Each is followed from June until its cow dies, or for a year."""
    start = date(year, 6, 1)
    for number in range(COLLARS):
        end, fate, cause = date(year + 1, 6, 1), "alive", ""
        if rng.random() < share_shot:
            end, fate, cause = start + timedelta(int(rng.integers(120, 170))), "dead", "shot"
        elif rng.random() > survival:
            end, fate = start + timedelta(int(rng.integers(190, 340))), "dead"
            cause = rng.choice(["predator", "starved", "vehicle"])
        yield COLLARED_UNIT, f"{year}-{number + 1:02}", start, end, fate, cause


def main():
    rng = np.random.default_rng(25)
    harvest, classified, estimates, watched = [], [], [], []
    for place, (unit, (size, cows_shot, bulls_shot)) in enumerate(UNITS.items()):
        numbers = np.round(size * MAKE_UP).astype(int)
        for step, year in enumerate(YEARS):
            numbers[0] = rng.poisson(numbers[2, 0] * CALVES_PER_COW * rng.lognormal(0, 0.1) / 2, 2)
            of_cows = np.interp(step, [0, len(YEARS) - 1], cows_shot) * rng.lognormal(0, 0.15)
            of_bulls = bulls_shot * rng.lognormal(0, 0.08)
            killed = rng.binomial(numbers, [[of_cows / 3] * 2, [of_cows, of_bulls], [of_cows, of_bulls]])
            numbers = numbers - killed
            harvest.append([unit, year, *np.round(groups(killed) / (1 + WOUNDING)).astype(int)])

            met = groups(numbers) * rng.lognormal(0, [0.04, 0.03, 0.1])  # they go in groups
            classified.append([unit, year, *rng.multinomial(rng.integers(450, 800), met / met.sum())])
            if (year + place) % 3 == 0:
                found = numbers.sum() * rng.lognormal(0, 0.08)
                estimates.append([unit, year, int(round(found, -1)), int(round(0.08 * found, -1))])

            odds = SURVIVAL / (1 - SURVIVAL) * np.exp(rng.normal() * np.array([[0.5], [0.3], [0.25]]))
            survival = odds / (1 + odds)
            if unit == COLLARED_UNIT and 2017 <= year < YEARS[-1]:
                watched += collars(year, of_cows, survival[2, 0], rng)
            lived = rng.binomial(numbers, survival)
            numbers = np.array([[0, 0], lived[0], lived[1] + lived[2]])
    write("harvest.csv", ["Unit", "Year", "Calves", "Cows", "Bulls"], harvest)
    write("classified.csv", ["Unit", "Year", "Calves", "Cows", "Bulls"], classified)
    write("estimates.csv", ["Unit", "Year", "Estimate", "SE"], estimates)
    write("collars.csv", ["Unit", "ID", "Start", "End", "Fate", "Cause"], watched)


if __name__ == "__main__":
    main()
