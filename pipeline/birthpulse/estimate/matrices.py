from birthpulse.estimate.rates.matrices import find_gaps as find_gaps  # SHIM
from birthpulse.estimate.rates.matrices import from_cells as from_cells  # SHIM
from birthpulse.estimate.rates.matrices import from_evidence as from_evidence  # SHIM
from birthpulse.estimate.rates.matrices import one_class as one_class  # SHIM
from birthpulse.estimate.rates.matrices import undated_model as undated_model  # SHIM
