from birthpulse.estimate.rates.metrics import LifeHistory as LifeHistory  # SHIM
from birthpulse.estimate.rates.metrics import life_history as life_history  # SHIM
