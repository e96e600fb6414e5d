"""Yearly numbers of unmarked animals, by class or as totals: those counted, those shot, and those released."""

from functools import partial

from birthpulse.kinds.counts import census, transfers
from birthpulse.kinds.counts.questions import ask_beside_a_harvest
from birthpulse.kinds.counts.recognise import recognise, recognise_ratios
from birthpulse.read.across import counts_across
from birthpulse.read.kind import Kind
from birthpulse.starter import transfers as drafting
from birthpulse.study.settings import HIGHEST
from birthpulse_schemas.inputs import CENSUS, HARVEST, RELEASES

_counts = partial(
    Kind,
    family="counts",
    as_wide=counts_across,
    keeps_blanks=True,  # a blank count is unknown, but a class with no record is 0
    is_unmarked=True,
)
_transfers = partial(
    _counts,
    is_guessed=False,  # it looks just like a census
    header_advice=" With classes across the top, say what each holds in `classes`.",
    derive=transfers.derive,
    rules=transfers.rules,
    can_skip_rows=False,  # a class or a year with no row counts as 0
    tally=lambda tally: tally.run("transfers"),
)

KINDS = (
    _counts(
        table=CENSUS,
        own_settings=("classes", "per_females", "units", "counts_are", "taken", HIGHEST),
        header_advice=" With stages across the top, list them in `stages`, or say what each holds in `classes`."
        " With sites across the top, list them in `units`.",
        derive=census.derive,
        rules=census.rules,
        finish=census.finish,
        repeat_advice=' For repeat visits to the same animals, set repeats = "highest".',
        tally=census.add_tallies,
        rank=50,
        readings=lambda profile: [*recognise(profile), *recognise_ratios(profile)],
        beside_a_harvest=ask_beside_a_harvest,
        phrase="counts by class",
        assumption="Counts find the same share of the population in every year and class, and few move in or out.",
    ),
    _transfers(
        table=HARVEST,
        own_settings=("classes", "wounding"),
        finish=transfers.finish_harvest,
        rank=90,
        readings=partial(drafting.readings, drafting.HARVEST),
        phrase="the harvest",
    ),
    _transfers(
        table=RELEASES,
        own_settings=("classes",),
        finish=transfers.finish_releases,
        rank=91,
        readings=partial(drafting.readings, drafting.RELEASES),
        phrase="the releases",
    ),
)
