"""Sizes past which a study is refused at once. Each is well above real use."""

import datetime

CLASSES = 500
YEAR_SPAN = 1_000
SITE_YEARS = 300
SITE_CELLS = 40_000_000  # sites times the square of the years
STEPS = 10_000
HINDCASTS = 50
QUOTA_YEARS = 30
HERD_CELLS = 3_000  # a herd's classes times its years
DRAWS = 100_000
REPLICATES = 1_000_000
SIMULATED_CELLS = 50_000_000  # replicates times classes
LINE_LENGTH = 100_000
WORKBOOK_BYTES = 1_000_000_000  # unpacked
WORKBOOK_CELLS = 50_000_000
KEPT_MEGABYTES = 100  # of an input file; of a larger one, a run keeps only the hash
LISTED_FAULTS = 10_000  # of one kind; the rest are counted


def is_well_ahead(day: datetime.date) -> bool:
    """No field record is that far in the future."""
    return (day - datetime.date.today()).days > 366
