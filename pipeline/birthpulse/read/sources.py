from birthpulse.read.files import open_file as open_file  # SHIM
