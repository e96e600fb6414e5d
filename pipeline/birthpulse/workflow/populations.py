"""Estimates and tabulates every population: in this process, or, where there are many, shared among several."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import replace
from functools import partial

import pyarrow as pa

from birthpulse.common.findings import Finding, Findings, InputError, choices, quoted
from birthpulse.estimate.design import TooLarge
from birthpulse.study.load import Study
from birthpulse.system.workers import workers
from birthpulse.tabulate.rows import Block, to_arrow
from birthpulse.workflow.population import Counted, analyse_population
from birthpulse_schemas.outputs import TABLES

BATCH = 25
WORTH_SHARING = 100  # populations; fewer are done before other processes could start
Part = tuple[dict[str, pa.Table], list[Finding]]


def analyse_populations(
    study: Study, every: list[Counted], findings: Findings, quick: bool, cores: int, progress: Callable[[str], None]
) -> dict[str, pa.Table]:
    """`quick` leaves out intervals and simulation. The result is the same for any number of cores."""
    is_many = len(every) >= WORTH_SHARING
    size = BATCH if is_many or not study.settings.risk else 1
    batches = [every[first : first + size] for first in range(0, len(every), size)]
    _check_names(study, [own.tallies.population for own in every], findings)
    warned: dict[str | None, set[str]] = {}
    for finding in findings:
        if finding.severity == "warning":
            warned.setdefault(finding.population, set()).add(finding.code)
    work, parts = partial(_analyse_batch, study, quick, warned), []
    progress("Modelling")
    with workers(min(cores, len(batches), 8)) if cores > 1 and is_many else nullcontext() as pool:
        # Not `pool.map`, which cancels on the way out, and so races with the workers being stopped.
        tasks = [pool.submit(work, batch).result if pool else partial(work, batch) for batch in batches]
        for tables, found in (task() for task in tasks):
            parts.append(tables)
            findings.extend(found)
            progress(f"Modelling ({min(len(parts) * size, len(every)):,} of {len(every):,} populations done)")
    findings.stop_on_errors()
    return {name: pa.concat_tables([tables[name] for tables in parts]) for name in TABLES}


def _check_names(study: Study, names: list[str], findings: Findings) -> None:
    report, known = study.settings.report, set(map(str.casefold, names))
    named = {"figures_for": report.figures_for, "objective": isinstance(report.objective, dict) and report.objective}
    for key, given in named.items():
        for name in (name for name in given or () if name.casefold() not in known):
            fault = study.origin.fault(("report", key), f"names {quoted(name)}, which is no population.")
            findings.add("report-setting-unused", f"{fault.message} {choices(name, names)}", fault.place)


def _analyse_batch(study: Study, quick: bool, warned: dict[str | None, set[str]], batch: list[Counted]) -> Part:
    blocks: dict[str, list[Block]] = {name: [] for name in TABLES}
    findings = Findings()
    for counted in batch:
        name = counted.tallies.population
        try:
            analysed = analyse_population(counted, study, quick, warned.get(None, set()) | warned.get(name, set()))
        except TooLarge as excess:
            findings.extend([_over_limit(excess, name, study)])
        except InputError as error:
            findings.extend(error.findings)
        else:
            for item in analysed.output:
                if isinstance(item, Block):
                    blocks[item.table].append(replace(item, columns=item.columns | {"population": name}))
                else:
                    findings.add(item.code, item.message, item.place, None if item.is_shared else name, item.severity)
    return {name: to_arrow(name, own) for name, own in blocks.items()}, list(findings)


def _over_limit(excess: TooLarge, population: str, study: Study) -> Finding:
    count, most, step = excess.count, excess.most, excess.step
    if section := {"draws": "uncertainty", "replicates": "risk"}.get(excess.what):
        message = f"is past the limit for a model of this size; use at most {most:,}."
        return study.origin.fault((section, excess.what), message)
    message = f"The matrix has {count:,} classes, above the limit of {most}."
    if excess.what == "ages":
        message = (
            f"Ages up to {(count - 1) * step:g} in steps of {step:g} make {count:,} classes in {quoted(population)}, "
            f"above the limit of {most:,}. Check the oldest age for a slip, or lump the adults with `stages`."
        )
    return Finding("over-limit", message, "error")
