"""What one run is asked to do."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from birthpulse.study.load import Study


@dataclass(frozen=True)
class Job:
    study: Study
    out: Path | None = None
    report: bool = True
    memory_limit: str | None = None
    progress: Callable[[str], None] = lambda _: None
    cores: int = 1  # more only from the command, since new processes would rerun a user's unguarded script
