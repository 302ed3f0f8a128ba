"""The joints, motors and couplings of a compiled MJCF model, as URDF elements."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator
from typing import Any, SupportsInt
from xml.etree.ElementTree import Element, SubElement

import mujoco
import numpy as np
from pydrake.common.eigen_geometry import AngleAxis, Quaternion
from pydrake.math import RigidTransform

from seiko_drake.robot.model_file.formats.repairs import SPRING
from seiko_drake.robot.model_file.formats.xml_file import spelt
from seiko_drake.robot.model_file.losses import Losses

_KINDS = {"mjJNT_HINGE": "revolute", "mjJNT_SLIDE": "prismatic", "mjJNT_BALL": "ball"}
_ON_A_JOINT = (int(mujoco.mjtTrn.mjTRN_JOINT), int(mujoco.mjtTrn.mjTRN_JOINTINPARENT))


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
    place = f"joint {name!r}"
    motors = np.flatnonzero(
        np.isin(model.actuator_trntype, _ON_A_JOINT) & (model.actuator_trnid[:, 0] == j)
    )

    def with_motors(own: float, field: str) -> str:
        # Recent versions let an actuator have its own, before the gear.
        more = getattr(model, field, np.zeros(len(model.actuator_gear)))[motors]
        return spelt([own + more @ model.actuator_gear[motors, 0] ** 2])

    SubElement(joint, "axis", xyz=spelt(model.jnt_axis[j]))
    limit = SubElement(joint, "limit", effort=spelt([_effort(model, j, motors, losses, place)]))
    if model.jnt_limited[j]:
        limit.set("lower", spelt(model.jnt_range[j, :1]))
        limit.set("upper", spelt(model.jnt_range[j, 1:]))
    damping = with_motors(model.dof_damping[dof], "actuator_damping")
    SubElement(joint, "dynamics", damping=damping, friction=spelt([model.dof_frictionloss[dof]]))
    if model.jnt_stiffness[j]:
        losses.add("stiffness", place, SPRING)
    if not len(motors) and len(model.actuator_trntype):
        problem = "is missing, and every joint that moves gets a motor; lock the joint"
        if limit.get("effort") != "0.0":
            losses.add("actuator", place, problem)
    transmission = Element("transmission", name=name)
    SubElement(transmission, "joint", name=name)
    armature = with_motors(model.dof_armature[dof], "actuator_armature")
    SubElement(SubElement(transmission, "actuator"), "drake:rotor_inertia", value=armature)
    return transmission


def _effort(model: Any, j: int, motors: np.ndarray, losses: Losses, place: str) -> float:
    """The torque that the joint's actuators give either way. Zero if it is not known."""
    low, high = (0.0, 0.0) if len(motors) else (-math.inf, math.inf)
    for a in motors:
        force = np.array([-math.inf, math.inf])
        is_motor = (
            model.actuator_gaintype[a] == mujoco.mjtGain.mjGAIN_FIXED
            and model.actuator_biastype[a] == mujoco.mjtBias.mjBIAS_NONE
            and model.actuator_dyntype[a] != mujoco.mjtDyn.mjDYN_INTEGRATOR
        )
        control = model.actuator_ctrladr[a] if hasattr(model, "actuator_ctrladr") else a
        if is_motor and model.actuator_ctrllimited[control]:
            force = np.sort(model.actuator_gainprm[a, 0] * model.actuator_ctrlrange[control])
        if model.actuator_forcelimited[a]:
            force = np.clip(force, *model.actuator_forcerange[a])
        if gear := model.actuator_gear[a, 0]:
            low, high = low + min(gear * force), high + max(gear * force)
    if model.jnt_actfrclimited[j]:
        low, high = np.clip([low, high], *model.jnt_actfrcrange[j])
    if not math.isclose(-low, high, rel_tol=1e-6):
        problem = "differs by direction, and the lesser limit holds for both; make it even"
        losses.add("forcerange", place, problem)
    effort = min(-low, high)
    return effort if 0 < effort < math.inf else 0.0


def add_couplings(robot: Element, model: Any, bodies: Collection[int], losses: Losses) -> None:
    """A linear equality between two joints is a mimic joint. All other couplings are lost."""
    joints = {joint.get("name"): joint for joint in robot.findall("joint")}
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
        elif kind == "joint" and other >= 0 and not any(higher[:3]):
            ref, leaders_ref = model.qpos0[model.jnt_qposadr[[one, other]]]
            if (follower := joints.get(name_of(model, "joint", one))) is not None:
                mimic = SubElement(follower, "mimic", joint=name_of(model, "joint", other))
                mimic.set("multiplier", spelt([gain]))
                mimic.set("offset", spelt([ref + offset - gain * leaders_ref]))
        else:
            losses.add("equality", place)
    for t in range(model.ntendon):
        losses.add("tendon", f"tendon {name_of(model, 'tendon', t)!r}")
    for a in np.flatnonzero(~np.isin(model.actuator_trntype, _ON_A_JOINT)):
        problem = "acts on no single joint, and is left out; give the efforts in `joint_limits`"
        losses.add("actuator", f"actuator {name_of(model, 'actuator', a)!r}", problem)
    if model.nflex:
        losses.add("flex", "the model")
