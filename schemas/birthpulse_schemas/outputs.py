"""The result tables."""

from __future__ import annotations

from dataclasses import replace

from birthpulse_schemas.declare import Column, Table
from birthpulse_schemas.meanings import AS_IN_ABUNDANCE, MEANINGS
from birthpulse_schemas.output_columns import COLUMNS, rate_columns

FORMAT_VERSION = 4
TOTAL = "total"  # in `abundance`, the class of the whole population
COUNTED, INDEX, RELATIVE = "as counted", "index", "relative to"  # some of its units
ANIMALS = "animals"  # the unit where both sexes are followed
NUMBERS = ("females", "plants", "individuals", ANIMALS, COUNTED)  # those that are numbers of individuals
QUOTA_OPTIONS = ("no hunt", "as last year", "hold steady", "reach objective")
AS_LAST_YEAR, HOLD_STEADY, REACH_OBJECTIVE = QUOTA_OPTIONS[1:]
BEFORE_HUNT = "_before_hunt"  # ends the name of a ratio in `composition` that is not the one after the hunt


def is_relative(unit: str) -> bool:
    """Whether a unit of `abundance` is a size relative to the first year's, as where nothing was counted."""
    return unit not in (*NUMBERS, INDEX)


def _table(name: str, grain: str, columns: str) -> Table:
    """Declare a table from its column names, of which the key's carry a star."""
    names = columns.split()
    key = tuple(word[1:] for word in names if word.startswith("*"))
    return Table(name, grain, tuple(_column(name, word.lstrip("*")) for word in names), key=key)


def _column(table: str, name: str) -> Column:
    column = COLUMNS[name]
    unit = "as in abundance" if name in AS_IN_ABUNDANCE.get(table, ()) else column.unit
    return replace(column, description=MEANINGS.get(table, {}).get(name, column.description), unit=unit)


_TREND = (
    "first_year last_year estimate lower upper "
    "change change_lower change_upper chance_of_decline slope slope_lower slope_upper"
)
_TALLIES = "survival at_risk survived fecundity mothers births"
_PER_RATE = " ".join(column.name for rate in ("survival", "fecundity") for column in rate_columns(rate, ""))

_TABLES = [
    _table(
        "status",
        "a population's headline, with its growth a step",
        "*population verdict basis first_year last_year estimate lower upper is_provisional sentence "
        "opening details is_borderline",
    ),
    _table(
        "trend",
        "a period, with the growth a year that the joint fit gives it",
        f"*population *period {_TREND}",
    ),
    _table(
        "abundance",
        "the number in one year by the joint fit: in total, or in the stages counted",
        "*population *year *class_name estimate lower upper observed unit share_counted filled_in",
    ),
    _table(
        "site_abundance",
        "the number at one site in one year, in the unit of `abundance`",
        "*population *site *year estimate lower upper observed",
    ),
    _table("site_trends", "a period at one site, with its growth a year", f"*population *site *period {_TREND}"),
    _table(
        "predictions",
        "the forecast for one of the next ten years: its `count`, or with no counts the `growth` into it; "
        "and the true `size`, in the unit of `abundance`",
        "*population *metric *year class_name estimate lower upper",
    ),
    _table(
        "track_record",
        "a past forecast of one year's count, beside what was counted; with sites, at those counted in that year",
        "*population *made_in *year estimate lower upper observed is_inside last_count",
    ),
    _table(
        "objective",
        "the last year or a forecast year, with the chance of meeting the study's objective",
        "*population *year objective_lower objective_upper chance_below chance_inside chance_above",
    ),
    _table(
        "composition",
        "a ratio of a herd in one year, or the share of a group that was killed in that year's hunt",
        "*population *metric *year estimate lower upper observed",
    ),
    _table(
        "harvest",
        "the number of a group that were shot in one year: as reported, and as fitted where that is not exact",
        "*population *class_name *year estimate lower upper observed",
    ),
    _table(
        "quota",
        "a yearly harvest, with the herd after the hunt of a later year and the chance that it meets the objective",
        "*population *option females_and_young males total year estimate lower upper males_per_100_females chance_met "
        "note caveat is_out_of_reach is_provisional",
    ),
    _table(
        "herd_forecast",
        "a herd's ratio or harvest in one of the next ten years, if the recent shares go on being shot",
        "*population *metric *year estimate lower upper",
    ),
    _table(
        "herd_rates",
        "a herd's mean natural survival, its young alive at the hunt per female, or its growth before the hunt",
        "*population *metric *class_name estimate lower upper is_measured",
    ),
    _table(
        "effects",
        "a driver or an action, with the factor by which it goes with growth, fecundity or the odds of survival",
        "*population *name *acts_on *class_name estimate lower upper note is_action typical_change typical_effect "
        "typical_effect_lower typical_effect_upper first_year latest_start last_year together_with compared_with "
        "treated untreated",
    ),
    _table(
        "effect_years",
        "a year behind an effect: its growth or rate beside the driver, or a group's number over that when the "
        "action began",
        "*population *name *acts_on *class_name *series *year driver_value estimate expected",
    ),
    _table("life_table", "an age", "*population *age is_open Sx at_risk survived lx px qx dx mx lxmx xlxmx ex vx"),
    _table(
        "vital_rates",
        "a class, with its rates pooled over all years",
        f"*population *class_name class_order stage {_TALLIES} {_PER_RATE} young_counted pooling",
    ),
    _table(
        "matrix",
        "a cell of the projection matrix",
        "*population *to_class *from_class value survival fertility sensitivity elasticity",
    ),
    _table(
        "stage_matrix",
        "a cell of the matrix folded into stages, for display",
        "*population *to_stage *from_stage value survival fertility",
    ),
    _table(
        "classes",
        "a class of the matrix",
        "*population *class_name class_order stage stable_share reproductive_value start",
    ),
    _table("summary", "a metric on one basis", "*population *basis *metric estimate lower upper note"),
    _table(
        "projection",
        "a class at one step of a scenario",
        "*population *scenario *step *class_name stage year abundance share",
    ),
    _table("totals", "a step of a scenario", "*population *scenario *step year total mature growth geometric logistic"),
    _table("counts", "a class in one year, as observed", "*population *year *class_name stage count count_se"),
    _table(
        "mortality",
        "a cause of death in one class, with the yearly chance of dying of it",
        "*population *class_name *cause deaths estimate lower upper",
    ),
    _table(
        "detection",
        "the chance of being seen, for a class in one year",
        "*population *year *class_name estimate lower upper",
    ),
    _table(
        "recapture_models",
        "a recapture model that was compared",
        "*population *survival_model *detection_model parameters minus_two_log_likelihood aicc weight",
    ),
    _table(
        "annual_rates",
        "a class in one year",
        f"*population *year *class_name {_TALLIES} survival_lower survival_upper fecundity_lower fecundity_upper",
    ),
    _table(
        "annual_matrices",
        "a cell of one year's matrix",
        "*population *year *to_class *from_class value survival fertility",
    ),
    _table(
        "annual_growth", "a year that has a matrix, with its lambda", "*population *year estimate lower upper observed"
    ),
    _table("contributions", "a vital rate in one year", "*population *year *class_name *rate difference contribution"),
    _table(
        "scenarios",
        "a metric of a scenario, if the trend continues",
        "*population *scenario *metric estimate lower upper note",
    ),
    _table(
        "equilibrium",
        "a class where density dependence brings a scenario to rest",
        "*population *scenario *class_name stage abundance share",
    ),
    _table(
        "risk",
        "a step of a scenario's stochastic projection, if the trend continues",
        "*population *scenario *step year mean median lower upper quasi_extinction",
    ),
    _table(
        "risk_basis",
        "what a population's risk and screening rest on",
        "*population varies_years varies_parameters varies_individuals follows_fit generation_time generation_source",
    ),
    _table(
        "assessment",
        "a Red List threshold under a scenario; for A3 and E, if the trend continues",
        "*population *scenario *criterion *category years estimate threshold is_met note lower upper chance_met caveat",
    ),
    _table(
        "changes",
        "a difference from the run that this one is compared with",
        "*population *subject before after cause due_to_revisions due_to_new_seasons due_to_settings "
        "topic name year number_before number_after predicted_lower predicted_upper due_to_software "
        "printed_before printed_after",
    ),
    _table(
        "findings",
        "a warning or a note",
        "*population severity *code *file *line *column_name *message *sheet seen question remedy",
    ),
    _table(
        "sources",
        "the rows of one sheet that were read for one population",
        "*table_number *file *sheet *population kind row_count first_year last_year first_line last_line",
    ),
    _table("ledger", "the rows of one file that met one outcome", "*file *outcome row_count"),
]
TABLES = {table.name: table for table in _TABLES}

LIFE_METRICS = {
    "lambda": "Growth per step. Above 1 the population grows.",
    "r": "Intrinsic rate of increase per time unit: the root of the Euler-Lotka equation.",
    "r_approx": "ln R0 / generation_time.",
    "R0": "Net reproductive rate: daughters that a newborn female can expect in her life.",
    "generation_time": "Mean age at which a cohort bears its daughters.",
    "generation_time_parents": "Mean age of the mothers of one year's newborns.",
    "generation_time_growth": "Time to grow by a factor of R0: ln R0 / r.",
    "doubling_time": "ln 2 / r, for a growing population.",
    "halving_time": "ln 2 / |r|, for a declining population.",
    "life_expectancy": "Expected life of a newborn.",
}
MATRIX_METRICS = {
    "damping_ratio": "Lambda over the next largest eigenvalue's modulus: how fast the structure settles.",
    "reactivity": "The first step's growth from the start, over lambda.",
    "inertia": "Long-run size from the start, relative to a stable population of the same total.",
}
METRICS = {
    **LIFE_METRICS,
    **MATRIX_METRICS,
    "detection": "Chance that a marked animal that is alive is seen at a census; its mean, where it varies.",
    "reporting": "Chance that a marked individual's death is recorded.",
    "mu": "Mean yearly change in the log of the count.",
    "sigma2": "Yearly variance of the change in the log of the count.",
    "share_inside": "The share of the counts in `track_record` that fell within their forecast's interval.",
    "forecast_error": "How far those forecasts typically were from the counts: exp(mean |log ratio|) - 1.",
    "no_change_error": "The same for saying that each count would be the last one again.",
    "log_lambda_stochastic": "Long-run growth in log size per step, as good and bad years follow at random.",
    "expected_minimum": "Mean of each replicate's lowest total.",
    "size_ratio": "A scenario's final total over the baseline's.",
    "growth_ratio": "A scenario's growth a step over the baseline's.",
    "equilibrium": "Total at which density dependence settles; 0 if it dies out.",
    "cycle_low": "Lowest total of a population that keeps cycling.",
    "cycle_high": "Highest total of a population that keeps cycling.",
}
