from birthpulse.estimate.rates.pooling import lump_adults as lump_adults  # SHIM
