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

from seiko_drake.robot.model_file.tree import Shape, UnusableMesh

_Z_UP_TO_Y_UP = trimesh.transformations.rotation_matrix(-np.pi / 2, [1, 0, 0])
_EXPORT = "export it again as STL, OBJ, COLLADA or glTF"
# Lengths of a mesh, as multiples of the robot's span:
_LARGEST = 5.0  # a shell may be larger than the skeleton in it, but not by this much
_SMALLEST = 2e-3  # a whole trunk that was scaled from millimetres once too often
_LEAST_LIKELY = 0.01  # vendors seldom draw a smaller part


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
    """The parts of a mesh, scaled, in the shape's frame. Raises `UnusableMesh`."""
    path = Path(shape.file)
    with _quietly():
        try:
            parts = _parts(path, mended=False)
        except UnusableMesh:
            if path.suffix.lower() != ".dae":
                raise
            parts = _parts(path, mended=True)
        for part in parts:
            if path.suffix.lower() in (".gltf", ".glb"):
                part.apply_transform(_Z_UP_TO_Y_UP.T)
            part.apply_transform(np.diag([*shape.size, 1.0]))
    return parts


def _parts(path: Path, mended: bool) -> list[Any]:
    resolver = trimesh.resolvers.FilePathResolver(str(path))
    resolver.allow_anywhere = True  # from trimesh 5 on, textures in other folders need it
    load_scene = trimesh.load_scene
    try:
        content = _without_broken_textures(path.read_bytes()) if mended else path.read_bytes()
        scene = load_scene(
            io.BytesIO(content), file_type=path.suffix[1:].lower(), resolver=resolver
        )
        parts: list[Any] = [part for part in scene.dump() if len(getattr(part, "faces", ()))]
    except (ImportError, MemoryError):  # no fault of the file's
        raise
    except Exception as error:  # each format's reader fails in its own way, so the user is told how
        raise UnusableMesh(f"is unreadable ({type(error).__name__}: {error}); {_EXPORT}") from error
    if content.startswith(b"version https://git-lfs"):
        raise UnusableMesh("is unreadable, being a Git LFS pointer; run `git lfs pull`")
    if not parts or not all(np.isfinite(part.vertices).all() for part in parts):
        raise UnusableMesh(f"is empty or unreadable; {_EXPORT}")
    if path.suffix.lower() == ".dae":
        unit = re.search(rb"<unit[^>]*meter=[\"']([-+.\deE]+)", content)
        for part in parts:
            part.apply_scale(float(unit[1]) if unit else 1.0)
    return parts


def _check_scale(shape: Shape, parts: list[Any], span: float) -> None:
    """Mesh files have no unit, and CAD programs write millimetres."""
    size = np.ptp(np.vstack([part.vertices for part in parts]), axis=0).max()
    scale = max(map(abs, shape.size))
    if size > _LARGEST * span:
        likely = scale * (1e-3 if size * 1e-3 > _LEAST_LIKELY * span else 1e-2)
        unit = "millimetres" if likely < 5e-3 * scale else "centimetres"
    elif size < _SMALLEST * span and scale <= 1e-2:
        likely, unit = 1.0, "metres already"
    else:
        return
    raise UnusableMesh(
        f"is {size:.3g} m long on a robot of {span:.2g} m, so it is likely in {unit}; "
        f'give it scale="{likely:g} {likely:g} {likely:g}"'
    )


def _without_broken_textures(collada: bytes) -> bytes:
    """One texture that does not exist makes pycollada drop all the geometry, silently."""
    collada = re.sub(rb"<newparam\b.*?</newparam>", b"", collada, flags=re.S)
    texture = rb"<texture\b[^>]*/>|<texture\b.*?</texture>"
    return re.sub(texture, b"<color>0.2 0.2 0.2 1</color>", collada, flags=re.S)


def shape_vertices(shape: Shape, span: float) -> np.ndarray:
    """Points in the link's frame whose hull is the shape, on a robot of that `Tree.span`."""
    if shape.kind == "mesh":
        parts = read_mesh(shape)
        _check_scale(shape, parts, span)
        points = np.vstack([part.vertices for part in parts])
    elif shape.kind == "box":
        points = trimesh.creation.box(shape.size).vertices
    elif shape.kind == "cylinder":
        points = trimesh.creation.cylinder(shape.size[0], shape.size[1], sections=16).vertices
    elif shape.kind == "ellipsoid":
        points = trimesh.creation.icosphere(2).vertices * shape.size
    else:
        points = trimesh.creation.icosphere(2, shape.size[0]).vertices
        if shape.kind == "capsule":
            half = np.array([0, 0, shape.size[1] / 2])
            points = np.vstack([points - half, points + half])
    return points @ shape.X_BG[:3, :3].T + shape.X_BG[:3, 3]


def to_gltf(shape: Shape, span: float) -> bytes:
    """The mesh as one glTF file with its textures inside. Raises `UnusableMesh`."""
    parts = read_mesh(shape)
    _check_scale(shape, parts, span)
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
