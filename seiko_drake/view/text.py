"""Text from a user's file, made fit to show."""

from __future__ import annotations


def printable(text: str) -> str:
    """`text` without the characters that a terminal would obey."""
    return "".join(c if c.isprintable() else "?" for c in text)
