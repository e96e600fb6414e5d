"""What a population met: drivers, such as snow depth, and actions, such as trapping or a fence."""

from functools import partial

from birthpulse.kinds.covariates import checks
from birthpulse.kinds.covariates.recognise import recognise_actions, recognise_drivers
from birthpulse.read.kind import Kind
from birthpulse_schemas.inputs import ACTIONS, DRIVERS

_covariates = partial(
    Kind,
    family="covariates",
    is_guessed=False,  # it may look just like a census
    is_covariate=True,
    tally=lambda tally: tally.run("covariates"),
)

KINDS = (
    _covariates(
        table=DRIVERS,
        own_settings=("drivers", "acts_on", "stages", "lag"),
        as_wide=checks.drivers_across,
        header_advice=' With one column a driver, name them, as in drivers = ["snow", "rain"].',
        finish=checks.finish_drivers,
        rank=92,
        readings=recognise_drivers,
        phrase="the drivers",
    ),
    _covariates(
        table=ACTIONS,
        header_advice=' If every row is of one action, name it, as in constants = { action = "trapping" }.',
        rules=checks.rules_of_actions,
        finish=checks.finish_actions,
        can_skip_rows=False,  # a site with no row counts as untreated
        rank=93,
        readings=recognise_actions,
        phrase="the actions",
    ),
)
