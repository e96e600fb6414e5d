"""Survival where marked individuals are missed.

histories.py sums the data, model.py states and fits one model, selection.py chooses among several by AICc, and
correction.py turns the choice back into tallies.
"""
