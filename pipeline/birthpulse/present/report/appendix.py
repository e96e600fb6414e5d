"""The report's appendix: methods, assumptions, findings, changes and provenance."""

from __future__ import annotations

from collections.abc import Iterator

import pandas as pd

from birthpulse.common.findings import Finding, by_code, listed
from birthpulse.present import methods
from birthpulse.present.change_sentences import change_sentences, change_tables, earlier_run
from birthpulse.present.population import name_of_total
from birthpulse.present.report.outline import Block, Bullets, Grid, Heading, Paragraph, grid, section
from birthpulse.present.tables import Table, figures, words
from birthpulse.store.manifest import Manifest
from birthpulse.store.run import Run

_MOST_FINDINGS, _MOST_CHANGES = 10, 60


def appendix(run: Run, findings: list[Finding]) -> list[Block]:
    told, assumed = methods.paragraphs(run), methods.paragraphs(run, "assumptions")
    if run.manifest.settings["report"]["leave_out"]:
        told.append("Some parts were left out of this report by choice. The result tables have them all.")
    cited = [Paragraph(" ".join(works), role="aside")] if (works := methods.references(run)) else []
    return [
        Heading("Appendix", 1),
        *section(Heading("Methods", 2), [*map(Paragraph, told), *cited]),
        *section(Heading("Assumptions", 2), [Bullets(assumed)] if assumed else []),
        *section(Heading("Warnings and notes", 2), findings_in_full(findings)),
        *section(Heading(f"Changes since {earlier_run(run)}", 2), _changes(run["changes"], name_of_total(run))),
        *section(Heading("Data ledger", 2), [_ledger(run["ledger"])]),
        *section(Heading("Provenance", 2), [_provenance(run.manifest)]),
    ]


def findings_in_full(findings: list[Finding]) -> Iterator[Block]:
    for severity in ("warning", "note"):
        for code, group in by_code(finding for finding in findings if finding.severity == severity).items():
            lead, items = f"{severity.capitalize()} ({code}).", list(map(str, group[:_MOST_FINDINGS]))
            if len(group) > _MOST_FINDINGS:
                items.append(f"And {len(group) - _MOST_FINDINGS:,} more, in the result table findings.")
            if len(items) == 1:
                yield Paragraph(items[0], lead)
            else:
                yield from (Paragraph("", lead), Bullets(items))


def _changes(changes: pd.DataFrame, total: str | None) -> Iterator[Block | None]:
    if sentences := [sentence for sentence, _ in change_sentences(changes, total)]:
        yield Paragraph(" ".join(sentences))
    for rows in change_tables(changes):
        if "cause" in rows:
            caption = "Changes in the files, settings and years. A file is shown by the start of its SHA-256."
            text = len(rows.columns)
        else:
            caption, text = "Estimates before and after.", list(rows.columns).index("before")
        if len(rows) > _MOST_CHANGES:
            caption += f" These are the first {_MOST_CHANGES} of {len(rows):,} rows; the result table changes has all."
        cells = rows.head(_MOST_CHANGES).fillna("").to_numpy().tolist()
        yield grid(caption, Table.by_row([title.capitalize() for title in rows.columns], cells, text))


def _ledger(ledger: pd.DataFrame) -> Grid | None:
    table = Table.of(
        words("File", ledger["file"]), words("Outcome", ledger["outcome"]), figures("Rows", ledger["row_count"])
    )
    return grid("What became of every row of every file.", table)


def _provenance(manifest: Manifest) -> Grid | None:
    software = ", ".join(f"{name} {version}" for name, version in manifest.software.items())
    caption = (
        f"The input files. They were analysed with {software}, and stored in results format {manifest.format_version}. "
        "The settings in full are in the run's datapackage.json."
    )
    if lacking := [copy.path for copy in manifest.copies if not copy.is_kept]:
        caption += f" The results keep a copy of each, apart from {listed(lacking)}."
    return grid(caption, Table.of(words("File", manifest.inputs), words("SHA-256", manifest.inputs.values())))
