"""A herd's groups in the study's own words, and its quotas as text, for the terminal and the report alike."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import pandas as pd

from birthpulse.common.printing import NONE, amount, chance, size_with_interval, whole
from birthpulse.common.words import FEMALES, MALES, YOUNG_STAGE, match, per_hundred_females, says
from birthpulse.present.population import Population
from birthpulse.present.tables import Table, estimates, figures, words
from birthpulse.read import spelling
from birthpulse.tabulate.quota import WITH_ACTIONS
from birthpulse_schemas.outputs import QUOTA_OPTIONS

RATIOS = {"males_per_100_females": "males", "young_per_100_females": "young"}  # each one's group
_PLAIN = {"male", "female", "antlered", "spike", "young", "yoy", "adult", "newborn"}  # they name no one species


@dataclass(frozen=True, kw_only=True)
class Words:
    """In the plural."""

    young: str
    females: str
    males: str

    def ratio(self, group: str) -> str:
        """Such as "Bulls per 100 cows"."""
        return f"{self.by_group[group]} per 100 {self.females}".capitalize()

    @property
    def by_group(self) -> dict[str, str]:
        """By their names in the result tables, in the order in which they are printed."""
        return {"males": self.males, "females": self.females, "young": self.young}


def words_of(population: Population) -> Words:
    """Bulls, bucks or stags, where the study's headers, codes or stages say so."""
    named: dict[str, list[str]] = {"young": [], "female": [], "male": []}
    for text, group in _labels(population.settings):
        named[group].append(text)
    return Words(
        young=_word_among(named["young"], YOUNG_STAGE) or "young",
        females=_word_among(named["female"], FEMALES) or "females",
        males=_word_among(named["male"], MALES) or "males",
    )


def _labels(settings: dict[str, Any]) -> Iterator[tuple[str, str]]:
    """Each of the study's names for a class, and its group."""
    stages = settings["model"]["stages"]
    first_stage = [name for name, age in stages.items() if age == 0] if isinstance(stages, dict) else []
    for table in settings["tables"]:
        recoded = table["values"]
        labelled = {
            text: {"sex": sex, "stage": recoded.get("stage", {}).get(text)}
            for text, sex in recoded.get("sex", {}).items()
        }
        for text, holds in (labelled | table["classes"]).items():
            if table["per_females"] and (subject := per_hundred_females(text)):
                yield text.removeprefix(subject), "female"
                text = subject
            if str(holds.get("age")) in ("0", "0.0") or match(str(holds.get("stage")), first_stage):
                yield text, "young"
            elif sex := spelling.code(str(holds.get("sex")), spelling.SEXES):
                yield text, str(sex)
    yield from ((name, "young") for name in first_stage if says(name, YOUNG_STAGE))


def _word_among(labels: list[str], known: str) -> str | None:
    """A known word in any label; or else the one word that all of them are, as in another language."""
    words = (word for text in labels for word in known.split() if word not in _PLAIN and says(text, word))
    if word := next(words, None):
        return {"calf": "calves", "billy": "billies", "nanny": "nannies"}.get(word, f"{word}s")
    distinct = {text.lower() for text in labels}
    if len(distinct) == 1 and (text := distinct.pop()).isalpha() and len(text) > 3 and not says(text, " ".join(_PLAIN)):
        return text
    return None


def quota_table(population: Population) -> Table:
    quota, groups = population["quota"], words_of(population)
    has_groups = quota["males"].notna().any()
    return Table.of(
        words("Option", quota["option"]),
        figures(
            f"{groups.females} and {groups.young}".capitalize(),
            quota["females_and_young"] if has_groups else [None] * len(quota),
            amount,
        ),
        figures(groups.males.capitalize(), quota["males"], amount),
        figures("In all" if has_groups else "Harvest", quota["total"], amount),
        estimates(f"Herd in {quota['year'].max()}", quota, size_with_interval),
        figures(groups.ratio("males"), quota["males_per_100_females"], whole),
        figures("Meets objective", quota["chance_met"], chance),
    )


def quota_title(population: Population) -> str:
    table, first = population["quota"], population.course["year"].max() + 1
    last = table["year"].max()
    hunts = f"the hunt of {first}" if first == last else f"each hunt from {first} to {last}"
    title = "Provisional options" if table["is_provisional"].any() else "Options"
    return f"{title} for {hunts}, and the herd that would be left"


def quota_notes(population: Population) -> list[str]:
    """The title says already whether they are provisional."""
    table, groups, ratios = population["quota"], words_of(population), population["composition"]
    notes = [f"“{row.option}”: {row.caveat}" for row in table.dropna(subset="caveat").itertuples()]
    are_males_seen = ratios.loc[ratios["metric"].str.startswith("males_"), "observed"].notna().any()
    if table["males"].notna().any() and not are_males_seen:
        notes.append(
            f"No survey gives the {groups.ratio('males').lower()}, so that ratio and the quota of {groups.males} "
            "are very unsure."
        )
    if (population["effects"].dropna(subset="estimate")["is_action"]).any():
        notes.append(WITH_ACTIONS)
    return notes


def shortfall(option: Any) -> str:
    """What follows a quota's number where even that harvest misses the objective."""
    return ", and still short" if option.is_out_of_reach else ""


def quotas_side_by_side(hunted: list[Population]) -> tuple[str, Table]:
    """A title, and a row for each population."""

    def harvest(quota: pd.DataFrame, option: str) -> str:
        for row in quota[quota["option"] == option].itertuples():
            parts = [row.total] if pd.isna(row.males) else [row.females_and_young, row.males]
            return " + ".join(map(amount, parts)) + shortfall(row)
        return NONE

    quotas = {population.name: population["quota"] for population in hunted}
    names = (f"{name} (provisional)" if quota["is_provisional"].any() else name for name, quota in quotas.items())
    options = (
        figures(option.capitalize(), [harvest(quota, option) for quota in quotas.values()])
        for option in QUOTA_OPTIONS[1:]
    )
    groups, title = words_of(hunted[0]), "The yearly harvest under each option"
    if any(quota["males"].notna().any() for quota in quotas.values()):
        title += f", as {groups.females} and {groups.young} + {groups.males}"
    return title, Table.of(words("Population", names), *options)
