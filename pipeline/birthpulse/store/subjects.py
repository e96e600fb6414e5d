from birthpulse.store.changes import HEADLINES as HEADLINES  # SHIM
from birthpulse.store.changes import INSIDE as INSIDE  # SHIM
from birthpulse.store.changes import PARTS as PARTS  # SHIM
from birthpulse.store.changes import RATES as RATES  # SHIM
from birthpulse.store.changes import RESTATED as RESTATED  # SHIM
from birthpulse.store.changes import REVISED as REVISED  # SHIM
from birthpulse.store.changes import SEASON as SEASON  # SHIM
from birthpulse.store.changes import SOFTWARE as SOFTWARE  # SHIM
