from birthpulse.study.stored import with_earlier_settings as with_earlier_settings  # SHIM
