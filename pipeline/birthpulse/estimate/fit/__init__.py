"""The fit of the past: what a population did, and how many there are, from all its dated evidence.

One `Record` (record.py) goes in, and one `Fit` (posterior.py) comes out, by one of two models:

    matrix_fit.py   females by the classes of a matrix, or bare totals. It needs no search, and so cannot fail.
    herd_fit.py     both sexes, a harvest or releases. It works in real numbers, and needs a search.
"""
