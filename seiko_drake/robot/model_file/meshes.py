"""Reading vendor meshes with trimesh. Slow to import, so only a cold cache needs it."""

from __future__ import annotations

import io
import logging
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import trimesh

from seiko_drake.robot.model_file.tree import Shape

_Z_UP_TO_Y_UP = trimesh.transformations.rotation_matrix(-np.pi / 2, [1, 0, 0])


@contextmanager
def _quietly() -> Iterator[None]:
    logger = logging.getLogger("trimesh")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    finally:
        logger.setLevel(level)


def read_mesh(shape: Shape) -> list[Any]:
    """The parts of a mesh, scaled, in the shape's frame. No parts if it cannot be read."""
    path = Path(shape.file)
    with _quietly():
        parts = _parts(path, None)
        if not parts and path.suffix.lower() == ".dae":
            parts = _parts(path, _without_broken_textures(path.read_bytes()))
        for part in parts:
            if path.suffix.lower() in (".gltf", ".glb"):
                part.apply_transform(_Z_UP_TO_Y_UP.T)
            part.apply_transform(np.diag([*shape.size, 1.0]))
    return parts


def _parts(path: Path, content: bytes | None) -> list[Any]:
    try:
        scene = trimesh.load_scene(
            io.BytesIO(path.read_bytes() if content is None else content),
            file_type=path.suffix[1:].lower(),
            resolver=trimesh.resolvers.FilePathResolver(str(path), allow_anywhere=True),
        )
        parts: list[Any] = [part for part in scene.dump() if len(getattr(part, "faces", ()))]
    except Exception:  # each format's reader fails in its own way
        return []
    if path.suffix.lower() == ".dae":
        unit = re.search(rb"<unit[^>]*meter=[\"']([-+.\deE]+)", path.read_bytes())
        for part in parts:
            part.apply_scale(float(unit[1]) if unit else 1.0)
    return [part for part in parts if np.isfinite(part.vertices).all()]


def _without_broken_textures(collada: bytes) -> bytes:
    """One texture that does not exist makes pycollada drop all the geometry, silently."""
    collada = re.sub(rb"<newparam\b.*?</newparam>", b"", collada, flags=re.S)
    texture = rb"<texture\b[^>]*/>|<texture\b.*?</texture>"
    return re.sub(texture, b"<color>0.2 0.2 0.2 1</color>", collada, flags=re.S)


def shape_vertices(shape: Shape) -> list[np.ndarray]:
    """Points in the link's frame whose hull is the shape; no entry for an unreadable mesh."""
    if shape.kind == "mesh":
        parts = read_mesh(shape)
        if not parts:
            return []
        points = np.vstack([part.vertices for part in parts])
    elif shape.kind == "box":
        points = trimesh.creation.box(shape.size).vertices
    elif shape.kind == "cylinder":
        points = trimesh.creation.cylinder(shape.size[0], shape.size[1], sections=16).vertices
    else:
        points = trimesh.creation.icosphere(2, shape.size[0]).vertices
        if shape.kind == "capsule":
            half = np.array([0, 0, shape.size[1] / 2])
            points = np.vstack([points - half, points + half])
    return [points @ shape.X_BG[:3, :3].T + shape.X_BG[:3, 3]]


def to_gltf(shape: Shape) -> bytes | None:
    """The mesh as one glTF file with its textures inside. None if it cannot be read."""
    parts = read_mesh(shape)
    if not parts:
        return None
    with _quietly():
        scene = trimesh.Scene()
        for part in parts:
            part.apply_transform(_Z_UP_TO_Y_UP)
            scene.add_geometry(_dressed(part, shape.rgba))
        files = trimesh.exchange.gltf.export_gltf(
            scene, include_normals=False, merge_buffers=True, embed_buffers=True
        )
    return files["model.gltf"]


def _dressed(part: Any, rgba: tuple[float, ...]) -> Any:
    """The part with a matt material, its own or the link's colour, and shared vertices."""
    own: Any = getattr(part.visual, "material", None)
    own = own.to_pbr() if hasattr(own, "to_pbr") else own
    uv = getattr(part.visual, "uv", None)
    texture = None if uv is None else getattr(own, "baseColorTexture", None)
    colour = getattr(own, "baseColorFactor", None)
    if texture is not None:
        colour = [1.0, 1.0, 1.0, 1.0]
    material = trimesh.visual.material.PBRMaterial(
        baseColorFactor=np.array(rgba, dtype=float) if colour is None else colour,
        baseColorTexture=texture,
        metallicFactor=0.0,
        roughnessFactor=0.6,
        doubleSided=True,
    )
    visual = trimesh.visual.TextureVisuals(uv=None if texture is None else uv, material=material)
    mesh = trimesh.Trimesh(part.vertices, part.faces, visual=visual, process=False)
    mesh.merge_vertices(merge_norm=True)
    return mesh
