"""Survival where marked individuals are missed: models of resightings and recorded deaths, chosen by AICc."""
