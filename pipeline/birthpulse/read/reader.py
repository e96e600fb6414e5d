"""What `read` asks of a kind of table: its traits, and how to find the shapes that are special to it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from birthpulse.read.headers import Roles
from birthpulse.read.sheet import Layout, Row, Sheet
from birthpulse.read.traits import Traits
from birthpulse.study.load import Study
from birthpulse.study.settings import Table


def _not_found(*_: object) -> None:
    return None


@dataclass(frozen=True, kw_only=True)
class Reader:
    """Each function gives None where the sheet does not have that shape."""

    traits: Traits
    as_wide: Callable[[Row, Roles, Sheet, Table, Study], Layout | None] = _not_found
    as_grid: Callable[[Traits, Sheet, Table, Study], Layout | None] = _not_found  # tried where no header is found
