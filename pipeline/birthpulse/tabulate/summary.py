from birthpulse.tabulate.demography import NO_INTERVAL as NO_INTERVAL  # SHIM
from birthpulse.tabulate.demography import NOT_SPLIT as NOT_SPLIT  # SHIM
from birthpulse.tabulate.demography import of_model as of_model  # SHIM
from birthpulse.tabulate.demography import summary as summary  # SHIM
from birthpulse.tabulate.demography import without_model as without_model  # SHIM
