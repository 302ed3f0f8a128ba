"""The units that a column of a table may have, as people spell them."""

from __future__ import annotations

import math
import re

SECONDS = {"": 1.0, "s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0}
METRES = {"": 1.0, "m": 1.0, "cm": 1e-2, "mm": 1e-3, "in": 0.0254, "ft": 0.3048}
DEGREES = {"deg": 1.0, "rad": 180 / math.pi}
UNITS = tuple(filter(None, SECONDS | METRES | DEGREES))

_PREFIXES = {"milli": "m", "centi": "c", "micro": "u", "nano": "n", "µ": "u", "μ": "u"}
_WORDS = {
    r"sec(ond)?s?$": "s",
    r"met(er|re)s?$": "m",
    r"^min(ute)?s?$": "min",
    r"^inch(es)?$": "in",
    r"^f(oo|ee)t$": "ft",
    r"^(°|deg(ree)?s?)$": "deg",
    r"^rad(ian)?s?$": "rad",
}


def symbol(spelling: str) -> str | None:
    """The entry of `UNITS` that text such as "Seconds", "[msec]" or "°" means, if any."""
    text = spelling.strip("([ ])").lower()
    for long, short in (*_PREFIXES.items(), *_WORDS.items()):
        text = re.sub(long, short, text)
    return text if text in UNITS else None


def split_unit(name: str) -> tuple[str, str]:
    """("x", "mm") for "x_mm", and (name, "") for a name that ends in no unit."""
    stem, _, last = name.rpartition("_")
    unit = symbol(last) if stem and last != "foot" else None  # a foot is an effector
    return (stem, unit) if unit else (name, "")
