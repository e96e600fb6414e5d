from birthpulse.read.slips import ignored_columns as ignored_columns  # SHIM
from birthpulse.read.slips import unused_cells as unused_cells  # SHIM
