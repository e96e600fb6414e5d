from birthpulse.read.layout import year_in_name as year_in_name  # SHIM
