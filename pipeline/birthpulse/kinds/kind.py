from birthpulse.read.kind import Kind as Kind  # SHIM
