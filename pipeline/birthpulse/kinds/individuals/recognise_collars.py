"""Recognising collar deployments in a new file, and asking what it cannot say."""

from __future__ import annotations

import datetime
from collections.abc import Iterator

from birthpulse.common.findings import counted, listed, quoted
from birthpulse.common.words import match, plain
from birthpulse.kinds.individuals.collars import looks_hunted
from birthpulse.read import spelling
from birthpulse.read.profile import Profile, span_of
from birthpulse.starter.interview import Interview
from birthpulse.starter.questions import ask_of_endings
from birthpulse.starter.reading import Reading
from birthpulse.starter.words import DEATH_WORDS, ID_WORDS, OTHERS, PLACE_WORDS

_START = "start capture captured deploy deployed deployment collared fitted tagged release released on begin entry"
_END = "end stop off last final fate exit until censor"


def recognise(profile: Profile) -> Iterator[Reading]:
    reading = Reading("collars", profile, "one collar, from the date it went on until its fate", _finish)
    other = "birth born dob"
    start = reading.take(
        "start", _START, lambda column: column.is_date, lambda column: column.is_date, f"{other} {_END}"
    )
    end = reading.take("end", _END, lambda c: c.is_date or not c.values, lambda column: column.is_date, other)
    reading.take("death_date", DEATH_WORDS, lambda column: column.is_date)
    reading.take("cause", "cause reason cod", lambda column: not column.is_date)
    words = "fate status outcome event dead died death mortality censored censor cens"
    fate = reading.take("fate", words, lambda c: 0 < len(c.values) < 25 and not c.is_date, lambda c: c.is_status)
    reading.take_context()
    reading.take_class()
    reading.take("birth_year", "birth born cohort", lambda column: column.is_year)
    # A collar may go on to another animal, so the animal's own id is the better.
    unless = f"{OTHERS} {PLACE_WORDS} species"
    has_id = reading.take("id", ID_WORDS, unless=f"{unless} collar deployment") or reading.take(
        "id", ID_WORDS, alone=bool, unless=unless
    )
    if start and end and fate and has_id:
        reading.merit += 1
        yield reading


def _finish(reading: Reading, interview: Interview) -> str:
    start, end, fate = (reading.roles[role] for role in ("start", "end", "fate"))
    interview.needs |= {"ages"} if reading.has("age", "birth_year") else set()
    dated = reading.roles.get("death_date")
    dead = ask_of_endings(
        fate, interview, f" Any with a {quoted(dated.title)} count as dead either way." if dated else ""
    )
    rows = zip(fate.cells, end.cells, strict=True)
    if any(spelling.is_blank(ending) and not spelling.is_missing(day) for ending, day in rows):
        blanks = {"The animal was alive then": {"values.fate.": "alive"}, "Not known (write each fate in the file)": {}}
        interview.choose("fate", f"Some collars have an end, but a blank in {fate.shown}. What does that mean?", blanks)
    if any(map(spelling.is_missing, end.cells)):
        question = f"Some collars have no {quoted(end.header)}. Until what date are they known to have been working?"
        last_year = max([*start.years, *end.years], default=2024)
        interview.enter("as_of", question, str(min(datetime.date(last_year, 12, 31), datetime.date.today())), _date)
    years = span_of([*start.years, *end.years])
    return f"{counted(reading.profile.row_count, 'collar')}{reading.places('on')}{years}, {dead}"


def ask_beside_a_harvest(reading: Reading, interview: Interview) -> None:
    """Where no column gives the causes, a fate such as "shot" is one."""
    column = reading.roles.get("cause") or reading.roles["fate"]
    causes = [text for text in column.values if spelling.code(text, spelling.ENDINGS) != "alive"]

    def read(text: str) -> list[str]:
        named = [] if plain(text) == "none" else [match(word.strip(), causes) for word in text.split(",")]
        if None in named:
            raise ValueError(f"Type some of {listed(causes, 30)}, with commas between; or type none.")
        return [cause for cause in named if cause]

    question = (
        f"Which causes of death are the hunt, so that the harvest table holds them already? {quoted(column.title)} has "
        f"{listed(map(quoted, causes), 30) or 'none'}."
    )
    likely = [cause for cause in causes if looks_hunted(cause) and "," not in cause]
    interview.enter("hunted", question, ", ".join(likely) or "none", read)


def _date(text: str) -> datetime.date:
    try:
        return datetime.date.fromisoformat(text.strip())
    except ValueError:
        raise ValueError("Type it as year-month-day, such as 2024-05-31.") from None
