"""From tallies to the vital rates of each class, and from those to a life table, a matrix and their metrics."""
