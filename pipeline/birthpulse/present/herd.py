"""A herd's groups in the study's own words, and its quotas as text, for the terminal and the report alike."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import pandas as pd

from birthpulse.common.printing import NONE, amount, chance, number, size_with_interval
from birthpulse.common.words import FEMALES, MALES, YOUNG_STAGE, match, per_hundred_females, says
from birthpulse.present.population import Population
from birthpulse.read import spelling
from birthpulse.tabulate.quota import WITH_ACTIONS
from birthpulse_schemas.outputs import QUOTA_OPTIONS

_PLAIN = {"male", "female", "antlered", "spike", "young", "yoy", "adult", "newborn"}  # they name no one species


@dataclass(frozen=True, kw_only=True)
class Words:
    """In the plural."""

    young: str
    females: str
    males: str

    def of_metric(self, metric: str) -> str:
        """Such as "Bulls per 100 cows"."""
        return f"{getattr(self, metric.partition('_')[0])} per 100 {self.females}".capitalize()


def words_of(population: Population) -> Words:
    """Bulls, bucks or stags, where the study's headers, codes or stages say so."""
    named: dict[str, list[str]] = {"young": [], "female": [], "male": []}
    for text, group in _labels(population.settings):
        named[group].append(text)
    return Words(
        young=_own_word(named["young"], YOUNG_STAGE) or "young",
        females=_own_word(named["female"], FEMALES) or "females",
        males=_own_word(named["male"], MALES) or "males",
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
        for text, own in (labelled | table["classes"]).items():
            if table.get("per_females") and (subject := per_hundred_females(text)):
                yield text.removeprefix(subject), "female"
                text = subject
            if str(own.get("age")) in ("0", "0.0") or match(str(own.get("stage")), first_stage):
                yield text, "young"
            elif sex := spelling.code(str(own.get("sex")), spelling.SEXES):
                yield text, str(sex)
    yield from ((name, "young") for name in first_stage if says(name, YOUNG_STAGE))


def _own_word(labels: list[str], known: str) -> str | None:
    """A known word in any label; or else the one word that all of them are, as in another language."""
    words = (word for text in labels for word in known.split() if word not in _PLAIN and says(text, word))
    if word := next(words, None):
        return {"calf": "calves", "billy": "billies", "nanny": "nannies"}.get(word, f"{word}s")
    distinct = {text.lower() for text in labels}
    if len(distinct) == 1 and (text := distinct.pop()).isalpha() and len(text) > 3 and not says(text, " ".join(_PLAIN)):
        return text
    return None


def quota_table(population: Population) -> tuple[list[str], list[list[str]]]:
    """A header and rows. A column that does not apply holds only dashes."""
    table, words = population["quota"], words_of(population)
    has_groups = table["males"].notna().any()
    header = [
        "Option",
        f"{words.females} and {words.young}".capitalize(),
        words.males.capitalize(),
        "In all" if has_groups else "Harvest",
        f"Herd in {table['year'].max()}",
        words.of_metric("males"),
        "Meets objective",
    ]
    rows = [
        [
            str(row.option),
            amount(row.females_and_young) if has_groups else NONE,
            amount(row.males),
            amount(row.total),
            size_with_interval(row.estimate, row.lower, row.upper),
            NONE if pd.isna(row.males_per_100_females) else number(row.males_per_100_females, 0),
            chance(row.chance_met),
        ]
        for row in table.itertuples()
    ]
    kept = [place for place in range(len(header)) if any(row[place] != NONE for row in rows)]
    return [header[place] for place in kept], [[row[place] for place in kept] for row in rows]


def quota_title(population: Population) -> str:
    table, first = population["quota"], population.course["year"].max() + 1
    last = table["year"].max()
    hunts = f"the hunt of {first}" if first == last else f"each hunt from {first} to {last}"
    title = "Provisional options" if table["is_provisional"].any() else "Options"
    return f"{title} for {hunts}, and the herd that would be left"


def quota_notes(population: Population) -> list[str]:
    """The title says already whether they are provisional."""
    table, words, ratios = population["quota"], words_of(population), population["composition"]
    notes = [f"“{row.option}”: {row.caveat}" for row in table.dropna(subset="caveat").itertuples()]
    are_males_seen = ratios.loc[ratios["metric"].str.startswith("males_"), "observed"].notna().any()
    if table["males"].notna().any() and not are_males_seen:
        notes.append(
            f"No survey gives the {words.of_metric('males').lower()}, so that ratio and the quota of {words.males} "
            "are very unsure."
        )
    if (population["effects"].dropna(subset="estimate")["is_action"]).any():
        notes.append(WITH_ACTIONS)
    return notes


def quotas_side_by_side(hunted: list[Population]) -> tuple[str, list[str], list[list[str]]]:
    """A title, a header, and a row for each population."""

    def cell(quota: pd.DataFrame, option: str) -> str:
        for row in quota[quota["option"] == option].itertuples():
            parts = [row.total] if pd.isna(row.males) else [row.females_and_young, row.males]
            return " + ".join(map(amount, parts)) + (", and still short" if row.is_out_of_reach else "")
        return NONE

    options = [option for option in QUOTA_OPTIONS[1:] if any(cell(own["quota"], option) != NONE for own in hunted)]
    rows = [
        [
            f"{own.name} (provisional)" if own["quota"]["is_provisional"].any() else own.name,
            *(cell(own["quota"], option) for option in options),
        ]
        for own in hunted
    ]
    words, title = words_of(hunted[0]), "The yearly harvest under each option"
    if any(own["quota"]["males"].notna().any() for own in hunted):
        title += f", as {words.females} and {words.young} + {words.males}"
    return title, ["Population", *map(str.capitalize, options)], rows
