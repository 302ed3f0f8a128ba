"""An object's `random`: the ranges within which each reset places it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from pydrake.math import RigidTransform, RotationMatrix

from seiko_drake.files import Node

_KEYS = ("x", "y", "z", "yaw_deg")
_LARGEST = 1000.0  # m or degrees


@dataclass(frozen=True, eq=False)
class Scatter:
    """The bounds of a shift along x, y and z, m, and of a turn about the vertical, rad."""

    low: np.ndarray
    high: np.ndarray

    def draw(self, p_WO: np.ndarray, random: np.random.Generator) -> RigidTransform:
        """What moves each body of an object whose frame is at p_WO, in the world frame."""
        *shift, yaw = random.uniform(self.low, self.high)
        R = RotationMatrix.MakeZRotation(yaw)
        return RigidTransform(R, p_WO + shift - R @ p_WO)


def read_scatter(node: Node, X_WO: RigidTransform, fixed: bool) -> Scatter | None:
    """Each range is of the world's coordinate itself. One that is left out does not vary."""
    entries = node.items(_KEYS, "key")
    if not entries:
        return None
    if fixed:
        raise node.error("a fixed object cannot be placed at random; leave out one of the two")
    start = np.r_[X_WO.translation(), np.degrees(X_WO.rotation().ToRollPitchYaw().yaw_angle())]
    bounds = np.array([start, start])
    for key, entry in entries:
        low, high = entry.vector(2, at_least=-_LARGEST, at_most=_LARGEST)
        if low > high:
            raise entry.error(f"give the least value first: [{high:g}, {low:g}]")
        bounds[:, _KEYS.index(key)] = low, high
    return Scatter(*((bounds - start) * (1, 1, 1, np.pi / 180)))
