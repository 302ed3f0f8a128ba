"""A scenario's `hardware`: how unlike the ideal the robot's sensors and motors are."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass
from typing import Any

import numpy as np

from seiko_drake.control.settings.settings import MOTORS, Settings
from seiko_drake.files import Node
from seiko_drake.robot.model import Robot

PRESETS = ("ideal", "realistic")
_LONGEST_DELAY = 0.1  # s

# The joints of Unitree's MuJoCo model of G1, which has this mass. Other robots' are scaled by it.
_G1_MASS, _FRICTION, _ARMATURE, _DAMPING, _TORQUE_NOISE = 33.3, 0.2, 0.01, 0.05, 0.1
_MOST_FRICTION = 0.02  # of a motor's limit: G1's wrists have half the friction of the rest


@dataclass(frozen=True)
class ImuError:
    """Each bias is the length of a vector whose direction the seed draws. Noise is white."""

    mounting_deg: float = 0.0
    gyro_bias: float = 0.0
    """rad/s."""
    gyro_noise: float = 0.0
    accelerometer_bias: float = 0.0
    """m/s²."""
    accelerometer_noise: float = 0.0


_REALISTIC_IMU = ImuError(0.4, 0.002, 0.005, 0.03, 0.05)


@dataclass(frozen=True)
class Hardware:
    """By default the ideal robot. A tuple has an entry for each joint, or none for zeros."""

    sensing: str = "ideal"
    force_sensors: bool = True
    motors: str = "torque"
    delay: float = 0.0
    joint_friction: tuple[float, ...] = ()
    joint_damping: tuple[float, ...] = ()
    armature: tuple[float, ...] = ()
    """Like the damping, it adds to the description's."""
    torque_noise: float = 0.0
    imu_error: ImuError = ImuError()


def preset_of(node: Node) -> str:
    if isinstance(node.value, str):
        return node.name(PRESETS, "preset")
    return node.get("preset", "ideal").name(PRESETS, "preset")


def world_defaults(node: Node) -> dict[str, Any]:
    """What the hardware's preset says of the scenario's other keys, if those are left out."""
    if preset_of(node) == "ideal":
        return {"mass_error": 0.0, "floor_friction": 1.0, "noise": None}
    noise = {"joint_position": 1e-4, "joint_velocity": 0.02}
    return {"mass_error": 0.05, "floor_friction": 0.8, "noise": noise}


def read_hardware(node: Node, robot: Robot) -> Hardware:
    """A preset's name, or a mapping of keys that replace those of its `preset`."""
    typical = _realistic(robot)
    base = typical if preset_of(node) == "realistic" else Hardware()
    if isinstance(node.value, str):
        return base
    node.mapping(["preset", *(spec.name for spec in dataclasses.fields(Hardware))])
    sensing = node.get("sensing", base.sensing).name(("ideal", "onboard"), "sensing")
    per_joint = {
        key: _per_joint(node[key], robot, getattr(typical, key))
        if key in node
        else getattr(base, key)
        for key in ("joint_friction", "joint_damping", "armature")
    }
    return Hardware(
        sensing=sensing,
        force_sensors=node.get("force_sensors", sensing == "ideal").boolean(),
        motors=node.get("motors", base.motors).name(MOTORS, "kind of motor"),
        delay=node.get("delay", base.delay).number(at_least=0, at_most=_LONGEST_DELAY),
        torque_noise=node.get("torque_noise", base.torque_noise).number(at_least=0, at_most=1e3),
        imu_error=_imu_error(node["imu_error"], base.imu_error)
        if "imu_error" in node
        else base.imu_error,
        **per_joint,
    )


def fit_settings(node: Node, settings: Settings, hardware: Hardware) -> Settings:
    """Tells the controllers which motors they drive. `node` is where `settings` were read."""
    if hardware == Hardware():
        return settings
    if isinstance(node.value, dict) and "motors" in node and settings.motors != hardware.motors:
        raise node["motors"].error(f"the hardware has {hardware.motors} motors; leave this out")
    return dataclasses.replace(settings, motors=hardware.motors)


def _realistic(robot: Robot) -> Hardware:
    scale, n = robot.mass / _G1_MASS, len(robot.joints)
    friction = np.minimum(_FRICTION * scale, _MOST_FRICTION * robot.effort_limit)
    return Hardware(
        sensing="onboard",
        force_sensors=False,
        motors="impedance",
        delay=0.004,
        joint_friction=tuple(np.where(robot.friction > 0, robot.friction, friction).tolist()),
        joint_damping=(_DAMPING * scale,) * n,
        armature=(_ARMATURE * scale,) * n,
        torque_noise=_TORQUE_NOISE * scale,
        imu_error=_REALISTIC_IMU,
    )


def _per_joint(node: Node, robot: Robot, typical: tuple[float, ...]) -> tuple[float, ...]:
    """`realistic`, one number for all joints, or numbers by joint with the rest zero."""
    if node.value == "realistic":
        return typical
    if not isinstance(node.value, dict):
        return (node.number(at_least=0, at_most=1e3),) * len(robot.joints)
    given = {
        name: entry.number(at_least=0, at_most=1e3)
        for name, entry in node.items(robot.joints, "joint")
    }
    return tuple(given.get(name, 0.0) for name in robot.joints)


def _imu_error(node: Node, base: ImuError) -> ImuError:
    if isinstance(node.value, str):
        return _REALISTIC_IMU if node.name(PRESETS, "preset") == "realistic" else ImuError()
    entries = node.items([spec.name for spec in dataclasses.fields(ImuError)], "key")
    return dataclasses.replace(
        base, **{key: entry.number(at_least=0, at_most=10) for key, entry in entries}
    )
