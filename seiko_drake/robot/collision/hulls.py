"""The links' convex hulls, and the corners of them that the spheres leave out."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.spatial.distance import cdist

from seiko_drake.robot.collision.cover import convex_hull, surface_points
from seiko_drake.robot.collision.spheres import Pieces, ahead_of_tip, is_among_fingers
from seiko_drake.robot.model import MOST_CORNERS, Robot, Sphere
from seiko_drake.robot.model_file.fuse import fuse

_SAMPLES = 200  # on a hull's faces, which may stick out between two spheres
_TOLERANCE = 0.001  # m
_PATCH_CONE = np.radians(10)
"""What would touch before the contact sphere, even with the limb this square to a surface, has to
be let into that surface. Avoiding it would forbid the contact."""


def hull_vertices(pieces: Pieces) -> list[tuple[str, np.ndarray]]:
    """Each shape's link, and the vertices of its convex hull there."""
    hulls = [(link, convex_hull(points)) for link in pieces for points in pieces[link]]
    return [(link, np.unique(hull.points[hull.vertices].round(5), axis=0)) for link, hull in hulls]


def sphere_corners(robot: Robot, spheres: Sequence[Sphere], pieces: Pieces) -> list[np.ndarray]:
    """[sphere]: the points of its link's hulls that stick out of it furthest, in its body's frame.

    A point belongs to the nearest sphere. Contact spheres have none.
    """
    rigid, rng = fuse(robot.tree)[1], np.random.default_rng(0)
    corners = [np.empty((0, 3))] * len(spheres)
    for link, shapes in pieces.items():
        own = [k for k, sphere in enumerate(spheres) if sphere.body == link and not sphere.touches]
        if not own:
            continue
        hulls = [convex_hull(points) for points in shapes]
        points = np.vstack(
            [[*hull.points[hull.vertices], *surface_points(hull, _SAMPLES, rng)] for hull in hulls]
        )
        for effector in robot.effectors:
            leads = effector.kind == "point" and rigid[effector.body][0] == link
            if leads and not is_among_fingers(robot, effector, shapes):
                ahead = ahead_of_tip(robot, effector, points, _PATCH_CONE)
                points = points[ahead < effector.radius + _TOLERANCE]
                tip = rigid[effector.body][1][:3] @ [*effector.position, 1]
                points = points[np.linalg.norm(points - tip, axis=1) > effector.radius + _TOLERANCE]
        gaps = cdist(points, [spheres[k].center for k in own]) - [spheres[k].radius for k in own]
        for column, k in enumerate(own):
            corners[k] = _outermost(points[gaps.argmin(axis=1) == column], spheres[k])
    return corners


def _outermost(points: np.ndarray, sphere: Sphere) -> np.ndarray:
    """A few of the points, which with the sphere reach about as far as all in every direction."""
    directions = np.random.default_rng(0).normal(size=(3, 1000))
    points = points[np.linalg.norm(points - sphere.center, axis=1) > sphere.radius]
    along = (points - sphere.center) @ (directions / np.linalg.norm(directions, axis=0))
    reached = np.full(along.shape[1], sphere.radius)
    chosen: list[int] = []
    left = np.arange(len(points))
    while len(chosen) < MOST_CORNERS:
        beyond = (along[left] - reached).max(axis=1)
        left, beyond = left[beyond > _TOLERANCE], beyond[beyond > _TOLERANCE]
        if not len(left):
            break
        chosen.append(int(left[beyond.argmax()]))
        reached = np.maximum(reached, along[chosen[-1]])
    return points[chosen].round(5)
