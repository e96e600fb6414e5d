"""From typed tables to tallies, in DuckDB. Every kind of table ends in the one `tallies` table."""
