"""Analyses all the populations: in this process, or, where there are many, shared among several."""

from __future__ import annotations

import os
import threading
from collections.abc import Callable, Iterator
from functools import partial

import pyarrow as pa

from birthpulse.analyse.case import Case
from birthpulse.analyse.population import analyse
from birthpulse.analyse.rows import Rows
from birthpulse.findings import Finding, Findings, InputError
from birthpulse.model.tallies import Tallies
from birthpulse.study.load import Study
from birthpulse_schemas.outputs import TABLES

BATCH = 25
WORTH_SHARING = 100  # populations; fewer are done before other processes could start
Part = tuple[dict[str, pa.Table], list[Finding]]


def analyse_everyone(
    study: Study,
    everyone: list[Tallies],
    findings: Findings,
    quick: bool,
    workers: int,
    progress: Callable[[str], None],
) -> dict[str, pa.Table]:
    """`quick` leaves out intervals and simulation. The result is the same for any number of workers."""
    size = BATCH if len(everyone) >= WORTH_SHARING or not study.settings.risk else 1
    batches = [everyone[first : first + size] for first in range(0, len(everyone), size)]
    work, parts = partial(_analyse_batch, study, quick), []
    progress("Modelling")
    for tables, found in (
        _in_parallel(work, batches, workers) if workers > 1 and len(everyone) >= WORTH_SHARING else map(work, batches)
    ):
        parts.append(tables)
        findings.extend(found)
        progress(f"Modelling ({min(len(parts) * size, len(everyone)):,} of {len(everyone):,} populations done)")
    findings.stop_on_errors()
    return {name: pa.concat_tables([tables[name] for tables in parts]) for name in TABLES}


def _analyse_batch(study: Study, quick: bool, batch: list[Tallies]) -> Part:
    rows, findings = Rows(), Findings()
    for tallies in batch:
        try:
            analyse(
                Case(study, tallies, findings, rows, 0 if quick else study.settings.uncertainty.draws),
                with_risk=not quick,
            )
        except InputError as error:
            findings.extend(error.findings)
    return {name: rows.table(name) for name in TABLES}, list(findings)


def _in_parallel(work: Callable[[list[Tallies]], Part], batches: list[list[Tallies]], workers: int) -> Iterator[Part]:
    from concurrent.futures import ProcessPoolExecutor
    from multiprocessing import get_context

    with ProcessPoolExecutor(min(workers, len(batches), 8), get_context("spawn"), _end_with_parent) as pool:
        yield from pool.map(work, batches)


def _end_with_parent() -> None:
    """A run that is killed must not leave its workers waiting for ever."""
    from multiprocessing import parent_process

    def watch() -> None:
        if parent := parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
