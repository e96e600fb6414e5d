"""Survival where marked individuals are missed: Cormack-Jolly-Seber and Arnason-Schwarz models, chosen by AICc."""
