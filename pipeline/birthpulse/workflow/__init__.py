"""The order of the steps, from a study's files to a stored run. Nothing is computed here."""
