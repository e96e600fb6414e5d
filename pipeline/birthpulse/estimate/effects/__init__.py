"""Drivers and actions: how they enter each fit as regression terms, and what the fits then say of them."""
