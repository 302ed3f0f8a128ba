"""What the functions of the retargeting QP read and write.

The variables are the paper's (Δq, Δλ) divided by the period, so that they are near 1: first the
velocity v, then each contact's wrench rate in its own frame, in robot weights per second, and
last a slack for `dynamic_balance`.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from seiko_drake.control.body.kinematics import Model
from seiko_drake.control.settings.tuning import Tuning
from seiko_drake.control.signals.limits import LIMIT
from seiko_drake.control.signals.signal import Signal
from seiko_drake.kernels.records import record
from seiko_drake.qp.program import QpArrays
from seiko_drake.robot.model import Robot

NEAR_PAIRS = 20
"""How many pairs of shapes the QP keeps apart at once."""

MEMORY_HEAD = record(search_phase=1)  # ticks since pairs of shapes were last measured
MEMORY_EFFECTOR = record(
    wrench=6,  # in the contact's frame
    rest_wrench=6,
    wrench_rate=6,  # the last step's variables
    load_rate=6,
    reanchoring=1,
    anchor_rate=6,
)


class Memory(Signal):
    """SEIKO's state, beyond what it publishes as `Desired`."""

    rest_torque: np.ndarray
    ranked: np.ndarray
    """[pair]: the two shapes, their margin and their urgency, at the posture `ranked_at`."""
    ranked_at: np.ndarray
    pair_rows: np.ndarray
    """[pair]: the gradient of its distance."""
    pair_slack: np.ndarray
    pairs: np.ndarray
    watch: np.ndarray

    @classmethod
    def layout(cls, robot: Robot) -> np.dtype:
        n, count = len(robot.joints), len(robot.effectors)
        return np.dtype(
            [
                ("head", MEMORY_HEAD, (1,)),
                ("effectors", MEMORY_EFFECTOR, (count,)),
                ("rest_torque", "f8", (n,)),
                ("ranked", "f8", (NEAR_PAIRS, 4)),
                ("ranked_at", "f8", (7 + n,)),
                ("pair_rows", "f8", (NEAR_PAIRS, 6 + n)),
                ("pair_slack", "f8", (NEAR_PAIRS,)),
                ("pairs", LIMIT, (NEAR_PAIRS,)),
                ("watch", "f8", (42 * count + NEAR_PAIRS + 4 * n + 7,)),
            ]
        )


class Tick(NamedTuple):
    """Views of everything that one step uses, for one contact set."""

    tuning: Tuning
    model: Model
    qp: QpArrays
    columns: np.ndarray
    """[effector]: the variable of wrench component k is columns + k. Negative if it is free."""

    plan_head: np.ndarray
    plan: np.ndarray
    measured_head: np.ndarray
    measured: np.ndarray
    measured_joints: np.ndarray

    head: np.ndarray
    effectors: np.ndarray
    q: np.ndarray
    v: np.ndarray
    a: np.ndarray
    tau: np.ndarray
    limits: np.ndarray

    memory: np.ndarray
    rest_torque: np.ndarray
    pair_rows: np.ndarray
    pair_slack: np.ndarray
    pairs: np.ndarray

    wrenches: np.ndarray
    """Scratch: each effector's wrench, in world axes."""
    r: np.ndarray
    """Scratch: G − Jᵀλ."""
    T: np.ndarray
    """Scratch: the rate of r is T x. Its joint rows are the paper's T."""
    previous: np.ndarray
    """Scratch: the last step, in this contact set's variables."""
    row: np.ndarray
    """Scratch."""
    shares: np.ndarray
    """Scratch for `dynamic_balance`: six rows an effector, and seven more."""
    near: np.ndarray
    """Scratch: for each row, the limit that it stands for, if little of its slack is left."""
