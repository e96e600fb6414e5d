"""What one cell means, given its column and the conventions of its file."""

from __future__ import annotations

import datetime
import math
import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from birthpulse.common.findings import choices, quoted
from birthpulse.common.limits import is_well_ahead
from birthpulse.common.words import match, plain
from birthpulse.read import dates, spelling
from birthpulse.read.ledger import Source
from birthpulse.read.sheet import cell_text
from birthpulse.read.spelling import Unreadable, Unsettled
from birthpulse.study.load import Study
from birthpulse_schemas.declare import Column

Fields = dict[str, object]  # a cell may fill several: an age of "10+" fills age and age_end
_RECODE = "Mend it, or recode it with `values`"


@dataclass(frozen=True)
class Conventions:
    """What a file's unambiguous cells say about its ambiguous ones."""

    decimal_marks: set[str]
    date_order: str | None


@dataclass(frozen=True)
class CellReader:
    column: Column
    header: str
    texts: list[str]  # the column's distinct cells
    source: Source
    conventions: Conventions
    study: Study

    def read(self, text: str) -> Fields:
        text = self._recode(text) if self._recodes else text
        text = text if self.column.spelling in ("name", "history") else spelling.in_full(text)
        if fault := text not in self._missing and spelling.formula_fault(text):
            raise Unreadable(fault)
        if self.column.spelling == "name":
            return {self.column.name: unicodedata.normalize("NFC", " ".join(text.split()))} if text else {}
        if self.column.name == "death" and (text == "?" or plain(text) in ("unknown", "unk", "alive")):
            if plain(text) == "alive":
                return {}
            raise Unreadable("cannot count as alive or as dead. Leave it blank, and give the last year seen as `exit`")
        if self.column.spelling == "ending":
            return self._ending(text)
        if self.column.spelling == "date" and (text == "?" or plain(text) in spelling.UNKNOWN):
            raise Unreadable("is not a date. Give the last on which the animal was known to be alive")
        is_stage = text in self.study.stages.names
        text = text if is_stage else spelling.half_width(text)
        if not is_stage and (spelling.is_blank(text) or text.removesuffix(".0") in self._missing):
            return {}
        if not is_stage and plain(text) in spelling.UNSEEN and (self._may_say_dead or self.column.name == "status"):
            return {"seen": 0.0}
        if not is_stage and spelling.is_missing(text):
            if self.column.name == "status" or (self._may_say_dead and plain(text) == "missing"):
                raise self._alive_or_not(text)
            return {}
        if not (is_stage or text[0].isdigit()) and plain(text) in spelling.DEAD:
            if self._may_say_dead:
                return {"found_dead": 1.0}
            if self.column.name == "next_size":
                return {"fate": "dead"}
        return self._reader(text)

    def _alive_or_not(self, text: str) -> Unsettled:
        name = self.column.name
        alive = {"status": '"alive"', "seen": "1"}.get(name, '""')
        return Unsettled(
            "does not say whether the individual was alive. If it was not found, under [[tables]] set "
            f'values = {{ {name} = {{ {quoted(text)} = "unseen" }} }}. In place of "unseen", write "dead" if it was '
            f"found dead, or {alive} if it was seen alive"
        )

    @cached_property
    def _roles(self) -> list[str]:
        return self.source.layout.kind.table.names

    @cached_property
    def _may_say_dead(self) -> bool:
        return "status" in self._roles and self.column.name in ("age", "stage", "size", "seen")

    @cached_property
    def _reader(self) -> Callable[[str], Fields]:
        by_spelling = {"class": self._class, "year": self._year, "month": self._month, "fate": self._fate}
        by_spelling |= dict.fromkeys(("sex", "status", "flag"), self._code)
        by_spelling |= {"date": self._date, "history": self._history}
        return by_spelling.get(str(self.column.spelling), self._number)

    @cached_property
    def _recodes(self) -> dict[str, str]:
        values, role = self.source.table.values, self.column.name
        given = values.get(role, {}) | (
            values.get("stage", {}) if role == "age" and not self.source.has("stage") else {}
        )
        return {old: cell_text(new) for old, new in given.items()}

    def _recode(self, text: str) -> str:
        spellings = [text, spelling.in_full(text).removesuffix(".0")]
        if spelling.is_blank(text) and self.column.spelling != "name":
            spellings.append("")
        old = next((key for key in spellings if key in self._recodes), None)
        old = old if old is not None or spelling.looks_numeric(text) else match(text, self._recodes)
        return text if old is None else self._recodes[old]

    @property
    def recoded_as_blank(self) -> list[str]:
        """The cells such as NA that a recode of "" takes in."""
        if not self._recodes.get("") or self.column.spelling == "name":
            return []
        return [text for text in self.texts if text and spelling.is_blank(text) and text not in self._recodes]

    @cached_property
    def _missing(self) -> set[str]:
        return {cell_text(code) for code in self.source.table.missing}

    @cached_property
    def _decimal(self) -> dict[str, str | None]:
        """The decimal mark to assume in a cell like 1,234, and in one like 1.234."""
        if self.source.table.decimal:
            return dict.fromkeys(",.", self.source.table.decimal)
        in_column, in_file = spelling.decimal_marks(self.texts), self.conventions.decimal_marks
        delimiter = self.source.sheet.delimiter
        is_whole = self.column.spelling in ("count", "year")
        if len(in_column) == 1 and delimiter:
            return {",": ",", ".": "," if is_whole else None} if in_column == {","} else dict.fromkeys(",.", ".")
        if len(in_file) == 2:
            return {",": None, ".": None if delimiter or is_whole else "."}
        european = in_file == {","} or (not in_file and delimiter == ";")
        if european and delimiter:
            return {",": None, ".": ","} if is_whole else {",": ",", ".": None if in_file else "."}
        some_plain = any(text.isdigit() and text != "0" for text in self.texts)
        return {
            ",": "," if european and not is_whole else "." if is_whole or in_file == {"."} else None,
            ".": None if is_whole and (not delimiter or (not in_file and some_plain)) else ".",
        }

    @cached_property
    def _in_percent(self) -> bool:
        return self.column.spelling == "rate" and spelling.says_percent(self.header)

    def _number(self, text: str) -> Fields:
        if self.column.name == "survival" and re.search(r"mortal|death", self.header, re.IGNORECASE):
            raise Unsettled(
                f"is a chance of dying, not of living. Set columns = {{ mortality_rate = {quoted(self.header)} }}"
            )
        if self._is_unscaled:
            raise Unsettled(
                "is a number per 100, not per female. Under [[tables]], for young that are still with their mothers, "
                f"set columns = {{ young_per_mother = {{ {quoted(self.header)} = 0.01 }} }}; for newborns, "
                "give `fecundity` the same weight"
            )
        if self.column.name == "se" and not self._is_weighted and re.search(r"%|percent|\bCI\b", self.header, re.I):
            raise Unsettled(
                "is not a standard error in the count's own unit. Under [[tables]], if it is a percentage of the "
                f"count, set columns = {{ cv = {quoted(self.header)} }}. If it is half the width of a 95% interval, "
                f"set columns = {{ se = {{ {quoted(self.header)} = 0.51 }} }}; for a 90% interval, 0.608"
            )
        is_percent = text.endswith("%")
        if is_percent and self.column.spelling != "rate":
            raise Unreadable("is a percentage, where a number belongs; mend it")
        is_text = self.source.sheet.is_text(self.header, text)
        value = spelling.number(
            text.removesuffix("%").rstrip(), self._decimal if is_text else self._decimal | {".": "."}
        )
        # A workbook holds a cell shown as 85% as 0.85, whatever its header says.
        if self._in_percent and not is_percent and self._all_small:
            raise Unsettled(
                "is under a % header, yet the whole column could be proportions. "
                "Take the % off the header, and write proportions"
            )
        return {self.column.name: float(f"{value / 100:.15g}") if is_percent or self._in_percent else value}

    @cached_property
    def _is_unscaled(self) -> bool:
        is_young = self.column.name in ("fecundity", "mx", "young_per_mother", "births", "young_at_heel")
        return is_young and not self._is_weighted and spelling.PER_HUNDRED.search(self.header) is not None

    @cached_property
    def _is_weighted(self) -> bool:
        return isinstance(self.source.table.columns.get(self.column.name), dict)

    @cached_property
    def _all_small(self) -> bool:
        too_large = r"[1-9]|0[.,][6-9]" if self.column.name == "survival_se" else r"\d\d|[4-9]"
        return not any(re.match(too_large, text) for text in self.texts)

    def _stage(self, text: str) -> str | None:
        return match(text, self.study.stages.names)

    def _class(self, text: str) -> Fields:
        stages = self.study.stages
        span = spelling.age_span(text) if self.column.name == "age" else None
        if span is None and self.column.name == "age" and spelling.looks_numeric(text):
            span = spelling.number(text, dict.fromkeys(",.", ".")), math.nan
        has_stages = self.source.has("stage") or self.source.has("size")
        if span and (stages.by_age or has_stages):
            offset = self.source.table.age_offset
            return {"age": span[0] + offset, "age_end": span[1] + offset}
        if "stage" in self._roles and (stage := self._stage(text)):
            return {"stage": stage}
        labelled = self.source.table.classes.values()
        if stages.names and any(labels.get("stage") == text and "age" not in labels for labels in labelled):
            raise Unsettled(
                f"is not one of the stages. {choices(text, stages.names)} "
                "It is the stage that `classes` gives this column, so mend that, or `stages`, in the study file"
            )
        is_aged = self.source.has("age") or self.source.has("birth_year")
        if self.column.name == "stage" and is_aged and stages.by_age:
            return {}  # the age says all that is needed
        if self.column.name == "age" and dates.date(text, "day-first"):
            raise Unreadable("is a date; a spreadsheet turns 1-2 into one. Type the first age alone")
        if "stage" not in self._roles or (self.column.name == "age" and not stages.names and text[0].isdigit()):
            raise Unreadable("is not an age; write it as 3, 3-4 or 10+")
        if not stages.names:
            raise Unsettled(
                "is a stage, but the study lists none. "
                "Under [model], give each stage's first age, as in stages = { juvenile = 0, adult = 2 }; "
                'or, where ages are unknown, a list: stages = ["small", "large"]'
            )
        what = "an age or a stage" if self.column.name == "age" and stages.by_age else "one of the stages"
        raise Unreadable(f"is not {what}. {choices(text, stages.names)} {_RECODE}")

    @cached_property
    def serials(self) -> dict[str, datetime.date]:
        """The cells that are a spreadsheet's day numbers. Beside years, such a number is more likely a slip."""
        if self.column.spelling not in ("year", "date") or re.search(r"year|\byr|season", self.header, re.IGNORECASE):
            return {}
        if any(map(spelling.YEAR_LABEL.fullmatch, self.texts)):
            return {}
        given = (text for text in self.texts if text.removesuffix(".0") not in self._missing)
        return {text: day for text in given if (day := dates.from_serial(text))}

    def _day(self, text: str) -> datetime.date | None:
        return self.serials.get(text) or dates.date(text, self.source.table.date_order or self.conventions.date_order)

    def _year(self, text: str) -> Fields:
        name = self.column.name
        if (first := dates.season(text)) is not None:
            return {name: float(first), f"{name}_is_biological": 1.0}
        if day := self._day(text):
            if self.source.sheet.name and all(cell.startswith("1905-") for cell in self.texts if cell):
                meant = (day - dates.DAY_ZERO).days
                raise Unreadable(f"is probably the year {meant} in a cell formatted as a date; format it as a number")
            if (month := self.study.settings.model.year_starts) is None:
                raise Unsettled(
                    "is a date. Under [model], set year_starts to the month of the births, as in year_starts = 5"
                )
            if is_well_ahead(day):
                raise Unreadable("is more than a year after today; check its year")
            year = dates.biological_year(day, month)
            whole = year // 1 if name in ("year", "birth_year") else year
            return {name: whole, f"{name}_is_biological": 1.0, f"{name}_fraction": year % 1}
        if (label := spelling.YEAR_LABEL.fullmatch(text)) and not label[2]:
            return {name: float(label[1])}
        if spelling.looks_numeric(text) and (year := spelling.number(text, {",": ".", ".": ","})) % 1 == 0:
            return {name: year}
        raise Unreadable("is not a year, a season such as 2018/19, or a date; mend it, or remove an unfinished season")

    def _date(self, text: str) -> Fields:
        if dates.season(text) or not self._day(text):
            raise Unreadable("is not a date; write it as 2021-03-15")
        return self._year(text)

    def _history(self, text: str) -> Fields:
        """Only a history that could not be cut into years comes here."""
        if strange := [mark for mark in text if mark not in "01." and self._recodes.get(mark) != "dead"]:
            raise Unreadable(
                f"holds {quoted(strange[0])}, but a history is a 0 or 1 for each year. Mend it; or, if that marks one "
                f'found dead, set values = {{ history = {{ {quoted(strange[0])} = "dead" }} }}'
            )
        length = sum(part.group == 0 for part in self.source.layout.parts)
        advice = "mend it. A spreadsheet drops leading zeros unless the column is formatted as text"
        raise Unreadable(f"has a length of {len(text)}, but other histories have {length}; {advice}")

    def _ending(self, text: str) -> Fields:
        if (fate := spelling.code(text, spelling.ENDINGS)) is not None:
            return {"fate": fate, "has_ended": float(plain(text) not in spelling.STILL_WORKING)}
        if text.lower() in spelling.MISSING:
            return {}
        raise Unsettled(
            'is not a known fate. Say whether the animal was "dead" or still "alive" when the watch ended, '
            f'as in values = {{ fate = {{ {quoted(text)} = "dead" }} }}'
        )

    def _month(self, text: str) -> Fields:
        whole = text.removesuffix(".0")
        month = int(whole) if whole.isdecimal() else dates.month_number(text)
        if month is None:
            raise Unreadable("is not a month; write 1 to 12, or its name")
        if self.study.settings.model.year_starts is None:
            raise Unsettled(
                "is a month. Under [model], set year_starts to the month of the births, as in year_starts = 5"
            )
        return {"month": float(month)}

    def _code(self, text: str) -> Fields:
        name = self.column.name
        codes = spelling.SEXES if name == "sex" else spelling.STATUSES if name == "status" else spelling.FLAGS
        value = plain(text) if plain(text) in self.column.choices else spelling.code(text, codes)
        if value is None and name == "status" and plain(self.header) == "alive":
            value = spelling.code(text, {word: "alive" if flag else "dead" for word, flag in spelling.FLAGS.items()})
        if value is not None:
            return {name: value}
        valid = self.column.choices or ("1", "0", "yes", "no")
        if spelling.looks_numeric(text) and self.column.choices:
            raise Unsettled(f'is a code. Say what it means, as in values = {{ {name} = {{ {text} = "{valid[0]}" }} }}')
        if name == "status":
            raise self._alive_or_not(text)
        if name == "seen":
            recode = f'values = {{ seen = {{ {quoted(text)} = "dead" }} }}'
            raise Unreadable(f"is not a known yes or no. Write 1 or 0; or, if it marks one found dead, set {recode}")
        what = "yes or no" if self.column.spelling == "flag" else name
        raise Unreadable(f"is not a known {what}. {choices(text, valid)} {_RECODE}")

    def _fate(self, text: str) -> Fields:
        recoded = self.source.table.values.get("stage", {})
        text = str(recoded[old]) if (old := match(text, recoded)) else text
        if fate := self._stage(text) or spelling.code(text, spelling.STATUSES):
            return {"fate": fate}
        raise Unreadable(f"is not a fate. {choices(text, (*self.study.stages.names, 'alive', 'dead'))} {_RECODE}")
