"""The words by which a header gives away what its column holds: a role, a stage, or how sure an estimate is."""

from __future__ import annotations

from birthpulse.common.words import FEMALES, MALES, YOUNG_STAGE, says
from birthpulse.read.profile import Column
from birthpulse.read.spelling import reach_of_interval

ID_WORDS = "id tag ring band individual indiv animal plant bird collar code name mark pit chip"
HUNTING_UNITS = "gmu dau wmu"  # which go by numbers
PLACE_WORDS = f"site herd colony population pop location area region island lake river range {HUNTING_UNITS}"
PLOT_WORDS = "plot quadrat quad transect block subplot"
GROUP_WORDS = "species spp taxon treatment"
REMARK_WORDS = "note comment remark weather wind moon cloud source"
VISIT_WORDS = "month date day visit observer survey replicate round method pass session"
YOUNG_WORDS = "offspring young birth born fledged fledgling chick calf cub pup lamb kid fawn litter brood daughter"
SEED_WORDS = "fruit seed flower inflorescence infl pod capsule cone spike"
OTHERS = "mother mom dam father sire parent observer"  # whose id, year or age a column may be instead
DRIVER_WORDS = """snow snowfall snowpack rain rainfall precip precipitation temp temperature winter severity wsi ndvi
    nao pdo enso soi sst drought pdsi spei ice mast frost level depth flow discharge salinity"""
MEAN_WORDS = "mean average avg"
DEATH_WORDS = "dead death died dying mortality mort"
CHANCE_WORDS = "prob probability chance proportion prop share fraction rate percent %"

_STAGES = {
    "yearling": "yearling",
    "subadult": "subadult immature",
    "young": YOUNG_STAGE,
    "adult": f"adult {MALES} {FEMALES}",
}
ERROR_WORDS = "se sd error stdev deviation ci cl lower upper lcl ucl lci uci moe margin cv"
LOWER, UPPER = "lower lcl lci low", "upper ucl uci high"


def stage_word(text: str) -> tuple[str, str] | None:
    """The stage that a header names, and the word that does it. "Cows with calves" are cows."""
    subject = text.lower().partition(" with")[0] if " with" in text.lower() else text
    found = ((stage, word) for stage, own in _STAGES.items() for word in own.split() if says(subject, word))
    return next(found, None)


def is_error(column: Column) -> bool:
    return column.is_number and (column.says(ERROR_WORDS) or "±" in column.header or "+/-" in column.header)


def is_deviation(column: Column) -> bool:
    """It may be a standard error under another name, or the spread among individuals or years."""
    is_bare_sign = column.header.strip("() ") in ("±", "+/-")
    return column.is_number and (is_bare_sign or column.says("sd stdev deviation"))


def as_standard_error(columns: list[Column]) -> dict[Column, float]:
    """Weights that make one of these error columns, or two, a standard error. Empty where none will do."""
    for column in columns:
        if column.says("se error") and not column.says("margin"):
            return {column: 1}
    lower, upper = ([column for column in columns if column.says(words)] for words in (LOWER, UPPER))
    if lower and upper and not lower[0].says("margin"):  # a lower margin may be a limit, or the distance to one
        weight = round(0.5 / reach_of_interval(lower[0].header), 4)
        return {upper[0]: weight, lower[0]: -weight}
    halves = [c for c in columns if not (c in lower or c in upper or is_deviation(c) or c.says("cv"))]
    return {halves[0]: round(1 / reach_of_interval(halves[0].header), 4)} if halves else {}
