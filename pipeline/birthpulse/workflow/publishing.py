"""A new run's contents: its checked tables, what changed since an earlier run, and the report."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import pyarrow as pa

from birthpulse.store import changes, manifest, parquet
from birthpulse.store.copies import keep_copies
from birthpulse.store.folder import Store
from birthpulse.store.manifest import MANIFEST, digest, table_file
from birthpulse.store.run import Run
from birthpulse.tabulate.findings import finding_records, ledger_records, source_records
from birthpulse.tabulate.rows import from_records
from birthpulse.workflow.analysis import analyse_study
from birthpulse.workflow.comparing import stops_between
from birthpulse.workflow.job import Job


@dataclass(frozen=True)
class Draft:
    """Checked results that are yet to be stored."""

    run: Run
    tables: dict[str, pa.Table]
    input_paths: dict[str, Path]

    @cached_property
    def files(self) -> dict[str, bytes]:
        return {table_file(name): parquet.to_parquet(name, table) for name, table in self.tables.items()}

    def repeats(self, stored: Run) -> bool:
        """Whether the same release made the same tables, byte for byte, from the same study."""
        old, new = stored.manifest, self.run.manifest
        return (
            (old.title, old.settings) == (new.title, new.settings)
            and old.has_inputs_of(new)
            and old.software["birthpulse"] == new.software["birthpulse"]
            and all(
                old.files.get(path) == digest(content)
                for path, content in self.files.items()
                if path != table_file("changes")
            )
        )


def draft(job: Job) -> Draft:
    tables, staged, findings = analyse_study(job)
    job.progress("Checking the results")
    tables["findings"] = from_records("findings", finding_records(findings))
    tables["ledger"] = from_records("ledger", ledger_records(staged.ledger()))
    tables["sources"] = from_records("sources", source_records(staged.sources, job.study.settings.tables))
    frames = {name: parquet.checked_frame(name, table) for name, table in tables.items()}
    package = manifest.describe(job.study, staged.digests, changes.years_of(frames))
    return Draft(Run(frames, package), tables, staged.paths)


def publish(job: Job, store: Store, draft: Draft) -> Run:
    run, files, copies = draft.run, dict(draft.files), []
    if job.study.settings.keep_inputs:
        copies = keep_copies(store.folder, job.study, draft.input_paths, run.manifest.inputs)
    if baseline := store.baseline_for(run.manifest):
        job.progress("Comparing with an earlier run")
        earlier = Run.read(store.find(baseline.id))
        table = from_records("changes", changes.compare(earlier, run, stops_between(job, earlier, run)))
        run = run.with_tables({"changes": parquet.checked_frame("changes", table)})
        files[table_file("changes")] = parquet.to_parquet("changes", table)
    run = Run(run, manifest.with_place(run.package, store.next_id(), copies, baseline))
    if job.report:
        from birthpulse.present.report.compose import outline
        from birthpulse.present.report.page import report_files

        files |= report_files(outline(run, job.progress))
    package = manifest.with_files(run.package, files)
    return Run(run, package, store.add(run.manifest.id, files | {MANIFEST: manifest.to_json(package)}))
