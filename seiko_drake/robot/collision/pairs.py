"""Choosing which of a robot's spheres must be kept apart."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence

import numpy as np
from pydrake.systems.framework import Context
from scipy.spatial.distance import cdist

from seiko_drake.robot.collision.scene import DEEPEST, HullScene
from seiko_drake.robot.model import Robot, Sphere, sphere_centers
from seiko_drake.robot.model_file.fuse import fuse

_SAMPLES = 1000
_SMALL_MOTION = 0.4  # rad
_CLEARANCE = 0.01  # m, at the nominal posture
# Shares of the robot's height:
_AROUND_JOINT = 0.1
_NEARLY = 0.06  # for each joint between two spheres, since sampling misses their closest approach


def choose_pairs(
    robot: Robot, spheres: Sequence[Sphere], hulls: Sequence[tuple[str, np.ndarray]]
) -> list[tuple[int, int]]:
    """The pairs of spheres to keep apart."""
    plant, context = robot.plant, robot.plant.CreateDefaultContext()
    radii = np.array([sphere.radius for sphere in spheres])
    chains = robot.tree.chains()

    # between[i, j, k]: joint k moves sphere i relative to sphere j.
    above = np.array([[j in chains[s.body] for j in robot.tree.moving] for s in spheres])
    between = above[:, None] ^ above[None]
    apart = between.sum(axis=2)

    centres = sphere_centers(robot.plant, context, spheres)
    pivots = [plant.GetJointByName(name).frame_on_child() for name in robot.joints]
    p_WJ = [frame.CalcPoseInWorld(context).translation() for frame in pivots]
    near = cdist(centres, p_WJ) - radii[:, None] < _AROUND_JOINT * robot.height
    on_one_limb = (above[:, None] <= above[None]).all(axis=2)
    on_one_limb |= on_one_limb.T
    around_joint = (between & near[:, None] & near[None]).any(axis=2) & on_one_limb
    reach = radii + radii[:, None]
    touching = cdist(centres, centres) - reach < _CLEARANCE
    # A thigh sweeps along the trunk, so closely that their bulges meet in a plain squat.
    brushing = _closest_approach(robot, context, spheres, _SMALL_MOTION) - reach < _CLEARANCE
    brushing &= on_one_limb & (apart == 2)
    excused = (apart <= 1) | touching | around_joint | brushing
    # Two joints are sampled densely, so links that never met across them cannot.
    met, rigid = _links_that_meet(robot, hulls), fuse(robot.tree)[1]
    links = [rigid[sphere.body][0] for sphere in spheres]
    shaped = np.isin(links, [link for link, _ in hulls])
    can_meet = np.array([[frozenset((a, b)) in met for a in links] for b in links])
    excused |= (apart == 2) & ~can_meet & shaped & shaped[:, None]

    closest = _closest_approach(robot, context, spheres, 2 * np.pi) - reach
    kept = (closest < _NEARLY * robot.height * apart) & ~excused
    return [(int(i), int(j)) for i, j in np.argwhere(np.triu(kept))]


def _postures(robot: Robot, span: float) -> Iterator[np.ndarray]:
    """Random ones within `span` of the nominal, often near a limit."""
    rng, q = np.random.default_rng(0), robot.q_nominal.copy()
    lower = np.maximum(robot.lower, q[7:] - span)
    upper = np.minimum(robot.upper, q[7:] + span)
    for _ in range(_SAMPLES):
        q[7:] = lower + (upper - lower) * rng.beta(0.5, 0.5, len(lower))
        yield q


def _links_that_meet(robot: Robot, hulls: Sequence[tuple[str, np.ndarray]]) -> set[frozenset[str]]:
    """The pairs of links, two joints apart, whose hulls collide in some posture."""
    scene, chains = HullScene(robot, hulls), robot.tree.chains()
    shapes = itertools.combinations(scene.links.items(), 2)
    scene.ignore((a, b) for (a, A), (b, B) in shapes if len({*chains[A]} ^ {*chains[B]}) != 2)
    met: set[frozenset[str]] = set()
    for q in _postures(robot, 2 * np.pi):
        for overlap in (overlap for overlap in scene.overlaps(q) if overlap.depth > DEEPEST):
            pair = frozenset((scene.links[overlap.id_A], scene.links[overlap.id_B]))
            if pair not in met and not scene.in_housing(overlap):
                met.add(pair)
    return met


def _closest_approach(
    robot: Robot, context: Context, spheres: Sequence[Sphere], span: float
) -> np.ndarray:
    """The least distance between each two centres, over postures within `span` of the nominal."""
    closest = np.full((len(spheres), len(spheres)), np.inf)
    names, on = np.unique([sphere.body for sphere in spheres], return_inverse=True)
    bodies = [robot.plant.GetBodyByName(name) for name in names]
    points = np.array([(*sphere.center, 1.0) for sphere in spheres])
    for q in _postures(robot, span):
        robot.plant.SetPositions(context, q)
        X_WB = np.array([body.EvalPoseInWorld(context).GetAsMatrix34() for body in bodies])
        centres = np.einsum("nij,nj->ni", X_WB[on], points)
        np.minimum(closest, cdist(centres, centres), out=closest)
    return closest
