"""What the real robot is doing, as the observer sees it."""

from __future__ import annotations

import numpy as np

from seiko_drake.control.signals.desired import SOLVES
from seiko_drake.control.signals.faults import FAULT, Sensor
from seiko_drake.control.signals.signal import Signal
from seiko_drake.kernels.records import record
from seiko_drake.robot.model import Robot

ESTIMATE_HEAD = record(
    ready=1,
    age=1,  # s by which it reaches the scheduler later than the tracker's own would
    com=3,
    base_rotation=(3, 3),
    base_spin=3,
    momentum=6,  # about the centre of mass, per unit of mass: angular, then linear
    blind=1,  # an encoder or the IMU has been bad for too long to go on
    outside=6,  # the net wrench of all but the surfaces and the loads, at the base's origin
)
ESTIMATE_EFFECTOR = record(
    position=3,
    rotation=(3, 3),
    velocity=3,
    spin=3,
    wrench=6,  # from the surface, filtered: the sensor's, or else estimated from the motion
    force_error=3,  # how far that force may be off while the effector is free, N along each axis
    touching=1,
    load=6,  # the wrench on a free hand that no surface explains
    load_error=3,
    kept=6,  # SEIKO's load and the force that it presses with, as far as they are still there
    carried=6,  # the same, with what it takes to accelerate a weight
)


class Estimate(Signal):
    """The vector on the `estimate` port, in the world frame."""

    joints: np.ndarray
    faults: np.ndarray
    solves: np.ndarray
    """The tracker's."""

    @classmethod
    def layout(cls, robot: Robot) -> np.dtype:
        return np.dtype(
            [
                ("head", ESTIMATE_HEAD, (1,)),
                ("effectors", ESTIMATE_EFFECTOR, (len(robot.effectors),)),
                ("joints", "f8", (len(robot.joints),)),
                ("faults", FAULT, (len(Sensor),)),
                ("solves", SOLVES, (1,)),
            ]
        )
