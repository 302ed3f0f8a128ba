"""What the actuators of a compiled MJCF model give a joint: effort, damping and armature."""

from __future__ import annotations

import math
from typing import Any

import mujoco
import numpy as np

from seiko_drake.robot.model_file.losses import Losses

_ON_A_JOINT = (int(mujoco.mjtTrn.mjTRN_JOINT), int(mujoco.mjtTrn.mjTRN_JOINTINPARENT))
_KNOWN = {"none", "fixed", "affine", "pid", "filter", "filterexact", "integrator"}
_ANY = (-math.inf, math.inf)
_LAG = "is left out of the motor; simulate it with a scenario's `hardware: {delay: SECONDS}`"


def joint_of(model: Any) -> np.ndarray:
    """For each actuator, the joint that it acts on, or -1."""
    return np.where(np.isin(model.actuator_trntype, _ON_A_JOINT), model.actuator_trnid[:, 0], -1)


def _is_enabled(model: Any, a: int) -> bool:
    group = int(model.actuator_group[a])
    return not (0 <= group <= 30 and model.opt.disableactuator >> group & 1)


def reflected(model: Any, j: int, field: str) -> float:
    """The sum at the joint of what recent versions let an actuator have before its gear."""
    if not hasattr(model, field):
        return 0.0
    actuators = np.flatnonzero(joint_of(model) == j).tolist()
    return sum(getattr(model, field)[a] * _gear(model, a) ** 2 for a in actuators)


def effort(model: Any, j: int, losses: Losses, place: str) -> float:
    """The torque that the joint's actuators hold either way. Zero if it is not known."""
    actuators = np.flatnonzero(joint_of(model) == j).tolist()
    enabled = [a for a in actuators if _is_enabled(model, a)]
    if len(actuators) and not enabled:
        problem = "turns off all its actuators; enable one, or lock the joint"
        losses.add("actuatorgroupdisable", place, problem)
        return 0.0
    torques = np.zeros(2) if enabled else np.array(_ANY)
    for a in enabled:
        if gear := _gear(model, a):
            torques += np.sort(gear * _forces(model, a, losses, place))
    if model.jnt_actfrclimited[j]:
        torques = np.clip(torques, *model.jnt_actfrcrange[j])
    low, high = torques
    if not math.isclose(-low, high, rel_tol=1e-6):
        problem = "differs by direction, and the lesser limit holds for both; make it even"
        losses.add("forcerange", place, problem)
    limit = min(-low, high) if 0 < min(-low, high) < math.inf else 0.0
    if limit and not enabled and len(model.actuator_trntype):
        problem = "is missing, and every joint that moves gets a motor; lock the joint"
        losses.add("actuator", place, problem)
    return limit


def _first(model: Any, addresses: str, a: int) -> int:
    """Recent versions let an actuator have several inputs and outputs, so those have addresses."""
    return getattr(model, addresses)[a] if hasattr(model, addresses) else a


def _gear(model: Any, a: int) -> float:
    return model.actuator_gear[_first(model, "actuator_outadr", a), 0]


def _forces(model: Any, a: int, losses: Losses, place: str) -> np.ndarray:
    """The least and the greatest force that an actuator holds at rest, before its gear.

    MuJoCo's force is gain × input + bias, each of gain and bias affine in position and speed.
    """
    gain = _word(mujoco.mjtGain(model.actuator_gaintype[a]))
    bias = _word(mujoco.mjtBias(model.actuator_biastype[a]))
    dynamics = _word(mujoco.mjtDyn(model.actuator_dyntype[a]))
    gains = model.actuator_gainprm[a, : 3 if gain == "affine" else 1]
    biases = model.actuator_biasprm[a, :3] * (bias == "affine")
    if hasattr(model, "actuator_delay") and model.actuator_delay[a] > 0:
        losses.add("delay", place, _LAG)

    forces = np.array(_ANY)
    unknown = {gain, bias, dynamics} - _KNOWN if model.actuator_plugin[a] < 0 else {"plugin"}
    is_servo = gain == "pid" or biases[1:].any()  # its feedback is a controller's, not the motor's
    if unknown:
        problem = "is an actuator of which only the range of force is used; give a plain <motor>"
        losses.add(min(unknown), place, problem)
    elif not is_servo:
        forces = _scaled(_inputs(model, a, dynamics), gains[0]) + biases[0]
        if gains[1:].any():
            problem = "varies with the motion, and only its constant is used; give a plain <motor>"
            losses.add("gainprm", place, problem)
        if dynamics != "none":
            losses.add("dyntype", place, _LAG)
    if model.actuator_forcelimited[a]:
        forces = np.clip(forces, *model.actuator_forcerange[a])
    return forces


def _word(kind: Any) -> str:
    """As the file spells it: "affine" for `mjGAIN_AFFINE`."""
    return kind.name.partition("_")[2].lower()


def _scaled(inputs: np.ndarray, gain: float) -> np.ndarray:
    return np.sort(gain * inputs) if gain else np.zeros(2)


def _inputs(model: Any, a: int, dynamics: str) -> np.ndarray:
    """The range of what the gain multiplies: the control, or the activation that it leads to."""
    control = _first(model, "actuator_ctrladr", a)
    is_limited = model.actuator_ctrllimited[control]
    inputs = np.array(model.actuator_ctrlrange[control] if is_limited else _ANY)
    if dynamics == "integrator":
        inputs = np.where(inputs == 0, 0.0, np.copysign(math.inf, inputs))
    if dynamics != "none" and model.actuator_actlimited[a]:
        inputs = np.clip(inputs, *model.actuator_actrange[a])
    return inputs
