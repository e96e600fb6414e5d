from birthpulse.tabulate.vital_rates import against_head_count as against_head_count  # SHIM
