from birthpulse.read.across import counts_across as counts_across  # SHIM
