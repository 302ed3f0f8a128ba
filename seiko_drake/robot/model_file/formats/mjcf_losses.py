"""What changes the physics of a compiled MJCF model in MuJoCo, and has no place in a URDF.

MuJoCo itself refuses what it does not know. The settings of its solver and its contact materials
are passed over, as are sensors, cameras and lights.
"""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import Any

import mujoco
import numpy as np

from seiko_drake.robot.model_file.formats.mjcf_actuators import joint_of
from seiko_drake.robot.model_file.formats.mjcf_joints import name_of, pose
from seiko_drake.robot.model_file.formats.repairs import SPRING
from seiko_drake.robot.model_file.losses import Losses

_GRAVITY = (0.0, 0.0, -9.81)
_SAME_GRAVITY = 0.03  # m/s²: it differs so much across the Earth
_FLAGS = (
    *("constraint", "equality", "frictionloss", "limit", "contact", "spring", "damper"),
    *("gravity", "clampctrl", "filterparent", "actuation"),
)
_KEPT_APART = "lets two links pass through each other, and they are kept apart here; remove it"


def report_losses(model: Any, bodies: Sequence[int], losses: Losses) -> None:
    """`bodies` are the robot's, its root first."""
    _options(model, losses)
    _scene(model, bodies, losses)
    _passive_forces(model, bodies, losses)
    _collision_filters(model, bodies, losses)
    for t in range(model.ntendon):
        losses.add("tendon", f"tendon {name_of(model, 'tendon', t)!r}")
    for a, j in enumerate(joint_of(model)):
        if j < 0 or model.jnt_bodyid[j] not in bodies[1:]:
            problem = "is on no one joint of the robot, and is left out; give `joint_limits`"
            losses.add("actuator", f"actuator {name_of(model, 'actuator', a)!r}", problem)
    if model.nflex:
        losses.add("flex", "the model")


def _has(model: Any, field: str, index: Any) -> bool:
    """Whether a field is set. Older versions lack some."""
    return hasattr(model, field) and bool(np.any(getattr(model, field)[index]))


def _options(model: Any, losses: Losses) -> None:
    if np.linalg.norm(model.opt.gravity - _GRAVITY) > _SAME_GRAVITY:
        losses.add("gravity", "<option>", "is not used: it is 9.81 m/s² along -z here; remove it")
    for name in ("density", "viscosity"):
        if getattr(model.opt, name):
            losses.add(name, "<option>", "is of a fluid, which is not simulated; remove it")
    for flag in _FLAGS:
        if model.opt.disableflags & int(getattr(mujoco.mjtDisableBit, f"mjDSBL_{flag.upper()}")):
            losses.add(flag, "<flag>", "is disabled, and stays enabled here; remove the flag")


def _scene(model: Any, bodies: Sequence[int], losses: Losses) -> None:
    for g in np.flatnonzero(~np.isin(model.geom_bodyid, bodies)):
        X_WG, b = pose(model.geom_pos[g], model.geom_quat[g]), model.geom_bodyid[g]
        while b:
            X_WG, b = pose(model.body_pos[b], model.body_quat[b]) @ X_WG, model.body_parentid[b]
        is_level = X_WG.rotation().matrix()[2, 2] > 1 - 1e-9
        if model.geom_type[g] != mujoco.mjtGeom.mjGEOM_PLANE or not is_level:
            problem = "holds more than the robot, and that is left out; make it `terrain`"
            losses.add("worldbody", f"geom {name_of(model, 'geom', g)!r}", problem)


def _passive_forces(model: Any, bodies: Sequence[int], losses: Losses) -> None:
    for b in bodies:
        place = f"body {name_of(model, 'body', b)!r}"
        if model.body_gravcomp[b]:
            losses.add("gravcomp", place)
        if model.body_plugin[b] >= 0:
            losses.add("plugin", place)
    for j in np.flatnonzero(np.isin(model.jnt_bodyid, bodies)):
        place, dofs = f"joint {name_of(model, 'joint', j)!r}", model.dof_jntid == j
        if model.jnt_stiffness[j] or _has(model, "jnt_stiffnesspoly", j):
            losses.add("stiffness", place, SPRING)
        actuators = joint_of(model) == j
        if _has(model, "dof_dampingpoly", dofs) or _has(model, "actuator_dampingpoly", actuators):
            losses.add(
                "damping", place, "is a polynomial, and only its linear term is used; cut it"
            )
        if model.jnt_type[j] == mujoco.mjtJoint.mjJNT_FREE:
            for field in ("damping", "armature", "frictionloss"):
                if _has(model, f"dof_{field}", dofs):
                    problem = "acts on the floating base, and is left out; make it a <freejoint>"
                    losses.add(field, place, problem)
    for g in range(model.ngeom):
        for field in ("adhesion", "surfacevel"):
            if _has(model, f"geom_{field}", g):
                losses.add(field, f"geom {name_of(model, 'geom', g)!r}")
    if _has(model, "pair_adhesion", slice(None)):
        losses.add("adhesion", "<pair>")


def _collision_filters(model: Any, bodies: Sequence[int], losses: Losses) -> None:
    def between(one: int, other: int) -> str:
        return f"bodies {name_of(model, 'body', one)!r} and {name_of(model, 'body', other)!r}"

    for signature in model.exclude_signature:
        if {*(pair := divmod(int(signature), 1 << 16))} <= {0, *bodies}:
            losses.add("exclude", between(*pair), _KEPT_APART)

    # Which rigid links can meet, by their geoms' bit masks or by a <pair>.
    link = model.body_weldid[model.geom_bodyid]
    meets = (model.geom_contype[:, None] & model.geom_conaffinity) != 0
    collides = (model.geom_contype | model.geom_conaffinity) != 0
    meets[model.pair_geom1, model.pair_geom2] = True
    collides[model.pair_geom1] = collides[model.pair_geom2] = True
    met = {frozenset(pair) for pair in link[np.argwhere(meets)].tolist()}
    solid = np.unique(link[collides & np.isin(model.geom_bodyid, bodies)]).tolist()
    for one, other in itertools.combinations(solid, 2):
        is_parent = model.body_weldid[model.body_parentid[other]] == one
        if not is_parent and frozenset((one, other)) not in met:
            losses.add("contype", between(one, other), _KEPT_APART)
