"""Every figure, by the name of its files."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from birthpulse.present.population import Population
from birthpulse.present.report import (
    effect_figures,
    herd_figures,
    model_figures,
    outlook_figures,
    season_figures,
    site_figures,
)
from birthpulse.present.report.canvas import Drawing, house_style, panels, picture
from birthpulse.present.report.outline import Picture

_FIGURES: dict[str, Callable[[Population], Drawing | None]] = {
    "abundance": season_figures.abundance,
    "ratios": herd_figures.ratios,
    "sites-counted": site_figures.what_was_counted,
    "largest-sites": site_figures.largest_sites,
    "track-record": season_figures.track_record,
    "yearly-rates": season_figures.yearly_rates,
    "yearly-growth": model_figures.yearly_growth,
    "contributions": model_figures.contributions,
    "risk": outlook_figures.risk,
    "scenarios": outlook_figures.scenarios,
    "projection": outlook_figures.projection,
    "schedule": model_figures.schedule,
    "life-cycle": model_figures.life_cycle,
    "matrix": model_figures.matrix,
    "structure": outlook_figures.structure,
    "elasticities": model_figures.elasticities,
}


def draw(name: str, whose: Sequence[Population]) -> Picture | None:
    """Every figure but the comparison is of one population. Its effects are named effect-1, effect-2 and so on."""
    with house_style():
        if name == "comparison":
            drawing = season_figures.comparison(whose)
        elif name in _FIGURES:
            drawing = _FIGURES[name](*whose)
        else:
            drawing = effect_figures.effect(whose[0], int(name.removeprefix("effect-")) - 1)
        return picture(drawing, name) if drawing else None


def rehearse() -> None:
    """The first figure loads fonts and file writers, and so takes twice as long as the rest."""
    with house_style():
        picture(Drawing(panels()[0], ""), "")
