"""SEIKO's state, beyond what it publishes as `Desired`."""

from __future__ import annotations

import numpy as np

from seiko_drake.control.signals.limits import LIMIT
from seiko_drake.control.signals.signal import Signal
from seiko_drake.kernels.records import record
from seiko_drake.robot.model import Robot

NEAR_PAIRS = 24
"""How many pairs of shapes the QP keeps apart at once. Each costs a row."""

MEMORY_HEAD = record(
    search_phase=1,  # ticks since pairs of shapes were last measured
    outside_target=6,  # the estimate at the feet, less its noise
    net_wrench=6,  # of all outside forces, at the feet
    net_wrench_rate=6,
    unknown_wrench=6,  # the same, without the hands' loads and given forces
    unknown_wrench_rate=6,
)
MEMORY_EFFECTOR = record(
    wrench=6,  # the paper's λ, in the contact's frame
    rest_wrench=6,  # where the wrench cost draws it
    wrench_rate=6,  # the last step's variables
    load_rate=6,
    measured_load=6,  # the estimate's, as of when the effector was last clear of surfaces
    reanchoring=1,  # the anchor is on its way to the measured pose
    anchor_rate=6,
)


class Memory(Signal):
    """One vector, so that a Context can hold it."""

    rest_torque: np.ndarray
    """Where the torque cost draws τ."""
    feedforward: np.ndarray
    """The arms' velocities that the last step was centred on."""
    recent_motion: np.ndarray
    """The same, through a low-pass filter of the response time."""
    pairs: np.ndarray
    """The pairs of shapes that the QP keeps apart."""
    pair_jacobian: np.ndarray
    """[pair]: the gradient of its distance."""
    pair_slack: np.ndarray
    """[pair]: its distance above its margin, m."""

    @classmethod
    def layout(cls, robot: Robot) -> np.dtype:
        n = len(robot.joints)
        return np.dtype(
            [
                ("head", MEMORY_HEAD, (1,)),
                ("effectors", MEMORY_EFFECTOR, (len(robot.effectors),)),
                ("rest_torque", "f8", (n,)),
                ("feedforward", "f8", (6 + n,)),
                ("recent_motion", "f8", (6 + n,)),
                ("pairs", LIMIT, (NEAR_PAIRS,)),
                ("pair_jacobian", "f8", (NEAR_PAIRS, 6 + n)),
                ("pair_slack", "f8", (NEAR_PAIRS,)),
            ]
        )
