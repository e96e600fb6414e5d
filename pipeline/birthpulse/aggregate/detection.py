"""Where marked animals were missed, replaces the plain survival tallies with their Cormack-Jolly-Seber expectations."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from birthpulse.database import Database, query
from birthpulse.findings import Findings
from birthpulse.model.detection import Detection, Resightings, fit
from birthpulse.study.load import Study

_BIASED = "Those missed after their last sighting count as dead, so survival and lambda are biased low"


def correct_for_detection(study: Study, db: Database, findings: Findings, **values: Any) -> dict[str, Detection]:
    fits, expected = {}, []
    missed_in = db.rows(query("aggregate", "missed"), **values)
    if not missed_in:
        return {}
    steps = db.execute(
        "select population, year, first_age, last_age, next_year, females from steps where first_age is not null "
        "order by all"
    ).df()
    by_population = steps.groupby("population")
    surveys = dict(db.rows("select population, list(year) from surveyed group by population"))
    for population, seen_again, missed, is_inferred, is_class_known in missed_in:
        found = f"{missed / (missed + seen_again):.1%} of the animals known to be alive were missed at a survey."
        if not is_inferred:
            outcome = "Survival rests on the recorded deaths and fates."
        elif study.settings.model.detection == "complete":
            outcome = f'{_BIASED}. To correct for it, remove detection = "complete".'
        elif not is_class_known or population not in by_population.groups:
            outcome = f"{_BIASED}. Detection cannot be estimated, since their stage in those years is unknown."
        elif corrected := _fit(by_population.get_group(population), surveys[population], seen_again, missed, study):
            fits[population], tallies = corrected
            expected.append(tallies.assign(population=population))
            outcome = (
                f"Survival is corrected for a detection probability of {fits[population].probability:.2f} "
                "(Cormack-Jolly-Seber)."
            )
        else:
            outcome = f"{_BIASED}. There are too few resightings to estimate detection."
        findings.add("imperfect-detection", f"{found} {outcome}", population=population or None)
    if expected:
        db.put("expected", pd.concat(expected))
        db.execute(query("aggregate", "detection"))
    return fits


def _fit(
    steps: pd.DataFrame, surveys: list[int], seen_again: float, missed: float, study: Study
) -> tuple[Detection, pd.DataFrame] | None:
    years = np.arange(min(surveys), max(surveys) + 1)
    year, age, females = (
        steps["year"].to_numpy() - years[0],
        steps["first_age"].to_numpy(int),
        steps["females"].to_numpy(),
    )
    gap = (steps["next_year"] - steps["year"]).fillna(0).to_numpy(int)
    is_open = np.isinf(steps["last_age"].to_numpy())
    oldest = age[is_open].min() if is_open.any() else (age + gap * study.stages.by_age).max()
    bridged, last_seen = np.zeros((2, len(years), oldest + 1))
    np.add.at(last_seen, (year[gap == 0], np.minimum(age, oldest)[gap == 0]), females[gap == 0])
    for later in range(gap.max()):
        alive = gap > later
        np.add.at(bridged, (year[alive] + later, np.minimum(age[alive] + later, oldest)), females[alive])
    surveyed = np.isin(years, surveys)
    parameter = np.minimum(np.arange(oldest + 1), study.stages.lumped_from).astype(int)
    detection = fit(Resightings(bridged, last_seen, surveyed, seen_again, missed, parameter))
    if detection is None:
        return None
    row, column = np.nonzero(detection.at_risk > 1e-9)
    return detection, pd.DataFrame(
        {
            # A year beside a survey gap counts toward the pooled rate, but has no rate of its own.
            "year": np.where(surveyed[row] & surveyed[row + 1], years[row], np.nan),
            "first_age": column,
            "last_age": np.where((column == oldest) & is_open.any(), np.inf, column),
            "trials": detection.at_risk[row, column],
            "events": detection.survived[row, column],
            "inflation": detection.inflation[parameter[column]],
        }
    )
