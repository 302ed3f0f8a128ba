"""The gains that the motors get: the description's, or else ones that a slow servo can bear."""

from __future__ import annotations

import dataclasses

import numpy as np

from seiko_drake.control.settings.motors import motor_gains
from seiko_drake.control.settings.settings import JointSettings, Settings
from seiko_drake.hardware.stance import leg_joints
from seiko_drake.hardware.unitree.motors import read_motor_map
from seiko_drake.robot.model import Robot

SERVO_PERIOD = 0.002
"""s: the slowest servo for which derived gains are stable. Its torque may be a period late."""

_STIFFNESS = 3.0  # torque limits per rad
_DAMPING = 0.07  # s: kd over kp
# On an inertia I, such a servo is stable if kd T / I < 0.75 and kp < kd / (7 T).
_MOST_LOOP_GAIN, _LEAST_PERIODS = 0.7, 7
_UPRIGHT = 2.5  # times gravity's stiffness, since a leg's joints give in series
_POSTURES = 32  # at which the inertia is sampled


def hold_gains(robot: Robot, settings: Settings) -> np.ndarray:
    """kp and kd that hold a posture without the controllers. A joint's own settings come first."""
    if (gains := read_motor_map(robot).gains) is None:
        kp = _STIFFNESS * np.minimum(robot.effort_limit, robot.weight * robot.height)
        gains = stable(robot, kp, _DAMPING * kp)
    gains = gains.copy()
    for name, own in settings.joints.items():
        for row, value in enumerate((own.stiffness, own.damping)):
            if value is not None:
                gains[row, robot.joints.index(name)] = value
    return gains


def bearing_stiffness(robot: Robot, gains: np.ndarray) -> np.ndarray:
    """kp for legs that bear weight: above gravity's own stiffness, as far as their kd allows.

    On the vendor's gains, which suit the air, a biped tips over while it is being lowered.
    """
    kp, legs = gains[0].copy(), leg_joints(robot)
    feet = sum(effector.in_contact for effector in robot.effectors)
    most = gains[1, legs] / (_LEAST_PERIODS * SERVO_PERIOD)
    kp[legs] = np.maximum(kp[legs], np.minimum(_UPRIGHT * robot.weight * robot.height / feet, most))
    return kp


def passive_damping(robot: Robot, settings: Settings) -> np.ndarray:
    """kd with which the robot sinks. A joint's own settings come first."""
    held, given = hold_gains(robot, settings)[1], read_motor_map(robot).passive_kd
    own = [settings.joints.get(name, JointSettings()).damping is not None for name in robot.joints]
    return held if given is None else np.where(own, held, given)


def with_stable_gains(robot: Robot, settings: Settings) -> Settings:
    """Lowers the gains of balancing where they would chatter. A joint's own settings stay."""
    wanted, joints = np.array(motor_gains(robot, settings)), dict(settings.joints)
    borne = stable(robot, *wanted)
    if settings.motors != "impedance":
        return settings
    for j in np.flatnonzero((borne < wanted).any(axis=0)):
        own = joints.get(robot.joints[j], JointSettings())
        joints[robot.joints[j]] = dataclasses.replace(
            own,
            stiffness=own.stiffness or float(borne[0, j]) or None,
            damping=float(borne[1, j]) if own.damping is None else own.damping,
        )
    return dataclasses.replace(settings, joints=joints)


def stable(robot: Robot, kp: np.ndarray, kd: np.ndarray) -> np.ndarray:
    """The gains, lowered on the joints that are too light for them with all limbs in the air."""
    mobility = _mobility(robot)
    most = _MOST_LOOP_GAIN / (SERVO_PERIOD * np.einsum("pjj->pj", mobility).max(axis=0))
    while True:  # joints that share an inertia, such as a hip and a knee, must share that bound
        stiffness, damping = (
            np.minimum(kp, most / (_LEAST_PERIODS * SERVO_PERIOD)),
            np.minimum(kd, most),
        )
        root = np.sqrt(np.maximum(damping, _LEAST_PERIODS * SERVO_PERIOD * stiffness))
        gains, modes = np.linalg.eigh(SERVO_PERIOD * root[:, None] * mobility * root)
        if not (over := gains > _MOST_LOOP_GAIN).any():
            return np.array([stiffness, damping])
        shares = (modes**2 * over[:, None, :]).max(axis=(0, 2))
        lowered = shares > 0.3 * shares.max()
        most[lowered] = 0.9 * root[lowered] ** 2


def _mobility(robot: Robot) -> np.ndarray:
    """(postures, n, n): the joints' block of the inverse mass matrix, with the rotors."""
    plant, n = robot.plant, len(robot.joints)
    context, lower, upper = plant.CreateDefaultContext(), robot.lower, robot.upper
    rotors = np.maximum(read_motor_map(robot).rotor_inertia - robot.armature, 0)
    spread = np.random.default_rng(0).uniform(-1.5, 1.5, (_POSTURES, n))
    masses = []
    for joints in np.clip(
        [np.zeros(n), robot.q_nominal[7:], *robot.q_nominal[7:] + spread], lower, upper
    ):
        plant.SetPositions(context, np.r_[robot.q_nominal[:7], joints])
        masses.append(plant.CalcMassMatrix(context) + np.diag(np.r_[np.zeros(6), rotors]))
    return np.linalg.inv(masses)[:, 6:, 6:]
