"""The summary of a run, as the terminal shows it."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import pandas as pd

from birthpulse.common.findings import Finding, by_code, listed
from birthpulse.common.printing import NONE, amount, number, percent_change, with_interval
from birthpulse.common.results import Results
from birthpulse.present.change_sentences import change_sentences, change_tables, earlier_run
from birthpulse.present.console import Screen
from birthpulse.present.effects import effect_sentence, effects_of
from birthpulse.present.explanation import explanations, open_warnings
from birthpulse.present.headline import headline, tally
from birthpulse.present.herd import quota_notes, quota_table, quota_title, quotas_side_by_side
from birthpulse.present.population import Population, name_of_total, populations, total_of, worst_first

_MOST_ROWS, _MOST_CLASSES, _MOST_POPULATIONS, _MOST_EFFECTS = 14, 8, 25, 6


def summary(results: Results, screen: Screen, with_changes: bool) -> None:
    """The status first. With dated evidence the long tables are left to `show`, so that it fits on a screen."""
    everyone = populations(results)
    if total := total_of(results):
        _headline(total, screen, f"{total.name}. ")
        screen.line()
    if len(everyone) > 1:
        _several(worst_first(everyone), screen)
    else:
        _headline(everyone[0], screen)
        _quota(everyone[0], screen)
        if not everyone[0].is_dated:
            _model(everyone[0], screen)
    _effects(everyone, screen)
    if with_changes and (told := list(change_sentences(results["changes"], name_of_total(results), in_brief=True))):
        style = "yellow" if any(is_notable for _, is_notable in told) else ""
        screen.line(f"\nSince {earlier_run(results)}: {' '.join(sentence for sentence, _ in told)}", style)


def _headline(population: Population, screen: Screen, lead: str = "") -> None:
    first, *others = headline(population)
    screen.line(lead + first, "bold")
    screen.line(" ".join(others))


def _quota(population: Population, screen: Screen) -> None:
    if len(population["quota"]):
        screen.line(f"\n{quota_title(population)}", "bold")
        header, rows = quota_table(population)
        screen.table([title.lower() for title in header], rows)
        for note in quota_notes(population):
            screen.line(note)


def _effects(everyone: list[Population], screen: Screen) -> None:
    """Those with no estimate are among the warnings. Populations that share an estimate share its line."""
    whose: dict[str, list[str]] = {}
    for population in everyone[:_MOST_POPULATIONS]:
        for effect in (own for own in effects_of(population) if pd.notna(own.typical_effect)):
            whose.setdefault(effect_sentence(population, effect), []).append(population.name)
    if whose:
        screen.line("\nEffects", "bold")
    for sentence, names in list(whose.items())[:_MOST_EFFECTS]:
        screen.line(f"{listed(names)}: {sentence}" if len(everyone) > 1 else sentence)
    if len(whose) > _MOST_EFFECTS:
        screen.line("... and more, in the report and the `effects` table.")


def worth_showing(results: Results) -> str:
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
    first, *others = [name for name in wanted if len(results[name])][:4] or ["status"]
    return first + (f" (or {', '.join(others)})" if others else "")


def explanation(results: Results, population: str | None, screen: Screen) -> None:
    """What an earlier number shares with a later one is not told twice."""
    told: dict[str, str] = {}
    screen.line(f"Run {results.package['birthpulse']['run']}, “{results.package['title']}”.")
    for own in explanations(results, population):
        screen.line(f"\n{own.title}", "bold")
        for figure in own.figures:
            screen.line(f"  {figure}")
        settings = own.settings or ["All are at their defaults."]
        for label, lines in (("Files and rows", own.files), ("Settings", settings), ("Method", [own.method])):
            if not any(lines):
                continue
            first = told.setdefault("\n".join(lines), own.title)
            screen.line(f"  {label}:" if first == own.title else f"  {label}: as for {first[0].lower()}{first[1:]}.")
            for line in lines if first == own.title else ():
                screen.line(f"    {line}")
    if warnings := open_warnings(results, population):
        screen.line("\nOpen questions, which could change these numbers", "bold")
        for warning in warnings[:_MOST_ROWS]:
            screen.line(f"  {warning}")


def difference(title: str, changes: pd.DataFrame, screen: Screen) -> None:
    screen.line(title, "bold")
    for sentence, is_revision in change_sentences(changes):
        screen.line(sentence, "bold yellow" if is_revision else "")
    for table in change_tables(changes):
        screen.line()
        screen.table(list(table.columns), table.to_numpy().tolist(), left=range(len(table.columns)))


def _model(population: Population, screen: Screen) -> None:
    if rows := population.life_rows("lx", "px", "mx"):
        screen.line("\nLife table", "bold")
        if len(rows) > _MOST_ROWS:
            rows = [*rows[: _MOST_ROWS - 3], ["..."] + [""] * 6, *rows[-2:]]
        screen.table(["age", "S(x)", "l(x)", "p(x)", "m(x)", "e(x)", "v(x)"], rows)
    for table, title in (("matrix", "Matrix"), ("stage_matrix", "Matrix, folded into stages")):
        cells = population[table]
        names = list(cells.iloc[:, 1].unique())
        if 0 < len(names) <= _MOST_CLASSES:
            screen.line(f"\n{title} (from each column to each row)", "bold")
            values = cells["value"].to_numpy().reshape(len(names), -1)
            shown = [[number(cell) if cell else "0" for cell in row] for row in values]
            screen.table(["", *names], ([name, *row] for name, row in zip(names, shown, strict=True)))
            break
    if r0 := population.metric("R0"):
        time = population.metric("generation_time")
        generation = f", and a generation takes {number(time.estimate, 1)} {population.units}" if time else ""
        screen.line(f"\nA newborn can expect {number(r0.estimate, 2)} {population.young} (R0){generation}.")
    totals = population["totals"].groupby("scenario", sort=False)["total"]
    if totals.ngroups:
        steps, growth = population.settings["projection"]["steps"], population["scenarios"].query("metric == 'lambda'")
        rows = [
            [
                str(row.scenario),
                with_interval(row.estimate, row.lower, row.upper)
                + ("*" if population.moves_animals(str(row.scenario)) else ""),
                *map(amount, totals.get_group(row.scenario).iloc[[0, -1]]),
            ]
            for row in growth.itertuples()
        ]
        screen.line("\nWhat the measured rates would do", "bold")
        screen.table(
            ["scenario", "lambda", "start", f"step {steps}"], sorted(rows, key=lambda row: row[0] != "baseline")
        )
        if any(map(population.moves_animals, growth["scenario"])):
            screen.line("* before any removed or added")


def _several(everyone: list[Population], screen: Screen) -> None:
    screen.line(f"{tally(everyone)}\n", "bold")
    rows = []
    for population in everyone[:_MOST_POPULATIONS]:
        status = population.status
        growth = percent_change(status.estimate, status.lower, status.upper)
        figures = [growth, population.period, population.latest_number, population.survival_alone]
        rows.append([population.name, population.verdict, *figures])
    header = ["population", "status", f"change {everyone[0].status_step}", "years", "latest", "survival"]
    kept = [place for place in range(len(header)) if any(row[place] != NONE for row in rows)]
    left = [number for number, place in enumerate(kept) if place in (0, 1, 3)]
    screen.table([header[place] for place in kept], [[row[place] for place in kept] for row in rows], left)
    if len(everyone) > _MOST_POPULATIONS:
        screen.line(f"... and {len(everyone) - _MOST_POPULATIONS:,} more, in the report and the `status` table.")
    if hunted := [own for own in everyone[:_MOST_POPULATIONS] if len(own["quota"])]:
        title, header, rows = quotas_side_by_side(hunted)
        screen.line(f"\n{title}", "bold")
        screen.table([text.lower() for text in header], rows)


def findings(found: Iterable[Finding], screen: Screen, with_notes: bool = False) -> None:
    """Grouped by code, warnings first."""
    everything = list(found)
    for severity, style in (("warning", "yellow"), ("note", "dim"))[: 1 + with_notes]:
        for code, group in by_code(finding for finding in everything if finding.severity == severity).items():
            screen.line(f"\n{severity.capitalize()} ({code})", style)
            for finding in group[:3]:
                screen.line(finding)
            if len(group) > 3:
                screen.line(f"... and {len(group) - 3:,} more" + ("." if with_notes else ", in the `findings` table."))


def frame(table: pd.DataFrame, screen: Screen) -> None:
    def text(cell: Any) -> str:
        return "" if pd.isna(cell) else f"{cell:.6g}" if isinstance(cell, float) else str(cell)

    left = [number for number, name in enumerate(table.columns) if not pd.api.types.is_numeric_dtype(table[name])]
    screen.table(list(table.columns), ([text(cell) for cell in row] for row in table.itertuples(index=False)), left)
