"""The wrenches that a contact can bear (Caron, Pham and Nakamura, 2015)."""

from __future__ import annotations

from itertools import product
from typing import Any

import numpy as np

from seiko_drake.kernels.compile import inline

EDGE = 0.1
"""The share of its length that a sole bears on, once it has tipped."""

CONE_ROWS = (
    "least normal force",
    "greatest normal force",
    *["friction limit"] * 4,
    "centre of pressure at the left edge",
    "centre of pressure at the right edge",
    "centre of pressure at the heel",
    "centre of pressure at the toe",
    *["twisting friction limit"] * 8,
)


def cone(friction: float, half_size: np.ndarray | tuple[float, float]) -> np.ndarray:
    """The 18 rows C of C λ ≥ (f_min, −f_max, 0, ...), in the order of `CONE_ROWS`.

    λ is torque then force in the contact's frame. Each row is scaled to give newtons of normal
    force to spare. A point contact has zero `half_size`, and only the first six rows.
    """
    mu, (X, Y) = friction, half_size
    rows = [[0, 0, 0, 0, 0, 1.0], [0, 0, 0, 0, 0, -1.0]]
    rows += [[0, 0, 0, s / mu, 0, 1] for s in (-1, 1)]
    rows += [[0, 0, 0, 0, s / mu, 1] for s in (-1, 1)]
    if X > 0:
        rows += [[s / Y, 0, 0, 0, 0, 1] for s in (-1, 1)]
        rows += [[0, s / X, 0, 0, 0, 1] for s in (-1, 1)]
        arm = mu * (X + Y)
        for z, x, y in product((-1, 1), repeat=3):
            twist = [-z * x * mu, -z * y * mu, z, x * Y, y * X, arm]
            rows.append([entry / arm for entry in twist])
    return np.vstack([rows, np.zeros((18 - len(rows), 6))])


@inline
def cone_rows(size: int) -> int:
    """How many rows a contact with `size` wrench components has."""
    return 18 if size == 6 else 6


@inline
def cone_bound(row: int, min_force: float, max_force: float, pull: float) -> float:
    """The right-hand side of a row of `cone`. A grip adds `pull` to the normal force."""
    return -max_force if row == 1 else (min_force if row == 0 else 0.0) - pull


@inline
def on_patch(face: np.ndarray, patch: np.ndarray) -> Any:
    """A row of a sole's `cone`, for the part of it that bears.

    `patch` is that part's centre (x, y), m, then the shares of the sole's length and width that it
    lacks. The torques are taken about that centre, and scaled up to the whole sole.
    """
    along, across = 1 / (1 - patch[2]), 1 / (1 - patch[3])
    x, y, z = face[0] * across, face[1] * along, face[2] * (along + across) / 2
    normal = face[5] - x * patch[1] + y * patch[0]
    return x, y, z, face[3] + z * patch[1], face[4] - z * patch[0], normal
