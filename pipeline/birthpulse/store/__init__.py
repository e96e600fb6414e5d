"""The results folder, provenance, and what changed between runs."""
