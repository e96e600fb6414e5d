from birthpulse.tabulate.demography import closed_age as closed_age  # SHIM
from birthpulse.tabulate.demography import life_table as life_table  # SHIM
