"""What the functions of the tracker read and write.

The QP's variables are the accelerations, then each contact's wrench in its own frame, per unit of
the robot's mass.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from seiko_drake.control.body.kinematics import Model
from seiko_drake.control.settings.tuning import Tuning
from seiko_drake.control.signals.signal import Signal
from seiko_drake.kernels.records import record
from seiko_drake.qp.program import QpArrays
from seiko_drake.robot.model import Robot

HISTORY_HEAD = record(extra_weight=1)  # the share by which the robot outweighs its model
HISTORY_EFFECTOR = record(
    push_trim=1,  # N added to a push, so that the measured force meets the desired one
    residual=6,  # the wrench that explains the motion, after a first filter
    weight=1,  # the downward force that no surface explains, filtered
)


class History(Signal):
    """The tracker's state, beyond the torques and the `Estimate` that it publishes."""

    velocity: np.ndarray
    watch: np.ndarray

    @classmethod
    def layout(cls, robot: Robot) -> np.dtype:
        n, count = len(robot.joints), len(robot.effectors)
        return np.dtype(
            [
                ("head", HISTORY_HEAD, (1,)),
                ("effectors", HISTORY_EFFECTOR, (count,)),
                ("velocity", "f8", (6 + n,)),
                ("watch", "f8", (24 * count + 2 * n + 6,)),
            ]
        )


class Frame(NamedTuple):
    """Views of everything that one tick uses, for one contact set."""

    tuning: Tuning
    model: Model
    qp: QpArrays
    columns: np.ndarray
    """[effector]: the variable of wrench component k is columns + k. Negative if it is free."""

    q: np.ndarray
    v: np.ndarray
    bias: np.ndarray
    """C v from Drake. The tick adds gravity and joint damping, and takes away the loads."""
    sensed: np.ndarray
    """[effector]: the sensor's wrench, or NaN."""

    desired_head: np.ndarray
    desired: np.ndarray
    q_desired: np.ndarray
    v_desired: np.ndarray
    a_desired: np.ndarray

    tau: np.ndarray
    measured_head: np.ndarray
    measured: np.ndarray
    measured_joints: np.ndarray
    history_head: np.ndarray
    history: np.ndarray
    last_velocity: np.ndarray

    dynamics: np.ndarray
    """Scratch: [M, −Jᵀ], so that the generalised force is `dynamics` x + `bias`."""
    rotations: np.ndarray
    """Scratch: the base's desired and measured rotation."""
    row: np.ndarray
    causes: np.ndarray
    """Scratch: the observer's least-squares problem, with `gram` and `explanation`."""
    gram: np.ndarray
    explanation: np.ndarray
