"""The methods, assumptions and references of a run. Their words are in methods.jinja, and the facts are here."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cache
from typing import TYPE_CHECKING, Any

from birthpulse.aggregate.tallies import GIVEN
from birthpulse.common.findings import listed
from birthpulse.common.printing import amount
from birthpulse.common.words import noun_for
from birthpulse.kinds import KINDS
from birthpulse.store.changes import RATES
from birthpulse.store.run import Run

if TYPE_CHECKING:
    import jinja2

_MOST_LISTED = 30


def paragraphs(run: Run, part: str = "methods") -> list[str]:
    """`part` is a macro of the template: "methods" or a part of them, "assumptions" or "references"."""
    text: str = getattr(_template().make_module(_facts(run)), part)()
    return [paragraph for block in text.split("¶\n") if (paragraph := " ".join(_lines(block)))]


def references(run: Run) -> list[str]:
    """The works that the methods cite."""
    return sorted(set(paragraphs(run, "references")))


@cache
def _template() -> jinja2.Template:
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("birthpulse", "present"),
        undefined=jinja2.StrictUndefined,
        line_statement_prefix="%%",
    )
    environment.filters |= {
        "amount": amount,
        "amounts": lambda numbers: [f"{amount(number)} {name}" for name, number in numbers.items()],
        "as_in": _as_in,
        "lines": _lines,
        "listed": listed,
        "listed_in_full": lambda items: listed(items, _MOST_LISTED),
        "per_hundred": lambda share: f"{100 * share:g}",
        "short": "{:g}".format,
        "thousands": "{:,}".format,
    }
    return environment.get_template("methods.jinja")


def _lines(text: str) -> list[str]:
    return [line.strip() for line in text.split("\n") if line.strip()]


def _as_in(mapping: Mapping[str, float], pattern: str) -> list[str]:
    return [pattern.format(name, value) for name, value in mapping.items()]


def _facts(run: Run) -> dict[str, Any]:
    """What the template cannot read straight from a table or a setting."""
    settings, summary, herd_rates = run.manifest.settings, run["summary"], run["herd_rates"]
    kinds = {rate: list(run["vital_rates"][f"{rate}_source"].dropna().unique()) for rate in RATES}
    sources = [KINDS[name] for rate in RATES for name in kinds[rate]]
    has_counts_alone = bool((summary.dropna(subset="estimate")["metric"] == "mu").any())
    is_counted = run["abundance"]["observed"].notna().any() or len(run["site_abundance"])
    lambdas = summary[(summary["basis"] != "counts") & (summary["metric"] == "lambda")]
    herds, of_classes = set(herd_rates["population"]), herd_rates[herd_rates["metric"] != "growth"]
    inferred = of_classes[~of_classes["is_measured"].astype(bool)]
    last_two_classes = run["vital_rates"].groupby("population").tail(2)
    simulated = run["risk"].dropna(subset="quasi_extinction")["population"]
    scenarios = {*run["scenarios"]["scenario"], *run["quota"]["option"]}
    return {
        "run": run,
        "has": lambda table: len(run[table]) > 0,
        "settings": settings,
        "model": settings["model"],
        "noun": noun_for(settings, run["classes"]["class_name"]),
        "phrases": {rate: [KINDS[name].phrase for name in kinds[rate]] for rate in RATES},
        "sources_are_unmarked": [kind.is_unmarked for kind in sources],
        "source_references": [kind.reference for kind in sources if kind.reference],
        "source_assumptions": _assumptions_of_kinds(run, {*kinds["survival"], *kinds["fecundity"]}, has_counts_alone),
        "has_built_matrix": bool(len(run["matrix"]) and set(kinds["survival"]) - {GIVEN}),
        "stage_names": list(run["vital_rates"]["stage"].unique()),
        "is_last_stage_lumped": not last_two_classes.duplicated(["population", "stage"]).any(),
        "poolings": set(run["vital_rates"]["pooling"].dropna()) or {settings["model"]["pooling"] or "counts"},
        "found": lambda code: run["findings"][run["findings"]["code"] == code],
        "has_counts_alone": has_counts_alone,
        "lambda_has_interval": lambdas["lower"].notna().any(),
        "fits_counts": bool(len(run["trend"]) and len(run["counts"]) and is_counted),
        "fits_females": bool(set(run["trend"]["population"]) - herds - {settings["model"]["total"]}),
        "has_transfers": bool(herds) and any(table["kind"] in ("harvest", "releases") for table in settings["tables"]),
        "herds": herds,
        "herds_with_classes": set(of_classes["population"]),
        "inferred_rates": list(
            dict.fromkeys(f"{row.class_name} {row.metric}".replace("_", " ") for row in inferred.itertuples())
        ),
        "estimated_effects": run["effects"].dropna(subset="typical_effect"),
        "scenarios": [scenario for scenario in settings["scenarios"] if scenario["name"] in scenarios],
        "futures": run["risk_basis"][run["risk_basis"]["population"].isin(simulated)],
    }


def _assumptions_of_kinds(run: Run, sources: set[str], has_counts_alone: bool) -> list[str]:
    assumptions = []
    for name, kind in KINDS.items():
        is_used = name in sources or (kind.is_unmarked and has_counts_alone)
        is_undated = kind.is_reported and run["annual_rates"].empty
        if kind.assumption and is_used and not is_undated:
            assumptions.append(kind.assumption)
    return assumptions
