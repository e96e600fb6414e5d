from birthpulse.estimate.rates.evidence import Evidence as Evidence  # SHIM
from birthpulse.estimate.rates.evidence import RateEstimate as RateEstimate  # SHIM
from birthpulse.estimate.rates.evidence import Sample as Sample  # SHIM
