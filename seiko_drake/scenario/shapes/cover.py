"""A few boxes whose union is a convex solid, to within a tolerance.

Each box has a face in the plane of one of the solid's, so a flat face is met exactly, and a curved
one by its tangents. A box grows from a point of the surface until its corners stick out by the
tolerance. Then those that cover the most surface are chosen, one by one.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.spatial import ConvexHull

_TOLERANCE = 0.003  # m, unless that takes more than `_MOST_BOXES`
_MOST_BOXES = 48
_SAMPLES, _SEEDS = 2000, 400
_SIGNS = np.array([1.0, 1, 1, -1, -1, -1])


class Block(NamedTuple):
    """A box B, in the frame F of the points that it covers."""

    R_FB: np.ndarray
    centre: np.ndarray
    size: np.ndarray


def cover(points: np.ndarray, on_floor: bool = False) -> tuple[list[Block], float]:
    """The boxes for the convex hull of points (k, 3), and how far they may be from it, m.

    With `on_floor`, what is below z = 0 does not matter, so a box may go on into it.
    """
    hull = ConvexHull(points)
    corners = points[hull.simplices]
    areas = np.linalg.norm(np.cross(*(corners[:, 1:] - corners[:, :1]).swapaxes(0, 1)), axis=1)
    _, first, facet = np.unique(
        hull.equations.round(5) + 0.0, axis=0, return_index=True, return_inverse=True
    )
    planes = hull.equations[first]
    axes = _facet_axes(planes[:, :3], np.bincount(facet, areas))

    rng = np.random.default_rng(0)
    drawn = rng.choice(len(areas), _SAMPLES, p=areas / areas.sum())
    inner = np.einsum("nk,nki->ni", rng.dirichlet(np.ones(3), _SAMPLES), corners[drawn])
    tips, tip_of = np.unique(hull.simplices, return_index=True)
    samples = np.vstack([inner, points[tips]])
    frames = axes[facet[np.concatenate([drawn, tip_of // 3])]]
    if on_floor:
        seen = (samples[:, 2] > 1e-6) | (samples[:, 2].max() <= 1e-6)
        samples, frames = samples[seen], frames[seen]
        planes = planes[(planes[:, 2] > -1 + 1e-9) | (planes[:, 3] > 1e-6)]

    tolerance = _TOLERANCE
    while (blocks := _choose(samples, frames, planes, points[tips], tolerance)) is None:
        tolerance *= 1.5
    return blocks, tolerance


def _facet_axes(normals: np.ndarray, areas: np.ndarray) -> np.ndarray:
    """R_FB for each facet: z is its normal, and x its edge with a large facet that is across it."""
    edges = np.cross(normals[:, None], normals[np.argsort(-areas)[:32]])
    lengths = np.linalg.norm(edges, axis=2)
    x = edges[np.arange(len(edges)), (lengths > 0.1 * lengths.max(axis=1)[:, None]).argmax(axis=1)]
    x /= np.linalg.norm(x, axis=1)[:, None]
    return np.stack([x, np.cross(normals, x), normals], axis=2)


def _choose(
    samples: np.ndarray, frames: np.ndarray, planes: np.ndarray, tips: np.ndarray, tolerance: float
) -> list[Block] | None:
    """None if it takes too many."""
    blocks: list[Block] = []
    while len(samples):
        seeds = np.linspace(0, len(samples) - 1, min(_SEEDS, len(samples))).astype(int)
        R_FB = frames[seeds]
        reach = _grow(samples[seeds], R_FB, planes, tips, tolerance)
        centres, halves = (reach[:, :3] - reach[:, 3:]) / 2, (reach[:, :3] + reach[:, 3:]) / 2
        gaps = np.abs(samples @ R_FB - centres[:, None]) - halves[:, None]
        covers = (np.maximum(gaps, 0) ** 2).sum(axis=2) <= tolerance**2
        left, counts = np.ones(len(samples), bool), covers.sum(axis=1)
        while counts.any():
            if len(blocks) == _MOST_BOXES:
                return None
            k = counts.argmax()
            blocks.append(Block(R_FB[k], R_FB[k] @ centres[k], np.maximum(2 * halves[k], 1e-4)))
            counts -= covers[:, left & covers[k]].sum(axis=1)
            left &= ~covers[k]
        samples, frames = samples[left], frames[left]
    return blocks


def _grow(
    seeds: np.ndarray, R_FB: np.ndarray, planes: np.ndarray, tips: np.ndarray, tolerance: float
) -> np.ndarray:
    """How far each seed's box reaches along +x, +y, +z, −x, −y and −z of its own axes.

    The five sides that are not on the surface move out together. One stops at the solid's extent,
    or when a corner that it moves is as far beyond one of the `planes` as it may be.
    """
    reach = np.tile(np.einsum("ni,nij->nj", seeds, R_FB), 2) * _SIGNS
    extent = (np.tile(tips @ R_FB, 2) * _SIGNS).max(axis=1)
    rates = np.maximum(np.tile(planes[:, :3] @ R_FB, 2) * _SIGNS, 0)
    rates[rates < 1e-4] = 0
    rates = np.concatenate([rates, np.broadcast_to(np.eye(6), (len(seeds), 6, 6))], axis=1)
    slack = np.hstack([tolerance - planes[:, 3] - seeds @ planes[:, :3].T, extent - reach])
    moving = np.tile([1.0, 1, 0, 1, 1, 1], (len(seeds), 1))
    for _ in range(5):
        closing = np.einsum("npk,nk->np", rates, moving)
        steps = np.divide(slack, closing, np.full_like(slack, np.inf), where=closing > 0)
        step = np.nan_to_num(steps.min(axis=1, keepdims=True), posinf=0.0)
        reach, slack = reach + step * moving, slack - step * closing
        moving *= ~((rates > 0) & (slack < 1e-12)[..., None]).any(axis=1)
    return reach
