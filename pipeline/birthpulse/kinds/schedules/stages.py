"""The stages that a table of rates lists itself: with how long each lasts, or with the share that moves on."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from birthpulse.common.findings import Findings, choices, listed, quoted, refuse
from birthpulse.common.words import match
from birthpulse.model.stages import NEWBORN, Stages
from birthpulse.read.spelling import is_missing
from birthpulse.read.staging import Staged
from birthpulse.study.load import Study
from birthpulse.validate.checker import Checker
from birthpulse.validate.parse import parse
from birthpulse_schemas.declare import Rule


def stages_of_table(staged: Staged, study: Study) -> Stages | None:
    """In the order of its rows. They are needed before any table is checked, so faulty cells are left for later."""
    sources = [source for source in staged.sources if source.has("duration") or source.has("moves_on")]
    if not sources or "stage_0" not in (texts := staged.texts[sources[0].layout.kind]):
        return None
    texts = texts[texts["source"].isin([source.number for source in sources]) & ~texts["stage_0"].map(is_missing)]
    names: list[str] = []
    for text in texts["stage_0"].unique():
        names += [] if match(text, names) else [text]
    if not names or (study.stages.names and not any(source.has("duration") for source in sources)):
        return None

    model = study.settings.model
    for name in model.breeding or ():
        if name not in names:
            refuse(
                "bad-setting",
                f"has no stage {quoted(name)}, which `breeding` names. {choices(name, names)}",
                sources[0].place(),
            )
    if not any(source.has("duration") for source in sources):
        is_pre = model.timing == "pre"  # which puts the newborns before the stages that are counted
        return Stages.of([name for name in names if not (is_pre and match(name, [NEWBORN]))], model.breeding, is_pre)
    by_name = replace(study, stages_of_table=Stages.of(names, None, is_pre=False))
    cells = parse(sources[0].layout.kind.table, texts, staged.sources, by_name, Findings()).fields
    durations = pd.Series(cells["duration"]).groupby(cells["stage"]).first().reindex(names).to_numpy(float)
    steps = np.where(durations >= 1, np.round(durations), 1)
    ends = np.cumsum(steps)
    stages = Stages.of(dict(zip(names, (ends - steps).tolist(), strict=True)), model.breeding, is_pre=False)
    if math.isfinite(durations[-1]):
        stages = replace(stages, end=float(ends[-1]))
        if study.may_be_a_herd:
            message = "ends the last stage, but a herd's adults are one class. Leave its duration blank."
            refuse("bad-value", message, sources[0].place(None, "duration"))
    if isinstance(model.stages, dict) and (stages.names, stages.firsts) != (study.stages.names, study.stages.firsts):
        begin = listed(f"{name} at {first:g}" for name, first in zip(stages.names, stages.firsts, strict=True))
        message = f"makes the stages begin otherwise than `stages` says: {begin}. Take `stages` out of [model]."
        refuse("bad-setting", message, sources[0].place(None, "duration"))
    return stages


def rules(check: Checker) -> list[Rule]:
    """Every row must agree with the study's stages."""
    stages, last = check.study.stages, check.study.stages.names[-1:]
    uncounted = stages.names[: check.study.youngest]
    lasting = {name: np.round(end - first) for name, (first, end) in stages.spans.items()}
    with_durations, with_moves = check.having("duration"), check.having("moves_on")

    def is_blank_before_the_last(rows: pd.DataFrame, role: str, sources: list[int]) -> pd.Series[bool]:
        is_given = rows[role].notna().groupby([rows["population"].fillna(""), rows["stage"]]).transform("any")
        return rows["source"].isin(sources) & rows["stage"].notna() & ~rows["stage"].isin(last) & is_given.eq(False)

    of_durations = [
        Rule(
            "duration",
            lambda t: is_blank_before_the_last(t, "duration", with_durations),
            "is blank, but only the last stage can go on without end. Give its number of steps",
        ),
        Rule(
            "duration",
            lambda t: ((t["duration"] - t["stage"].map(lasting)).abs() >= 1) & (t["duration"] > 0),
            "is not this stage's duration on an earlier row. A study has one set of stages, so run these apart, "
            "with `where`; or give each row its ages, such as 1-4, in place of a stage and a duration",
        ),
    ]
    of_moves = [
        Rule(
            "moves_on",
            lambda t: t["moves_on"].notna() & stages.by_age,
            'needs stages that do not go by age. Under [model], list only their names: stages = ["small", "large"]',
        ),
        Rule(
            "moves_on",
            lambda t: is_blank_before_the_last(t, "moves_on", with_moves) & ~t["stage"].isin(uncounted),
            "is blank. Give the share of this stage's survivors that move to the next",
        ),
        Rule(
            "moves_on",
            lambda t: (t["moves_on"] < 1) & t["stage"].isin(uncounted),
            "is of the newborns, whose survivors all enter the first stage. Write 1, or leave it blank",
        ),
        Rule(
            "moves_on",
            lambda t: (t["moves_on"] > 0) & t["stage"].isin(last),
            "is of the last stage, which has none to move to. Write 0, and count any that leave among the dead",
        ),
    ]
    return [*(of_durations if with_durations else ()), *(of_moves if with_moves else ())]


def lay_out_stages(rows: pd.DataFrame, check: Checker) -> None:
    """Say how the stages follow one another. None move on from the last, and uncounted newborns are no class."""
    names = check.study.stages.names
    is_last = rows["source"].isin(check.having("moves_on")) & rows["stage"].isin(names[-1:])
    rows["moves_on"] = rows["moves_on"].mask(is_last, 0.0).mask(rows["stage"].isin(names[: check.study.youngest]))
    for source in check.sources_of(rows[rows["duration"].notna()]):
        seen = "gives how long each stage lasts. Its rates act at every age in the stage."
        check.findings.add("stage-durations", seen, source.place(None, "duration"))
    for source in check.sources_of(rows[rows["moves_on"].notna()]):
        seen = "is taken as the share of a stage's survivors that move to the next. The rest stay."
        check.findings.add("stage-moves", seen, source.place(None, "moves_on"))
