"""The parts that a study leaves out of its report."""

import re
from typing import get_args

import pytest
from helpers import POST, RATES, run, totals

from birthpulse.present.report.compose import outline
from birthpulse.present.report.outline import Heading, Paragraph
from birthpulse.store.run import Run
from birthpulse.study.settings import Part

pytestmark = pytest.mark.slow
FALLING = [420, 388, 371, 330, 309, 285]


def text_of(blocks):
    return " ".join(str(getattr(block, name, "")) for block in blocks for name in ("lead", "text", "caption", "rows"))


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    scenarios = [{"name": "kinder", "survival_factor": {"adult": 1.05}}]
    settings = {
        "risk": {"replicates": 100},
        "projection": {"hindcasts": 2},
        "scenarios": scenarios,
    }
    return run(totals(FALLING), {"text": RATES, "births_are": "daughters"}, model=POST, **settings)


def without(results, *parts):
    own = results.package["birthpulse"]
    settings = own["settings"] | {"report": own["settings"]["report"] | {"leave_out": list(parts)}}
    return Run(
        results, results.package | {"created": "2026-01-01", "birthpulse": own | {"settings": settings, "run": "1"}}
    )


@pytest.fixture(scope="module")
def whole_text(whole):
    return text_of(outline(without(whole)).blocks)


@pytest.mark.parametrize(
    ("part", "phrase"),
    [
        ("red-list", "Red List"),
        ("matrix", "Elasticity|The matrix"),
        ("risk", "uasi-extinction|dying out"),
        ("forecast", "The forecast is|Count to expect"),
        ("track-record", "Track record"),
        ("scenarios", "kinder"),
        ("projection", "What the measured rates would do"),
        ("evidence", "Number by year"),
    ],
)
def test_a_part_that_is_left_out_is_nowhere_in_the_report(whole, whole_text, part, phrase):
    shorter = text_of(outline(without(whole, part)).blocks)
    assert re.search(phrase, whole_text)
    assert not re.search(phrase, shorter)
    assert "left out of this report by choice" in shorter
    assert "by choice" not in whole_text


def test_with_every_part_left_out_the_status_and_the_appendix_remain(whole):
    blocks = outline(without(whole, *get_args(Part))).blocks
    assert "The population is declining" in next(own.lead for own in blocks if isinstance(own, Paragraph) and own.lead)
    assert "Appendix" in [own.text for own in blocks if isinstance(own, Heading)]
