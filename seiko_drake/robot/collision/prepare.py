"""Giving a robot its spheres and their pairs, from the cache if they are there."""

from __future__ import annotations

import json
from dataclasses import astuple, replace

import numpy as np

from seiko_drake.files.cache import announce, cached_bytes, code_digest, digest, file_digest
from seiko_drake.robot.model import Robot, Sphere
from seiko_drake.robot.model_file.solids import Solids, report_lost
from seiko_drake.robot.model_file.tree import UnusableMesh

_READERS = ("fuse", "meshes", "solids")  # what makes points of the shapes in the key


def with_spheres(robot: Robot) -> Robot:
    """The robot with its spheres, and without the meshes that they needed and could not use.

    The cache holds only fits in which every mesh was read. So a mesh that fails is tried again,
    and is reported again, at each load.
    """
    solids = Solids(robot.tree)
    try:
        return _from_cache(robot, solids)
    except UnusableMesh:
        report_lost(robot.tree, solids.lost)
        return _from_cache(replace(robot, tree=solids.usable()), solids, frozenset(solids.lost))


def _from_cache(robot: Robot, solids: Solids, known_lost: frozenset = frozenset()) -> Robot:
    def fit() -> bytes:
        if not known_lost:
            announce(f"the collision spheres of {robot.name}")
        from seiko_drake.robot.collision.hulls import hull_vertices, sphere_corners
        from seiko_drake.robot.collision.pairs import choose_pairs
        from seiko_drake.robot.collision.spheres import fit_spheres, link_pieces

        pieces, foot_visuals = link_pieces(robot, solids)
        if solids.lost.keys() - known_lost:
            raise UnusableMesh
        spheres, hulls = fit_spheres(robot, pieces, foot_visuals), hull_vertices(pieces)
        parts = (
            [astuple(sphere)[:-1] for sphere in spheres],
            sphere_corners(robot, spheres, pieces),
            choose_pairs(robot, spheres, hulls),
            hulls,
        )
        return json.dumps(parts, default=np.ndarray.tolist).encode()

    content = cached_bytes(f"{_key(robot)}.json", fit, _is_json)
    spheres, corners, pairs, hulls = json.loads(content)
    return replace(
        robot,
        spheres=tuple(
            Sphere(body, tuple(centre), radius, effector, touches, tuple(map(tuple, points)))
            for (body, centre, radius, effector, touches), points in zip(
                spheres, corners, strict=True
            )
        ),
        collision_pairs=frozenset(map(tuple, pairs)),
        hulls=tuple((link, np.array(vertices)) for link, vertices in hulls),
    )


def _key(robot: Robot) -> str:
    return digest(
        code_digest("robot/collision/*.py", *(f"robot/model_file/{name}.py" for name in _READERS)),
        [
            (link.name, role, s.kind, s.size, s.X_BG.tobytes(), s.file and file_digest(s.file))
            for link in robot.tree.links
            for role in ("collisions", "visuals")
            for s in getattr(link, role)
        ],
        [
            (j.name, j.kind, j.parent, j.child, *(a.tobytes() for a in (j.X_PF, j.X_CM, j.axis)))
            for j in robot.tree.joints
        ],
        [gripper.effector for gripper in robot.grippers],
        round(robot.height, 9),
        [array.round(9).tolist() for array in (robot.q_nominal, robot.lower, robot.upper)],
        [
            (
                e.name,
                e.body,
                e.position,
                e.rpy_deg,
                e.half_size,
                e.sole_half_size,
                e.radius,
                e.in_contact,
            )
            for e in robot.effectors
            if e.kind != "free"
        ],
    )


def _is_json(content: bytes) -> bool:
    try:
        return len(json.loads(content)) == 4
    except (TypeError, ValueError):
        return False
