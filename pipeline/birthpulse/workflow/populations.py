"""Estimates and tabulates every population: in this process, or, where there are many, shared among several."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import partial

import pyarrow as pa

from birthpulse.common.findings import Finding, Findings, InputError, quoted
from birthpulse.estimate.design import Stream, TooLarge
from birthpulse.estimate.effects.comparison import Standing, held_against_the_others
from birthpulse.project.total import Total
from birthpulse.study.load import Study
from birthpulse.system.workers import in_processes
from birthpulse.tabulate.effects import effect_rows
from birthpulse.tabulate.rows import Block, Remark, to_arrow
from birthpulse.tabulate.total import total_rows, why_no_total
from birthpulse.workflow.names import check_names
from birthpulse.workflow.population import Counted, analyse_population, design_of
from birthpulse_schemas.outputs import TABLES

BATCH = 25
WORTH_SHARING = 100  # populations; fewer are done before other processes could start
_MOST_PROCESSES = 8
Tables = dict[str, pa.Table]


@dataclass(frozen=True, kw_only=True)
class _Done:
    """One batch of populations."""

    tables: Tables
    findings: list[Finding]
    for_total: list[Total]
    standings: dict[str, Standing]


def analyse_populations(
    study: Study, every: list[Counted], findings: Findings, quick: bool, cores: int, progress: Callable[[str], None]
) -> Tables:
    """`quick` leaves out intervals and simulation. The result is the same for any number of cores."""
    is_many, names = len(every) >= WORTH_SHARING, [counted.tallies.population for counted in every]
    size = BATCH if is_many or not study.settings.risk else 1
    batches = [every[first : first + size] for first in range(0, len(every), size)]
    check_names(study, [counted.tallies for counted in every], findings)
    work, parts = partial(_analyse_batch, study, quick, _warned(findings)), []
    design, total, standings = design_of(study, quick), None, dict[str, Standing]()
    rng = design.rng(Stream.TOTAL)
    progress("Modelling")
    with ExitStack() as stack:
        # Each batch is let go once it is taken, so that the draws of all the populations are never held at once.
        results: Iterator[_Done] = (work(batch, progress) for batch in batches)
        if cores > 1 and is_many:
            results = stack.enter_context(in_processes(work, batches, min(cores, len(batches), _MOST_PROCESSES)))
        for done in results:
            parts.append(done.tables)
            findings.extend(done.findings)
            standings |= done.standings
            for addend in done.for_total:
                total = total.plus(addend, rng) if total else addend
            progress(f"Modelling ({min(len(parts) * size, len(every)):,} of {len(every):,} populations done)")
    findings.stop_on_errors()
    effects = held_against_the_others(standings, design)
    drivers = {
        one.covariate.driver
        for of_population in effects.values()
        for one in of_population
        if not one.covariate.is_action
    }
    parts.append(
        as_tables({name: effect_rows(of_population, drivers) for name, of_population in effects.items()}, findings)
    )
    tables = {name: pa.concat_tables([part[name] for part in parts]) for name in TABLES}
    return _with_total(tables, total, names, study, quick, findings)


def _warned(findings: Findings) -> dict[str | None, set[str]]:
    """The codes of each population's warnings, and under None those of the whole study's."""
    warned: dict[str | None, set[str]] = {}
    for finding in findings:
        if finding.severity == "warning":
            warned.setdefault(finding.population, set()).add(finding.code)
    return warned


def _with_total(
    tables: Tables, total: Total | None, populations: list[str], study: Study, quick: bool, findings: Findings
) -> Tables:
    if (name := study.settings.model.total) is None:
        return tables
    if obstacle := why_no_total(total, populations):
        reason, remedy = obstacle
        findings.add("no-total", f"There is no total {quoted(name)}. {reason}", remedy=remedy)
        return tables
    assert total is not None
    codes = set().union(*_warned(findings).values())
    of_total = as_tables({name: total_rows(total, name, design_of(study, quick), study, codes)}, findings)
    return tables | {
        table: pa.concat_tables([tables[table], rows]).sort_by("population")
        for table, rows in of_total.items()
        if len(rows)
    }


def _analyse_batch(
    study: Study,
    quick: bool,
    warned: dict[str | None, set[str]],
    batch: list[Counted],
    progress: Callable[[str], None] = lambda _: None,
) -> _Done:
    outputs, for_total, standings, findings = {}, [], {}, Findings()
    for counted in batch:
        name = counted.tallies.population
        codes = warned.get(None, set()) | warned.get(name, set())
        try:
            analysed = analyse_population(counted, study, quick, codes, progress)
        except TooLarge as excess:
            findings.extend([_over_limit(excess, name, study)])
        except InputError as error:
            findings.extend(error.findings)
        else:
            outputs[name] = analysed.output
            if analysed.for_total:
                for_total.append(analysed.for_total)
            if analysed.standing:
                standings[name] = analysed.standing
    return _Done(tables=as_tables(outputs, findings), findings=list(findings), for_total=for_total, standings=standings)


def as_tables(outputs: Mapping[str, Iterable[Block | Remark]], findings: Findings) -> Tables:
    """`outputs` are by population. Their remarks are added to the findings."""
    blocks: dict[str, list[Block]] = {table: [] for table in TABLES}
    for name, output in outputs.items():
        for item in output:
            if isinstance(item, Block):
                blocks[item.table].append(replace(item, columns=item.columns | {"population": name}))
            else:
                population = None if item.is_shared else name
                findings.add(item.code, item.seen, item.place, population, item.severity, remedy=item.remedy)
    return {table: to_arrow(table, table_blocks) for table, table_blocks in blocks.items()}


def _over_limit(excess: TooLarge, population: str, study: Study) -> Finding:
    count, most, step = excess.count, excess.most, excess.step
    if section := {"draws": "uncertainty", "replicates": "risk"}.get(excess.what):
        message = f"is past the limit for a model of this size; use at most {most:,}."
        return study.origin.fault((section, excess.what), message)
    whose = "" if population == "all" else f" in {quoted(population)}"
    message = f"The matrix has {count:,} classes, above the limit of {most}."
    if excess.what == "ages":
        message = (
            f"Ages up to {(count - 1) * step:g} in steps of {step:g} make {count:,} classes in {quoted(population)}, "
            f"above the limit of {most:,}. Check the oldest age for a slip, or lump the adults with `stages`."
        )
    elif excess.what == "site years":
        message = (
            f"The counts at sites{whose} span {count:,} years, above the limit of {most}. "
            "Check the first and the last year for a slip, or keep the recent ones with `years` under [model]."
        )
    elif excess.what == "herd years":
        message = (
            f"The herd's data{whose} span {count:,} years, above the limit of {most:,} for this many classes. "
            "Check the first and the last year for a slip, or keep the recent ones with `years` under [model]."
        )
    elif excess.what == "sites":
        message = (
            f"There are {count:,} sites{whose}, above the limit of {most:,} for this many years. Keep fewer years with "
            "`years` under [model]. Or split the sites into regions with `population`, and add those up with `total`."
        )
    return Finding("over-limit", message, "error")
