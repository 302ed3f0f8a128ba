"""From logs to a dataset, and an environment with the same observations and actions."""
