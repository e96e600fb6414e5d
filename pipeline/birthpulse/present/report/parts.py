"""Leaving parts out of the report. It shows only what its tables hold, so a part goes when its tables are emptied."""

from __future__ import annotations

from birthpulse.common.results import Results

_TABLES_OF = {
    "effects": ("effects", "effect_years"),
    "sites": ("site_abundance", "site_trends"),
    "quota": ("quota",),
    "forecast": ("predictions", "herd_forecast", "track_record"),
    "track-record": ("track_record",),
    "risk": ("risk", "scenarios", "assessment"),
    "red-list": ("assessment",),
    "projection": ("projection", "totals", "equilibrium"),
    "life-table": ("life_table",),
    "matrix": ("matrix", "stage_matrix", "classes", "annual_matrices", "contributions"),
    "changes": ("changes",),
}


def left_out(results: Results) -> list[str]:
    return list(results.package["birthpulse"]["settings"].get("report", {}).get("leave_out", []))


def as_reported(results: Results) -> Results:
    """The stored tables stay whole."""
    emptied = {table: results[table].head(0) for part in left_out(results) for table in _TABLES_OF.get(part, ())}
    for table in (
        ("risk", "scenarios", "assessment", "projection", "totals") if "scenarios" in left_out(results) else ()
    ):
        rows = emptied.get(table, results[table])
        emptied[table] = rows[rows["scenario"] == "baseline"]
    if "forecast" in left_out(results):
        emptied["objective"] = results["objective"].drop_duplicates("population")  # each one's last year with data
    return Results(dict(results) | emptied, results.package, results.folder) if emptied else results
