"""Drawing in Meshcat without repeating oneself, and the few shapes that Drake does not have."""

from __future__ import annotations

import operator
from collections.abc import Sequence

import numpy as np
from pydrake.geometry import Meshcat, Rgba, Shape
from pydrake.math import RigidTransform, RotationMatrix

Colour = Sequence[float]
Triangles = tuple[np.ndarray, np.ndarray]
"""Vertices (V, 3) and faces (F, 3)."""

_UNSEEN = 3e-4  # m or rad: a smaller change is not worth a message


class Pen:
    """Sends only what has changed, since each message costs time and makes the browser redraw."""

    def __init__(self, meshcat: Meshcat) -> None:
        self.meshcat = meshcat
        self.time: float | None = None
        """The time in Meshcat's recording, if it is recording."""
        self._numbers: dict[str, list[float]] = {}
        self._visible: dict[str, bool] = {}

    def add(self, path: str, shape: Shape | Triangles, colour: Colour, mark: bool = True) -> None:
        """A `mark` keeps its colour in any light, and shows through the robot that it lies in."""
        rgba = Rgba(0, 0, 0, colour[3]) if mark else Rgba(*colour)
        if isinstance(shape, Shape):
            self.meshcat.SetObject(path, shape, rgba)
        else:
            self.meshcat.SetTriangleMesh(path, shape[0].T, shape[1].T, rgba)
        if mark:
            glow = zip(
                ("emissive.r", "emissive.g", "emissive.b"), np.power(colour, 2.2), strict=False
            )
            for key, value in (*glow, ("depthTest", False), ("toneMapped", False)):
                self.meshcat.SetProperty(f"{path}/<object>", f"material.{key}", value)
            # Faint marks first, so that they do not veil the solid ones.
            self.meshcat.SetProperty(f"{path}/<object>", "renderOrder", colour[3] - 1.0)

    def changed(self, key: str, numbers: np.ndarray) -> bool:
        """Whether to draw again. A recording takes all, or it would glide across the gaps."""
        new, last = numbers.tolist(), self._numbers.get(key)
        if self.time is None and last and max(map(abs, map(operator.sub, new, last))) < _UNSEEN:
            return False
        self._numbers[key] = new
        return True

    def place(self, path: str, X: RigidTransform) -> None:
        self.meshcat.SetTransform(path, X, self.time)

    def move(self, path: str, p: np.ndarray, R: np.ndarray | None = None) -> None:
        """Places `path` at p, turned by R, unless it is there already."""
        if self.changed(path, p if R is None else np.concatenate([p, R.ravel()])):
            self.place(
                path, RigidTransform(p) if R is None else RigidTransform(RotationMatrix(R), p)
            )

    def stretch(self, path: str, scale: list[float]) -> None:
        if self.changed(path, np.array(scale)):
            self.meshcat.SetProperty(path, "scale", scale, self.time)

    def show(self, path: str, visible: bool) -> bool:
        if self._visible.get(path) != visible:
            self._visible[path] = visible
            self.meshcat.SetProperty(path, "visible", bool(visible), self.time)
        return visible

    def forget(self) -> None:
        """Makes the next drawing whole."""
        self._numbers.clear()
        self._visible.clear()


def _skin(rings: Sequence[np.ndarray]) -> Triangles:
    """The surface that joins closed rings of equally many points."""
    n = len(rings[0])
    a = np.arange(n * (len(rings) - 1))
    b = a - a % n + (a + 1) % n
    faces = np.vstack([np.column_stack([a, b, b + n]), np.column_stack([a, b + n, a + n])])
    return np.vstack(rings), faces


def _rectangle(x: float, y: float, z: float) -> np.ndarray:
    return np.array([[x, y, z], [-x, y, z], [-x, -y, z], [x, -y, z]])


def arrow(radius: float) -> Triangles:
    """Of length 1, along z."""
    angles = np.linspace(0, 2 * np.pi, 10, endpoint=False)
    circle = radius * np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
    profile = ((1, 0), (1, 0.85), (2.6, 0.85), (0, 1))
    return _skin([width * circle + (0, 0, z) for width, z in profile])


def pyramid(friction: float, length: float) -> Triangles:
    """The friction cone as the controllers have it: |fx|, |fy| ≤ μ fz."""
    height = length / np.hypot(1, friction)
    return _skin([_rectangle(0, 0, 0), _rectangle(friction * height, friction * height, height)])


def outline(half_size: Sequence[float], width: float) -> Triangles:
    """A flat band around a rectangle."""
    x, y = half_size
    return _skin([_rectangle(x, y, 0), _rectangle(x + width, y + width, 0)])


def chequers(side: float, count: int, z: float) -> Triangles:
    """The dark squares of a board of `count` by `count`, around the origin."""
    cells = np.argwhere(np.indices((count, count)).sum(axis=0) % 2)
    centres = np.pad(side * (cells - (count - 1) / 2), ((0, 0), (0, 1)))
    vertices = centres[:, None] + _rectangle(side / 2, side / 2, z)
    faces = 4 * np.arange(len(cells))[:, None, None] + np.array([[0, 1, 2], [0, 2, 3]])
    return vertices.reshape(-1, 3), faces.reshape(-1, 3)


def frame_along(z: np.ndarray) -> np.ndarray:
    """A rotation that takes the z axis along `z`."""
    return RotationMatrix.MakeFromOneVector(z, 2).matrix()
