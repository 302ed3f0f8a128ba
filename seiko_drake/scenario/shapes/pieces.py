"""Cutting a mesh into convex pieces, along the planes of its own faces."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.spatial import ConvexHull, QhullError

MOST_PIECES = 128

_FLAT = 1e-4  # m: a vertex this near a plane is in it, since files round their numbers
_DENT = 0.002  # m: with none deeper, a mesh is as good as its hull
_WALL = 0.05  # m: the thickness that a surface with no back is given
_MOST_CUTS = 20 * MOST_PIECES


class TooIntricate(Exception):
    """A mesh has more than `MOST_PIECES`, as a curved hollow has."""


def convex_pieces(mesh: Any) -> list[np.ndarray]:
    """The vertices of convex solids whose union is a `trimesh.Trimesh`, which may be open."""
    parts = mesh.split(only_watertight=False, repair=False)
    if any(part.is_watertight and part.volume < 0 for part in parts):  # a cavity, such as a room
        parts = [mesh]
    pieces: list[np.ndarray] = []
    for part in parts:
        for piece in [part.vertices] if _is_convex(part) else _partition(part):
            pieces.append(np.array(piece))
            if len(pieces) > MOST_PIECES:
                raise TooIntricate
    return pieces


def _is_convex(mesh: Any) -> bool:
    try:
        planes = ConvexHull(mesh.vertices).equations
    except QhullError:  # it is flat
        return False
    probes = mesh.triangles_center[:: 1 + len(mesh.faces) // 2000]
    deepest = (probes @ planes[:, :3].T + planes[:, 3]).max(axis=1).min()
    return bool(mesh.is_watertight and mesh.volume > 0 and deepest > -_DENT)


def _partition(mesh: Any) -> Iterator[np.ndarray]:
    """A binary space partition: a cell that no face crosses is solid if it is behind its last."""
    hollows = ~mesh.face_adjacency_convex & (mesh.face_adjacency_angles > 0.01)
    if hollows.sum() > 2 * MOST_PIECES:
        raise TooIntricate
    low, high = mesh.bounds + np.array([[-_WALL], [_WALL]])
    cell = low + (high - low) * np.indices((2, 2, 2)).reshape(3, -1).T
    real = mesh.area_faces > 1e-10
    waiting, cuts = [(cell, mesh.triangles[real], mesh.face_normals[real])], 0
    while waiting:
        cell, triangles, normals = waiting.pop()
        if (cuts := cuts + 1) > _MOST_CUTS:
            raise TooIntricate
        k = np.linalg.norm(_area_vectors(triangles), axis=1).argmax()
        normal, origin = normals[k], triangles[k, 0]
        for side in (1.0, -1.0):
            part = _clip_cell(cell, origin, side * normal)
            kept, whose = _clip_triangles(triangles, origin, side * normal)
            if part is not None and len(kept):
                waiting.append((part, kept, normals[whose]))
            elif part is not None and side < 0:
                yield part


def _area_vectors(triangles: np.ndarray) -> np.ndarray:
    return np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])


def _clip_cell(cell: np.ndarray, origin: np.ndarray, normal: np.ndarray) -> np.ndarray | None:
    """The vertices of the part of a convex cell that is in front of a plane, if there is one."""
    heights = (cell - origin) @ normal
    if heights.max() <= _FLAT:
        return None
    front, back = heights > 0, heights <= 0
    shares = heights[front, None] / (heights[front, None] - heights[back])
    crossings = cell[front, None] + shares[..., None] * (cell[back] - cell[front, None])
    points = np.unique(np.vstack([cell[front], crossings.reshape(-1, 3)]).round(9), axis=0)
    return points[ConvexHull(points, qhull_options="C-1e-8 Q12").vertices]


def _clip_triangles(
    triangles: np.ndarray, origin: np.ndarray, normal: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """What is in front of a plane, as triangles, and which of the given ones each is from."""
    heights = (triangles - origin) @ normal
    heights[np.abs(heights) < _FLAT] = 0
    front, back = (heights > 0).any(axis=1), (heights < 0).any(axis=1)
    whose = np.flatnonzero(front & ~back).tolist()
    kept = list(triangles[whose])
    for k in np.flatnonzero(front & back).tolist():
        outline, p, h = [], triangles[k], heights[k]
        for i, j in ((0, 1), (1, 2), (2, 0)):
            outline += [p[i]] if h[i] >= 0 else []
            outline += [p[i] + h[i] / (h[i] - h[j]) * (p[j] - p[i])] if h[i] * h[j] < 0 else []
        for i in range(1, len(outline) - 1):
            kept.append(np.array([outline[0], outline[i], outline[i + 1]]))
            whose.append(k)
    return np.reshape(kept, (-1, 3, 3)), np.array(whose, int)
