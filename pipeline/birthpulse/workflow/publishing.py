"""A new run's contents: its checked tables, what changed since an earlier run, and the report."""

from __future__ import annotations

import datetime
import json
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import pyarrow as pa

from birthpulse.common.results import Results
from birthpulse.present.report.gallery import Gallery
from birthpulse.store import changes, parquet, provenance
from birthpulse.store.copies import keep_copies
from birthpulse.store.folder import Store, read_run
from birthpulse.store.marks import baseline_for
from birthpulse.tabulate.findings import finding_records, ledger_records, source_records
from birthpulse.tabulate.rows import from_records
from birthpulse.workflow.analysis import analyse_study
from birthpulse.workflow.comparing import stops_between
from birthpulse.workflow.job import Job


@dataclass(frozen=True)
class Draft:
    """Checked results that are yet to be stored."""

    results: Results
    built: dict[str, pa.Table]
    digests: dict[str, str]  # of the files that were read
    paths: dict[str, Path]
    gallery: Gallery

    @cached_property
    def files(self) -> dict[str, bytes]:
        return {f"{name}.parquet": parquet.to_parquet(name, table) for name, table in self.built.items()}


def draft(job: Job, helpers: Executor | None) -> Draft:
    built, staged, findings = analyse_study(job)
    job.progress("Checking the results")
    built["findings"] = from_records("findings", finding_records(findings))
    built["ledger"] = from_records("ledger", ledger_records(staged.ledger()))
    built["sources"] = from_records("sources", source_records(staged.sources, job.study.settings.tables))
    frames = {name: parquet.to_frame(table) for name, table in built.items()}
    results = Results(frames, provenance.describe(job.study, staged.digests, changes.years_of(frames)))
    gallery = Gallery(job.progress)
    if helpers:
        from birthpulse.present.report.compose import order_figures

        order_figures(results, gallery, helpers)
    for name, frame in frames.items():
        parquet.check(name, frame)
    return Draft(results, built, staged.digests, staged.paths, gallery)


def publish(job: Job, store: Store, new: Draft) -> Results:
    results, files = new.results, dict(new.files)
    frames, described = dict(results), results.package
    if job.study.settings.keep_inputs:
        described["birthpulse"]["copies"] = keep_copies(store.folder, job.study, new.paths, new.digests)
    if baseline := baseline_for(store, described):
        job.progress("Comparing with an earlier run")
        earlier = read_run(baseline.folder)
        table = from_records("changes", changes.compare(earlier, results, stops_between(job, earlier, results)))
        frames["changes"] = parquet.to_frame(table)
        parquet.check("changes", frames["changes"])
        files["changes.parquet"] = parquet.to_parquet("changes", table)
        described["birthpulse"]["previous"] = baseline.folder.name
        described["birthpulse"]["compared_with"] = {"mark": baseline.mark, "is_last_run": baseline.is_last_run}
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
