"""Projection through time, in pure numpy."""
