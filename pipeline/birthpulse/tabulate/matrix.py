from birthpulse.tabulate.demography import matrix as matrix  # SHIM
from birthpulse.tabulate.demography import oddities as oddities  # SHIM
