"""Light convex shapes for a gripper's palm and fingers. Spheres are too coarse to grasp with."""

from __future__ import annotations

import contextlib
import itertools
import json
from collections.abc import Collection, Iterator

import numpy as np
from scipy.spatial import ConvexHull

from seiko_drake.files.cache import cached_bytes, code_digest, digest, file_digest
from seiko_drake.robot.collision.cover import convex_hull
from seiko_drake.robot.grippers import Hull
from seiko_drake.robot.model_file.tree import Shape, Tree, UnusableMesh

_TOLERANCE, _MOST_VERTICES = 7e-4, 40  # m. Each face that touches costs the contact solver
_SAMPLES = 3000
_CUTS = 2  # in a row, so a mesh has up to four pieces
_WORTHWHILE = 3e-4  # m² of an outline: a smaller hollow holds nothing


def hand_hulls(tree: Tree, links: Collection[str]) -> tuple[Hull, ...]:
    """Of each link's collision shapes, or else its visuals. A hooked jaw gets several."""
    shapes = [(k.name, s) for k in tree.links if k.name in links for s in k.collisions or k.visuals]

    def fit() -> bytes:
        hulls = []
        for link, shape in shapes:
            with contextlib.suppress(UnusableMesh):  # the link spheres report it
                hulls += [(link, _lighter(piece).tolist()) for piece in _pieces(shape, tree.span())]
        return json.dumps(hulls).encode()

    key = digest(
        code_digest("robot/collision/hands.py", "robot/model_file/meshes.py"),
        [(k, s.kind, s.size, s.X_BG.tobytes(), s.file and file_digest(s.file)) for k, s in shapes],
    )
    content = cached_bytes(f"{key}.json", fit, lambda text: text.endswith(b"]]]]"))
    return tuple((link, np.array(points)) for link, points in json.loads(content))


def _pieces(shape: Shape, span: float) -> Iterator[np.ndarray]:
    import trimesh

    from seiko_drake.robot.model_file.meshes import read_mesh, shape_vertices

    points = shape_vertices(shape, span)
    if shape.kind != "mesh":
        return iter([points])
    samples = [trimesh.sample.sample_surface(p, _SAMPLES, seed=0)[0] for p in read_mesh(shape)]
    surface = trimesh.transform_points(np.vstack(samples), shape.X_BG)
    return _split(np.vstack([_corners(points), surface]), _CUTS)


def _corners(points: np.ndarray) -> np.ndarray:
    hull = convex_hull(points)
    return hull.points[hull.vertices]


def _split(points: np.ndarray, cuts: int) -> Iterator[np.ndarray]:
    """Cuts where that takes the most air out of an outline. So a hollow shell stays whole."""
    best, most = None, _WORTHWHILE
    for axes in itertools.permutations(range(3), 2) if cuts else ():
        outline, along = points[:, axes], points[:, axes[0]]
        whole = _area(outline)
        for place in np.linspace(along.min(), along.max(), 12)[1:-1]:
            low = along <= place
            if min(low.sum(), (~low).sum()) > 20:
                air = whole - _area(outline[low]) - _area(outline[~low])
                best, most = (low, air) if air > most else (best, most)
    if best is None:
        yield points
    else:
        yield from _split(points[best], cuts - 1)
        yield from _split(points[~best], cuts - 1)


def _area(outline: np.ndarray) -> float:
    return ConvexHull(outline, qhull_options="QJ").volume


def _lighter(points: np.ndarray) -> np.ndarray:
    """Starts from the extremes, and adds the point that is furthest outside, one at a time."""
    points = _corners(points)
    diagonals = np.array([[1, 1, 1], [1, 1, -1], [1, -1, 1], [-1, 1, 1]])
    along = points @ np.vstack([diagonals, -diagonals]).T
    kept = set(along.argmax(axis=0).tolist())
    while len(kept) < _MOST_VERTICES:
        planes = convex_hull(points[sorted(kept)]).equations
        outside = (points @ planes[:, :3].T + planes[:, 3]).max(axis=1)
        if outside.max() < _TOLERANCE:
            break
        kept.add(int(outside.argmax()))
    return points[sorted(kept)].round(5)
