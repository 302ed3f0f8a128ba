"""The geometry of a step: where it lands, and how high it swings."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from seiko_drake.control.contact.terrain import Box, nearest_surface
from seiko_drake.robot.effectors import Effector

SNAP = 0.05 + 1e-9
"""m. A foothold this near a known surface is moved onto it: 5 cm, however that was rounded."""

_UPWARD = 0.7  # the z of a normal, above which a surface is stepped on from above


def heights(terrain: Sequence[Box], xy: np.ndarray, below: float = np.inf) -> np.ndarray:
    """The terrain's top at each of the points (k, 2). Tops above `below` do not count."""
    top = np.zeros(len(xy))
    for box in terrain:
        R_WB = box.pose.rotation().matrix()
        # Each vertical line is inside the box between two heights along each of its axes.
        origin_B = (np.column_stack([xy, np.zeros(len(xy))]) - box.position) @ R_WB
        up_B = np.where(np.abs(R_WB[2]) < 1e-12, 1e-12, R_WB[2])
        half = np.array(box.size) / 2
        one, other = (-half - origin_B) / up_B, (half - origin_B) / up_B
        enters, leaves = np.minimum(one, other).max(axis=1), np.maximum(one, other).min(axis=1)
        top = np.where((enters <= leaves) & (leaves <= below), np.maximum(top, leaves), top)
    return top


def foothold(terrain: Sequence[Box], to: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """The point of the surface that `to` means, and the normal there."""
    p_W = np.array(to, dtype=float)
    if p_W.size == 2:
        p_W = np.append(p_W, heights(terrain, p_W[None]))
    distance, normal = nearest_surface(terrain, p_W)
    return (p_W - distance * normal if abs(distance) <= SNAP else p_W), normal


def swing_corners(
    terrain: Sequence[Box],
    effector: Effector,
    ends: np.ndarray,
    normals: np.ndarray,
    clearance: float,
) -> np.ndarray:
    """The two corners (2, 3) of a swing between the effector's positions `ends` (2, 3)."""
    corners = ends + clearance * normals
    if normals[:, 2].min() < _UPWARD:
        return corners
    reach = 1.2 * max(effector.half_size) + effector.radius
    around = reach * np.array([[0, 0], [1, 0], [-1, 0], [0, 0.7], [0, -0.7]])
    line = np.linspace(ends[0, :2], ends[1, :2], 50)
    # Anything much higher than both ends is a wall or a rail beside the way.
    ground = heights(terrain, (line[:, None] + around).reshape(-1, 2), ends[:, 2].max() + 0.3)
    corners[:, 2] = max(ground.max() + effector.radius, ends[:, 2].max()) + clearance
    return corners
