"""From a study's files to its result tables. This is the only module that knows the order of the steps."""

from __future__ import annotations

import pyarrow as pa

from birthpulse.aggregate.lumping import aggregate
from birthpulse.aggregate.rewinding import tallies_as_of
from birthpulse.common.findings import Findings, Place
from birthpulse.kinds import KINDS
from birthpulse.read.staging import Staged, stage
from birthpulse.study import toml_file
from birthpulse.system.database import Database, open_database
from birthpulse.validate.cutoff import Cutoff
from birthpulse.validate.tables import Checked, validate
from birthpulse.workflow.job import Job
from birthpulse.workflow.population import Counted
from birthpulse.workflow.populations import analyse_populations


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
    return staged, validate(job.study, staged, db, findings, cutoff)
