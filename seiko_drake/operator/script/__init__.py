"""The operator that plays timed commands."""
