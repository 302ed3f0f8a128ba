"""Having MuJoCo compile an MJCF file, without the files that it has no need of.

MuJoCo refuses a model if any mesh or texture is missing, and is slow to read them. It needs a
mesh only to weigh it or to fit a shape to it. A speck stands in for any other, and the robot's own
reader takes the file, as for a URDF.
"""

from __future__ import annotations

import itertools
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import mujoco
import numpy as np

from seiko_drake.errors import InputError
from seiko_drake.robot.model_file.addresses import find_mesh
from seiko_drake.robot.model_file.formats.xml_file import parse_xml, read_xml_text
from seiko_drake.robot.model_file.losses import Losses

_SPECK = 0.001 * np.array([*itertools.product((-1.0, 1.0), repeat=3)]).ravel()  # m


@dataclass(frozen=True)
class MeshFile:
    path: Path
    scale: tuple[float, ...]


@dataclass(frozen=True)
class Compiled:
    model: Any
    files: dict[int, MeshFile]
    """By mesh: the file that holds it as it is used, or that should, if there is one."""


def compile_mjcf(path: Path, losses: Losses) -> Compiled:
    warnings: list[str] = []
    handler = mujoco.get_mju_user_warning()  # the default one leaves a log file in the cwd
    mujoco.set_mju_user_warning(warnings.append)
    unweighed: list[str] = []
    try:
        try:
            compiled = _compile(_parse(path), None)
        except (ValueError, mujoco.FatalError):
            compiled = _compile(_parse(path), unweighed)
    except InputError:
        raise
    except (ValueError, mujoco.FatalError) as error:
        reason = " ".join(str(error).split())
        raise InputError(f"{path}: MuJoCo refuses the model: {reason}") from None
    finally:
        mujoco.set_mju_user_warning(handler)
    for text in dict.fromkeys(warnings):
        losses.add("mujoco", "as compiled", f"warns: {text}")
    for place in unweighed:
        problem = "cannot be read by MuJoCo, so the body lacks its inertia; give an <inertial>"
        losses.add("mesh", place, problem)
    return compiled


def _compile(spec: Any, unweighed: list[str] | None) -> Compiled:
    """With `unweighed`, meshes that MuJoCo cannot read are left out, and it gets their bodies."""
    spec.compiler.fusestatic = False  # every body keeps its name
    for material in spec.materials:
        material.textures = [""] * len(material.textures)
    for light in spec.lights:
        light.texture = ""
    for texture in list(spec.textures):
        spec.delete(texture)

    files, users = {}, defaultdict(list)
    for geom in spec.geoms:
        users[geom.meshname].append(geom)
    for mesh in (mesh for mesh in spec.meshes if mesh.file):
        name = Path(mesh.file.replace("\\", "/")).name if spec.strippath else mesh.file
        file = MeshFile(Path(spec.modelfiledir, spec.meshdir, name), tuple(mesh.scale))
        geoms = users[mesh.name]
        weighed = [geom.parent for geom in geoms if _is_weighed(spec, geom)]
        is_fitted = any(geom.type != mujoco.mjtGeom.mjGEOM_MESH for geom in geoms)
        is_as_used = not mesh.refpos.any() and not mesh.refquat[1:].any()
        is_plain = file.path.suffix.lower() in (".stl", ".obj") and file.path.is_file()
        if is_as_used and is_plain:
            files[mesh.name] = file
        if is_as_used and is_plain and not weighed and not is_fitted:
            _replace(mesh)
        elif unweighed is not None and not _is_readable(mesh, file.path):
            files[mesh.name] = file
            unweighed += [f"body {body.name!r}, {file.path.name}" for body in weighed]
            _replace(mesh)
            for geom in geoms:
                geom.type = mujoco.mjtGeom.mjGEOM_MESH
    model = spec.compile()
    return Compiled(model, {m.id: files[m.name] for m in spec.meshes if m.name in files})


def _is_weighed(spec: Any, geom: Any) -> bool:
    mode, (first, last) = spec.compiler.inertiafromgeom, spec.compiler.inertiagrouprange
    is_auto = mode == mujoco.mjtInertiaFromGeom.mjINERTIAFROMGEOM_AUTO
    counts = not geom.parent.explicitinertial if is_auto else bool(int(mode))
    has_mass = geom.density > 0 if np.isnan(geom.mass) else geom.mass > 0
    return counts and has_mass and first <= geom.group <= last and geom.parent.name != "world"


def _replace(mesh: Any) -> None:
    mesh.file, mesh.content_type, mesh.uservert, mesh.scale = "", "", _SPECK, np.ones(3)
    mesh.refpos, mesh.refquat = np.zeros(3), np.eye(4)[0]


def _is_readable(mesh: Any, path: Path) -> bool:
    """Also points the mesh to its file, if that is in another letter case or one folder up."""
    if (found := find_mesh(path.name, path.parent, {})) is None:
        return False
    alone = mujoco.MjSpec()
    alone.add_mesh(name="m", file=str(found), scale=mesh.scale, inertia=mesh.inertia)
    try:
        alone.compile()
    except (ValueError, mujoco.FatalError):
        return False
    mesh.file = str(found)
    return True


def _parse(path: Path) -> Any:
    if path.suffix == ".xml" and _is_utf8(path):
        return mujoco.MjSpec.from_file(str(path))
    # MuJoCo opens no other suffix or encoding, and finds no include from a text.
    included: dict[str, bytes] = {}
    spec = mujoco.MjSpec.from_string(_gather(path, path.parent, included), include=included)
    spec.modelfiledir = f"{path.parent}/"
    return spec


def _is_utf8(path: Path) -> bool:
    content = path.read_bytes()
    return b"\0" not in content and "\ufffd" not in content.decode(errors="replace")


def _gather(path: Path, folder: Path, included: dict[str, bytes]) -> str:
    """The file's text. Those that it includes, at any depth, go into `included`."""
    text = read_xml_text(path)
    for name in (element.get("file", "") for element in parse_xml(text, path).iter("include")):
        if name not in included:
            included[name] = b""  # a file may include itself, which MuJoCo will refuse
            included[name] = _gather(folder / name, folder, included).encode()
    return text
