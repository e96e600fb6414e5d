"""The result tables."""

from __future__ import annotations

from birthpulse_schemas.declare import Column, Table

FORMAT_VERSION = 3
TOTAL = "total"  # in `abundance`, the class of the whole population
COUNTED, INDEX, RELATIVE = "as counted", "index", "relative to"  # some of its units
ANIMALS = "animals"  # the unit where both sexes are followed
NUMBERS = ("females", "plants", "individuals", ANIMALS, COUNTED)  # those that are numbers of individuals
QUOTA_OPTIONS = ("no hunt", "as last year", "hold steady", "reach objective")
AS_LAST_YEAR = QUOTA_OPTIONS[1]
PROVISIONAL = "Provisional, as the status is."  # opens the note of such a quota
BEFORE_HUNT = "_before_hunt"  # ends the name of a ratio in `composition` that is not the one after the hunt


def is_relative(unit: str) -> bool:
    """Whether a unit of `abundance` is a size relative to the first year's, as where nothing was counted."""
    return unit not in (*NUMBERS, INDEX)


def _text(name: str, description: str, *choices: str) -> Column:
    return Column(name, "string", description, choices=choices)


def _amount(name: str, description: str, unit: str = "", maximum: float | None = None) -> Column:
    return Column(name, "number", description, unit, minimum=0, maximum=maximum)


def _share(name: str, description: str) -> Column:
    return _amount(name, description, "proportion", maximum=1 + 1e-9)


def _rate_columns(rate: str, unit: str) -> list[Column]:
    return [
        _amount(f"{rate}_lower", f"Lower end of the interval for {rate}.", unit),
        _amount(f"{rate}_upper", f"Upper end of the interval for {rate}.", unit),
        _text(f"{rate}_source", f"The kind of table that gave {rate}."),
        Column(f"{rate}_sensitivity", "number", f"Change in lambda per unit of {rate}, through every cell it enters."),
        Column(f"{rate}_elasticity", "number", f"Proportional change in lambda per proportional change in {rate}."),
        _amount(f"{rate}_break_even", f"The {rate} that alone gives lambda = 1. Null if no possible value does.", unit),
    ]


_FORMS = ("constant", "year", "class", "class+year")
_SERIES = ("observed", "fitted", "treated", "untreated")
_COLUMNS = [
    _text("population", "The population. Null in a row that concerns the whole study."),
    _amount("age", "Age at the pulse, x.", "time units"),
    Column("is_open", "boolean", "Whether this last class continues at the same rates for all older ages."),
    _amount("Sx", "Number seen alive at that age, S(x).", "females"),
    _amount("at_risk", "Number whose survival was followed (by month or day, the effective number).", "females"),
    _amount("survived", "How many of those at risk lived to the next pulse.", "females"),
    _amount("lx", "Survivorship: share of newborns that reach that age, l(x).", "proportion"),
    _amount("px", "Survival from that age to the next, p(x).", "proportion"),
    Column("qx", "number", "Mortality, 1 - p(x).", "proportion"),
    Column("dx", "number", "Share of newborns that die at that age, l(x) q(x).", "proportion"),
    _amount("mx", "Fecundity at that age, m(x).", "daughters per female"),
    _amount("lxmx", "l(x) m(x). For an open class, at its first age alone.", "daughters per newborn"),
    _amount("xlxmx", "x l(x) m(x). For an open class, at its first age alone."),
    _amount("ex", "Expected further life, e(x).", "time units"),
    _amount("vx", "Reproductive value, v(x), counting the births at age x.", "newborns"),
    _text("class_name", "The class: an age, a stage, or a stage and age."),
    Column("class_order", "integer", "The class's place in the life cycle, from 0.", minimum=0),
    _text("stage", "The stage that holds the class; the class itself where there are no stages."),
    _amount("survival", "Survival over one step; in a matrix, the part of the cell that is survival.", "proportion"),
    _amount("fecundity", "Daughters per female, counted as `young_counted` says.", "daughters per female"),
    _amount("mothers", "Females checked for young, with or without any.", "females"),
    _amount("births", "Daughters of those mothers.", "females"),
    *_rate_columns("survival", "proportion"),
    *_rate_columns("fecundity", "daughters per female"),
    _text(
        "young_counted",
        "When fecundity counts the young: at birth, at the next census (so that first-year survival is part of it), "
        "or at heel late in the year.",
        "births",
        "recruits",
        "at_heel",
    ),
    _text("to_class", "The class a step later: the matrix's row."),
    _text("from_class", "The class now: the matrix's column."),
    _text("to_stage", "The stage a step later."),
    _text("from_stage", "The stage now."),
    _amount("value", "The matrix cell: survival plus fertility."),
    _amount("fertility", "The part of the cell that is births."),
    _amount("sensitivity", "Change in lambda per unit change in the cell."),
    _amount("elasticity", "Proportional change in lambda per proportional change in the cell."),
    _share("stable_share", "The class's share of the stable distribution."),
    _amount("reproductive_value", "Worth to future growth, relative to the first class."),
    _amount("start", "Number at step 0 of the baseline projection.", "females"),
    _text(
        "basis",
        "What it rests on: the pooled matrix (`model`), the life table, the counts alone, the track record, "
        "or a period of `trend`.",
        "model",
        "life_table",
        "counts",
        "track_record",
        "10 years",
        "all",
    ),
    _text("metric", "Which quantity."),
    Column("estimate", "number", "The best estimate."),
    Column("lower", "number", "Lower end of the interval, at the study's level."),
    Column("upper", "number", "Upper end of the interval, at the study's level."),
    _text("note", "Why a value is null, or how to read it."),
    _text("scenario", "The scenario. `baseline` is the study as it stands."),
    Column("step", "integer", "Steps since the start.", minimum=0),
    Column("year", "integer", "The biological year, named by the calendar year in which it starts."),
    _amount("abundance", "Number in the class.", "females"),
    _share("share", "The class's share of the total."),
    _amount("total", "Number in all classes.", "females"),
    _amount("mature", "Number in the breeding stages.", "females"),
    _amount("growth", "The next step's total over this step's."),
    _amount("geometric", "The starting total grown at lambda.", "females"),
    _amount("logistic", "The logistic curve with the study's carrying capacity.", "females"),
    _amount("count", "Number observed.", "females"),
    _amount("count_se", "Standard error of the count, where it is an estimate that came with one.", "females"),
    _amount("deaths", "Deaths of collared animals, in all years.", "females"),
    _amount(
        "observed",
        "What the counts alone show: that year's count, which is null if any part of it was not counted; "
        "in `annual_growth`, the next year's over it, in the units counted in both.",
    ),
    _text("site", "The site: a `unit` of the census."),
    _share("share_counted", "The share of the total that is at the sites counted that year. Null with no sites."),
    _amount("filled_in", "The total over the sites as TRIM imputes it (model 3). Null where that has no answer."),
    _text("rate", "Which vital rate. `transition` is where the survivors went.", "survival", "fecundity", "transition"),
    Column("difference", "number", "That year's rate minus the pooled rate."),
    Column("contribution", "number", "The part of that year's lambda minus the pooled lambda due to this rate."),
    _amount("mean", "Mean total over the replicates.", "females"),
    _amount("median", "Median total over the replicates.", "females"),
    _share("quasi_extinction", "Share of replicates that have been below the threshold by this step."),
    _text("criterion", "The IUCN Red List criterion.", "A2", "A3", "E"),
    _text("category", "The Red List category screened for.", "CR", "EN", "VU"),
    _amount("years", "The horizon.", "years"),
    _share("threshold", "The estimate at which the category is met."),
    Column("is_met", "boolean", "Whether the estimate reaches the threshold."),
    _share("chance_met", "The share of draws or futures in which the decline reaches the threshold."),
    _text("caveat", "The part of the note that is special to this threshold, such as why it has no estimate."),
    Column("varies_years", "boolean", "Whether the futures meet good and bad years."),
    Column("varies_parameters", "boolean", "Whether the futures allow for the uncertainty of the estimates."),
    Column("varies_individuals", "boolean", "Whether individuals in the futures live, die and breed by chance."),
    Column("follows_fit", "boolean", "Whether the futures go on from the joint fit, and not from the matrix alone."),
    _amount("generation_time", "The generation time that sets the screening's horizons.", "years"),
    _text("generation_source", "Where that generation time came from.", "stated", "life table", "model"),
    _text("verdict", "Which way the interval shows it to be going.", "increasing", "declining", "stable", "uncertain"),
    Column("first_year", "integer", "The first year of the period."),
    Column("last_year", "integer", "The last year of the period."),
    Column("is_out_of_reach", "boolean", "Whether the herd would fall short of the aim even with none shot."),
    Column("is_provisional", "boolean", "Whether a warning stands that could reverse it, and that you can settle."),
    _text("sentence", "The status in words: its opening and its details together."),
    Column("is_borderline", "boolean", "Whether an interval a fifth narrower or wider would give another verdict."),
    _text("opening", "The verdict in words, after any question that makes it provisional."),
    _text("details", "What more there is to say of the status, such as the latest number."),
    _text(
        "period", "The years, counted back from the last.", "last step", "5 years", "10 years", "3 generations", "all"
    ),
    Column("change", "number", "The change over the whole period; -0.3 is a fall of 30%.", "proportion"),
    Column("change_lower", "number", "Lower end of the interval for the change.", "proportion"),
    Column("change_upper", "number", "Upper end of the interval for the change.", "proportion"),
    _amount(
        "slope", "Growth a year along the least-squares line through the log of every year's number in the period."
    ),
    _amount("slope_lower", "Lower end of the interval for the slope."),
    _amount("slope_upper", "Upper end of the interval for the slope."),
    Column("made_in", "integer", "The last year whose data the forecast knew."),
    Column("is_inside", "boolean", "Whether the count fell within the forecast's interval."),
    _amount("last_count", 'The latest count when the forecast was made, which is what "no change" would have said.'),
    _share("chance_of_decline", "The chance that there were fewer at the end of the period than at its start."),
    _text(
        "unit", "`females`, `plants` or `individuals`; `as counted`, for bare totals; `index`; or `relative to` a year."
    ),
    _amount("objective_lower", "The least that the objective allows, in the unit of `abundance`."),
    _amount("objective_upper", "The most that it allows. Null where it has no upper end."),
    _share("chance_below", "The chance that the number is below the objective."),
    _share("chance_inside", "The chance that the number meets the objective."),
    _share("chance_above", "The chance that the number is above the objective's upper end."),
    _text("option", "A yearly harvest: one of the four that are always tried, or a scenario's."),
    _amount("females_and_young", "To be reported shot each year: the females, and the young of both sexes."),
    _amount("males", "To be reported shot each year: the males past the first stage."),
    _amount("males_per_100_females", "The median ratio after that year's hunt, of those past the first stage."),
    Column("is_measured", "boolean", "Whether a table gives the rate. If not, it is inferred from all the rest."),
    _text("acts_on", "What it acts on.", "growth", "survival", "fecundity"),
    Column("is_action", "boolean", "Whether it is an action, and not a driver."),
    _amount("typical_change", "A driver's standard deviation among the years, in its own unit."),
    _amount("typical_effect", "The factor for a rise of `typical_change` in a driver; for an action, its estimate."),
    _amount("typical_effect_lower", "Lower end of the interval for that factor."),
    _amount("typical_effect_upper", "Upper end of the interval for that factor."),
    Column("latest_start", "integer", "The year in which an action began at the last of its places."),
    _text("compared_with", "What an action's treated places were held against.", "sites", "populations", "nothing"),
    Column("treated", "integer", "Number of sites or populations that were treated.", minimum=0),
    Column("untreated", "integer", "Number of sites or populations that never were.", minimum=0),
    _text("series", "A driver's years, as observed or fitted; or one group of an action's places.", *_SERIES),
    Column("driver_value", "number", "The driver's value in that year, or its mean until the next count."),
    _amount("expected", "The growth or the rate that goes with that value, by the estimated effect."),
    _text("survival_model", "What survival varies by.", *_FORMS),
    _text("detection_model", "What detection varies by; none, if only the dead are met again.", *_FORMS, "none"),
    Column("parameters", "integer", "Number of parameters that can be estimated.", minimum=0),
    Column("minus_two_log_likelihood", "number", "-2 ln L at the maximum, as program MARK gives it."),
    Column("aicc", "number", "Akaike's criterion for small samples. The lowest is the model in use."),
    _share("weight", "The model's share of the support."),
    _text("subject", "What changed."),
    _text(
        "topic",
        "What sort of thing changed. With `name` and `year`, it says what `subject` says.",
        *("file", "setting", "software", "population", "new years", "years gone", "revised year", "status", "season"),
        *("trend", "abundance", "lambda", "survival", "fecundity"),
    ),
    _text("name", "Which file, setting, library or class changed; for a season, whether `count` or `growth`."),
    Column("number_before", "number", "The earlier run's value, where it is a number."),
    Column("number_after", "number", "The later run's value, where it is a number; for a season, what was found."),
    Column("predicted_lower", "number", "Lower end of what the earlier run predicted for a season."),
    Column("predicted_upper", "number", "Upper end of what the earlier run predicted for a season."),
    _text("before", "Its value in the earlier run, as text."),
    _text("after", "Its value in the later run, as text."),
    _text(
        "cause",
        "Why it changed, or where a new season fell against its prediction; in `mortality`, the cause of death.",
    ),
    Column("due_to_revisions", "number", "The part of the change due to revised data for earlier years."),
    Column("due_to_new_seasons", "number", "The part of the change due to new years."),
    Column("due_to_settings", "number", "The part of the change due to changed settings."),
    _text("severity", "How much it matters.", "error", "warning", "note"),
    _text("code", "The kind of finding."),
    _text("file", "The input file."),
    _text("sheet", "The sheet of a workbook."),
    Column("line", "integer", "The line as an editor or spreadsheet shows it.", minimum=1),
    _text("column_name", "The column, as the file names it."),
    _text("message", "What was found, and what to do."),
    _text("outcome", "`used`, or why the rows were set aside."),
    Column("row_count", "integer", "Number of rows.", minimum=0),
]
COLUMNS = {column.name: column for column in _COLUMNS}


def _table(name: str, grain: str, columns: str) -> Table:
    """Declare a table from its column names, of which the key's carry a star."""
    names = columns.split()
    key = tuple(word[1:] for word in names if word.startswith("*"))
    return Table(name, grain, tuple(COLUMNS[word.lstrip("*")] for word in names), key=key)


_TREND = (
    "first_year last_year estimate lower upper "
    "change change_lower change_upper chance_of_decline slope slope_lower slope_upper"
)
_TALLIES = "survival at_risk survived fecundity mothers births"
_PER_RATE = " ".join(column.name for rate in ("survival", "fecundity") for column in _rate_columns(rate, ""))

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
        "note is_out_of_reach is_provisional",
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
        "typical_effect_lower typical_effect_upper first_year latest_start compared_with treated untreated",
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
        f"*population *class_name class_order stage {_TALLIES} {_PER_RATE} young_counted",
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
        "a difference from the previous run",
        "*population *subject before after cause due_to_revisions due_to_new_seasons due_to_settings "
        "topic name year number_before number_after predicted_lower predicted_upper",
    ),
    _table("findings", "a warning or a note", "*population severity *code *file *line *column_name *message *sheet"),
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
