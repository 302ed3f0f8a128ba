"""Quadratic programs and their solvers. Nothing here knows of robots."""
