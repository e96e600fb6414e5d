from birthpulse.read.kind import Kind  # SHIM

Reader = Kind  # SHIM
