"""Compilation, and the small vectors, matrices and records that compiled code uses."""
