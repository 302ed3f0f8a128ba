"""Simulated sensors and motors, as unkind as a scenario's `hardware` says."""
