"""The gap between two shapes, and how it changes as their links move.

A shape is a sphere, with or without the corners of its link's hull. With them, the gap is taken
between two parallel planes that part the shapes, so it is never more than the true distance.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from seiko_drake.control.contact.terrain import box_distance
from seiko_drake.kernels.compile import Record, inline
from seiko_drake.kernels.records import record
from seiko_drake.kernels.spatial import (
    Vector,
    add,
    column,
    cross,
    dot,
    norm,
    rotate,
    sub,
    times,
    unrotate,
    vec,
)
from seiko_drake.robot.model import MOST_CORNERS

SPHERE = record(
    link=1,
    center=3,  # in the link's frame
    radius=1,
    corner_count=1,
    corners=(MOST_CORNERS, 3),  # from the centre, in the link's axes
    excess=1,  # m by which they stick out, at most
    effector=1,
    touches=1,
    margin=1,  # m from the terrain: the sphere's, then its corners'
    hull_margin=1,
    position=3,  # in the world, as are the next two
    rotation=(3, 3),
    velocity=3,
)
ROUNDING = 0.001
"""m. Corners this near to the foremost share its part, or a flat face would rock between them."""


class Gap(NamedTuple):
    """Its rate is force · v + moment · ω of the first link, less the same of the second.

    v is a link's velocity at the world's origin.
    """

    distance: float
    force: Vector
    first_moment: Vector
    second_moment: Vector


@inline
def extent(sphere: Record, direction: Vector, with_corners: bool) -> tuple[float, Vector]:
    """How far the shape reaches from its centre that way, and the arm from there to what does."""
    if not with_corners:
        return sphere.radius, (0.0, 0.0, 0.0)
    in_link, most = unrotate(sphere.rotation, direction), sphere.radius
    for k in range(int(sphere.corner_count)):
        most = max(most, dot(in_link, vec(sphere.corners[k])))
    total, arm = np.exp((sphere.radius - most) / ROUNDING), (0.0, 0.0, 0.0)
    for k in range(int(sphere.corner_count)):
        behind = (most - dot(in_link, vec(sphere.corners[k]))) / ROUNDING
        if behind < 12:
            share = np.exp(-behind)
            total, arm = total + share, add(arm, times(share, vec(sphere.corners[k])))
    return most + ROUNDING * np.log(total), rotate(sphere.rotation, times(1 / total, arm))


@inline
def gap_between(first: Record, second: Record, with_corners: bool) -> Gap:
    """Along the line of the centres."""
    a, b = vec(first.position), vec(second.position)
    length = norm(sub(a, b)) + 1e-12  # never zero, since it divides
    normal = times(1 / length, sub(a, b))
    reach_a, arm_a = extent(first, times(-1.0, normal), with_corners)
    reach_b, arm_b = extent(second, normal, with_corners)
    # The line turns as the centres pass each other.
    aside = times(1 / length, sub(arm_a, arm_b))
    force = add(normal, sub(aside, times(dot(aside, normal), normal)))
    return Gap(
        length - reach_a - reach_b,
        force,
        add(cross(a, force), cross(arm_a, normal)),
        add(cross(b, force), cross(arm_b, normal)),
    )


@inline
def _gap_to_plane(sphere: Record, height: float, normal: Vector, with_corners: bool) -> Gap:
    reach, arm = extent(sphere, times(-1.0, normal), with_corners)
    moment = cross(add(vec(sphere.position), arm), normal)
    return Gap(height - reach, normal, moment, (0.0, 0.0, 0.0))


@inline
def gap_to_obstacle(sphere: Record, boxes: np.ndarray, b: int, with_corners: bool) -> Gap:
    """Obstacle 0 is the floor, and the boxes follow."""
    centre = vec(sphere.position)
    if b == 0:
        return _gap_to_plane(sphere, centre[2], (0.0, 0.0, 1.0), with_corners)
    box = boxes[b - 1]
    distance, face = box_distance(box, centre)
    if distance < 1e-9:
        return _gap_to_plane(sphere, distance, face, with_corners)
    in_box = unrotate(box.rotation, sub(centre, vec(box.position)))
    normal = (0.0, 0.0, 0.0)
    for k in range(3):
        outside = np.sign(in_box[k]) * max(abs(in_box[k]) - box.half_size[k], 0.0)
        normal = add(normal, times(outside / distance, column(box.rotation, k)))
    reach, arm = extent(sphere, times(-1.0, normal), with_corners)
    # Round an edge the normal turns, and one of the faces there may part the two better.
    force = times(1 - dot(arm, normal) / distance, normal)
    best = Gap(-np.inf, normal, normal, normal)
    for k in range(3):
        height, axis = abs(in_box[k]) - box.half_size[k], column(box.rotation, k)
        if height > 0:
            force = add(force, times(dot(arm, axis) / distance, axis))
            gap = _gap_to_plane(sphere, height, times(np.sign(in_box[k]), axis), with_corners)
            best = gap if gap.distance > best.distance else best
    if best.distance >= distance - reach:
        return best
    moment = add(cross(centre, force), cross(arm, normal))
    return Gap(distance - reach, force, moment, (0.0, 0.0, 0.0))
