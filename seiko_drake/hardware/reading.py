"""What a robot's sensors say at one cycle."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

PERIOD = 0.002
"""s of one cycle: Unitree's examples command at 500 Hz."""
TIMEOUT = 0.1
"""s after which a state is too old to act on."""
PORTS = ("joint_state", "imu", "joint_torque")


class Vitals(NamedTuple):
    """What a robot says of its own condition."""

    temperatures: np.ndarray
    """°C of each joint's motor: a row for the casings, and one for the windings if it has that."""
    errors: np.ndarray
    """Each motor's code, or 0."""
    charge: int | None
    """% of the battery."""


class Reading(NamedTuple):
    """The arrays are as `OnboardStack`'s inputs."""

    joint_state: np.ndarray
    imu: np.ndarray
    joint_torque: np.ndarray
    elapsed: float = PERIOD
    """s since the reading before, by the robot's clock. Negative if that has started again."""
    vitals: Vitals | None = None
    """The latest report. It is the same object until the next."""
    remote: str = ""
    """The buttons with which the remote has asked for damping since the reading before."""
