"""What the fits found of each driver and action, and how the treated compare with the untreated."""
