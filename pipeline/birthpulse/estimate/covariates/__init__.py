"""Drivers and actions, as the fits take them: their values, and the regression terms that they make."""
