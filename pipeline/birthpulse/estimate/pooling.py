from birthpulse.estimate.rates.pooling import by_age as by_age  # SHIM
from birthpulse.estimate.rates.pooling import by_stage as by_stage  # SHIM
from birthpulse.estimate.rates.pooling import estimate_rate as estimate_rate  # SHIM
from birthpulse.estimate.rates.pooling import with_arrivals as with_arrivals  # SHIM
