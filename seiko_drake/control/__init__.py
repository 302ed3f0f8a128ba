"""The controllers' mathematics, as plain objects and functions with no diagram."""
