"""Places on the floor are complex numbers, x + iy, so that a turn is a product."""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence

import numpy as np


def flat(point: Sequence[float] | np.ndarray) -> complex:
    return complex(point[0], point[1])


def turn(yaw: float) -> complex:
    return cmath.rect(1.0, yaw)


def wrapped(angle: float) -> float:
    return math.remainder(angle, math.tau)


def capped(z: complex, most: float) -> complex:
    return z if abs(z) <= most else z * (most / abs(z))


def shrunk(z: complex, slack: float) -> complex:
    """What is left of `z` beyond a dead zone."""
    return z - capped(z, slack)


def blend(dt: float, time_constant: float) -> float:
    """The share of its way that a first-order lag covers in a step."""
    return -math.expm1(-dt / time_constant)
