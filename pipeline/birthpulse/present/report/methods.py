"""The methods and assumptions, written from the settings and data that the run used."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import chain
from typing import Any

from birthpulse.aggregate.tallies import GIVEN
from birthpulse.common.findings import listed
from birthpulse.common.printing import amount
from birthpulse.common.results import Results
from birthpulse.common.words import noun_for
from birthpulse.kinds import KINDS
from birthpulse.present.report import herd_methods

_TIMINGS = {
    "post": "a post-breeding census, in which fertility is survival times the fecundity of the class reached",
    "pre": "a pre-breeding census, in which fertility includes survival to the first census",
    "flow": "births spread through each interval (birth flow)",
    "births-first": "births before survival, which delays each birth by one step",
}
_VARIATION = {
    "parameters": "uncertainty in the estimates",
    "years": "variation among years",
    "individuals": "chance in individual survival and breeding",
}


def paragraphs(results: Results) -> list[str]:
    settings = results.package["birthpulse"]["settings"]
    parts = (
        _model(results, settings),
        _uncertainty(results, settings),
        _sites(results),
        _joint(results) if _has_others(results) else (),
        herd_methods.method(results),
        _effects(results),
        _total(results, settings),
        _forecast(results),
        chain(_projection(results, settings), _scenarios(results, settings)),
        _futures(results, settings),
    )
    return [text for text in map(" ".join, parts) if text]


def behind(topic: str, results: Results) -> Iterator[str]:
    """The sentences that bear on one headline number."""
    settings = results.package["birthpulse"]["settings"]
    fit = chain(_sites(results), _joint(results) if _has_others(results) else (), herd_methods.method(results))
    of_topic = {
        "fit": chain(fit, _total(results, settings)),
        "rates": chain(_model(results, settings), _uncertainty(results, settings)),
        "effects": _effects(results),
        "forecast": _forecast(results),
        "quota": herd_methods.method(results),
        "risk": _futures(results, settings),
    }
    return iter(of_topic[topic])


def _has_others(results: Results) -> bool:
    """Whether any population with a trend is no herd."""
    others = set(results["trend"]["population"]) - set(results["herd_rates"]["population"])
    return bool(others - {results.package["birthpulse"]["settings"]["model"].get("total")})


def _sources(results: Results, rate: str) -> list[str]:
    return list(results["vital_rates"][f"{rate}_source"].dropna().unique())


def _has(results: Results, metric: str) -> bool:
    return bool((results["summary"].dropna(subset="estimate")["metric"] == metric).any())


def _has_built_matrix(results: Results) -> bool:
    return bool(len(results["matrix"]) and set(_sources(results, "survival")) - {GIVEN})


def _model(results: Results, settings: dict[str, Any]) -> Iterator[str]:
    model, years = settings["model"], [year for own in results.package["birthpulse"]["years"].values() for year in own]
    span = f" Dated records cover {min(years)} to {max(years)}." if years else ""
    yield f"The data were analysed with birthpulse {results.package['birthpulse']['software']['birthpulse']}.{span}"
    for rate in ("survival", "fecundity"):
        if sources := _sources(results, rate):
            yield f"{rate.capitalize()} came from {listed(KINDS[source].wording.phrase for source in sources)}."
    if len(results["recapture_models"]):
        yield (
            "Where marked individuals were missed, survival was estimated with Cormack-Jolly-Seber models "
            "(Arnason-Schwarz models where the class in a missed year is unknown), and their fit was tested for "
            "transients and trap response. The model with the lowest AICc was used, and its intervals allow for that "
            "choice. Yearly rates came from the best model in which survival varies by year."
        )
    if (results["summary"]["metric"] == "reporting").any():
        yield "Recorded deaths entered those models with an estimated chance of being reported."
    if len(results["mortality"]):
        yield "The chance of dying of each cause is the Aalen-Johansen estimate."
    if any(table["births_are"] == "young" for table in settings["tables"]):
        yield f"Young of both sexes were taken to be {100 * model['female_fraction']:g}% female."
    if _has_built_matrix(results):
        stages = model["stages"]
        if isinstance(stages, dict):
            weights = "their summed tallies" if model["pooling"] == "counts" else "the stable age distribution"
            yield f"The stages were {listed((f'{name} (from age {age:g})' for name, age in stages.items()), 30)}."
            adult = max(stages.values())
            yield f"Ages from {adult:g} up formed one class, pooled by {weights}; each younger age kept its own."
        elif model["sizes"]:
            sizes = (f"{name} (from {size:g})" for name, size in model["sizes"].items())
            yield f"The size classes were {listed(sizes, 30)}."
        elif stages:
            yield f"The stages were {listed(stages, 30)}, and moves between them were those observed."
        else:
            yield "Each age was a class of a Leslie matrix."
        noun = noun_for(settings, results["classes"]["class_name"])
        yield f"The matrix follows {noun} and is built for {_TIMINGS[model['timing']]} (Caswell 2001)."
    if len(results["matrix"]):
        yield "Lambda is the dominant eigenvalue among the classes that can still reproduce."
    if _has(results, "mu"):
        yield "Growth by the counts alone follows Dennis et al. (1991)."


def _uncertainty(results: Results, settings: dict[str, Any]) -> Iterator[str]:
    summary, options = results["summary"], settings["uncertainty"]
    if summary.loc[(summary["basis"] != "counts") & (summary["metric"] == "lambda"), "lower"].notna().any():
        draws = f"{options['draws']:,} random draws of the rates (seed {options['seed']})"
        yield f"{100 * options['level']:g}% intervals for lambda come from {draws}."
        unmarked = [
            KINDS[source].reader.traits.is_unmarked
            for rate in ("survival", "fecundity")
            for source in _sources(results, rate)
        ]
        if not all(unmarked):
            yield (
                "Sampled survival was drawn from beta distributions and fecundity from gamma distributions; "
                "single rates have score intervals."
            )
        if any(unmarked):
            yield "Rates from unmarked counts take their uncertainty from their variation among years."


def _fits_counts(results: Results) -> bool:
    is_counted = results["abundance"]["observed"].notna().any() or len(results["site_abundance"])
    return bool(len(results["trend"]) and len(results["counts"]) and is_counted)


def _sites(results: Results) -> Iterator[str]:
    if results["site_abundance"].empty:
        return
    yield (
        "Each site had a level of its own, shared good and bad years with the others, and had its own trend and random "
        "walk on the log scale. Its counts had Poisson and further error, unless they came with a standard error. "
        "A blank was taken as not counted, and 0 as none there. "
        "The total is the sum over all the sites, and is less certain in years when much of it was not counted."
    )
    if results["abundance"]["filled_in"].notna().any():
        yield "The filled-in totals beside it follow model 3 of the program TRIM (Pannekoek and van Strien 2005)."


def _effects(results: Results) -> Iterator[str]:
    if (found := results["effects"].dropna(subset="typical_effect")).empty:
        return
    if not found["is_action"].all():
        yield (
            "Each driver was a regression term of that fit, in the log of the year's growth or fecundity, or in the "
            "log odds of survival. A year with no value was treated as unknown. The futures took a value that was on "
            "record, and otherwise that of a past year drawn at random."
        )
    if found["is_action"].any():
        yield "An action changed the log growth of its places from its first year to its last, or for good."
    if found["compared_with"].isin(["sites", "populations"]).any():
        yield (
            "The untreated showed the good and bad years that all shared, and each place kept a trend of its own, "
            "so the estimate is a comparison of before and after against a control."
        )


def _total(results: Results, settings: dict[str, Any]) -> Iterator[str]:
    if (name := settings["model"].get("total")) and (results["status"]["population"] == name).any():
        yield (
            f"“{name}” is the sum of the populations' draws, which were taken to be independent. "
            "If their counts share an error, or their futures the same weather, its intervals are too narrow."
        )


def _joint(results: Results) -> Iterator[str]:
    if results["trend"].empty:
        return
    yield "The status, trends and numbers came from one fit to all the dated evidence."
    if len(results["matrix"]):
        yield (
            "Each rate measured apart from the counts varied among years about its own mean, "
            "and draws of the yearly rates were carried through their matrices."
        )
    if _fits_counts(results):
        yield (
            "Counts were taken to see the population with log-normal error, "
            "and it was free to wander and drift (a state-space model, as in Humbert et al. 2009)."
        )
    yield "A trend is the growth from a period's first year to its last, and each estimate is the median of the draws."


def _forecast(results: Results) -> Iterator[str]:
    # Earlier formats' predictions let the trend continue.
    if results["predictions"].empty or results.package["birthpulse"]["format_version"] < 3:
        return
    yield "The forecast starts from the joint fit's last numbers. Measured rates go on varying about their means."
    if herd_methods.has_transfers(results):
        yield (
            "With a harvest or releases, the growth before the hunt lasts, "
            "the last three years' shares go on being shot, and releases stop."
        )
    if _fits_counts(results) and (_has_others(results) or not herd_methods.has_transfers(results)):
        yield (
            "Growth that was learnt from the counts loses a tenth of its strength each year, "
            "and new drifts take its place."
        )
    if len(results["track_record"]):
        yield (
            "For the track record, the whole analysis was repeated on the data as they stood in each past year. "
            "Tables with no dates, and the study's settings, were used as they are today."
        )


def _projection(results: Results, settings: dict[str, Any]) -> Iterator[str]:
    if results["projection"].empty:
        return
    start = "the numbers given" if settings["projection"]["start"] is not None else "the latest counts"
    if settings["projection"]["start"] is None and (undated := results["totals"]["year"].isna()).any():
        nominal = "a nominal 1,000 at the stable distribution"
        is_nominal = undated.all() and results["counts"].empty
        start = nominal if is_nominal else f"{start}, or without usable counts from {nominal}"
    yield f"At the pooled rates, numbers were projected for {settings['projection']['steps']} steps from {start}."
    for rule in settings["density"]:
        counted = listed(rule["counted"] or ["all classes"])
        if rule["form"] == "ceiling":
            yield f"The number in {counted} was held to a ceiling of {amount(rule['limit'])}."
        else:
            shape = f"strength {rule['strength']:g}" if rule["points"] is None else f"points {rule['points']}"
            whose = listed(rule["stages"] or ["all classes"])
            yield (
                f"The {rule['rate']} of {whose} depended on the number in {counted} ({rule['form']} form, {shape}, "
                f"reference number {amount(rule['reference'])})."
            )


def _scenarios(results: Results, settings: dict[str, Any]) -> Iterator[str]:
    used = {*results["scenarios"]["scenario"], *results["quota"]["option"]}
    for scenario in (own for own in settings["scenarios"] if own["name"] in used):
        yield f"In the scenario “{scenario['name']}”, {listed(_changes(scenario), 30) or 'nothing was changed'}."
        if steps := scenario.get("steps"):
            yield f"It acted only in {'steps' if len(steps) > 1 else 'step'} {listed(sorted(steps), 30)}."
        if names := scenario.get("populations"):
            yield f"It applied only to {listed(names, 30)}."


def _futures(results: Results, settings: dict[str, Any]) -> Iterator[str]:
    simulated = results["risk"].dropna(subset="quasi_extinction")["population"]
    basis = results["risk_basis"][results["risk_basis"]["population"].isin(simulated)]
    if len(basis):
        varied = [text for source, text in _VARIATION.items() if basis[f"varies_{source}"].any()]
        risk = settings["risk"]
        variation = listed(varied) or "no source of variation"
        yield f"The stochastic projection ran {risk['replicates']:,} replicates, with {variation}."
        if basis["follows_fit"].any():
            yield "The futures went on from the joint fit, with its mean rates and any drift that the counts showed."
            yield "They show what follows if the trend continues: unlike the forecast, they let no drift fade."
        counted = listed(risk["counted"] or ["all classes"])
        yield f"Quasi-extinction is fewer than {amount(risk['threshold'])} in {counted}."


def _changes(scenario: dict[str, Any]) -> Iterator[str]:
    for rate in ("survival", "fecundity"):
        yield from (f"{name} {rate} was set to {value:g}" for name, value in scenario[rate].items())
        yield from (f"{name} {rate} was multiplied by {value:g}" for name, value in scenario[f"{rate}_factor"].items())
    for key, done in (("remove", "removed from"), ("add", "added to")):
        yield from (f"{amount(value)} were {done} {name} after each step" for name, value in scenario[key].items())
    for group, number in (scenario.get("harvest") or {}).items():
        if number is not None:
            yield f"{amount(number)} {'animals' if group == 'total' else group.replace('_', ' ')} were shot each year"
    yield from (f"{name} was held at {value:g}" for name, value in scenario.get("drivers", {}).items())
    if isinstance(start := scenario["start"], dict):
        yield "the start was " + listed((f"{amount(value)} {name}" for name, value in start.items()), 30)
    elif start is not None:
        yield "the start was " + listed(map(amount, start), 30)


def assumptions(results: Results) -> Iterator[str]:
    settings = results.package["birthpulse"]["settings"]
    sources = {*_sources(results, "survival"), *_sources(results, "fecundity")}
    yield from herd_methods.assumptions(results)
    if len(results["vital_rates"]):
        if (
            noun_for(settings, results["classes"]["class_name"]) != "plants"
            and settings["model"].get("sexes") != "both"
        ):
            yield (
                "The model follows females, and males do not limit breeding. "
                "A table with no sex column is taken to hold females only."
            )
        yield "Individuals in one class have the same rates."
    if len(results["projection"]):
        yield "The future is like the years observed. The projection only shows where the pooled rates lead."
        yield "Density acts only as the methods state." if settings["density"] else "Rates do not change with density."
    for name, kind in KINDS.items():
        is_counted = kind.reader.traits.is_unmarked and _has(results, "mu")
        is_undated = kind.aggregator.is_reported and results["annual_rates"].empty
        if kind.wording.assumption and (name in sources or is_counted) and not is_undated:
            yield kind.wording.assumption
    if len(results["site_abundance"]):
        yield (
            "Whether a site was counted in a year did not depend on how it was faring. "
            "Sites that were never counted are not in the total."
        )
    if _fits_counts(results) and results["counts"]["count_se"].isna().any():
        yield (
            "Where counts have no standard error, part of each swing is put down to counting error. "
            "If the population itself swings widely, any band for the years ahead is too narrow."
        )


def references(results: Results) -> list[str]:
    """The works that `paragraphs` cites."""
    sources = [KINDS[source].wording for rate in ("survival", "fecundity") for source in _sources(results, rate)]
    works = [wording.reference for wording in sources if wording.reference]
    if _has_built_matrix(results):
        works.append("Caswell, H. 2001. Matrix Population Models, 2nd edition. Sinauer.")
    if len(results["herd_rates"]):
        works.append("White, G. C. and B. C. Lubow. 2002. Journal of Wildlife Management 66: 300–309.")
    if _fits_counts(results) and _has_others(results):
        works.append("Humbert, J.-Y., L. S. Mills, J. S. Horne and B. Dennis. 2009. Oikos 118: 1940–1946.")
    if results["abundance"]["filled_in"].notna().any():
        works.append("Pannekoek, J. and A. van Strien. 2005. TRIM 3 Manual. Statistics Netherlands.")
    if _has(results, "mu"):
        works.append("Dennis, B., P. L. Munholland and J. M. Scott. 1991. Ecological Monographs 61: 115–143.")
    return sorted(set(works))
