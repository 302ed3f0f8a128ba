"""The operator's page and its channel."""
