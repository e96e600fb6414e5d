from birthpulse.estimate.rates.uncertainty import centred as centred  # SHIM
from birthpulse.estimate.rates.uncertainty import draw_pooled as draw_pooled  # SHIM
from birthpulse.estimate.rates.uncertainty import interval as interval  # SHIM
from birthpulse.estimate.rates.uncertainty import pooled_interval as pooled_interval  # SHIM
from birthpulse.estimate.rates.uncertainty import why_no_intervals as why_no_intervals  # SHIM
