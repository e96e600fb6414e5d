"""The terminal, the report and exports, from stored tables alone."""
