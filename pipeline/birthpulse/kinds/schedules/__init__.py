"""Survival and births by age or stage: a cohort's life table, or rates from the field or from a paper."""

from birthpulse.kinds.schedules import cohort, questions, rates, recognise_cohort, recognise_rates, stages
from birthpulse.read.kind import Kind
from birthpulse.validate.study_rules import class_given
from birthpulse_schemas.inputs import COHORT, RATES

KINDS = (
    Kind(
        table=COHORT,
        family="schedules",
        own_settings=("young_are", "survival_per"),
        settle=cohort.settle,
        dated_by="cohort",
        keeps_blanks=True,  # an individual with no young is still one of the cohort
        seldom=("lifespan",),
        derive=cohort.derive,
        rules=cohort.rules,
        finish=cohort.finish,
        tally=cohort.add_tallies,
        rewind=lambda tally: tally.run("cohort/rewind"),
        rank=40,
        readings=recognise_cohort.recognise,
        phrase="cohort life tables",
        assumption="The cohorts followed are typical of the population.",
    ),
    Kind(
        table=RATES,
        family="schedules",
        own_settings=("hunting", "young_are", "survival_per"),
        settle=rates.settle,
        takes_only_stage=True,
        derive=rates.derive,
        rules=lambda check: [class_given(check), *stages.rules(check)],
        finish=rates.finish,
        tally=rates.add_tallies,
        rank=10,
        is_reported=True,
        readings=recognise_rates.recognise,
        beside_a_harvest=questions.ask_beside_a_harvest,
        phrase="tables of rates",
        assumption="Animals lost from monitoring were no more likely to die than the others.",
    ),
)
