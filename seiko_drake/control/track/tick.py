"""What the costs and constraints of the inverse-dynamics QP read and write.

The variables are the accelerations, then each contact's wrench in its own frame, per unit of the
robot's mass.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from seiko_drake.control.body.kinematics import Model
from seiko_drake.control.contact.cones import cone_rows
from seiko_drake.control.settings.tuning import Tuning
from seiko_drake.control.signals.desired import Desired
from seiko_drake.control.signals.estimate import Estimate
from seiko_drake.control.signals.signal import Signal
from seiko_drake.kernels.records import record
from seiko_drake.kernels.struct import Struct
from seiko_drake.qp.arrays import QpArrays
from seiko_drake.robot.model import Robot

MEMORY_HEAD = record(
    extra_weight=1,  # the share by which the robot outweighs its model
    steps=1,  # SEIKO's, at the last tick
    age=1,  # s since that changed
)
MEMORY_EFFECTOR = record(push_trim=1)  # N added to a push, so that the measured force meets it


class Memory(Signal):
    """The tracker's integrators, and its QP's working set."""

    watch: np.ndarray
    acceleration: np.ndarray
    """SEIKO's, as the last tick took it."""

    @classmethod
    def layout(cls, robot: Robot) -> np.dtype:
        n, count = len(robot.joints), len(robot.effectors)
        most_variables, most_inequalities = 6 + n + 6 * count, n + cone_rows(6) * count
        return np.dtype(
            [
                ("head", MEMORY_HEAD, (1,)),
                ("effectors", MEMORY_EFFECTOR, (count,)),
                ("acceleration", "f8", (6 + n,)),
                ("watch", "f8", (most_variables + most_inequalities,)),
            ]
        )


class Tick(NamedTuple):
    """Everything that one tick uses, for one contact set."""

    tuning: Struct[Tuning]
    model: Model
    desired: Struct[Desired]
    estimate: Struct[Estimate]
    memory: Struct[Memory]
    qp: QpArrays
    wrench_columns: np.ndarray
    """[effector]: wrench component k is the variable of this index + k. Negative if it is free."""
    q: np.ndarray
    v: np.ndarray
    coriolis: np.ndarray
    dynamics: np.ndarray
    """[M, −Jᵀ]: the generalised force is `dynamics` x + `bias`."""
    bias: np.ndarray
    """Coriolis forces, gravity and damping, less the loads and the outside wrench."""
    springs: np.ndarray
    """As `motors.spring_table`."""
    planned: np.ndarray
    """The QP's joint torques."""
    tau: np.ndarray
    mass_factor: np.ndarray
    """Scratch: M's Cholesky factor."""
    base_rotations: np.ndarray
    """Scratch: the desired R_WB, and the measured one."""
    jacobian_row: np.ndarray
    """Scratch."""
    variable_row: np.ndarray
    """Scratch, for a row over all the variables."""
