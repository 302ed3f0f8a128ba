"""Suggesting the name that a user meant."""

from __future__ import annotations

import difflib
from collections.abc import Iterable

_MOST_LISTED = 16


def _nearest(name: str, valid: Iterable[str]) -> str:
    """The valid name most like `name`, letter case aside."""
    wanted = name[:200].casefold()
    return max(
        valid, key=lambda other: difflib.SequenceMatcher(None, wanted, other.casefold()).ratio()
    )


def unknown_name(what: str, name: str, valid: Iterable[str]) -> str:
    """A message such as "unknown joint 'nee'; the nearest is 'knee' (valid: hip, knee)"."""
    names = list(valid)
    message = f"unknown {what} {name[:200]!r}"
    if not names:
        return f"{message}; there are none"
    message += f"; the nearest is {_nearest(name, names)!r}"
    return f"{message} (valid: {', '.join(names)})" if len(names) <= _MOST_LISTED else message
