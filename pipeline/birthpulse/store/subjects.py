"""What a row of `changes` is about."""

from __future__ import annotations

from typing import Any

REVISED, RESTATED, SEASON = "revised year", "restated", "season"
HEADLINES = ("trend", "abundance", "lambda")  # listed even when unchanged
RATES = ("survival", "fecundity")
SOFTWARE = "due_to_software"
PARTS = {
    SOFTWARE: "the new software",
    "due_to_revisions": "revisions",
    "due_to_settings": "settings",
    "due_to_new_seasons": "new seasons",
}
INSIDE = "inside"  # the cause, for a season that fell within its prediction


def subject_of(topic: str, name: str | None = None, year: int | None = None) -> dict[str, Any]:
    """The columns that say so: `subject` for a reader, and its parts for a program."""
    subject = " ".join(str(part) for part in (topic, year, name) if part is not None)
    return {"subject": subject, "topic": topic, "name": name, "year": year}
