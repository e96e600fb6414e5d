"""Holding a herd's tables against one another: its harvest, its releases and its counts."""

from __future__ import annotations

from birthpulse.common.findings import Findings, Place, listed, quoted
from birthpulse.common.printing import amount
from birthpulse.study.load import Study
from birthpulse.system.database import Database, query


def check_herds(study: Study, populations: list[str], db: Database, findings: Findings) -> None:
    if len(populations) > 1:
        _check_populations(populations, db, findings)
    if "sexes" not in study.settings.model.model_fields_set:
        _check_sexes(db, findings)
    findings.stop_on_errors()
    _check_more_than_there_were(db, findings)
    _check_classes_counted(study, db, findings)
    findings.stop_on_errors()


def _check_populations(populations: list[str], db: Database, findings: Findings) -> None:
    """A table of rates may serve every population, but an animal is counted, shot or released in only one."""
    for file, sheet, is_count in db.rows(query("aggregate", "unnamed_animals")):
        message = (
            f"names no population, though the study has {listed(map(quoted, populations), 4)}. Its animals cannot "
            'belong to them all. Add a `population` column, or set constants = { population = "..." } under [[tables]].'
        )
        if is_count:
            message += (
                " If those are only parts of the herd that it counts, name their column in the other tables as "
                'columns = { unit = "..." }, and not as `population`. They are then added up.'
            )
        findings.add("setting-needed", message, Place(file, sheet))


def _check_sexes(db: Database, findings: Findings) -> None:
    """By default a table with no sex holds females. Beside one that has males, that is more likely false than true."""
    for file, sheet, other in db.rows(query("aggregate", "unsexed_beside_males")):
        message = (
            f"gives no sex, while {other} has males. If it holds both sexes, "
            'set sexes = "both" under [model]. If it holds only females, set sexes = "females".'
        )
        findings.add("setting-needed", message, Place(file, sheet))


def _check_more_than_there_were(db: Database, findings: Findings) -> None:
    for population, year, shot, counted, count_file, *place in db.rows(query("aggregate", "more_shot_than_counted")):
        message = (
            f"makes a harvest of {amount(shot)} in {year}, but {count_file} has only {amount(counted)} of those "
            'animals before that hunt. Mend one of the two. If the count found only some, set counts_are = "index"; '
            'if it was made after the hunt, set taken = "after-hunt".'
        )
        findings.add("bad-value", message, Place(*place), population or None)


def _check_classes_counted(study: Study, db: Database, findings: Findings) -> None:
    for population, age, sex, is_blank, years in db.rows(query("aggregate", "herd_classes_missing")):
        if sex == "male" and not study.has_both_sexes:
            continue
        name = study.stages.holding(age) if study.stages.names else f"age {age:g}"
        whose = f"{name} {sex}s" if sex in ("female", "male") else name
        if is_blank:
            seen = f"The count of {whose} is blank in {listed(years)}, so the total of that survey is not known."
            remedy = "If a blank means that there were none, write 0."
            findings.add("class-absent", seen, population=population or None, remedy=remedy)
        elif sex == "male":  # the census has already said so of any others
            seen = f"No {whose} are listed in {listed(years)}, so they count as 0 in the total."
            remedy = "If they were not counted, add their row with the count left blank."
            findings.add("class-absent", seen, population=population or None, remedy=remedy)
