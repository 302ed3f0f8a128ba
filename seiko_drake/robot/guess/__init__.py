"""Guessing a description from a model file alone, by its structure and its geometry."""
