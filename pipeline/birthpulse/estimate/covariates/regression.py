from birthpulse.estimate.regression import Predictor as Predictor  # SHIM
from birthpulse.estimate.regression import Regression as Regression  # SHIM
from birthpulse.estimate.regression import Target as Target  # SHIM
