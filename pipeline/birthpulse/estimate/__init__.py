"""From tallies to rates and numbers, with their draws. Values in and values out: no rows, and no messages."""
