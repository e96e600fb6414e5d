"""The summary of a run, as the terminal shows it."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import pandas as pd

from birthpulse.common.findings import Finding, by_code, listed
from birthpulse.common.printing import NONE, amount, number, with_interval
from birthpulse.present.change_sentences import change_sentences, change_tables, earlier_run
from birthpulse.present.console import Screen
from birthpulse.present.effects import effect_sentence, effects_of
from birthpulse.present.explanation import explanations, open_warnings
from birthpulse.present.headline import Headline, summary_sentences, tally
from birthpulse.present.herd import quota_notes, quota_table, quota_title, quotas_side_by_side
from birthpulse.present.population import Population, name_of_total, populations, total_of, worst_first
from birthpulse.present.tables import Table, figures, life_table, matrix, words
from birthpulse.store.run import Run

_MOST_ROWS, _MOST_CLASSES, _MOST_POPULATIONS, _MOST_EFFECTS, _MOST_FINDINGS = 14, 8, 25, 6, 3


def summary(run: Run, screen: Screen, with_changes: bool) -> None:
    """The status first. With dated evidence the long tables are left to `show`, so that it fits on a screen."""
    everyone = populations(run)
    if total := total_of(run):
        _opening(total, screen, f"{total.name}. ")
        screen.line()
    if len(everyone) > 1:
        _several(worst_first(everyone), screen)
    else:
        _opening(everyone[0], screen)
        _quota(everyone[0], screen)
        if not everyone[0].is_dated:
            _life_table(everyone[0], screen)
            _matrix(everyone[0], screen)
            _projection(everyone[0], screen)
    _effects(everyone, screen)
    if with_changes and (told := list(change_sentences(run["changes"], name_of_total(run), in_brief=True))):
        style = "yellow" if any(is_notable for _, is_notable in told) else ""
        screen.line(f"\nSince {earlier_run(run)}: {' '.join(sentence for sentence, _ in told)}", style)


def _opening(population: Population, screen: Screen, lead: str = "") -> None:
    first, *others = summary_sentences(population)
    screen.line(lead + first, "bold")
    screen.line(" ".join(others))


def _quota(population: Population, screen: Screen) -> None:
    if len(population["quota"]):
        screen.line(f"\n{quota_title(population)}", "bold")
        _show_in_lower_case(quota_table(population), screen)
        for note in quota_notes(population):
            screen.line(note)


def _show(table: Table, screen: Screen) -> None:
    screen.table(table.header, table.rows, left=[place for place, is_text in enumerate(table.is_text) if is_text])


def _show_in_lower_case(table: Table, screen: Screen) -> None:
    """For a table that the report has too."""
    _show(table._replace(header=list(map(str.lower, table.header))).without_empty_columns(), screen)


def _effects(everyone: list[Population], screen: Screen) -> None:
    """Those with no estimate are among the warnings. Populations that share an estimate share its line."""
    whose: dict[str, list[str]] = {}
    for population in everyone[:_MOST_POPULATIONS]:
        for effect in effects_of(population):
            if pd.notna(effect.typical_effect):
                whose.setdefault(effect_sentence(population, effect), []).append(population.name)
    if whose:
        screen.line("\nEffects", "bold")
    for sentence, names in list(whose.items())[:_MOST_EFFECTS]:
        screen.line(f"{listed(names)}: {sentence}" if len(everyone) > 1 else sentence)
    if len(whose) > _MOST_EFFECTS:
        screen.line("... and more, in the report and the `effects` table.")


def worth_showing(run: Run) -> str:
    """Some tables that the summary leaves out, for the line that points to `show`."""
    wanted = (
        "quota",
        "effects",
        "trend",
        "abundance",
        "composition",
        "site_abundance",
        "site_trends",
        "predictions",
        "life_table",
        "vital_rates",
        "matrix",
        "scenarios",
        "findings",
        "summary",
    )
    first, *others = [name for name in wanted if len(run[name])][:4] or ["status"]
    return first + (f" (or {', '.join(others)})" if others else "")


def explanation(run: Run, population: str | None, screen: Screen) -> None:
    """What an earlier number shares with a later one is not told twice."""
    told: dict[str, str] = {}
    screen.line(f"Run {run.manifest.id}, “{run.manifest.title}”.")
    for subject in explanations(run, population):
        screen.line(f"\n{subject.title}", "bold")
        for figure in subject.figures:
            screen.line(f"  {figure}")
        settings = subject.settings or ["All are at their defaults."]
        for label, lines in (("Files and rows", subject.files), ("Settings", settings), ("Method", [subject.method])):
            if not any(lines):
                continue
            first = told.setdefault("\n".join(lines), subject.title)
            if first != subject.title:
                screen.line(f"  {label}: as for {first[0].lower()}{first[1:]}.")
                continue
            screen.line(f"  {label}:")
            for line in lines:
                screen.line(f"    {line}")
    if warnings := open_warnings(run, population):
        screen.line("\nOpen questions, which could change these numbers", "bold")
        for warning in warnings[:_MOST_ROWS]:
            screen.line(f"  {warning}")


def difference(title: str, changes: pd.DataFrame, screen: Screen) -> None:
    screen.line(title, "bold")
    for sentence, is_revision in change_sentences(changes):
        screen.line(sentence, "bold yellow" if is_revision else "")
    for table in change_tables(changes):
        screen.line()
        _show(Table.of(*(words(str(title), cells) for title, cells in table.items())), screen)


def _life_table(population: Population, screen: Screen) -> None:
    header, rows, is_text = life_table(population["life_table"], "age", "lx", "px", "mx")
    if len(rows) > _MOST_ROWS:
        rows = [*rows[: _MOST_ROWS - 3], ["..."] + [""] * (len(header) - 1), *rows[-2:]]
    if rows:
        screen.line("\nLife table", "bold")
        _show(Table(header, rows, is_text), screen)


def _matrix(population: Population, screen: Screen) -> None:
    for table, title in (("matrix", "Matrix"), ("stage_matrix", "Matrix, folded into stages")):
        names, values = population.square(table, "value")
        if 0 < len(names) <= _MOST_CLASSES:
            screen.line(f"\n{title} (from each column to each row)", "bold")
            _show(matrix(names, values), screen)
            break
    if r0 := population.metric("R0", population.life_basis):
        time = population.metric("generation_time", population.life_basis)
        generation = f", and a generation takes {number(time.estimate, 1)} {population.units}" if time else ""
        whose = "By the life table, a" if population.life_basis == "life_table" else "A"
        screen.line(f"\n{whose} newborn can expect {number(r0.estimate, 2)} {population.young} (R0){generation}.")


def _projection(population: Population, screen: Screen) -> None:
    totals = population["totals"].groupby("scenario", sort=False)["total"]
    if not totals.ngroups:
        return
    growth = population["scenarios"].query("metric == 'lambda'")
    rows = [
        [
            str(row.scenario),
            with_interval(row.estimate, row.lower, row.upper)
            + ("*" if population.moves_animals(str(row.scenario)) else ""),
            *map(amount, totals.get_group(row.scenario).iloc[[0, -1]]),
        ]
        for row in sorted(growth.itertuples(), key=lambda row: row.scenario != "baseline")
    ]
    header = ["scenario", "lambda", "start", f"step {population.settings['projection']['steps']}"]
    screen.line("\nWhat the measured rates would do", "bold")
    _show(Table.by_row(header, rows), screen)
    if any(map(population.moves_animals, growth["scenario"])):
        screen.line("* before any removed or added")


def _several(everyone: list[Population], screen: Screen) -> None:
    screen.line(f"{tally(everyone)}\n", "bold")
    shown = everyone[:_MOST_POPULATIONS]
    headlines = list(map(Headline.of, shown))
    table = Table.of(
        words("population", (population.name for population in shown)),
        words("status", (headline.verdict for headline in headlines)),
        figures(f"change {headlines[0].step}", (headline.trend or NONE for headline in headlines)),
        words("years", (headline.period for headline in headlines)),
        figures("latest", (headline.number.estimate if headline.number else NONE for headline in headlines)),
        figures("survival", (headline.survival or NONE for headline in headlines)),
    )
    _show(table.without_empty_columns(), screen)
    if len(everyone) > len(shown):
        screen.line(f"... and {len(everyone) - len(shown):,} more, in the report and the `status` table.")
    if hunted := [population for population in shown if len(population["quota"])]:
        title, table = quotas_side_by_side(hunted)
        screen.line(f"\n{title}", "bold")
        _show_in_lower_case(table, screen)


def findings(reported: Iterable[Finding], screen: Screen, with_notes: bool = False) -> None:
    """Grouped by code, warnings first."""
    everything = list(reported)
    for severity, style in (("warning", "yellow"), ("note", "dim"))[: 1 + with_notes]:
        for code, group in by_code(finding for finding in everything if finding.severity == severity).items():
            screen.line(f"\n{severity.capitalize()} ({code})", style)
            for finding in group[:_MOST_FINDINGS]:
                screen.line(finding)
            if (more := len(group) - _MOST_FINDINGS) > 0:
                screen.line(f"... and {more:,} more" + ("." if with_notes else ", in the `findings` table."))


def frame(table: pd.DataFrame, screen: Screen) -> None:
    def text(cell: Any) -> str:
        return "" if pd.isna(cell) else f"{cell:.6g}" if isinstance(cell, float) else str(cell)

    is_text = [not pd.api.types.is_numeric_dtype(table[name]) for name in table.columns]
    rows = [[text(cell) for cell in row] for row in table.itertuples(index=False)]
    _show(Table(list(table.columns), rows, is_text), screen)
