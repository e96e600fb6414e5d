"""The `effects` rows, the years behind each, and what each lacks."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from birthpulse.common.findings import counted, listed, quoted
from birthpulse.common.printing import sentences
from birthpulse.estimate.effects.effect import Comparison, Effect, Points
from birthpulse.estimate.regression import FEWEST_YEARS, FEWEST_YEARS_OF_ACTION, Covariate, Obstacle
from birthpulse.tabulate.rows import Output, Remark, interval_columns, rows
from birthpulse_schemas.outputs import TOTAL

AS_ACTIONS_STAND = "They go on with each action as its table has it for the years to come, and not as it was before."
_FELL = (
    "The treated had just fallen by more than usual when it began. Numbers often rise again by themselves after a bad "
    "year or a low count, so if that is why they were picked, the action gets credit that it has not earned."
)


def effect_rows(effects: list[Effect], drivers: set[str]) -> Output:
    """`drivers` are those that any population of the study has."""
    if lacking := sorted(drivers - {effect.covariate.driver for effect in effects}):
        message = f"This population has no values of {listed(map(quoted, lacking))}, and so no estimate."
        yield Remark("driver-gap", message, remedy="If the same values hold for it, add its rows.")
    for effect in sorted(effects, key=lambda effect: tuple(_key(effect).values())):
        covariate, comparison, key = effect.covariate, effect.comparison, _key(effect)
        remarks, copies = list(_remarks(effect)), _copies_of(effect, effects)
        yield from remarks
        yield rows(
            "effects",
            1,
            **key,
            **interval_columns(effect.factors),
            note=sentences(*(remark.message for remark in remarks), *_cautions(effect)) or None,
            is_action=covariate.is_action,
            typical_change=np.nan if covariate.is_action else effect.scale,
            **interval_columns(np.exp(effect.figures), "typical_effect"),
            first_year=comparison.began if comparison else min(effect.years, default=np.nan),
            last_year=effect.last_year,
            together_with=listed(f"“{name}”" for name in copies) or None,
            latest_start=comparison and comparison.began_last,
            compared_with=comparison and comparison.among,
            treated=comparison and comparison.treated,
            untreated=comparison and comparison.untreated,
        )
        if effect.points:
            yield from _point_rows(key, effect, effect.points)
        elif comparison:
            yield from _trajectory_rows(key, comparison)


def _key(effect: Effect) -> dict[str, str]:
    covariate = effect.covariate
    return {"name": covariate.name, "acts_on": covariate.acts_on, "class_name": effect.class_name or TOTAL}


def _copies_of(effect: Effect, effects: list[Effect]) -> list[str]:
    """Those that were left out for going so closely with it. Whatever they do is in its estimate."""
    name, acts_on = effect.covariate.name, effect.covariate.acts_on
    alike = (other for other in effects if other.covariate.acts_on == acts_on)
    return [other.covariate.name for other in alike if other.obstacle and name in other.obstacle.others]


def _point_rows(key: dict[str, str], effect: Effect, points: Points) -> Output:
    if not len(points.years):
        return
    yield rows(
        "effect_years",
        len(points.years),
        **key,
        series="observed" if points.is_observed else "fitted",
        year=points.years,
        driver_value=points.driver,
        estimate=points.outcome,
        expected=effect.line_through(points),
    )


def _trajectory_rows(key: dict[str, str], comparison: Comparison) -> Output:
    for series, trajectory in (("treated", comparison.of_treated), ("untreated", comparison.of_untreated)):
        if trajectory is not None:
            yield rows(
                "effect_years", len(trajectory), **key, series=series, year=comparison.years, estimate=trajectory
            )


def _remarks(effect: Effect) -> Iterator[Remark]:
    name, comparison = quoted(effect.covariate.name), effect.comparison
    if effect.obstacle:
        reason, remedy = _why_none(effect.covariate, effect.obstacle)
        yield Remark("no-effect-estimate", f"There is no estimate for {name}. {reason}", remedy=remedy)
    if len(gaps := effect.years[np.isnan(effect.values)]):
        yield Remark(
            "driver-gap",
            f"{name} has no value that acts in {listed(gaps)}. That is treated as unknown, and not as 0, so "
            f"{'that year says' if len(gaps) == 1 else 'those years say'} nothing of its effect.",
        )
    if sites := effect.sites_with_no_value:
        yield Remark(
            "driver-gap",
            f"{name} has no value at {counted(len(sites), 'site')}: {listed(map(quoted, sites))}. Each is taken to "
            "have had the mean year of the others. Where that is not so, the effect seems smaller than it is.",
        )
    if comparison and comparison.among == "nothing":
        yield Remark(
            "no-control",
            f"No untreated site or population was counted both before and after {name} began, so it is judged only "
            f"by before against after. Anything else that changed around {comparison.began} gets the same credit.",
        )
    if effect.changes_in:
        yield Remark(
            "action-changes",
            f"By its table, {name} stops or spreads in the year from {effect.changes_in} to {effect.changes_in + 1}, "
            "and the forecast and any risk follow that.",
            remedy="If it goes on as it is, leave its `end` blank.",
        )
    if comparison and comparison.had_fallen:
        yield Remark("chosen-after-fall", f"Take care with {name}. {_FELL}")


def _why_none(covariate: Covariate, obstacle: Obstacle) -> tuple[str, str]:
    """The reason, and any remedy."""
    if obstacle.reason == "no data":
        return _no_data(covariate)
    if obstacle.reason == "too many":
        return f"There are too many drivers for {counted(obstacle.years, 'year')} of data.", "Keep the likeliest."
    seen = "counts" if covariate.acts_on == "growth" else f"a measured {covariate.acts_on}"
    fewest = FEWEST_YEARS_OF_ACTION if covariate.is_action else FEWEST_YEARS
    reasons = {
        "few years": f"It can be held against {seen} in only {counted(obstacle.years, 'year')}, and it takes {fewest}.",
        "constant": "It is the same in every year, so nothing shows what a change in it would do.",
        "always": "Wherever it was done, it was in force from the first count to the last, so there is no time "
        "without it to compare.",
        "never": "There is no count yet from a time when it was in force, with one from before.",
        "copy": f"It goes so closely with {listed(map(quoted, obstacle.others))} that their effects cannot be told "
        "apart. Whatever it does is in that estimate.",
    }
    return reasons[obstacle.reason], ""


def _no_data(covariate: Covariate) -> tuple[str, str]:
    if covariate.acts_on != "growth":
        return (
            f"No table measures the {covariate.acts_on} of {listed(covariate.stages) or 'any stage'} in enough years. "
            "Rates that are worked out from counts cannot be used.",
            "With those, leave out `acts_on`, for the growth.",
        )
    as_a_driver = "It can also be given as a driver, with 1 for a year with it and 0 for a year without."
    of_one_rate = 'To ask what a driver does to one rate, set acts_on = "survival" or "fecundity".'
    return (
        "Nothing shows how the growth varied: that takes counts, or the rates of a whole matrix, by year.",
        sentences(as_a_driver if covariate.is_action else None, of_one_rate),
    )


def _cautions(effect: Effect) -> list[str]:
    cautions, comparison = [], effect.comparison
    if lag := effect.covariate.lag:
        when = f"{counted(abs(lag), 'year')} {'later' if lag > 0 else 'earlier'}"
        cautions.append(f"Each year's value is held against the {effect.covariate.acts_on} of {when}.")
    if effect.is_among_sites and not effect.covariate.is_action:
        cautions.append("This rests also on how the sites differed within each year, which their yearly means hide.")
    if effect.by_way_of:
        rates = listed(f"{target.name} {target.rate}" for target in effect.by_way_of)
        cautions.append(f"With too few counts, this is only its effect by way of {rates}.")
    if not effect.is_measured:
        cautions.append("No table gives this rate, so its years are inferred from the counts and the classifications.")
    if comparison and comparison.among == "populations" and comparison.treated > 1:
        cautions.append(f"The {comparison.treated} treated populations share this one estimate.")
    if comparison and comparison.among == "populations":
        cautions.append("Each population's forecast rests on its own years before and after, and not on this estimate.")
    if comparison and comparison.treated_throughout:
        places = counted(comparison.treated_throughout, "further " + comparison.among.removesuffix("s"))
        cautions.append(f"The estimate leaves out {places} with no count from a time without it.")
    elif comparison and comparison.among != "nothing" and not comparison.untreated:
        cautions.append("All were treated in the end, so each is held against those that had not been yet.")
    return cautions
