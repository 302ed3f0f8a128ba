"""The operator at a browser."""
