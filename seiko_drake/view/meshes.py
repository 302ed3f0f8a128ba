"""Lighter copies of a robot's meshes: vendor meshes are too dense for a page that must be quick."""

from __future__ import annotations

import dataclasses
import functools
import io
import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from pydrake.geometry import Mesh

from seiko_drake.files.cache import announce, cached, digest, file_digest
from seiko_drake.robot import Robot, Visual, robot_visuals

GHOST = (0.15, 0.55, 1.0, 0.55)

_FACES, _GHOST_FACES = 90_000, 25_000  # for a whole robot
_FEWEST_FACES = 300  # a smaller part would lose its shape
_TEXTURE_SIDE = 1024
_SHELL = 0.007  # m by which the ghost stands off the robot


def light_visuals(robot: Robot) -> tuple[list[Visual], list[Visual]]:
    """The robot's visuals, and its ghost's."""
    visuals = robot_visuals(robot)
    files = {k: v.shape.source().path() for k, v in enumerate(visuals) if isinstance(v.shape, Mesh)}
    faces = sum(map(functools.cache(_count_faces), files.values()))
    announce_once = functools.cache(lambda: announce(f"the drawing of {robot.name}"))

    def copy(k: int, change: Callable[[Any, float], Any], budget: int) -> Visual:
        if k not in files:
            return visuals[k]
        share = round(min(budget / max(faces, 1), 1.0), 3)

        def make() -> bytes:
            announce_once()
            return _rewrite(files[k], lambda part: change(part, share))

        key = digest(file_digest(__file__), files[k].name, change.__name__, share)
        path = cached(f"{key}.gltf", make, lambda gltf: gltf.endswith(b"}"))
        return dataclasses.replace(visuals[k], shape=Mesh(path))

    solid = [copy(k, _lighter, _FACES) for k in range(len(visuals))]
    ghost = [copy(k, _shell, _GHOST_FACES) for k in range(len(visuals))]
    return solid, [dataclasses.replace(visual, rgba=GHOST) for visual in ghost]


def _count_faces(path: Path) -> int:
    gltf = json.loads(path.read_bytes())
    parts = (part for mesh in gltf["meshes"] for part in mesh["primitives"])
    return sum(gltf["accessors"][part["indices"]]["count"] for part in parts) // 3


def _rewrite(path: Path, change: Callable[[Any], Any]) -> bytes:
    import trimesh  # slow, and only a cold cache needs it

    scene = trimesh.Scene([change(part) for part in trimesh.load_scene(path).dump()])
    files = trimesh.exchange.gltf.export_gltf(
        scene, include_normals=False, merge_buffers=True, embed_buffers=True
    )
    return files["model.gltf"]


def _simplified(part: Any, share: float) -> Any:
    """The part's bare surface, with about `share` of its faces."""
    import trimesh

    mesh = trimesh.Trimesh(part.vertices, part.faces)
    count = max(round(share * len(mesh.faces)), _FEWEST_FACES)
    if count >= len(mesh.faces):
        return mesh
    # In millimetres, since the simplifier's error thresholds are absolute.
    simple = mesh.copy().apply_scale(1e3).simplify_quadric_decimation(face_count=count)
    return simple.apply_scale(1e-3) if len(simple.faces) else mesh


def _lighter(part: Any, share: float) -> Any:
    """A plain part with fewer faces. A textured one keeps them, with a smaller picture."""
    import trimesh
    from PIL import Image

    material = part.visual.material
    if material.baseColorTexture is None:
        mesh = _simplified(part, share)
        mesh.visual = trimesh.visual.TextureVisuals(material=material)
        return mesh
    picture, file = material.baseColorTexture.convert("RGB"), io.BytesIO()
    picture.thumbnail((_TEXTURE_SIDE, _TEXTURE_SIDE))
    picture.save(file, "JPEG", quality=85)
    material.baseColorTexture = Image.open(file)  # trimesh keeps a JPEG a JPEG
    return part


def _shell(part: Any, share: float) -> Any:
    """Inside out: an outline where the robot is, and a whole shape where it is not."""
    import trimesh

    mesh = _simplified(part, share)
    mesh.vertices = mesh.vertices + _SHELL * mesh.vertex_normals
    mesh.invert()
    material = trimesh.visual.material.PBRMaterial(
        baseColorFactor=np.array([0.0, 0.0, 0.0, GHOST[3]]),
        emissiveFactor=np.power(GHOST[:3], 2.2),
        alphaMode="BLEND",
    )
    mesh.visual = trimesh.visual.TextureVisuals(material=material)
    return mesh
