from birthpulse_schemas.inputs import ACTIONS as ACTIONS  # SHIM
from birthpulse_schemas.inputs import DRIVERS as DRIVERS  # SHIM
