"""The steps from a life table to a projection, one by one, from Python.

`LifeTable` and `Matrix` are the classes of model/ that a run uses. These subclasses add only what a caller needs:
checks of the input, names, DataFrames and printing.
"""
