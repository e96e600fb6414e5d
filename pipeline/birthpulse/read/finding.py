from birthpulse.read.files import find_files as find_files  # SHIM
