from birthpulse.estimate.effects.results import counted_growth as counted_growth  # SHIM
