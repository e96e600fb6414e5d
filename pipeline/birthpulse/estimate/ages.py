from birthpulse.estimate.rates.ages import Ages as Ages  # SHIM
from birthpulse.estimate.rates.ages import find_ages as find_ages  # SHIM
from birthpulse.estimate.rates.ages import ladder as ladder  # SHIM
from birthpulse.estimate.rates.ages import name_classes as name_classes  # SHIM
from birthpulse.estimate.rates.ages import name_span as name_span  # SHIM
