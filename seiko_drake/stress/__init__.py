"""Campaigns of random episodes."""
