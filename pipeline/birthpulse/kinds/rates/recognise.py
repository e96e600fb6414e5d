"""Recognising rates, or their tallies, in a new file, and asking what it cannot say."""

from __future__ import annotations

from collections.abc import Iterator

from birthpulse.common.findings import counted, listed
from birthpulse.read.profile import Column, Profile, span_of
from birthpulse.read.spelling import PER_HUNDRED
from birthpulse.starter.interview import Interview, Settings
from birthpulse.starter.reading import YOUNG_WORDS, Reading

_ERROR = "se sd error ci lower upper lcl ucl"
_MOTHERS = "cow doe ewe hind female mother hen"


def _is_ratio(column: Column) -> bool:
    return column.is_count and (column.says("per ratio") or ":" in column.header or "/" in column.header)


def recognise(profile: Profile) -> Iterator[Reading]:
    reading = Reading("rates", profile, "The rates of one class or year", _finish)
    reading.take_year()
    reading.take_class()

    def is_chance(column: Column) -> bool:
        is_outcome = column.is_flag and profile.row_count > 12  # of one individual
        return (
            column.is_count
            and not is_outcome
            and max(column.numbers) <= (100 if column.says("survival % percent") else 1)
        )

    reading.take("survival", "survival surv phi px", is_chance, unless=_ERROR)
    reading.take(
        "mortality_rate",
        "mortality",
        lambda column: column.is_count and (column.says("% rate annual") or max(column.numbers) < 1),
    )
    reading.take("young_per_mother", "calf fawn lamb kid", _is_ratio, unless=f"{_ERROR} bull buck ram")
    reading.take("fecundity", "fecundity fertility productivity mx", lambda column: column.is_count, unless=_ERROR)
    if not reading.has("fecundity", "young_per_mother"):
        reading.take("fecundity", YOUNG_WORDS, lambda c: _is_ratio(c) and max(c.numbers) <= 12, unless=f"{_ERROR} 100")
    if reading.take(
        "at_risk", "risk collared collar monitored marked", lambda c: c.is_count and not c.is_time, unless="id"
    ):
        reading.take("died", "died death dead mortality", lambda column: column.is_count, unless="rate")
        reading.take("survived", "survived survivor lived alive", lambda column: column.is_count)
        reading.take("month", "month")
    if reading.has("survival", "died", "survived") and reading.take(
        "mothers", _MOTHERS, lambda c: c.is_count and not _is_ratio(c)
    ):
        reading.take("young_at_heel", "heel", lambda column: column.is_count)
        reading.take("births", YOUNG_WORDS, lambda column: column.is_count and not _is_ratio(column))
    measured = [role for role in ("survival", "fecundity", "young_per_mother") if role in reading.roles]
    for role in measured:
        # A standard error stands just after its rate.
        after = profile.columns[profile.columns.index(reading.roles[role]) + 1 :][:1]
        reading.take(f"{role}_se", "se error", after.__contains__) or reading.take(f"{role}_se")
    reading.take_context()
    if measured or reading.has("died", "survived", "mortality_rate"):
        reading.merit += 0.6
        yield reading


def _finish(reading: Reading, interview: Interview) -> str:
    roles, settings = reading.roles, interview.table.settings
    if reading.has("age") and roles["age"].is_age:
        interview.needs.add("ages")
    if reading.has("month"):
        interview.needs.add("year_starts")
    if reading.has("births") and not reading.has("young_at_heel"):
        options: dict[str, Settings] = {
            "At birth": {},
            "Months later, still with their mothers (write `columns.young_at_heel`)": {},
        }
        if interview.choose("columns", f"When were the young in {roles['births'].shown} counted?", options, guess=0):
            roles["young_at_heel"] = roles.pop("births")
    if (ratio := roles.get("young_per_mother")) and (PER_HUNDRED.search(ratio.header) or max(ratio.numbers) > 12):
        scaled = [role for role in ("young_per_mother", "young_per_mother_se") if role in roles]
        settings |= {f"columns.{role}": {roles[role].header: 0.01} for role in scaled}
    if reading.has("young_per_mother", "young_at_heel"):
        interview.needs.add("pre")
    if (
        (survival := roles.get("survival"))
        and max(survival.numbers) > 1
        and "%" not in "".join([survival.header, *survival.values])
    ):
        settings["columns.survival"] = {survival.header: 0.01}
        interview.confirm("columns", f"Is {survival.shown} a percentage?")
    if (fecundity := roles.get("fecundity")) and not fecundity.says("mx fecundity daughter"):
        options = {"Daughters only": {"births_are": "daughters"}, "Young of both sexes": {"births_are": "young"}}
        guess = 0 if fecundity.header.lower().startswith("female") else 1
        interview.choose("births_are", f"What does {fecundity.shown} count, for each female?", options, guess)
    given = []
    if reading.has("survival", "mortality_rate", "died", "survived"):
        given.append("survival")
    if reading.has("fecundity", "births", "young_at_heel", "young_per_mother"):
        given.append("breeding")
    years = roles["year"].years if reading.has("year") else []
    return f"{counted(reading.profile.row_count, 'row')} of {listed(given)}{reading.places('for')}{span_of(years)}"
