"""The surfaces that the controllers are told of: the floor at z = 0, and boxes."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike
from pydrake.math import RigidTransform, RollPitchYaw, RotationMatrix

from seiko_drake.errors import InputError
from seiko_drake.kernels.compile import Record, inline, kernel
from seiko_drake.kernels.records import record
from seiko_drake.kernels.spatial import Vector, column, dot, sub, times, vec

BOX = record(position=3, rotation=(3, 3), half_size=3)


@dataclass(frozen=True)
class Box:
    """A fixed box in the world frame. `position` is its centre; lengths are in m."""

    name: str
    size: tuple[float, float, float]
    position: tuple[float, float, float]
    rpy_deg: tuple[float, float, float] = (0.0, 0.0, 0.0)
    friction: float = 1.0

    def __post_init__(self) -> None:
        for key in ("size", "position", "rpy_deg"):
            value = getattr(self, key)
            entries = np.array(value, dtype=object)
            if entries.shape != (3,) or not all(_is_number(entry) for entry in entries):
                raise InputError(f"box {self.name!r}: {key} is {value!r}; give 3 finite numbers")
        if min(self.size) <= 0 or not isinstance(self.friction, Real) or not self.friction >= 0:
            raise InputError(f"box {self.name!r}: size must be positive, and friction 0 or more")

    @property
    def pose(self) -> RigidTransform:
        """X_WB of the box's centre."""
        return RigidTransform(RollPitchYaw(np.radians(self.rpy_deg)), np.array(self.position))


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and math.isfinite(value)


def as_terrain(terrain: Iterable[Box]) -> tuple[Box, ...]:
    """A user's `terrain=`, as a tuple that can be read many times. Raises `InputError`."""
    if isinstance(terrain, str | Mapping) or not isinstance(terrain, Iterable):
        raise _not_terrain("terrain", terrain, "a list of `seiko_drake.Box`")
    boxes = tuple(terrain)
    for k, box in enumerate(boxes):
        if not isinstance(box, Box):
            raise _not_terrain(f"terrain[{k}]", box, "a `seiko_drake.Box`")
    return boxes


def _not_terrain(place: str, value: object, wanted: str) -> InputError:
    kind = f"{type(value).__module__}.{type(value).__name__}".removeprefix("builtins.")
    return InputError(
        f"{place} must be {wanted}, not a `{kind}`; write "
        'terrain=[seiko_drake.Box("wall", size=(0.1, 2, 2), position=(0.6, 0, 1))]'
    )


def box_records(terrain: Sequence[Box]) -> np.ndarray:
    """The boxes as the kernels take them."""
    terrain = as_terrain(terrain)
    boxes = np.zeros(len(terrain), BOX)
    for entry, box in zip(boxes, terrain, strict=True):
        entry["position"] = box.position
        entry["rotation"] = box.pose.rotation().matrix()
        entry["half_size"] = np.array(box.size) / 2
    return boxes


@inline
def box_distance(box: Record, p_W: Vector) -> tuple[float, Vector]:
    """The signed distance from p_W to a box, and the outward normal of its nearest face."""
    outside, deepest, normal = 0.0, -np.inf, (0.0, 0.0, 1.0)
    for axis in range(3):
        along = dot(column(box.rotation, axis), sub(p_W, vec(box.position)))
        gap = abs(along) - box.half_size[axis]
        outside += max(gap, 0.0) ** 2
        if gap > deepest:
            deepest, normal = gap, times(1.0 if along >= 0 else -1.0, column(box.rotation, axis))
    return np.sqrt(outside) if deepest > 0 else deepest, normal


@inline
def terrain_distance(boxes: np.ndarray, p_W: Vector) -> tuple[float, Vector]:
    """As `box_distance`, for the nearest of the boxes and the floor."""
    nearest, normal = p_W[2], (0.0, 0.0, 1.0)
    for box in boxes:
        distance, candidate = box_distance(box, p_W)
        if distance < nearest:
            nearest, normal = distance, candidate
    return nearest, normal


_box_distance, _terrain_distance = kernel(box_distance), kernel(terrain_distance)


def distances_to(box: Box, points: np.ndarray) -> np.ndarray:
    """The signed distance from each of the points (k, 3) to a box."""
    (entry,) = box_records([box])
    return np.array([_box_distance(entry, p_W)[0] for p_W in points])


def nearest_surface(terrain: Sequence[Box], p_W: ArrayLike) -> tuple[float, np.ndarray]:
    """The signed distance from a point to the terrain or floor, and that face's normal."""
    distance, normal = _terrain_distance(box_records(terrain), np.array(p_W, dtype=float))
    return distance, np.array(normal)


def sole_orientation(normal: np.ndarray, yaw: float) -> RotationMatrix:
    """R_WE of a sole that lies on a surface, with its x axis headed at `yaw` seen from above."""
    x = np.cross([-np.sin(yaw), np.cos(yaw), 0.0], normal)
    if np.linalg.norm(x) < 1e-6:  # a wall beside the heading
        x = np.array([np.cos(yaw), np.sin(yaw), 0.0])
    x /= np.linalg.norm(x)
    return RotationMatrix(np.column_stack([x, np.cross(normal, x), normal]))
