"""From one population's tallies to its rows of every result table, and what must be said about them."""
