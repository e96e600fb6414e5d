"""report.html: one self-contained file, with each figure also saved beside it."""
