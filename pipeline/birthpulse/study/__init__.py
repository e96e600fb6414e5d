"""The study file: read, checked and resolved once."""
