"""The settings, and what they come to for one robot."""
