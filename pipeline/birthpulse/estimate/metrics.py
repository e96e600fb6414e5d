from birthpulse.estimate.rates.metrics import Metrics as Metrics  # SHIM
from birthpulse.estimate.rates.metrics import model_metrics as model_metrics  # SHIM
from birthpulse.estimate.rates.metrics import yearly_growth as yearly_growth  # SHIM
