"""SEIKO's answer: a balanced, feasible posture."""

from __future__ import annotations

from enum import IntEnum

import numpy as np
from pydrake.math import RigidTransform, RotationMatrix

from seiko_drake.control.signals.limits import LIMIT, MOST_LIMITS
from seiko_drake.control.signals.signal import Signal
from seiko_drake.kernels.compile import Record, inline
from seiko_drake.kernels.records import record
from seiko_drake.kernels.spatial import Vector, sub, times, vec
from seiko_drake.robot.model import Robot


class Press(IntEnum):
    """Why a hand that is no contact gets a force from a surface."""

    NONE = 0
    FOLLOWS = 1
    """Its contact has given way."""
    HOLDS = 2


SOLVES = record(solved=1, fallbacks=1, failures=1)
"""Whether this tick's QP was solved; how many ticks another solver saved; how many none did."""

DESIRED_HEAD = record(
    ready=1,
    steps=1,  # how many SEIKO has taken
    com=3,
    momentum=6,
    momentum_rate=6,  # the planned one, or else that of SEIKO's own motion
    outside=6,  # the wrench at the base's origin that the balance allows for, beside the loads
)
DESIRED_EFFECTOR = record(
    position=3,
    rotation=(3, 3),
    wrench=6,
    load=6,  # the part of `wrench` that does not come from a surface
    in_contact=1,
    normal=3,
    anchor_position=3,
    anchor_rotation=(3, 3),
    contact_rotation=(3, 3),  # R_WC: z is the surface's normal
    push_active=1,
    near_surface=1,
    presses=1,  # as in the plan, like the rest
    pull=1,
    patch=4,
    timed=1,
    pivot=3,  # zero unless the sole has tipped
    grip_loss=1,
)


@inline
def bearing_point(own: Record, desired: Record) -> Vector:
    """From a contact's origin to the point that stays still: a sphere's lowest, a sole's pivot."""
    return sub(vec(desired.pivot), times(own.radius, vec(desired.normal)))


class Desired(Signal):
    """The vector on the `desired` port. `tau` and `wrenches` balance the robot at `q`."""

    q: np.ndarray
    """Base quaternion wxyz, base position, joints."""
    v: np.ndarray
    """The base's angular and linear velocity in world axes, then the joints'."""
    a: np.ndarray
    """The rate of `v`, filtered."""
    tau: np.ndarray
    """Joint torques, N·m."""
    limits: np.ndarray
    """The limits that hold the robot back, hardest first."""
    solves: np.ndarray

    @classmethod
    def layout(cls, robot: Robot) -> np.dtype:
        n = len(robot.joints)
        return np.dtype(
            [
                ("q", "f8", (7 + n,)),
                ("v", "f8", (6 + n,)),
                ("a", "f8", (6 + n,)),
                ("tau", "f8", (n,)),
                ("head", DESIRED_HEAD, (1,)),
                ("effectors", DESIRED_EFFECTOR, (len(robot.effectors),)),
                ("limits", LIMIT, (MOST_LIMITS,)),
                ("solves", SOLVES, (1,)),
            ]
        )

    @property
    def wrenches(self) -> np.ndarray:
        """(E, 6): torque then force on the robot, at each effector, in world axes.

        A free effector's row is the load that it carries, and any force that it presses with.
        """
        return self.effectors["wrench"]

    @property
    def in_contact(self) -> np.ndarray:
        """(E,): the contact set."""
        return self.effectors["in_contact"] > 0

    @property
    def com(self) -> np.ndarray:
        """The centre of mass, m."""
        return self.head["com"][0]

    @property
    def solved(self) -> bool:
        """False if no solver found this tick's step, so that the last posture is held."""
        return bool(self.solves["solved"][0])

    def pose(self, effector: str) -> RigidTransform:
        """X_WE."""
        entry = self.effectors[self.robot.effector_index(effector)]
        return RigidTransform(RotationMatrix(entry["rotation"]), entry["position"])
