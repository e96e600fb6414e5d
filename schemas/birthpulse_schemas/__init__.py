"""Every input and output table of birthpulse, declared once, and the pandera schemas built from them."""
