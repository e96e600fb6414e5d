"""The joint fit: what the population did, and how many there are, from all the dated evidence."""
