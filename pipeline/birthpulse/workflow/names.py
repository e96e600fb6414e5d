"""The populations and drivers that the settings name, held against those that the files turned out to have."""

from __future__ import annotations

from collections.abc import Iterator

from birthpulse.aggregate.tallies import Tallies
from birthpulse.common.findings import Finding, Findings, InputError, choices, quoted
from birthpulse.study.load import Study


def check_names(study: Study, every: list[Tallies], findings: Findings) -> None:
    if faults := list(_faults_of_scenarios(study, every)):
        raise InputError(faults)
    _check_report(study, [tallies.population for tallies in every], findings)


def _faults_of_scenarios(study: Study, every: list[Tallies]) -> Iterator[Finding]:
    tables = [tallies.covariates for tallies in every if tallies.covariates]
    known = {
        "populations": [tallies.population for tallies in every],
        "drivers": sorted({name for rows in tables for name in set(rows["driver"][rows["is_action"] == 0])}),
    }
    for number, scenario in enumerate(study.settings.scenarios):
        for key, names in known.items():
            for name in getattr(scenario, key) or ():
                if name.casefold() not in map(str.casefold, names):
                    among = choices(name, names) if names else 'Add a table with kind = "drivers".'
                    if any(name in rows["name"] for rows in tables):
                        among = "It is an action: to ask what follows if it stops, give it an `end` in its table."
                    message = f"names {quoted(name)}, which is not among the study's {key}. {among}"
                    yield study.origin.fault(("scenarios", number, key), message)


def _check_report(study: Study, names: list[str], findings: Findings) -> None:
    if total := study.settings.model.total:
        if total.casefold() in map(str.casefold, names):
            message = (
                f"is {quoted(total)}, which is already a population in the files. If its rows are the sum of the "
                "others, leave them out with `where`. Otherwise give the total another name."
            )
            raise InputError([study.origin.fault(("model", "total"), message)])
        names = [*names, total]
    report, known = study.settings.report, set(map(str.casefold, names))
    named = {("report", "figures_for"): report.figures_for}
    by_population = [
        ("report", "objective", report.objective),
        *(("quota", key, given) for key, given in study.settings.quota or ()),
    ]
    named |= {(section, key): list(given) for section, key, given in by_population if isinstance(given, dict)}
    for key, given in named.items():
        for name in (name for name in given or () if name.casefold() not in known):
            fault = study.origin.fault(key, f"names {quoted(name)}, which is no population.")
            findings.add("report-setting-unused", fault.message, fault.place, remedy=choices(name, names))
