"""The results folder, the runs in it, and what changed between them."""
