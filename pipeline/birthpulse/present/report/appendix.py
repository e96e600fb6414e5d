"""The report's appendix: methods, assumptions, findings, changes and provenance."""

from __future__ import annotations

from collections.abc import Iterator

import pandas as pd

from birthpulse.common.findings import Finding, by_code, listed
from birthpulse.common.results import Results
from birthpulse.present.change_sentences import change_sentences, change_tables, earlier_run
from birthpulse.present.population import name_of_total
from birthpulse.present.report import methods
from birthpulse.present.report.grids import of_frame
from birthpulse.present.report.outline import Block, Bullets, Grid, Heading, Paragraph, grid, section
from birthpulse.present.report.parts import left_out

_MOST_FINDINGS, _MOST_CHANGES = 10, 60


def appendix(results: Results, findings: list[Finding]) -> list[Block]:
    told, assumed = methods.paragraphs(results), list(methods.assumptions(results))
    if left_out(results):
        told.append("Some parts were left out of this report by choice. The result tables have them all.")
    cited = [Paragraph(" ".join(works), role="aside")] if (works := methods.references(results)) else []
    ledger = of_frame(
        "What became of every row of every file.", results["ledger"].rename(columns={"row_count": "rows"}), (0, 1)
    )
    return [
        Heading("Appendix", 1),
        *section(Heading("Methods", 2), [*map(Paragraph, told), *cited]),
        *section(Heading("Assumptions", 2), [Bullets(assumed)] if assumed else []),
        *section(Heading("Warnings and notes", 2), findings_in_full(findings)),
        *section(
            Heading(f"Changes since {earlier_run(results)}", 2), _changes(results["changes"], name_of_total(results))
        ),
        *section(Heading("Data ledger", 2), [ledger]),
        *section(Heading("Provenance", 2), [_provenance(results)]),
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
    for table in change_tables(changes):
        if "cause" in table:
            caption, text = (
                "Changes in the files, settings and years. A file is shown by the start of its SHA-256.",
                None,
            )
        else:
            caption, text = "Estimates before and after.", range(list(table.columns).index("before"))
        if len(table) > _MOST_CHANGES:
            caption += f" These are the first {_MOST_CHANGES} of {len(table):,} rows; the result table changes has all."
        yield of_frame(caption, table.head(_MOST_CHANGES), text)


def _provenance(results: Results) -> Grid | None:
    run = results.package["birthpulse"]
    software = ", ".join(f"{name} {version}" for name, version in run["software"].items())
    caption = (
        f"The input files. They were analysed with {software}, and stored in results format {run['format_version']}. "
        "The settings in full are in the run's datapackage.json."
    )
    if lacking := [own["path"] for own in run.get("copies", []) if not own["is_kept"]]:
        caption += f" The results keep a copy of each, apart from {listed(lacking)}."
    return grid(caption, ["File", "SHA-256"], ([file["path"], file["sha256"]] for file in run["inputs"]), (0, 1))
