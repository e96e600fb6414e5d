"""The `birthpulse` command. Each command imports what it needs, so that `--help` stays quick."""

import io
import os
import re
import sys
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from birthpulse.common.findings import InputError, Place, choices, counted, quoted, refuse
from birthpulse.common.words import printable
from birthpulse.system.process import own_the_process, quiet_interrupt
from birthpulse.version import __version__

if TYPE_CHECKING:
    import pandas as pd

    from birthpulse.study.load import Study

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)


class Timing(StrEnum):
    post = "post"
    pre = "pre"
    flow = "flow"
    births_first = "births-first"


class Shown(StrEnum):
    table = "table"
    csv = "csv"


class Exported(StrEnum):
    xlsx = "xlsx"
    csv = "csv"
    docx = "docx"
    study = "study"


StudyPath = Annotated[Path, typer.Argument(metavar="STUDY", help="A study.toml, its folder, or one table.")]
Folder = Annotated[Path, typer.Argument(metavar="DIR", help="A results folder, or the study's folder.")]
TimingOption = Annotated[Timing | None, typer.Option(help="When the census falls, relative to the births.")]
Stages = Annotated[str | None, typer.Option(help="Each stage's first age, as juvenile=0,adult=2; or just their names.")]
Steps = Annotated[int | None, typer.Option(help="How many steps to project.")]
Start = Annotated[str | None, typer.Option(help="The starting numbers, as 50,50,50 or adult=120.")]
Skip = Annotated[bool, typer.Option("--skip-bad-rows", help="Set faulty rows aside instead of stopping.")]
Memory = Annotated[str | None, typer.Option(help="DuckDB's memory, as 2GB. Beyond it, data spill to disk.")]
RunId = Annotated[str | None, typer.Option("--run", help="A run's id, number or name. Default: the latest.")]
Format = Annotated[Shown, typer.Option("--format", help="A table to read, or CSV for another program.")]


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"birthpulse {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """From field census data to life tables, matrix population models and a report."""


def _listing(text: str | None, option: str, numeric: bool) -> Any:
    """Read "a=1,b=2" as a table, and "1,2" or "a,b" as a list."""
    if text is None:
        return None
    items = [item.strip() for item in text.split(",")]
    try:
        if "=" in text:
            return {name.strip(): float(value) for name, value in (item.rsplit("=", 1) for item in items)}
        return [float(item) for item in items] if numeric else items
    except ValueError:
        example = "50,20,100 or adult=120" if numeric else "juvenile=0,subadult=1,adult=2"
        raise typer.BadParameter(f"write it as {example}", param_hint=option) from None


def _typed(path: Path) -> str:
    """As it must be typed in a command."""
    return f'"{path}"' if re.search(r"[\s&()']", str(path)) else str(path)


def _load_study(
    study: Path, timing: Timing | None, stages: str | None, steps: int | None, start: str | None, skip: bool
) -> "Study":
    overrides = {
        "timing": timing and timing.value,
        "stages": _listing(stages, "--stages", numeric=False),
        "steps": steps,
        "start": _listing(start, "--start", numeric=True),
    }
    from birthpulse.study.load import load_study

    return load_study(study, overrides, skip)


@app.command()
def run(
    study: StudyPath,
    out: Annotated[Path | None, typer.Option(help="Where results go. Default: `results` beside the study.")] = None,
    timing: TimingOption = None,
    stages: Stages = None,
    steps: Steps = None,
    start: Start = None,
    skip_bad_rows: Skip = False,
    no_report: Annotated[bool, typer.Option("--no-report", help="Write the tables only.")] = False,
    memory_limit: Memory = None,
) -> None:
    """Check the data, build and project the model, and write the tables and the report."""
    from birthpulse.present.console import Screen

    loaded = _load_study(study, timing, stages, steps, start, skip_bad_rows)
    screen, messages = Screen(), Screen(stderr=True)
    assert loaded.folder is not None
    folder = out or loaded.folder / "results"
    with messages.progress() as progress:
        from birthpulse.workflow import runner
        from birthpulse.workflow.job import Job

        outcome = runner.run(Job(loaded, folder, not no_report, memory_limit, progress, os.cpu_count() or 1))
    from birthpulse.present import terminal
    from birthpulse.store.parquet import findings_of

    terminal.summary(outcome.run, screen, with_changes=outcome.has_news)
    terminal.findings(findings_of(outcome.run["findings"]), messages)
    for notice in outcome.notices():
        messages.line(notice)
    if outcome.latest_fault:
        messages.line(f"\n{outcome.latest_fault}", "bold red")
    screen.line(f"\nTables: {outcome.home} (run {outcome.run.manifest.id})")
    if outcome.report:
        screen.line(f"Report: {outcome.report}")
    screen.line(f"More:   birthpulse show {_typed(out or loaded.folder)} {terminal.worth_showing(outcome.run)}")


@app.command()
def check(
    study: StudyPath,
    timing: TimingOption = None,
    stages: Stages = None,
    skip_bad_rows: Skip = False,
    memory_limit: Memory = None,
) -> None:
    """List every problem with the study and its files. Writes nothing."""
    loaded = _load_study(study, timing, stages, None, None, skip_bad_rows)
    from birthpulse.present import terminal
    from birthpulse.present.console import Screen
    from birthpulse.workflow.analysis import analyse_study
    from birthpulse.workflow.job import Job

    screen, messages = Screen(), Screen(stderr=True)
    with messages.progress() as progress:
        _, staged, findings = analyse_study(
            Job(loaded, None, False, memory_limit, progress, os.cpu_count() or 1), quick=True
        )
    ledger = [[file, outcome, f"{count:,}"] for (file, outcome), count in sorted(staged.ledger().items())]
    screen.table(["file", "outcome", "rows"], ledger, left=(0, 1))
    terminal.findings(findings, messages, with_notes=True)
    screen.line(f"\nNo errors, and {counted(sum(finding.severity == 'warning' for finding in findings), 'warning')}.")


@app.command()
def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder for the new study.")],
    more: Annotated[list[Path] | None, typer.Argument(metavar="[FILE]...", hidden=True)] = None,
    example: Annotated[str | None, typer.Option(help="Copy an example, such as deer.")] = None,
    files: Annotated[
        list[Path] | None, typer.Option("--from", metavar="FILE...", help="Draft a study for your own files.")
    ] = None,
) -> None:
    """Start a study: from an example, or from your own files."""
    from birthpulse.present.console import Screen
    from birthpulse.starter import examples

    if (example is None) == (files is None) or (more and not files):
        raise typer.BadParameter(f"give either --from FILE... or --example, with one of {', '.join(examples.names())}")
    screen = Screen()
    if example:
        examples.copy(example, folder)
        screen.line(f"Copied the {example} example to {folder}.")
    else:
        from birthpulse.present.console import Dialogue
        from birthpulse.workflow.drafting import draft

        is_attended = sys.stdin is not None and sys.stdin.isatty() and sys.stdout.isatty()
        drafted = draft([*(files or []), *(more or [])], folder, Dialogue(screen) if is_attended else None)
        screen.line(f"\nDrafted {folder / 'study.toml'}.")
        questions = [f"{subject}: {question.text}" for subject, question in drafted.questions]
        for title, items in (
            ("Understood:", drafted.understood),
            ("Not drafted:", drafted.left_out),
            ("Still open, and marked TODO in it:", questions),
        ):
            if items:
                screen.line(title, "bold")
            for item in items:
                screen.line(f"- {item}")
        if drafted.left_out and not (drafted.understood or questions):
            screen.line("It has no table yet, so there is nothing to run.")
            return
    screen.line(f"Next: birthpulse run {_typed(folder)}")


def _print(table: "pd.DataFrame", form: Shown) -> None:
    from birthpulse.present import export, terminal
    from birthpulse.present.console import Screen

    if form is Shown.csv:
        if isinstance(sys.stdout, io.TextIOWrapper) and not sys.stdout.isatty():
            sys.stdout.reconfigure(encoding="utf-8")  # Windows would use a code page that lacks most letters
        text = export.to_csv(table)
        sys.stdout.write(printable(text) if sys.stdout.isatty() else text)
    else:
        terminal.frame(table, Screen())


@app.command()
def show(
    folder: Folder,
    table: Annotated[str, typer.Argument(metavar="TABLE", help="Such as summary, life_table or findings.")],
    form: Format = Shown.table,
    run_id: RunId = None,
) -> None:
    """Print one table of the latest run."""
    from birthpulse.present.console import Screen
    from birthpulse.store.run import Run
    from birthpulse_schemas.outputs import TABLES

    stored = Run.find(folder, run_id)
    if table not in stored:
        refuse("results-folder", f"has no table {quoted(table)}. {choices(table, stored)}", Place(str(folder)))
    if form is Shown.table:
        Screen(stderr=True).line(f"One row is {TABLES[table].grain}.")
    _print(stored[table], form)


@app.command()
def export(
    folder: Folder,
    form: Annotated[
        Exported,
        typer.Option(
            "--format", help="The tables as a workbook or CSV files, the report for Word, or the study and its files."
        ),
    ] = Exported.xlsx,
    out: Annotated[Path | None, typer.Option(help="Where to put it. Default: `exports` in the results folder.")] = None,
    run_id: RunId = None,
    template: Annotated[
        Path | None, typer.Option(help="Your own Word file, with placeholders such as {{status}}, to be filled in.")
    ] = None,
) -> None:
    """Write all tables for a spreadsheet; the report as a Word document; or the study as that run read it."""
    if template and form is not Exported.docx:
        raise typer.BadParameter("it is for --format docx", param_hint="--template")
    from birthpulse.present import export as exporting
    from birthpulse.present.console import Screen
    from birthpulse.store.run import Run

    stored, screen = Run.find(folder, run_id), Screen()
    target = exporting.export(stored, form.value, out, template)
    screen.line(f"Wrote {target}")
    if template:
        for caution in exporting.template_cautions(stored):
            screen.line(caution, "yellow")
    if form is Exported.study:
        for lacking in exporting.not_restored(stored, target):
            screen.line(lacking, "yellow")
        skipping = " --skip-bad-rows" if stored.manifest.settings["skip_bad_rows"] else ""
        screen.line(f"Next: birthpulse run {_typed(target)}{skipping}")


@app.command()
def mark(
    folder: Folder,
    name: Annotated[str, typer.Argument(metavar="NAME", help='Such as "2025 report".')],
    run_id: RunId = None,
    remove: Annotated[bool, typer.Option("--remove", help="Take this name off its run. The run itself stays.")] = False,
) -> None:
    """Name the latest run as the one that was handed in. Later runs say what changed since it."""
    from birthpulse.present.console import Screen
    from birthpulse.store.folder import Store
    from birthpulse.store.manifest import read_manifest

    store, screen = Store.at(folder), Screen()
    if remove:
        screen.line(f"Run {store.unmark(name)} is no longer marked as {quoted(name)}.")
        return
    chosen = store.find(run_id or "latest")
    earlier = store.mark(name, chosen)
    screen.line(f"Run {chosen.name} is marked as {quoted(name)}.")
    if earlier:
        screen.line(f"Until now, that name stood for run {earlier}.")
    if (manifest := read_manifest(chosen)) and manifest.baseline and manifest.baseline.id == earlier:
        screen.line(
            "This run's report says only what changed since that one. For the whole season's changes, "
            "take the name off with --remove, run the study again, and mark that run.",
            "yellow",
        )


@app.command()
def explain(
    folder: Folder,
    population: Annotated[str | None, typer.Option(help="Only this population's numbers.")] = None,
    run_id: RunId = None,
) -> None:
    """Say where each headline number came from: its files and rows, its settings, and its method."""
    from birthpulse.present import terminal
    from birthpulse.present.console import Screen
    from birthpulse.store.run import Run

    terminal.explanation(Run.find(folder, run_id), population, Screen())


@app.command()
def history(folder: Folder, form: Format = Shown.table) -> None:
    """List the runs, with the status and what changed in each."""
    from birthpulse.present import history as runs

    _print(runs.listing(folder), form)


@app.command()
def diff(
    folder: Folder,
    old: Annotated[
        str | None,
        typer.Argument(metavar="OLD", help="A run's id, number or name. Default: the one before the latest."),
    ] = None,
    new: Annotated[str | None, typer.Argument(metavar="NEW", help="Default: the latest.")] = None,
    form: Format = Shown.table,
) -> None:
    """Say why two runs differ."""
    from birthpulse.present import history as runs
    from birthpulse.present import terminal
    from birthpulse.present.console import Screen

    title, changes = runs.difference(folder, old, new)
    if form is Shown.csv:
        _print(changes, form)
    else:
        terminal.difference(title, changes, Screen())


def main() -> None:
    own_the_process()
    with quiet_interrupt():
        try:
            app()
        except InputError as error:
            from birthpulse.present.console import Screen

            screen = Screen(stderr=True)
            screen.line(f"Stopped: {counted(len(error.findings), 'problem')} to mend.", "bold red")
            for line in error.lines:
                screen.line(f"- {line}")
            sys.exit(1)
