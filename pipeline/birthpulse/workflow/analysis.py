"""From a study's files to its result tables. This is the only module that knows the order of the steps."""

from __future__ import annotations

from collections.abc import Mapping, Set

import pyarrow as pa

from birthpulse.aggregate.lumping import Checked, aggregate
from birthpulse.common.findings import Findings, Place
from birthpulse.kinds import KINDS
from birthpulse.read.staging import Staged, stage
from birthpulse.study import toml_file
from birthpulse.system.database import Database, open_database
from birthpulse.validate.tables import validate
from birthpulse.workflow.job import Job
from birthpulse.workflow.populations import analyse_populations


def analyse_study(
    job: Job, quick: bool = False, only_years: Mapping[str, Set[int]] | None = None
) -> tuple[dict[str, pa.Table], Staged, Findings]:
    """Read, validate, aggregate and analyse. `quick` leaves out intervals and simulation."""
    study, findings = job.study, Findings()
    for line, question in toml_file.unconfirmed(study.origin.text):
        message = f"still marks a guess: {question} Check the setting, and then delete this TODO line."
        findings.add("draft-unconfirmed", message, Place(study.origin.file, line=line))
    with open_database(job.memory_limit) as db:
        staged, checked = read_and_check(job, db, findings, only_years)
        job.progress("Counting")
        tallies = aggregate(checked, findings)
    return analyse_populations(study, tallies, findings, quick, job.cores, job.progress), staged, findings


def read_and_check(
    job: Job, db: Database, findings: Findings, only_years: Mapping[str, Set[int]] | None = None
) -> tuple[Staged, Checked]:
    job.progress("Reading the files")
    staged = stage(job.study, [kind.reader for kind in KINDS.values()], db, findings, job.out)
    job.progress("Checking the rows")
    validators = {name: kind.validator for name, kind in KINDS.items()}
    validated = validate(job.study, staged, validators, db, findings, only_years)
    return staged, Checked(
        study=job.study,
        kinds={name: KINDS[name].aggregator for name in validated.kinds},
        populations=validated.populations,
        sources=staged.sources,
        db=db,
    )
