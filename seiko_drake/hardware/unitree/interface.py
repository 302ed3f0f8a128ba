"""Which network interface is this machine's own."""

from __future__ import annotations

import sys


def is_loopback(interface: str) -> bool:
    """Either name stands for it on every system."""
    return interface in ("lo", "lo0")


def system_name(interface: str) -> str:
    """What this system calls it: the loopback is `lo` on Linux, and `lo0` on macOS."""
    if not is_loopback(interface):
        return interface
    return "lo" if sys.platform == "linux" else "lo0"
