"""A new run's contents: its checked tables, what changed since the run before, and the report."""

from __future__ import annotations

import datetime
import json
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import cached_property

import pyarrow as pa

from birthpulse.common.findings import InputError
from birthpulse.common.results import Results
from birthpulse.present.report.gallery import Gallery
from birthpulse.store import changes, parquet, provenance
from birthpulse.store.folder import Store
from birthpulse.store.revisions import Tables
from birthpulse.study.load import Study, with_earlier_settings
from birthpulse.tabulate.findings import finding_records, ledger_records
from birthpulse.tabulate.rows import from_records
from birthpulse.workflow.analysis import analyse_study
from birthpulse.workflow.job import Job


@dataclass(frozen=True)
class Draft:
    """Checked results that are yet to be stored."""

    results: Results
    built: dict[str, pa.Table]
    digests: dict[str, str]  # of the files that were read
    gallery: Gallery

    @cached_property
    def files(self) -> dict[str, bytes]:
        return {f"{name}.parquet": parquet.to_parquet(name, table) for name, table in self.built.items()}


def draft(job: Job, helpers: Executor | None) -> Draft:
    built, staged, findings = analyse_study(job)
    job.progress("Checking the results")
    built["findings"] = from_records("findings", finding_records(findings))
    built["ledger"] = from_records("ledger", ledger_records(staged.ledger()))
    frames = {name: parquet.to_frame(table) for name, table in built.items()}
    results = Results(frames, provenance.describe(job.study, staged.digests, changes.years_of(frames)))
    gallery = Gallery(job.progress)
    if helpers:
        from birthpulse.present.report.compose import order_figures

        order_figures(results, gallery, helpers)
    for name, frame in frames.items():
        parquet.check(name, frame)
    return Draft(results, built, staged.digests, gallery)


def publish(job: Job, store: Store, new: Draft, previous: Results | None) -> Results:
    results, files = new.results, dict(new.files)
    frames, described = dict(results), results.package
    if previous:
        job.progress("Comparing with the previous run")
        table = from_records("changes", changes.compare(previous, results, *_between(job, previous, results)))
        frames["changes"] = parquet.to_frame(table)
        parquet.check("changes", frames["changes"])
        files["changes.parquet"] = parquet.to_parquet("changes", table)
        described["birthpulse"]["previous"] = previous.package["birthpulse"]["run"]
    name, now = store.next_id(), datetime.datetime.now().astimezone().isoformat(timespec="seconds")
    if job.report:
        from birthpulse.present.report.compose import outline
        from birthpulse.present.report.page import report_files

        so_far = Results(frames, provenance.with_files(described, files, name, now))
        files |= report_files(outline(so_far, new.gallery))
    described = provenance.with_files(described, files, name, now)
    folder = store.add(
        name, files | {provenance.MANIFEST: json.dumps(described, indent=1, ensure_ascii=False).encode()}
    )
    return Results(frames, described, folder)


def _between(job: Job, previous: Results, results: Results) -> tuple[Tables | None, Tables | None]:
    """Today's files, kept to the previous run's years: with that run's settings, and with today's."""
    before, after = previous.package["birthpulse"], results.package["birthpulse"]
    years = {name: set(listed) for name, listed in before["years"].items()}

    def rerun(study: Study | None) -> Tables | None:
        try:
            built = study and analyse_study(replace(job, study=study), quick=True, only_years=years)[0]
        except InputError:
            return None  # for instance, the old settings do not fit the new files
        return {name: parquet.to_frame(table) for name, table in built.items()} if built else None

    reset = rerun(job.study) if changes.has_new_years(previous, results) else results
    if before["inputs"] == after["inputs"]:
        return previous, reset
    earlier = with_earlier_settings(job.study, before["settings"])
    if earlier is job.study:
        return reset, reset
    return rerun(earlier), reset
