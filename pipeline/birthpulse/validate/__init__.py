"""From rows of text to checked, typed tables in DuckDB."""
