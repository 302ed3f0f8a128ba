"""The spheres that stand for a robot's shape: its contact geometry, and a cover of each link."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from seiko_drake.robot.collision.cover import Cover
from seiko_drake.robot.effectors import Effector
from seiko_drake.robot.model import Robot, Sphere
from seiko_drake.robot.model_file.fuse import fuse
from seiko_drake.robot.model_file.solids import Solids

_BUDGET = 68  # spheres: they are queried at every tick
_ON_A_SOLE = 3  # spheres: a flat foot would take dozens, and it has its corners already
_TIP_CONE = np.radians(60)  # of surface normals about a limb, for which its tip touches first
_MOST_SHRUNK = 0.65  # of a radius
# Shares of the robot's height:
_BULGES = np.geomspace(0.015, 0.25, 24)
_FLOOR_CLEARANCE = 0.026
_CORNER_RADIUS = 0.01
_SMALLEST = 0.008
_TIP_CLEARANCE = 0.005
_LIMB_GAP = 0.04

Pieces = dict[str, list[np.ndarray]]
_Room = Callable[[np.ndarray], np.ndarray]


def link_pieces(robot: Robot, solids: Solids) -> tuple[Pieces, Pieces]:
    """The shapes of each rigid link, and the visuals of those that have a sole."""
    tree, rigid = fuse(robot.tree)
    soles = {rigid[effector.body][0] for effector in robot.effectors if effector.kind == "plane"}
    pieces = {link.name: solids.outer(link.name) for link in tree.links}
    # A hand is often drawn, and has no collision shape of its own.
    for link in {
        rigid[effector.body][0] for effector in robot.effectors if not effector.in_contact
    }:
        pieces[link] = solids.of(link, "collisions") + solids.of(link, "visuals", bare=True)
    return pieces, {link: solids.of(link, "visuals") for link in soles}


def fit_spheres(robot: Robot, pieces: Pieces, foot_visuals: Pieces) -> tuple[Sphere, ...]:
    """Contact spheres in the order of the effectors, then link spheres."""
    (_, rigid), context = fuse(robot.tree), robot.plant.CreateDefaultContext()
    X_WL = {
        link: robot.plant.GetBodyByName(link).EvalPoseInWorld(context).GetAsMatrix4()
        for link, _ in rigid.values()
    }
    rooms = {link: [_above_plane(X_WL[link], robot.height)] for link in X_WL}
    pieces = dict(pieces)
    touching: list[Sphere] = []
    owners: dict[str, str] = {}
    soles = set()
    for effector in robot.effectors:
        link, X_LB = rigid[effector.body]
        X_LE = X_LB @ effector.X_BE
        if effector.kind == "plane":
            half_size = effector.sole_half_size or _footprint(pieces[link], X_LE, effector, robot)
            touching += _corners(effector, half_size, _CORNER_RADIUS * robot.height)
            for own, X_EO in _over_patch(robot, link, X_LE, X_WL, pieces).items():
                rooms[own].append(_above_plane(X_EO, robot.height))
            # A foot's collision shapes are often its sole alone.
            pieces[link] = pieces[link] + foot_visuals[link]
            soles.add(link)
        elif effector.kind == "point":
            centre, radius = effector.position, effector.radius
            touching.append(Sphere(effector.body, centre, radius, effector.name, touches=True))
            if not is_among_fingers(robot, effector, pieces[link]):
                rooms[link].append(_behind_tip(robot, effector))
        if effector.kind != "free":
            owners.setdefault(link, effector.name)

    with threadpool_limits(1):
        covers = {
            link: Cover(points, functools.partial(_least, rooms[link]), _SMALLEST * robot.height)
            for link, points in pieces.items()
            if points
        }
        # A robot with many links needs a sphere for each, and a few more for the long ones.
        budget = max(_BUDGET - len(touching), int(1.6 * len(covers)))
        fitted = _finest_within(covers, soles, budget, robot.height)
    fitted = _parted(robot, fitted, X_WL)
    return (*touching, *(replace(sphere, effector=owners.get(sphere.body)) for sphere in fitted))


def _finest_within(
    covers: dict[str, Cover], soles: set[str], budget: int, height: float
) -> list[Sphere]:
    """The tightest cover of all links, by one bulge, that takes no more than `budget` spheres."""
    fitted: list[Sphere] = []
    for bulge in _BULGES[::-1] * height:
        finer = [
            Sphere(link, tuple(centre.tolist()), radius)
            for link, cover in covers.items()
            for centre, radius in cover.spheres(bulge, _ON_A_SOLE if link in soles else budget)
        ]
        if fitted and len(finer) > budget:
            break
        fitted = finer
    return fitted


def _parted(robot: Robot, spheres: list[Sphere], X_WL: dict[str, np.ndarray]) -> list[Sphere]:
    """Shrinks the spheres of two limbs that only their bulge brings close, as between the knees.

    Otherwise the pair would have to be ignored, and the limbs could cross there.
    """
    chains = robot.tree.chains()
    centres = [X_WL[sphere.body][:3] @ [*sphere.center, 1] for sphere in spheres]
    scales = np.ones(len(spheres))
    for (i, a), (j, b) in itertools.combinations(enumerate(spheres), 2):
        above_a, above_b = set(chains[a.body]), set(chains[b.body])
        if min(len(above_a - above_b), len(above_b - above_a)) < 2:
            continue
        gap = max(_LIMB_GAP * robot.height, 0.012)
        scale = (np.linalg.norm(centres[i] - centres[j]) - gap) / (a.radius + b.radius)
        if scale > _MOST_SHRUNK:
            scales[[i, j]] = np.minimum(scales[[i, j]], scale)
    return [replace(s, radius=float(s.radius * k)) for s, k in zip(spheres, scales, strict=True)]


def _over_patch(
    robot: Robot, link: str, X_LE: np.ndarray, X_WL: dict[str, np.ndarray], pieces: Pieces
) -> dict[str, np.ndarray]:
    """The poses in E of a plane's link, and of those that it carries over that plane.

    The bulge of a wrist's spheres would else keep the forearm off a table.
    """
    chains, X_EW = robot.tree.chains(), np.linalg.inv(X_WL[link] @ X_LE)
    found = {link: np.linalg.inv(X_LE)}
    for own, shapes in pieces.items():
        X_EO = X_EW @ X_WL[own]
        carried = own != link and chains[own][: len(chains[link])] == chains[link]
        if carried and all((points @ X_EO[2, :3] + X_EO[2, 3]).min() > 0 for points in shapes):
            found[own] = X_EO
    return found


def _footprint(
    pieces: list[np.ndarray], X_LE: np.ndarray, effector: Effector, robot: Robot
) -> tuple[float, ...]:
    """Half sizes of the largest rectangle about E within the extent of the link's underside."""
    p_E = (np.vstack([np.empty((0, 3)), *pieces]) - X_LE[:3, 3]) @ X_LE[:3, :3]
    underside = p_E[np.abs(p_E[:, 2]) < 0.01 * robot.height, :2]
    if not len(underside):
        return effector.half_size
    reach = np.minimum(underside.max(axis=0), -underside.min(axis=0))
    return tuple(np.maximum(reach.round(6), effector.half_size))


def _corners(effector: Effector, half_size: Sequence[float], radius: float) -> list[Sphere]:
    x, y = half_size
    centres = [effector.X_BE @ [i * x, j * y, radius, 1] for i in (1, -1) for j in (1, -1)]
    return [
        Sphere(effector.body, tuple(centre[:3].tolist()), radius, effector.name, True)
        for centre in centres
    ]


def _least(rooms: list[_Room], centres: np.ndarray) -> np.ndarray:
    return np.min([room(centres) for room in rooms], axis=0)


def _above_plane(X_PL: np.ndarray, height: float) -> _Room:
    """Keeps spheres clear of the plane z = 0 of a frame P."""
    return lambda centres: centres @ X_PL[2, :3] + X_PL[2, 3] - _FLOOR_CLEARANCE * height


def _behind_tip(robot: Robot, effector: Effector) -> _Room:
    """Keeps spheres clear of every plane that the contact sphere touches within the cone."""
    tip, axis = _limb_axis(robot, effector)
    if axis is None:  # a pad, such as a knee's: only keep it outside the cover
        return lambda centres: np.linalg.norm(centres - tip, axis=1)
    most = effector.radius - _TIP_CLEARANCE * robot.height
    return lambda centres: most - ahead_of_tip(robot, effector, centres, _TIP_CONE)


def ahead_of_tip(robot: Robot, effector: Effector, points: np.ndarray, cone: float) -> np.ndarray:
    """How far points of its link can lead a point effector, in any direction within the cone."""
    tip, axis = _limb_axis(robot, effector)
    if axis is None:
        return np.zeros(len(points))
    distance = np.linalg.norm(points - tip, axis=1)
    angle = np.arccos(np.clip((points - tip) @ axis / np.maximum(distance, 1e-12), -1, 1))
    return distance * np.cos(np.maximum(0, angle - cone))


def is_among_fingers(robot: Robot, effector: Effector, pieces: list[np.ndarray]) -> bool:
    """Whether a gripper reaches past its contact sphere. Then all of it keeps off the terrain."""
    if not pieces or all(gripper.effector != effector.name for gripper in robot.grippers):
        return False
    return ahead_of_tip(robot, effector, np.vstack(pieces), 0.0).max() > 1.25 * effector.radius


def _limb_axis(robot: Robot, effector: Effector) -> tuple[np.ndarray, np.ndarray | None]:
    """In the link's frame: the tip, and the way to it from the nearest joint that is well away.

    There is no such way for a pad on the trunk, or on a link that carries more of its limb.
    """
    plant, (link, X_LB) = robot.plant, fuse(robot.tree)[1][effector.body]
    context, L = plant.CreateDefaultContext(), plant.GetBodyByName(link).body_frame()
    tip = (X_LB @ effector.X_BE)[:3, 3]
    chains = robot.tree.chains()
    carries = any(chains[link] == chains[joint.parent] for joint in robot.tree.moving)
    for joint in () if carries else reversed(chains[link]):
        M = plant.GetJointByName(joint.name).frame_on_child()
        offset = tip - M.CalcPose(context, L).translation()
        if np.linalg.norm(offset) > 2 * effector.radius:
            return tip, offset / np.linalg.norm(offset)
    return tip, None
