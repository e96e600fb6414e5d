"""Every figure, by its name. matplotlib is slow to load, so that waits until one is drawn."""

from __future__ import annotations

import os
import sys
from collections.abc import Callable
from contextlib import suppress

from birthpulse.present.report.outline import Picture


def draw(name: str, *subject: object) -> Picture | None:
    """None where there is nothing to draw.

    The subject is a population. For "effect" it is followed by a row of `effects`, and for "comparison" it is a list.
    """
    _load_matplotlib()
    from birthpulse.present.report.figures import canvas, futures, past, rates

    figures: dict[str, Callable[..., canvas.Drawing | None]] = {
        "abundance": past.abundance,
        "ratios": past.ratios,
        "comparison": past.comparison,
        "sites-counted": past.what_was_counted,
        "largest-sites": past.largest_sites,
        "effect": past.effect,
        "schedule": rates.schedule,
        "life-cycle": rates.life_cycle,
        "matrix": rates.matrix,
        "elasticities": rates.elasticities,
        "yearly-rates": rates.yearly_rates,
        "yearly-growth": rates.yearly_growth,
        "contributions": rates.contributions,
        "projection": futures.projection,
        "structure": futures.structure,
        "risk": futures.risk,
        "scenarios": futures.scenarios,
        "track-record": futures.track_record,
    }
    with canvas.house_style():
        drawing = figures[name](*subject)
        return canvas.picture(drawing, name) if drawing else None


def _load_matplotlib() -> None:
    """It would stop at a backend that only a parent notebook has."""
    if "matplotlib" in sys.modules or not (backend := os.environ.pop("MPLBACKEND", None)):
        return
    try:
        import matplotlib

        with suppress(ValueError):  # the figures need no backend, but the caller's own plots may
            matplotlib.rcParams["backend"] = backend
    finally:
        os.environ["MPLBACKEND"] = backend
