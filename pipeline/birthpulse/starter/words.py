"""The words by which a header gives away what its column holds."""

from __future__ import annotations

from birthpulse.common.words import FEMALES, MALES, YOUNG_STAGE, says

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


def stage_word(text: str) -> tuple[str, str] | None:
    """The stage that a header names, and the word that does it. "Cows with calves" are cows."""
    subject = text.lower().partition(" with")[0] if " with" in text.lower() else text
    found = ((stage, word) for stage, own in _STAGES.items() for word in own.split() if says(subject, word))
    return next(found, None)
