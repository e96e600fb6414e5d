from birthpulse.present.console import Dialogue as Dialogue  # SHIM
