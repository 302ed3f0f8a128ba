"""Unitree's low-level protocol. It needs the extra `unitree`."""
