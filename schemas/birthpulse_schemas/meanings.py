"""What a column means in one table, where its general description would say too little, or mislead."""

from __future__ import annotations

_INTERVAL = {
    "lower": "Lower end of the interval for `estimate`, at the study's level.",
    "upper": "Upper end of that interval.",
}
_GROWTH = {"estimate": "Growth a year, from the first year to the last. 0.95 is a fall of 5% a year.", **_INTERVAL}
_OF_A_HERD = "`total`; or the `young`, or the `females` or `males` past the first stage."
_FORECAST_YEAR = "The year that is forecast."
_CELL = {"survival": "The part of the cell that is survival."}
_LISTED = "Which one: see the list of metrics."
_RATIOS = "`males_per_100_females` or `young_per_100_females`, with the males and females past the first stage"
_EFFECT = {
    "name": "The driver or the action.",
    "class_name": "The stage or class whose rate it acts on; `total`, for growth.",
}

MEANINGS: dict[str, dict[str, str]] = {
    "status": {
        "basis": "The period of `trend` that it rests on; or with no dated evidence, the matrix or the life table.",
        "estimate": "Growth a year; with no dated evidence, lambda for one step.",
        "first_year": "The first year of that period. Null with no dated evidence.",
        **_INTERVAL,
    },
    "trend": _GROWTH,
    "site_trends": _GROWTH,
    "abundance": {
        "class_name": "`total`, or the part of the population that the row is of.",
        "estimate": "The number, in `unit`. With a harvest it is that after the hunt, unless `class_name` says before.",
        "observed": "That year's count. Null if any part of it was not counted.",
        **_INTERVAL,
    },
    "site_abundance": {
        "estimate": "The number at the site.",
        "observed": "The site's count. Null if it was not counted.",
        **_INTERVAL,
    },
    "predictions": {
        "metric": "`count`, `growth` or `size`.",
        "year": _FORECAST_YEAR,
        "class_name": "The rows of `abundance` that it carries on.",
        "estimate": "The median of the forecast.",
        **_INTERVAL,
    },
    "track_record": {
        "year": _FORECAST_YEAR,
        "estimate": "The median of that forecast of the count.",
        "observed": "What was then counted. Null if there was no such count.",
        **_INTERVAL,
    },
    "composition": {
        "metric": f"{_RATIOS}, ending in `_before_hunt` if it is so; or `harvest_rate_` and a group.",
        "estimate": "The ratio by the fit; or the share of the group that was killed, the wounded among them.",
        "observed": "The ratio in that year's survey.",
        **_INTERVAL,
    },
    "harvest": {
        "class_name": _OF_A_HERD,
        "estimate": "The number reported shot. It is fitted where it was missing, or had no class or an error.",
        "observed": "The number in the harvest table. Null where that does not give just this group.",
        **_INTERVAL,
    },
    "quota": {
        "total": "To be reported shot each year, in all.",
        "year": "The year of the last of these hunts.",
        "estimate": "The median number after that hunt.",
        "chance_met": "The chance that this number meets the objective. Null with no objective.",
        "note": "What to know before choosing this option.",
        "caveat": "The part of the note that is special to this option.",
        "is_provisional": "Whether the herd's status is provisional, and so this is too.",
        **_INTERVAL,
    },
    "herd_forecast": {
        "metric": f"{_RATIOS}; or `harvest_` and a group, for the number reported shot.",
        "year": _FORECAST_YEAR,
        "estimate": "The median of the forecast.",
        **_INTERVAL,
    },
    "herd_rates": {
        "metric": "`survival`, `fecundity` or `growth`.",
        "class_name": "An age or stage, and its sex; `total`, for growth.",
        "estimate": "The mean over good and bad years.",
        **_INTERVAL,
    },
    "effects": {
        **_EFFECT,
        "estimate": "The factor for the action, or for each unit of the driver. 1 is no effect.",
        "first_year": "The year in which the action began, or the first that tells of the driver.",
        "last_year": "The last year of an action that has ended everywhere.",
        **_INTERVAL,
    },
    "effect_years": {
        **_EFFECT,
        "year": "For a driver, the year in which it acts.",
        "estimate": "The growth or the rate; or the group's number, which is 1 in the year that the action began.",
    },
    "vital_rates": {"survival": "Survival over one step."},
    "annual_rates": {"survival": "Survival from that year's pulse to the next."},
    "matrix": _CELL,
    "stage_matrix": _CELL,
    "annual_matrices": _CELL,
    "summary": {
        "basis": "What it rests on: the pooled matrix (`model`), the life table, the counts alone or the track record.",
        "metric": _LISTED,
        "estimate": "The metric's value.",
        **_INTERVAL,
    },
    "scenarios": {"metric": _LISTED, "estimate": "The metric's value under the scenario.", **_INTERVAL},
    "counts": {"class_name": "The class that was counted; `total`, where the counts have no classes."},
    "mortality": {"cause": "The cause of death.", "estimate": "The yearly chance of dying of it.", **_INTERVAL},
    "detection": {"estimate": "The chance that a marked individual that is alive is seen.", **_INTERVAL},
    "annual_growth": {
        "estimate": "Lambda of that year's matrix.",
        "observed": "The next year's count over that year's, in the units counted in both.",
        **_INTERVAL,
    },
    "risk": {
        "lower": "Lower end of the band that holds the study's level of the replicates.",
        "upper": "Upper end of that band.",
    },
    "assessment": {
        "estimate": "For A2 and A3, the decline, where 0.3 is 30%. For E, the chance of quasi-extinction.",
        **_INTERVAL,
    },
    "changes": {
        "name": "Which file, setting, library, class or effect changed; for a season, which metric was forecast.",
        "year": "The year that was revised or restated, or that of a new season.",
        "cause": "Why it changed, or where a new season fell against its forecast.",
        "number_before": "The earlier run's value, where it is a number; for a season, its forecast.",
    },
    "sources": {
        "population": "The population that the rows name. Null where they name none, and so serve all.",
        "row_count": "Number of rows. Some may have been set aside later, as the ledger shows.",
        "first_year": "The first year among them. Null where they have no column of years.",
        "last_year": "The last.",
    },
}

# These are of whatever the study counts, which need not be females.
AS_IN_ABUNDANCE = {"risk": ("mean", "median"), "quota": ("total",), "counts": ("count", "count_se")}
