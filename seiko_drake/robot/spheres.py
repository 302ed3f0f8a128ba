"""The spheres that stand for a robot's shape: its contact geometry, and a cover of each link."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence

import numpy as np
from threadpoolctl import threadpool_limits

from seiko_drake.robot.cover import Cover
from seiko_drake.robot.meshes import shape_vertices
from seiko_drake.robot.model import Effector, Robot, Sphere
from seiko_drake.robot.tree import Shape

# Lengths are shares of the robot's height.
_BUDGET = 68  # spheres: they are queried at every tick
_ON_A_SOLE = 3  # spheres: a flat foot would take dozens, and it has its corners already
_BULGES = np.geomspace(0.015, 0.25, 24)
_FLOOR_CLEARANCE = 0.026
_CORNER_RADIUS = 0.01
_SMALLEST = 0.008
_TIP_CLEARANCE = 0.005
_TIP_CONE = np.radians(60)  # of surface normals about a limb, for which its tip touches first

_Room = Callable[[np.ndarray], np.ndarray]


def fit_spheres(robot: Robot) -> tuple[Sphere, ...]:
    """Contact spheres in the order of the effectors, then link spheres."""
    rigid, pieces = robot.tree.rigid_links(), _pieces(robot)
    contacts = [effector for effector in robot.effectors if effector.kind != "free"]
    touching: list[Sphere] = []
    rooms: dict[str, list[_Room]] = {link: [] for link in pieces}
    owners: dict[str, str] = {}
    for effector in contacts:
        link, X_LB = rigid[effector.body]
        X_LE = X_LB @ effector.X_BE
        owners.setdefault(link, effector.name)
        if effector.kind == "plane":
            half_size = effector.sole_half_size or _footprint(pieces[link], X_LE, effector, robot)
            touching += _corners(effector, half_size, _CORNER_RADIUS * robot.height)
            rooms[link].append(_above_plane(np.linalg.inv(X_LE), robot.height))
        else:
            touching.append(
                Sphere(effector.body, effector.position, effector.radius, effector.name, True)
            )
            rooms[link].append(_behind_tip(robot, effector, link, X_LE[:3, 3]))

    context, covers = robot.plant.CreateDefaultContext(), {}
    with threadpool_limits(1):
        for link in filter(pieces.get, pieces):
            X_WL = robot.plant.GetBodyByName(link).EvalPoseInWorld(context).GetAsMatrix4()
            room = functools.partial(_least, [*rooms[link], _above_plane(X_WL, robot.height)])
            covers[link] = Cover(pieces[link], room, _SMALLEST * robot.height)
        soles = {rigid[effector.body][0] for effector in contacts if effector.kind == "plane"}
        # A robot with many links needs a sphere for each, and a few more for the long ones.
        budget = max(_BUDGET - len(touching), int(1.6 * len(covers)))
        fitted = _finest_within(covers, soles, budget, robot.height)
    return (
        *touching,
        *(
            Sphere(link, tuple(centre.tolist()), radius, owners.get(link))
            for link, centre, radius in fitted
        ),
    )


def _pieces(robot: Robot) -> dict[str, list[np.ndarray]]:
    """Each rigid link's collision shapes, or else its visuals, as points in its frame."""
    rigid = robot.tree.rigid_links()

    def points(link: str, shapes: Callable[..., Sequence[Shape]]) -> list[np.ndarray]:
        return [
            vertices @ X_LB[:3, :3].T + X_LB[:3, 3]
            for body in robot.tree.links
            for top, X_LB in [rigid[body.name]]
            if top == link
            for shape in shapes(body)
            for vertices in shape_vertices(shape)
        ]

    return {
        link: points(link, lambda body: body.collisions) or points(link, lambda body: body.visuals)
        for link, (top, _) in rigid.items()
        if link == top
    }


def _finest_within(
    covers: dict[str, Cover], soles: set[str], budget: int, height: float
) -> list[tuple[str, np.ndarray, float]]:
    for bulge in _BULGES[::-1] * height:
        finer = [
            (link, *found)
            for link, cover in covers.items()
            for found in cover.spheres(bulge, _ON_A_SOLE if link in soles else budget)
        ]
        if len(finer) > budget and bulge < _BULGES[-1] * height:
            break
        fitted = finer
    return fitted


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


def _behind_tip(robot: Robot, effector: Effector, link: str, p_LE: np.ndarray) -> _Room:
    """Keeps spheres clear of every plane that the contact sphere touches within the cone."""
    plant = robot.plant
    context, L = plant.CreateDefaultContext(), plant.GetBodyByName(link).body_frame()
    # The limb points at the tip from the nearest joint that is well away from it.
    axis = None
    for joint in reversed(robot.tree.chains()[link]):
        M = plant.GetJointByName(joint.name).frame_on_child()
        offset = p_LE - M.CalcPose(context, L).translation()
        if np.linalg.norm(offset) > 2 * effector.radius:
            axis = offset / np.linalg.norm(offset)
            break

    def room(centres: np.ndarray) -> np.ndarray:
        distance = np.linalg.norm(centres - p_LE, axis=1)
        if axis is None:  # a bumper on the trunk: only keep it outside the cover
            return distance
        angle = np.arccos(np.clip((centres - p_LE) @ axis / np.maximum(distance, 1e-12), -1, 1))
        ahead = distance * np.cos(np.maximum(0, angle - _TIP_CONE))
        return effector.radius - _TIP_CLEARANCE * robot.height - ahead

    return room
