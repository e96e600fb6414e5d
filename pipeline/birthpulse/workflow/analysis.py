"""From a study's files to its result tables. This is the only module that knows the order of the steps."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import pandas as pd
import pyarrow as pa

from birthpulse.aggregate.lumping import aggregate
from birthpulse.aggregate.rewinding import tallies_as_of
from birthpulse.common.findings import Findings, Place, listed, quoted, refuse
from birthpulse.estimate.population import estimate_rates
from birthpulse.kinds import KINDS
from birthpulse.kinds.schedules.stages import stages_of_table
from birthpulse.read.staging import Staged, stage
from birthpulse.store.parquet import to_frame
from birthpulse.study import toml_file
from birthpulse.study.load import load_study
from birthpulse.study.settings import Model
from birthpulse.system.database import Database, open_database
from birthpulse.tabulate.population import evidence_rows
from birthpulse.validate.cutoff import Cutoff
from birthpulse.validate.tables import Checked, validate
from birthpulse.workflow.job import Job
from birthpulse.workflow.population import Counted, design_of
from birthpulse.workflow.populations import analyse_populations, as_tables


def analyse_study(
    job: Job, quick: bool = False, cutoff: Cutoff | None = None
) -> tuple[dict[str, pa.Table], Staged, Findings]:
    """Read, validate, aggregate and analyse. `quick` leaves out intervals and simulation."""
    study, findings = job.study, Findings()
    for line, question in toml_file.unconfirmed(study.origin.text):
        seen = f"still marks a guess: {question}"
        remedy = "Check the setting, and then delete this TODO line."
        findings.add("draft-unconfirmed", seen, Place(study.origin.file, line=line), remedy=remedy)
    with open_database(job.memory_limit) as db:
        staged, checked = read_and_check(job, db, findings, cutoff)
        study = checked.study
        job.progress("Counting")
        every_population = aggregate(checked, findings)
        years_back = 0 if quick else study.settings.projection.hindcasts
        wanted = {tallies.population: tallies.years_before_last(years_back) for tallies in every_population}
        past = tallies_as_of(checked, [(name, year) for name, years in wanted.items() for year in years])
    counted = [
        Counted(tallies=tallies, earlier={year: past[tallies.population, year] for year in wanted[tallies.population]})
        for tallies in every_population
    ]
    return analyse_populations(study, counted, findings, quick, job.cores, job.progress), staged, findings


def read_and_check(job: Job, db: Database, findings: Findings, cutoff: Cutoff | None = None) -> tuple[Staged, Checked]:
    job.progress("Reading the files")
    staged = stage(job.study, KINDS.values(), db, findings, job.out)
    job.progress("Checking the rows")
    study = replace(job.study, stages_of_table=stages_of_table(staged, job.study))
    return staged, validate(study, staged, db, findings, cutoff)


def life_table_alone(table: Any, settings: dict[str, Any]) -> tuple[pd.DataFrame, str, Findings]:
    """One table's rows of `life_table`, and the timing, with no fit and no future."""
    model = {key: value for key, value in settings.items() if key in Model.model_fields}
    entry = {key: value for key, value in settings.items() if key not in model}
    job, findings = Job(load_study({"model": model, "tables": [entry | {"files": table}]})), Findings()
    with open_database(None) as db:
        _, checked = read_and_check(job, db, findings)
        tallies, *others = aggregate(checked, findings)
    findings.stop_on_errors()
    if others:
        names = listed(quoted(name) for name in checked.populations)
        refuse("setting-needed", f"The table holds the populations {names}. Choose one with `where`.")
    estimates = estimate_rates(tallies, design_of(checked.study, quick=True))
    output = list(evidence_rows(estimates, checked.study))
    rows = as_tables({tallies.population: output}, findings)["life_table"]
    if not len(rows):
        refuse("no-rows", "The table gives no survival by age, so there is no life table.")
    return to_frame(rows), checked.study.timing, findings
