from birthpulse.store.parquet import Tables as Tables  # SHIM
