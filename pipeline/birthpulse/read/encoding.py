from birthpulse.read.text import CodePage as CodePage  # SHIM
