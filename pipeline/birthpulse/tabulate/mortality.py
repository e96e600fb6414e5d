from birthpulse.tabulate.vital_rates import mortality as mortality  # SHIM
