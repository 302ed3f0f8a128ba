"""Covering a union of convex pieces with few spheres.

A sphere centred inside a piece may stick out of it by `bulge`. Among many such spheres, those
that together hold most of the surface are chosen: a set cover, greedy with swaps.
"""

from __future__ import annotations

import functools
from collections.abc import Callable

import numpy as np
from scipy.spatial import ConvexHull
from scipy.spatial.distance import cdist

_SURFACE_POINTS = 700
_CENTRES = 700
_COVERED = 0.93  # of the surface; the rest is corners, which would take a sphere each
_SLACK = 0.3  # of the bulge: a point this near a sphere counts as covered


class Cover:
    """The sphere covers of one rigid link, coarse or fine."""

    def __init__(
        self, pieces: list[np.ndarray], room: Callable[[np.ndarray], np.ndarray], smallest: float
    ) -> None:
        """`pieces` are point clouds. `room` gives the largest radius allowed at some centres."""
        rng = np.random.default_rng(0)
        hulls = [convex_hull(points) for points in pieces]
        area = sum(hull.area for hull in hulls)
        surface, centres = [], []
        for hull in hulls:
            share = hull.area / area
            surface.append(surface_points(hull, 8 + int(share * _SURFACE_POINTS), rng))
            # Blends of opposite surface points gather near the middle, where good centres are.
            a, b = (surface_points(hull, 8 + int(share * _CENTRES), rng) for _ in range(2))
            centres += [(a + b) / 2, _midway_through(hull, a), [surface[-1].mean(axis=0)]]
        points, inside = np.vstack(surface), np.vstack(centres)
        points = points[_depth(hulls, points) < smallest / 2]

        limit = room(inside)
        usable = limit >= smallest
        self._centres, self._limit = inside[usable], limit[usable]
        self._depth = _depth(hulls, self._centres)
        self._distance = cdist(self._centres, points)
        self._smallest = smallest

    def spheres(self, bulge: float, most: int) -> list[tuple[np.ndarray, float]]:
        """Centres and radii of up to `most` spheres that stick out by at most `bulge`, m."""
        radii = np.minimum(self._depth + bulge, self._limit)
        holds = self._distance <= radii[:, None] + _SLACK * bulge
        reachable = holds.any(axis=0)
        if not reachable.any():
            return []
        chosen = _set_cover(holds, reachable, most)
        distance = self._distance[chosen][:, reachable]
        # Shrink each sphere to the points that it is nearest to holding.
        owner = np.argmin(distance - radii[chosen, None], axis=0)
        spheres = []
        for k, i in enumerate(chosen):
            needed = np.quantile(distance[k, owner == k], 0.9) if (owner == k).any() else 0.0
            spheres.append((self._centres[i], float(min(radii[i], max(needed, self._smallest)))))
        return spheres


def _set_cover(holds: np.ndarray, reachable: np.ndarray, most: int) -> list[int]:
    counts = holds.astype(np.float32)

    @functools.cache  # a swap that changes nothing asks the same again
    def best_beside(others: frozenset[int]) -> int:
        return int(np.argmax(counts @ (~holds[[*others]].any(axis=0)).astype(np.float32)))

    chosen: list[int] = []
    while holds[chosen][:, reachable].any(axis=0).mean() < _COVERED:
        if len(chosen) == most:
            break
        chosen.append(best_beside(frozenset(chosen)))
        for k in 2 * list(range(len(chosen))):
            chosen[k] = best_beside(frozenset(chosen[:k] + chosen[k + 1 :]))
    return chosen


def convex_hull(points: np.ndarray) -> ConvexHull:
    # Thickened by a hair, so that a flat or tiny piece has a hull too.
    corners = 1e-5 * np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]])
    directions = np.random.default_rng(0).normal(size=(3, 200))
    if len(points) > 200:
        points = points[np.unique([np.argmax(points @ d) for d in directions.T])]
    return ConvexHull((points[:, None] + corners).reshape(-1, 3), qhull_options="QJ")


def surface_points(hull: ConvexHull, count: int, rng: np.random.Generator) -> np.ndarray:
    corners = hull.points[hull.simplices]
    sides = corners[:, 1:] - corners[:, :1]
    areas = np.linalg.norm(np.cross(sides[:, 0], sides[:, 1]), axis=1)
    faces = rng.choice(len(areas), size=count, p=areas / areas.sum())
    return np.einsum("ij,ijk->ik", rng.dirichlet(np.ones(3), size=count), corners[faces])


def _midway_through(hull: ConvexHull, surface: np.ndarray) -> np.ndarray:
    """The middle of the chord from each surface point along its inward normal."""
    normals = hull.equations[:, :3]
    gaps = -(surface @ normals.T + hull.equations[:, 3])
    inward = -normals[np.argmin(gaps, axis=1)]
    rates = inward @ normals.T
    chords = np.where(rates > 1e-6, np.maximum(gaps, 0) / np.maximum(rates, 1e-6), np.inf)
    return surface + inward * chords.min(axis=1, keepdims=True) / 2


def _depth(hulls: list[ConvexHull], points: np.ndarray) -> np.ndarray:
    """How far each point is inside the piece that holds it best."""
    depths = [-(points @ h.equations[:, :3].T + h.equations[:, 3]).max(axis=1) for h in hulls]
    return np.max(depths, axis=0)
