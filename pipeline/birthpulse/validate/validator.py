"""What `validate` asks of a kind of table."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import pandas as pd

from birthpulse.validate.checker import Checker
from birthpulse_schemas.declare import Rule


@dataclass(frozen=True, kw_only=True)
class Validator:
    """The three are called in this order."""

    derive: Callable[[pd.DataFrame, Checker], None] = lambda *_: None  # adds columns that its rules and queries need
    rules: Callable[[Checker], Iterable[Rule]] = lambda _: ()  # the row rules that depend on the study
    finish: Callable[[pd.DataFrame, Checker], None]  # checks rows against each other, and leaves them in DuckDB
