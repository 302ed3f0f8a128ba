"""What a robot looks like, as Drake shapes."""

from __future__ import annotations

import functools
from dataclasses import dataclass

from pydrake.geometry import Box, Capsule, Cylinder, Ellipsoid, Mesh, Sphere
from pydrake.geometry import Shape as DrakeShape
from pydrake.math import RigidTransform

from seiko_drake.files.cache import announce, cached, code_digest, digest, file_digest
from seiko_drake.robot.model import Robot
from seiko_drake.robot.model_file.solids import report_lost
from seiko_drake.robot.model_file.tree import GREY, Shape, UnusableMesh

PRIMITIVES = {
    "box": Box,
    "sphere": Sphere,
    "cylinder": Cylinder,
    "capsule": Capsule,
    "ellipsoid": Ellipsoid,
}


@dataclass(frozen=True)
class Visual:
    """A shape G to draw on the body B. A mesh is a glTF file that carries its own colours."""

    body: str
    X_BG: RigidTransform
    shape: DrakeShape
    rgba: tuple[float, ...]


def robot_visuals(robot: Robot) -> list[Visual]:
    """The vendor's visuals, converted on first use. Failing those, the collision shapes."""
    announce_once = functools.cache(lambda: announce(f"the meshes of {robot.name}"))

    def convert(shape: Shape) -> bytes:
        announce_once()
        from seiko_drake.robot.model_file.meshes import to_gltf

        return to_gltf(shape, robot.tree.span())

    has_visuals = any(link.visuals for link in robot.tree.links)
    visuals, lost = [], {}
    for link in robot.tree.links:
        for shape in link.visuals if has_visuals else link.collisions:
            if shape.kind != "mesh":
                form = PRIMITIVES[shape.kind](*shape.size)
            else:
                key = digest(
                    code_digest("robot/model_file/meshes.py"),
                    file_digest(shape.file),
                    shape.size,
                    shape.rgba,
                )
                try:
                    form = Mesh(cached(f"{key}.gltf", functools.partial(convert, shape), _is_whole))
                except UnusableMesh as problem:
                    lost[shape] = str(problem)
                    continue
            visuals.append(Visual(link.name, RigidTransform(shape.X_BG), form, shape.rgba))
    report_lost(robot.tree, lost)
    return visuals or [
        Visual(sphere.body, RigidTransform(sphere.center), Sphere(sphere.radius), GREY)
        for sphere in robot.spheres
    ]


def _is_whole(gltf: bytes) -> bool:
    return gltf.startswith(b"{") and gltf.endswith(b"}")
