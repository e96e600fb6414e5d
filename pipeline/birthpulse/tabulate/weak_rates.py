from birthpulse.tabulate.vital_rates import interval_limits as interval_limits  # SHIM
from birthpulse.tabulate.vital_rates import obstacles as obstacles  # SHIM
from birthpulse.tabulate.vital_rates import weaknesses as weaknesses  # SHIM
