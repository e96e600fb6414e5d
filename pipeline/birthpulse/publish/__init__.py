"""From result tables to files, the terminal and the report."""
