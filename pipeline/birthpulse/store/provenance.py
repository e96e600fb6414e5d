from birthpulse.store.manifest import REPORT as REPORT  # SHIM
