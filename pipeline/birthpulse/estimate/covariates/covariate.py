from birthpulse.estimate.regression import EVERYWHERE as EVERYWHERE  # SHIM
from birthpulse.estimate.regression import Covariate as Covariate  # SHIM
from birthpulse.estimate.regression import covariates_of as covariates_of  # SHIM
