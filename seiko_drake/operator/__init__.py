"""The sources of commands."""
