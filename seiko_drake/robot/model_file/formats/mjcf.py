"""Having MuJoCo compile an MJCF model, and writing the robot in it as URDF.

So one reader serves every format, and a log holds the whole model as one text, which opens
without MuJoCo. The keyframe travels in the extension `<seiko:keyframe>`.
"""

from __future__ import annotations

from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, SubElement, tostring

import mujoco
import numpy as np
from pydrake.math import RigidTransform

from seiko_drake.errors import InputError
from seiko_drake.files import Node
from seiko_drake.files.cache import cached, digest
from seiko_drake.robot.model_file.formats import mjcf_joints
from seiko_drake.robot.model_file.formats.mjcf_compile import Compiled, compile_mjcf
from seiko_drake.robot.model_file.formats.mjcf_joints import add_origin, name_of, pose
from seiko_drake.robot.model_file.formats.mjcf_losses import report_losses
from seiko_drake.robot.model_file.formats.xml_file import spelt
from seiko_drake.robot.model_file.losses import Losses

_USUAL_KEYFRAMES = ("home", "stand", "standing")
_SHOWN_GROUPS = 3  # MuJoCo's viewer hides the groups from here on
_DEFAULT_RGBA = (0.5, 0.5, 0.5, 1.0)


def convert_mjcf(path: Path, keyframe: Node, losses: Losses) -> str:
    """The URDF text of the body tree that has most joints. The rest is a scene."""
    compiled = compile_mjcf(path, losses)
    model = compiled.model
    if model.nbody < 2:
        raise InputError(f"{path}: there is no <body> in the <worldbody>")
    tops = [b for b in range(1, model.nbody) if model.body_parentid[b] == 0]
    top = max(tops, key=lambda b: model.body_jntnum[model.body_rootid == b].sum())
    bodies = np.flatnonzero(model.body_rootid == top).tolist()
    report_losses(model, bodies, losses)

    qpos = _keyframe(model, keyframe)
    robot = Element("robot", name="robot")
    for b in bodies:
        robot.append(_link(compiled, b, losses))
        if b != top:
            robot.extend(mjcf_joints.joints_above(model, b, qpos, losses))
    mjcf_joints.add_couplings(robot, model, bodies, losses)
    _add_sites(robot, model, bodies, losses)

    wxyz = model.body_quat[top]
    for j in np.flatnonzero(model.jnt_bodyid == top):
        if model.jnt_type[j] != mujoco.mjtJoint.mjJNT_FREE:
            problem = "ties the robot to the world, and is left out; make it a <freejoint>"
            losses.add("world", f"joint {name_of(model, 'joint', j)!r}", problem)
        elif qpos is not None:
            wxyz = qpos[model.jnt_qposadr[j] :][3:7]
    rpy = pose(np.zeros(3), wxyz).rotation().ToRollPitchYaw().vector()
    SubElement(robot, "seiko:keyframe", rpy=spelt(rpy))
    return tostring(robot, encoding="unicode")


def _add_sites(robot: Element, model: Any, bodies: list[int], losses: Losses) -> None:
    """Each named site becomes a frame. In MJCF it may have a body's name, and here it cannot."""
    links = {link.get("name") for link in robot.findall("link")}
    for s in np.flatnonzero(np.isin(model.site_bodyid, bodies)):
        name, body = model.site(s).name, name_of(model, "body", model.site_bodyid[s])
        X_BS = pose(model.site_pos[s], model.site_quat[s])
        if not name or (name == body and X_BS.IsNearlyIdentity(1e-12)):
            continue
        if name in links:
            problem = "has a body's name, so it goes by that with ` site` after it; rename it"
            losses.add("site", f"site {name!r}", problem)
            name = f"{name} site"
        frame = SubElement(robot, "frame", name=name, link=body)
        frame.attrib |= add_origin(Element("site"), X_BS).attrib


def _keyframe(model: Any, wanted: Node) -> np.ndarray | None:
    names = [name_of(model, "key", k) for k in range(model.nkey)]
    if wanted.value is not None:
        return model.key_qpos[names.index(wanted.name(names, "keyframe"))]
    usual = [names.index(name) for name in _USUAL_KEYFRAMES if name in names]
    return model.key_qpos[[*usual, 0][0]] if names else None


def _link(compiled: Compiled, b: int, losses: Losses) -> Element:
    model = compiled.model
    link = Element("link", name=name_of(model, "body", b))
    place = f"body {link.get('name')!r}"
    inertial = SubElement(link, "inertial")
    add_origin(inertial, pose(model.body_ipos[b], model.body_iquat[b]))
    SubElement(inertial, "mass", value=spelt([model.body_mass[b]]))
    moments = zip(("ixx", "iyy", "izz"), model.body_inertia[b], strict=True)
    SubElement(inertial, "inertia", {key: spelt([value]) for key, value in moments})

    paired = {*model.pair_geom1, *model.pair_geom2}
    for g in np.flatnonzero(model.geom_bodyid == b).tolist():
        if (found := _form(compiled, g)) is None:
            kind = mujoco.mjtGeom(model.geom_type[g]).name.removeprefix("mjGEOM_").lower()
            losses.add(kind, place, "is not a shape that can be read, and is left out; use a mesh")
            continue
        rgba, material = model.geom_rgba[g], model.geom_matid[g]
        if material >= 0 and tuple(rgba) == _DEFAULT_RGBA:
            rgba = model.mat_rgba[material]
        roles = {
            "collision": model.geom_contype[g] or model.geom_conaffinity[g] or g in paired,
            "visual": model.geom_group[g] < _SHOWN_GROUPS and rgba[3] > 0,
        }
        for role in filter(roles.get, roles):
            shape = SubElement(link, role)
            add_origin(shape, pose(model.geom_pos[g], model.geom_quat[g]) @ found[1])
            SubElement(shape, "geometry").append(found[0])
            SubElement(SubElement(shape, "material"), "color", rgba=spelt(rgba))
    return link


def _form(compiled: Compiled, g: int) -> tuple[Element, RigidTransform] | None:
    """A geom's shape, and the shape's pose in the geom's frame. MuJoCo gives half sizes."""
    model = compiled.model
    kind, (x, y, z) = mujoco.mjtGeom(model.geom_type[g]).name, model.geom_size[g]
    if kind == "mjGEOM_MESH":
        return _mesh(compiled, model.geom_dataid[g])
    forms = {
        "mjGEOM_SPHERE": ("sphere", {"radius": [x]}),
        "mjGEOM_BOX": ("box", {"size": [2 * x, 2 * y, 2 * z]}),
        "mjGEOM_CYLINDER": ("cylinder", {"radius": [x], "length": [2 * y]}),
        "mjGEOM_CAPSULE": ("drake:capsule", {"radius": [x], "length": [2 * y]}),
        "mjGEOM_ELLIPSOID": ("drake:ellipsoid", {"a": [x], "b": [y], "c": [z]}),
    }
    if kind not in forms:
        return None
    tag, sizes = forms[kind]
    return Element(tag, {key: spelt(size) for key, size in sizes.items()}), RigidTransform()


def _mesh(compiled: Compiled, m: int) -> tuple[Element, RigidTransform]:
    model = compiled.model
    if file := compiled.files.get(m):
        # MuJoCo centres a mesh on its principal axes, and moves the geom to make up for it.
        X_GF = pose(model.mesh_pos[m], model.mesh_quat[m]).inverse()
        return Element("mesh", filename=str(file.path), scale=spelt(file.scale)), X_GF
    # No file holds this mesh as it is used, so one is written.
    vertices = model.mesh_vert[model.mesh_vertadr[m] :][: model.mesh_vertnum[m]]
    faces = model.mesh_face[model.mesh_faceadr[m] :][: model.mesh_facenum[m]] + 1
    lines = [f"v {spelt(v)}\n" for v in vertices] + [f"f {a} {b} {c}\n" for a, b, c in faces]
    content = "".join(lines).encode()
    written = cached(f"{digest(content)}.obj", lambda: content, content.__eq__)
    return Element("mesh", filename=str(written)), RigidTransform()
