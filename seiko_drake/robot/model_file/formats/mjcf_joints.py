"""The joints, motors and couplings of a compiled MJCF model, as URDF elements."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from typing import Any, SupportsInt
from xml.etree.ElementTree import Element, SubElement

import mujoco
import numpy as np
from pydrake.common.eigen_geometry import AngleAxis, Quaternion
from pydrake.math import RigidTransform

from seiko_drake.robot.model_file.formats.mjcf_actuators import effort, reflected
from seiko_drake.robot.model_file.formats.xml_file import spelt
from seiko_drake.robot.model_file.losses import Losses

_KINDS = {"mjJNT_HINGE": "revolute", "mjJNT_SLIDE": "prismatic", "mjJNT_BALL": "ball"}


def name_of(model: Any, what: str, index: SupportsInt) -> str:
    """The name of a body, joint, geom or key. One that has none is numbered."""
    return getattr(model, what)(int(index)).name or f"{what}_{index}"


def pose(position: np.ndarray, wxyz: np.ndarray) -> RigidTransform:
    return RigidTransform(Quaternion(wxyz / np.linalg.norm(wxyz)), position)


def add_origin(parent: Element, X: RigidTransform) -> Element:
    rpy = X.rotation().ToRollPitchYaw().vector()
    return SubElement(parent, "origin", xyz=spelt(X.translation()), rpy=spelt(rpy))


def joints_above(model: Any, b: int, qpos: np.ndarray | None, losses: Losses) -> Iterator[Element]:
    """What joins body b to its parent.

    A URDF link has one joint, at its origin. So massless links stand between the joints of one
    body, and at a joint that is away from the body's origin.
    """
    body, parent = name_of(model, "body", b), name_of(model, "body", model.body_parentid[b])
    X_PB = pose(model.body_pos[b], model.body_quat[b])
    joints = np.flatnonzero(model.jnt_bodyid == b).tolist()
    for j in joints:
        name, kind = name_of(model, "joint", j), _KINDS[mujoco.mjtJoint(model.jnt_type[j]).name]
        anchor, axis = model.jnt_pos[j], model.jnt_axis[j]
        child = body if j == joints[-1] and not anchor.any() else f"{name} link"
        # The body is drawn with the joint at its `ref`, and a URDF's with the joint at zero.
        ref = 0.0 if kind == "ball" else model.qpos0[model.jnt_qposadr[j]]
        X_PF = X_PB @ RigidTransform(anchor)
        if kind == "prismatic":
            X_PF = X_PF @ RigidTransform(-ref * axis)
        else:
            X_PF = X_PF @ RigidTransform(AngleAxis(-ref, axis), np.zeros(3))
        joint = _joint(name, kind, parent, child, X_PF)
        if qpos is not None or ref:
            position = ref if qpos is None else qpos[model.jnt_qposadr[j]]
            SubElement(joint, "seiko:keyframe", position=spelt([position]))
        yield joint
        yield _add_motion(joint, model, j, losses)
        if child == body:
            return
        yield Element("link", name=child)
        parent, X_PB = child, RigidTransform(-anchor)
    yield _joint(f"{body} weld", "fixed", parent, body, X_PB)


def _joint(name: str, kind: str, parent: str, child: str, X_PF: RigidTransform) -> Element:
    joint = Element("joint", name=name, type=kind)
    SubElement(joint, "parent", link=parent)
    SubElement(joint, "child", link=child)
    add_origin(joint, X_PF)
    return joint


def _add_motion(joint: Element, model: Any, j: int, losses: Losses) -> Element:
    """Gives the joint its axis, limits and friction. Returns the transmission with its armature."""
    name, dof = joint.attrib["name"], model.jnt_dofadr[j]
    limit = SubElement(joint, "limit", effort=spelt([effort(model, j, losses, f"joint {name!r}")]))
    SubElement(joint, "axis", xyz=spelt(model.jnt_axis[j]))
    if model.jnt_limited[j]:  # a stop acts from its margin on
        limit.set("lower", spelt(model.jnt_range[j, :1] + model.jnt_margin[j]))
        limit.set("upper", spelt(model.jnt_range[j, 1:] - model.jnt_margin[j]))
    damping = spelt([model.dof_damping[dof] + reflected(model, j, "actuator_damping")])
    SubElement(joint, "dynamics", damping=damping, friction=spelt([model.dof_frictionloss[dof]]))
    transmission = Element("transmission", name=name)
    SubElement(transmission, "joint", name=name)
    armature = spelt([model.dof_armature[dof] + reflected(model, j, "actuator_armature")])
    SubElement(SubElement(transmission, "actuator"), "drake:rotor_inertia", value=armature)
    return transmission


def add_couplings(robot: Element, model: Any, bodies: Collection[int], losses: Losses) -> None:
    """A linear equality between two joints is a mimic joint. All other couplings are lost."""
    joints = {joint.get("name"): joint for joint in robot.findall("joint")}
    followers = set()
    for e in np.flatnonzero(model.eq_active0):
        kind = mujoco.mjtEq(model.eq_type[e]).name.removeprefix("mjEQ_").lower()
        one, other, (offset, gain, *higher) = (
            model.eq_obj1id[e],
            model.eq_obj2id[e],
            model.eq_data[e],
        )
        place = f"equality {name_of(model, 'equality', e)!r}"
        if kind in ("connect", "weld"):
            if model.eq_objtype[e] == mujoco.mjtObj.mjOBJ_SITE:
                one, other = model.site_bodyid[[one, other]]
            if one in bodies and other in bodies:
                names = [name_of(model, "body", b) for b in (one, other)]
                losses.loop(kind, f"at {names[0]!r}, {names[1]!r}")
            else:
                losses.add(kind, place)
        elif kind == "joint" and other >= 0 and not any(higher[:3]) and one not in followers:
            followers.add(one)
            ref, leaders_ref = model.qpos0[model.jnt_qposadr[[one, other]]]
            if (follower := joints.get(name_of(model, "joint", one))) is not None:
                mimic = SubElement(follower, "mimic", joint=name_of(model, "joint", other))
                mimic.set("multiplier", spelt([gain]))
                mimic.set("offset", spelt([ref + offset - gain * leaders_ref]))
        else:
            losses.add("equality", place)
