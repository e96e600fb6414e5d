"""A kind of table: one part for each step that treats the kinds differently. Each step is handed its own part alone."""

from __future__ import annotations

from dataclasses import dataclass

from birthpulse.aggregate.aggregator import Aggregator
from birthpulse.read.reader import Reader
from birthpulse.starter.recogniser import Recogniser
from birthpulse.validate.validator import Validator


@dataclass(frozen=True, kw_only=True)
class Wording:
    """For the report's appendix."""

    phrase: str  # in the methods: "Survival came from ..."
    assumption: str = ""
    reference: str = ""  # the work that the phrase cites


@dataclass(frozen=True, kw_only=True)
class Kind:
    reader: Reader
    validator: Validator
    aggregator: Aggregator
    recogniser: Recogniser
    wording: Wording
