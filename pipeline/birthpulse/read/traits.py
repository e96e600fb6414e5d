from birthpulse.read.kind import Kind  # SHIM

Traits = Kind  # SHIM
