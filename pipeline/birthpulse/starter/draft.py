"""Drafts a commented study.toml for a user's own files, marking what only they can say."""

from __future__ import annotations

import json
import os
import re
import textwrap
import tomllib
from dataclasses import dataclass, field
from pathlib import Path
from statistics import quantiles

from birthpulse import runner
from birthpulse.findings import InputError, Place, by_code, listed, refuse
from birthpulse.kinds import KINDS
from birthpulse.read.sources import find_files
from birthpulse.starter.examples import write_new
from birthpulse.starter.survey import Look, in_life_order, look_at
from birthpulse.study.load import load_study
from birthpulse.validate.study_rules import COUNTED_BIRTHS


@dataclass
class _Draft:
    lines: list[str] = field(default_factory=list)
    questions: list[str] = field(default_factory=list)

    def comment(self, text: str) -> None:
        self.lines += textwrap.wrap(
            re.sub(r"[\x00-\x1f\x7f]", " ", text), 110, initial_indent="# ", subsequent_indent="# "
        )

    def ask(self, question: str, *settings: str) -> None:
        self.questions.append(question)
        self.comment(f"TODO: {question}")
        self.lines += settings


def _toml(value: object) -> str:
    return json.dumps(value, ensure_ascii=False)


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _toml(name)


def draft(given: list[Path], folder: Path) -> list[str]:
    """Write the study, and return the questions that are marked in it. The files stay where they are."""
    if (folder / "study.toml").exists():
        message = "already holds a study.toml. Nothing was changed; choose a new folder."
        refuse("results-folder", message, Place(str(folder)))
    paths = find_files(list(map(str, given)), Path(), None).values()
    looks = [look_at(_relative(path, folder), path, KINDS.values()) for path in paths]
    text = _Draft([f"name = {_toml(folder.resolve().name)}", "", "[model]"])
    _model(looks, text)
    groups: dict[object, list[Look]] = {}
    for look in looks:
        groups.setdefault((look.kind, *sorted(look.roles if look.kind else look.headers)), []).append(look)
    for group in groups.values():
        _table(group, folder, text)
    text.lines += ["", "[projection]", "steps = 25", ""]
    text.comment("Remove the # signs below for extinction risk and a Red List screening.")
    text.lines += ["# [risk]", "# threshold = 20"]
    if all(look.kind for look in looks):
        _try_out(text, folder)
    write_new({folder / "study.toml": "\n".join([*text.lines, ""]).encode()}, folder)
    return text.questions


def _relative(path: Path, folder: Path) -> str:
    try:
        return Path(os.path.relpath(path, folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return path.as_posix()


def _model(looks: list[Look], text: _Draft) -> None:
    if any(look.needs_timing for look in looks):
        question = "timing. Is the census just after the births (post), or just before them (pre)? Remove one # below."
        text.ask(question, '# timing = "post"', '# timing = "pre"')
    else:
        text.lines.append('timing = "post"    # or "pre", for a matrix that counts the animals just before the births')
    stages = in_life_order([label for look in looks for label in look.stages])
    sizes = [size for look in looks for size in look.sizes]
    is_aged = any({"age", "birth_year", "birth"} & look.roles.keys() and not look.stages for look in looks)
    if stages and not is_aged and any(look.kind and look.kind.follows_stages and look.stages for look in looks):
        text.ask(
            "stages. Are these in life order, with the one that newborns enter first?", f"stages = {_toml(stages)}"
        )
    elif stages:
        firsts = ", ".join(f"{_key(name)} = {age}" for age, name in enumerate(stages, len(stages) == 1))
        question = (
            'stages. At what age does each begin? These are guesses of a year each; under "pre" the first begins at 1.'
        )
        text.ask(question, f"stages = {{ {firsts} }}")
    elif len(set(sizes)) > 2 and not is_aged:
        bounds = dict.fromkeys([0.0, *(float(f"{cut:.2g}") for cut in quantiles(sizes, n=3))])
        classes = ", ".join(
            f"{name} = {bound:g}" for name, bound in zip(("small", "medium", "large"), bounds, strict=False)
        )
        text.ask(
            "sizes. Where does each size class begin? These cut your sizes into thirds.", f"sizes = {{ {classes} }}"
        )
    elif is_aged:
        text.comment("To lump the adult ages into one class, give each stage's first age:")
        text.lines.append("# stages = { juvenile = 0, subadult = 1, adult = 2 }")
    own = {q.setting: q for look in looks if look.kind for q in look.kind.questions(look.roles.keys())}
    for setting, asked in own.items():
        text.ask(f"{setting}. {asked.text}", f"# {setting} = {_toml(asked.example)}")


def _table(group: list[Look], folder: Path, text: _Draft) -> None:
    first, names = group[0], [look.name for look in group]
    text.lines += ["", "[[tables]]"]
    if first.kind and not first.is_mixed:
        text.lines.append(f"kind = {_toml(first.kind.name)}")
    stem = re.split(r"\d", Path(names[0]).stem)[0]
    stem = stem if all(Path(name).name.startswith(stem) for name in names) else ""
    pattern = Path(names[0]).with_name(f"{stem}*{Path(names[0]).suffix}").as_posix()
    # A pattern lets next season's file be added with no edit, but only if it takes in just these files today.
    matched = find_files(os.path.normpath(folder.resolve() / pattern), Path(), None)
    is_all = len(matched) == len(names) > 1 and all(Path(name).match(pattern) for name in names)
    text.lines.append(f"files = {_toml(pattern if is_all else names[0] if len(names) == 1 else names)}")
    if first.kind is None:
        question = f"kind and columns of {first.name}, whose headers ({listed(first.headers, 20)}) were not recognised."
        kinds = f'# kind = "..."    # one of {", ".join(sorted(KINDS))}'
        text.ask(question, kinds, '# columns = { year = "...", stage = "...", count = "..." }')
        return
    if named := [f"{role} from {_toml(header)}" for role, header in first.roles.items() if header]:
        text.comment(f"Read: {listed(named, 20)}.")
    unused = [_toml(header) for header in first.headers if header not in first.roles.values()]
    if unused and not first.is_wide:
        wanted = ["sex"] * any("sex" in header.lower() for header in unused)
        wanted += () if first.roles.keys() & first.kind.fecundity_roles else first.kind.fecundity_roles[:1]
        example = "# columns = { " + ", ".join(f'{role} = "..."' for role in wanted) + " }"
        if wanted:
            text.ask(f"columns. Which of the unused columns ({listed(unused, 20)}) gives {listed(wanted)}?", example)
        else:
            text.comment(f"Not used: {listed(unused, 20)}.")
    if role := next((role for role in COUNTED_BIRTHS if role in first.roles), None):
        question = f"births_are. Does {_toml(first.roles[role])} count daughters only, or young of both sexes?"
        text.ask(f"{question} Remove one # below.", '# births_are = "daughters"', '# births_are = "young"')


def _try_out(text: _Draft, folder: Path) -> None:
    """Check the draft, supposing answers to the questions so far, and mark whatever else would stop a run."""
    settings = tomllib.loads("\n".join(text.lines))
    if any(question.startswith("years.") for question in text.questions):
        settings["model"]["years"] = [1950, 2100]
    errors = []
    for timing in [settings["model"].get("timing", "post"), "pre"]:
        try:
            for table in settings["tables"]:
                files = table["files"] if isinstance(table["files"], list) else [table["files"]]
                table["files"] = [os.path.normpath(folder.resolve() / name) for name in files]
            runner.analyse_study(runner.Job(load_study(settings, {"timing": timing})), quick=True)
        except InputError as error:
            errors.append(error.findings)
        else:
            if timing == "pre" and 'timing = "post"' in "".join(line for line in text.lines if line[:1] != "#"):
                text.lines = [re.sub(r'^timing = "post".*', 'timing = "pre"', line) for line in text.lines]
            return
    text.lines.append("")
    homes = {f"{Path(name).parent.as_posix()}/" for table in settings["tables"] for name in table["files"]}
    for group in by_code(errors[len(errors[1]) < len(errors[0])]).values():
        for finding in group[:3]:
            text.ask(re.sub("|".join(map(re.escape, homes)), "", str(finding)))
