"""Marked animals or tagged plants: seen each season, listed with their births and deaths, or collared."""

from birthpulse.aggregate.watches import add_watches, rewind_watches
from birthpulse.kinds.individuals import (
    collars,
    histories,
    lifespans,
    linking,
    recognise_collars,
    recognise_lifespans,
    recognise_sightings,
    sightings,
)
from birthpulse.read.kind import Kind
from birthpulse_schemas.individuals import COLLARS, LIFESPANS, SIGHTINGS

KINDS = (
    Kind(
        table=SIGHTINGS,
        family="individuals",
        own_settings=("first_year", "histories_are", "deaths_are", "groups", "newcomers", "ages_from"),
        settle=histories.settle,
        as_wide=histories.as_wide,
        takes_only_stage=True,
        by_pattern=True,
        header_advice=" Sightings need no id or year if each row has its `survived`, `fate`, `next_size` or `history`.",
        seldom=("year_found_dead", "survived", "fate", "next_size", "history"),
        derive=sightings.derive,
        rules=sightings.rules,
        finish=linking.finish,
        tally=linking.add_tallies,
        rewind=linking.rewind,
        rank=20,
        readings=recognise_sightings.recognise,
        phrase="sightings of marked individuals",
        assumption="Marks are not lost, and marked individuals fare as others do. "
        "One that leaves for good counts as dead, unless its fate is recorded.",
    ),
    Kind(
        table=LIFESPANS,
        family="individuals",
        own_settings=("counts_are",),
        settle=lifespans.settle,
        derive=lifespans.derive,
        finish=lifespans.finish,
        repeat_advice=' If each row is one year of a life, and not the whole, the table is of kind = "sightings".',
        tally=lifespans.add_tallies,
        rewind=lifespans.rewind,
        rank=30,
        readings=recognise_lifespans.recognise,
        phrase="records of births and deaths",
        assumption="Every birth and death within the study years is known.",
    ),
    Kind(
        table=COLLARS,
        family="individuals",
        own_settings=("as_of", "ages_from", "hunted"),
        takes_only_stage=True,
        header_advice=" Collars need no `fate` if each death has a `death_date`:"
        ' then set constants = { fate = "alive" }.',
        derive=collars.derive,
        rules=collars.rules,
        finish=collars.finish,
        tally=lambda tally: add_watches(tally, "collars_rows", includes_hunt=False),
        rewind=lambda tally: rewind_watches(tally, "collars_rows"),
        rank=15,
        readings=recognise_collars.recognise,
        beside_a_harvest=recognise_collars.ask_beside_a_harvest,
        phrase="collar deployments (Kaplan-Meier by day, with staggered entry; Pollock et al. 1989)",
        assumption="Collared animals fare as others do, and a collar that fails or is lost says nothing of their fate.",
        reference="Pollock, K. H., S. R. Winterstein, C. M. Bunck and P. D. Curtis. 1989. "
        "Journal of Wildlife Management 53: 7–15.",
    ),
)
