"""What a tracker sees of a person: the vector on the `person` port."""

from __future__ import annotations

from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pydrake.math import RigidTransform

from seiko_drake.control.signals.command import finite_vector
from seiko_drake.errors import InputError
from seiko_drake.files import unknown_name
from seiko_drake.kernels.records import record

PARTS = ("left_hand", "right_hand", "head", "pelvis", "left_foot", "right_foot")
HANDS = PARTS[:2]
HEAD, PELVIS, LEFT_FOOT, RIGHT_FOOT = range(2, 6)

# A usual build, in heights of the eyes above the floor.
SHOULDER_HEIGHT, SHOULDER_WIDTH, ARM_LENGTH, ANKLE_HEIGHT = 0.86, 0.22, 0.39, 0.045


class Tracked(IntEnum):
    LOST = 0
    POSITION = 1
    POSE = 2


class Clutch(IntEnum):
    NONE = 0
    OPEN = 1
    CLOSED = 2


SIZE = record(height=1, shoulder_height=1, shoulder_width=1, arm_length=1)
LAYOUT = np.dtype(
    [
        ("head", record(stop=1, walk=3, forward_active=1, forward=1), (1,)),
        ("body", SIZE, (1,)),
        ("parts", record(tracked=1, position=3, quaternion=4), (len(PARTS),)),
        ("hands", record(clutch=1, grip_active=1, grip=1, contact=1), (len(HANDS),)),
    ]
)


class Person:
    """Builds the `person` vector. All zeros is nobody, and asks for nothing.

    Poses are in metres, in any frame that is fixed to the room and has z up. The head's and the
    pelvis's x is forward and z up. A hand's axes may be any. The head is between the eyes, and a
    foot at the ankle. Without feet, the floor is at z = 0.
    """

    def __init__(self, vector: Any = None) -> None:
        """Starts as a copy of `vector`, or as zeros."""
        self.vector = np.zeros(self.size()) if vector is None else np.array(vector, dtype=float)
        if self.vector.shape != (self.size(),):
            raise InputError(f"a Person has {self.size()} numbers, not {self.vector.size}")
        whole = self.vector.view(LAYOUT)[0]
        self.head, self.body = whole["head"][0], whole["body"][0]
        self.parts, self.hands = whole["parts"], whole["hands"]

    @staticmethod
    def size() -> int:
        """The length of the vector, and so of its port."""
        return LAYOUT.itemsize // 8

    def track(self, part: str, pose: RigidTransform | ArrayLike | None) -> None:
        """Gives one of `PARTS` a pose, or a position alone. None says that it is lost."""
        entry = self.parts[_index(part, PARTS)]
        if pose is None:
            entry["tracked"] = Tracked.LOST
        elif isinstance(pose, RigidTransform):
            entry["position"] = pose.translation()
            entry["quaternion"] = pose.rotation().ToQuaternion().wxyz()
            entry["tracked"] = Tracked.POSE
        else:
            entry["position"] = finite_vector(f"the position of {part}", pose, 3)
            entry["tracked"] = Tracked.POSITION

    def clutch(self, hand: str, closed: bool) -> None:
        """With a clutch, the robot's hand moves as far as the person's does while it is closed.

        Without one, it takes the person's posture. The body follows unless every clutch is open.
        """
        self.hands["clutch"][_index(hand, HANDS)] = Clutch.CLOSED if closed else Clutch.OPEN

    def grip(self, hand: str, amount: float | None) -> None:
        """From 0, open, to 1. None leaves the gripper as it is."""
        entry = self.hands[_index(hand, HANDS)]
        if amount is not None:
            entry["grip"] = finite_vector(f"the grip of {hand}", amount, 1)[0]
        entry["grip_active"] = amount is not None

    def contact_button(self, hand: str, down: bool) -> None:
        """Each press makes the hand's contact, or breaks it."""
        self.hands["contact"][_index(hand, HANDS)] = down

    def walk(self, vx: float, vy: float, yaw_rate: float = 0.0) -> None:
        """A stick: as `Command.walk`. While it is not zero, the person's own steps do not count."""
        self.head["walk"] = finite_vector("the walking velocity", (vx, vy, yaw_rate), 3)

    def stop(self, active: bool = True) -> None:
        """The emergency stop."""
        self.head["stop"] = active

    def set_forward(self, yaw: float) -> None:
        """Where in the room the robot's forward is at first, rad. By default, the person's."""
        self.head["forward"] = finite_vector("the forward direction", yaw, 1)[0]
        self.head["forward_active"] = 1

    def set_size(
        self,
        height: float,
        *,
        arm_length: float | None = None,
        shoulder_height: float | None = None,
        shoulder_width: float | None = None,
    ) -> None:
        """The head's `height` when standing upright, and the rest if it is known, in m.

        Without a size, the person is as tall as their head has been, and of a usual build.
        """
        given = height, shoulder_height, shoulder_width, arm_length
        usual = 1.0, SHOULDER_HEIGHT, SHOULDER_WIDTH, ARM_LENGTH
        for key, length, share in zip(SIZE.names or (), given, usual, strict=True):
            length = share * height if length is None else length
            if not 0 < finite_vector(f"the person's {key}", length, 1)[0] < 3:
                raise InputError(f"the person's {key} is {length:g}; give it in metres")
            self.body[key] = length


def _index(name: str, names: tuple[str, ...]) -> int:
    if name not in names:
        raise InputError(unknown_name("part", str(name), names))
    return names.index(name)
