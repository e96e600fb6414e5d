"""A given matrix's cells, each split into survival and births."""

from __future__ import annotations

import numpy as np
import pandas as pd

from birthpulse.common.findings import choices, listed, quoted
from birthpulse.common.words import match
from birthpulse.read.ledger import Source
from birthpulse.validate.checker import Checker
from birthpulse.validate.names import Spellings


def finish(rows: pd.DataFrame, check: Checker) -> None:
    spellings = Spellings()
    rows["from_class"], rows["to_class"] = spellings.unify(rows["from_class"]), spellings.unify(rows["to_class"])
    rows = check.unrepeated(rows, ["population", "year", "from_class", "to_class"], True)
    for here, there, fate in (("from_class", "to_class", "enters"), ("to_class", "from_class", "leaves or stays in")):
        ours, theirs = (pd.MultiIndex.from_frame(rows[["population", side]]) for side in (here, there))
        for row in rows[~ours.isin(theirs)].drop_duplicates(["population", here]).itertuples():
            seen = f"Nothing {fate} the class {quoted(getattr(row, here))}, as no row has it as {there}."
            check.findings.add(
                "read-as", seen, check.place(row, here), severity="warning", remedy="Check its spelling."
            )
    clonal = rows["clonal"].fillna(0)
    rows["value"] -= clonal
    only_value = rows["survival"].isna() & rows["fertility"].isna() & rows["value"].notna()
    is_birth = rows["to_class"] == rows.groupby("population")["from_class"].transform("first")
    for source, cells in check.by_source(rows[only_value]):
        if (named := source.table.fertility) and (named.from_ or named.to):
            is_birth[cells.index] = _among(cells["from_class"], named.from_, rows, source, check) & _among(
                cells["to_class"], named.to, rows, source, check
            )
        else:
            top = listed(map(quoted, cells.loc[is_birth[cells.index], "to_class"].unique()))
            seen = f"The top row ({top}) is taken as births and all else as survival."
            remedy = "If that is not so, set `fertility`."
            first = cells[cells["from_class"] == cells.groupby("population")["from_class"].transform("first")]
            sums = first.groupby(["population", "year"], dropna=False)["value"].transform("sum")
            if may_stay := bool((is_birth[first.index] & (first["value"] > 0) & (sums <= 1)).any()):
                remedy += (
                    " The first cell may be survivors, as in a seed bank: lambda is the same, but R0 and generation "
                    'time are not. Name the classes that breed, as in fertility = { from = ["adult"] }.'
                )
            check.findings.add(
                "fertility-top-row", seen, source.place(), severity="warning" if may_stay else None, remedy=remedy
            )
    rest = (rows["value"] - rows["survival"].fillna(rows["fertility"])).clip(lower=0).fillna(0)
    rows["survival"] = rows["survival"].fillna(rest.where(~only_value, rows["value"] * ~is_birth))
    rows["fertility"] = rows["fertility"].fillna(rest.where(~only_value, rows["value"] * is_birth)) + clonal
    rows["position"] = np.arange(len(rows))
    check.keep(rows)


def _among(
    classes: pd.Series[str], wanted: list[str] | None, rows: pd.DataFrame, source: Source, check: Checker
) -> pd.Series[bool]:
    known = list(pd.unique(rows[["from_class", "to_class"]].to_numpy().ravel()))
    for name in wanted or []:
        if match(name, known) is None:
            message = f"has no class {quoted(name)}, which `fertility` names. {choices(name, known)}"
            check.findings.add("bad-setting", message, source.place())
    return classes.isin([match(name, known) for name in wanted] if wanted else known)
