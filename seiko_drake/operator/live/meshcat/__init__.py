"""Driving from Meshcat's own page, with its buttons and no token."""
