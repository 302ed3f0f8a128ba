"""What the real robot is doing, as the tracker sees it."""

from __future__ import annotations

import numpy as np

from seiko_drake.control.signals.desired import SOLVES
from seiko_drake.control.signals.signal import Signal
from seiko_drake.kernels.records import record
from seiko_drake.robot.model import Robot

ESTIMATE_HEAD = record(
    ready=1,
    com=3,
    momentum=6,  # about the centre of mass, per unit of mass: angular, then linear
)
ESTIMATE_EFFECTOR = record(
    position=3,
    rotation=(3, 3),
    wrench=6,  # from the surface, filtered: the sensor's, or else estimated from the motion
    load=1,  # the weight that it carries, N
    velocity=3,
)


class Estimate(Signal):
    """The vector on the `estimate` port, in the world frame."""

    joints: np.ndarray
    solves: np.ndarray
    """The tracker's."""

    @classmethod
    def layout(cls, robot: Robot) -> np.dtype:
        return np.dtype(
            [
                ("head", ESTIMATE_HEAD, (1,)),
                ("effectors", ESTIMATE_EFFECTOR, (len(robot.effectors),)),
                ("joints", "f8", (len(robot.joints),)),
                ("solves", SOLVES, (1,)),
            ]
        )
