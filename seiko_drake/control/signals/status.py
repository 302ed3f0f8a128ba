"""What the stack tells the operator: contact states, limits, and failed solves."""

from __future__ import annotations

from collections.abc import Sequence
from enum import IntEnum
from typing import Any, Self

import numpy as np

from seiko_drake.control.contact.terrain import Box, as_terrain
from seiko_drake.control.signals.desired import SOLVES
from seiko_drake.control.signals.faults import FAULT, Sensor, describe_faults
from seiko_drake.control.signals.limits import LIMIT, MOST_LIMITS, describe_limits, spoken
from seiko_drake.control.signals.signal import Signal
from seiko_drake.control.signals.walk import (
    FOOTHOLD,
    MOST_FOOTHOLDS,
    STATUS_WALK,
    Gait,
    WalkOutcome,
    describe_walk,
)
from seiko_drake.kernels.records import record
from seiko_drake.robot.model import Robot


class Phase(IntEnum):
    """Where an effector is in its life as a contact. From `LOADING` on, it is one."""

    FREE = 0
    SEEKING = 1
    """It follows its target, and waits for a touch."""
    PROBING = 2
    """It feels for a surface that should be just there."""
    SETTLING = 3
    """It has touched, and comes to rest."""
    LOADING = 4
    CONTACT = 5
    UNLOADING = 6
    ROLLING_BACK = 7


class Hold(IntEnum):
    """How far two hands are in holding something. Their `Phase` stays `FREE`."""

    NONE = 0
    CLOSING = 1
    SQUEEZING = 2
    HOLDING = 3
    EASING = 4
    OPENING = 5


class Outcome(IntEnum):
    """What came of an effector's last request. From `CANNOT_UNLOAD` on, it was refused."""

    NONE = 0
    PENDING = 1
    DONE = 2
    CANCELLED = 3
    CANNOT_UNLOAD = 4
    LAST_CONTACT = 5
    NO_TOUCH = 6
    TILTED = 7
    NEVER_CONTACT = 8
    WRONG_NORMAL = 9
    UNSETTLED = 10
    OVERHANGS = 11
    NOT_FREE = 12
    EMPTY = 13
    TOO_WEAK = 14
    TOO_HEAVY = 15
    SLIPPED = 16
    HOLDS = 17
    NO_GRIPPER = 18
    OUT_OF_REACH = 19

    @property
    def refused(self) -> bool:
        return self >= Outcome.CANNOT_UNLOAD


_REASONS = {
    Outcome.CANCELLED: "switch cancelled",
    Outcome.CANNOT_UNLOAD: "contact kept: the others cannot take its load",
    Outcome.LAST_CONTACT: "contact kept: the robot cannot stand without it",
    Outcome.NO_TOUCH: "contact refused: it touches nothing",
    Outcome.TILTED: "contact refused: the sole does not lie flat on the surface",
    Outcome.NEVER_CONTACT: "contact refused: this effector has no contact surface",
    Outcome.WRONG_NORMAL: "contact refused: the normal given is not the surface's",
    Outcome.OVERHANGS: "contact refused: it is over an edge",
    Outcome.UNSETTLED: "contact refused: it cannot come to rest on the surface",
    Outcome.NOT_FREE: "hold refused: it takes two hands that are free",
    Outcome.EMPTY: "it closed on nothing",
    Outcome.TOO_WEAK: "hold refused: the arms cannot squeeze so hard",
    Outcome.TOO_HEAVY: "load left where it is: it is too heavy for the squeeze",
    Outcome.SLIPPED: "the load has slipped out",
    Outcome.HOLDS: "contact refused: it holds something; let go of that first",
    Outcome.NO_GRIPPER: "grasp refused: this effector has no gripper",
    Outcome.OUT_OF_REACH: "contact ended: what it pressed on is out of reach",
}
_HOLDS = "", "closing", "squeezing", "holding", "letting go", "letting go"
_PHASES = (
    "free",
    "moving until it touches",
    "feeling for the surface",
    "touched",
    "loading",
    "in contact",
    "unloading",
    "rolling back",
)

STATUS_HEAD = record(ready=1, bad_commands=1, at_rest=1)
STATUS_EFFECTOR = record(
    phase=1,
    outcome=1,
    request=1,  # the last request seen, which `outcome` answers
    request_id=1,
    position=3,  # SEIKO's pose
    rotation=(3, 3),
    target=3,  # where SEIKO is sending it
    normal=3,
    normal_force=1,  # SEIKO's
    measured_force=1,  # along the normal, filtered
    holding=1,  # a `Hold`
    weight=1,  # N that SEIKO takes it to carry
    grasping=1,  # its fingers make its contact
    yielding=1,  # its contact has given way, and it follows
    grip=1,  # how far its gripper is closed, from 0 to 1. The stack adds these, not the scheduler
    grip_target=1,  # the last grip that was taken from a command
    grip_moving=1,
)


class Status(Signal):
    """Reads the vector on the `status` port."""

    limits: np.ndarray
    blockers: np.ndarray
    """For each effector, the limit that made its last unloading fail."""
    faults: np.ndarray
    retargeting: np.ndarray
    tracking: np.ndarray
    walking: np.ndarray
    """One record: the gait's state, velocity and capture point."""
    footholds: np.ndarray
    """Where the gait will put the feet, soonest first. Only those that are `planned` count."""
    joints: np.ndarray
    """SEIKO's positions."""

    def __init__(self, robot: Robot, vector: Any = None, terrain: Sequence[Box] = ()) -> None:
        """`terrain` only lends the boxes' names to the messages."""
        super().__init__(robot, vector)
        self.terrain = as_terrain(terrain)

    @classmethod
    def layout(cls, robot: Robot) -> np.dtype:
        count = len(robot.effectors)
        return np.dtype(
            [
                ("head", STATUS_HEAD, (1,)),
                ("effectors", STATUS_EFFECTOR, (count,)),
                ("blockers", LIMIT, (count,)),
                ("limits", LIMIT, (MOST_LIMITS,)),
                ("faults", FAULT, (len(Sensor),)),
                ("retargeting", SOLVES, (1,)),
                ("tracking", SOLVES, (1,)),
                ("walking", STATUS_WALK, (1,)),
                ("footholds", FOOTHOLD, (MOST_FOOTHOLDS,)),
                ("joints", "f8", (len(robot.joints),)),
            ]
        )

    def copy(self) -> Self:
        return type(self)(self.robot, self.vector, self.terrain)

    def phase(self, effector: str) -> Phase:
        return Phase(int(self.effectors["phase"][self.robot.effector_index(effector)]))

    def outcome(self, effector: str) -> Outcome:
        """`PENDING` until the effector is free or in contact again."""
        return Outcome(int(self.effectors["outcome"][self.robot.effector_index(effector)]))

    def holding(self, effector: str) -> Hold:
        return Hold(int(self.effectors["holding"][self.robot.effector_index(effector)]))

    def message(self, effector: str) -> str:
        """The effector's state in words, with the reason if its last request came to nothing."""
        index, phase = self.robot.effector_index(effector), self.phase(effector)
        entry = self.effectors[index]
        doing = _HOLDS[int(entry["holding"])] or _PHASES[phase]
        if entry["grasping"] and phase in (Phase.PROBING, Phase.CONTACT):
            doing = "grasping"
        if entry["yielding"] and phase == Phase.CONTACT:
            doing = "following what gives way"
        text = _REASONS.get(self.outcome(effector), doing)
        if self.outcome(effector) == Outcome.CANNOT_UNLOAD:
            for limit in describe_limits(self.robot, self.blockers[[index]], self.terrain):
                text += f" ({limit})"
        return f"{spoken(effector)}: {text}"

    def active_limits(self) -> list[str]:
        """The limits that hold the robot back now, in words, hardest first."""
        return describe_limits(self.robot, self.limits, self.terrain)

    @property
    def gait(self) -> Gait:
        """Whether the robot stands, walks, comes to a stand, or steps to catch itself."""
        return Gait(int(self.walking["gait"][0]))

    @property
    def walk_outcome(self) -> WalkOutcome:
        """What came of the last request to walk. `PENDING` until the robot stands again."""
        return WalkOutcome(int(self.walking["outcome"][0]))

    def walk_message(self) -> str:
        """The gait in words, with what limits it, or why the last request came to nothing."""
        return describe_walk(self.walking[0], self.terrain)

    def sensor_faults(self) -> list[str]:
        """The readings that were not finite, were frozen or jumped in the last second, in words."""
        return describe_faults(self.robot, self.faults)

    @property
    def solved(self) -> bool:
        """Whether both QPs were solved at their last tick."""
        return bool(self.retargeting["solved"][0] and self.tracking["solved"][0])

    @property
    def fallbacks(self) -> int:
        """How often the chosen solver failed and another one answered."""
        return int(self.retargeting["fallbacks"][0] + self.tracking["fallbacks"][0])

    @property
    def failures(self) -> int:
        """How often no solver answered, so that the last posture or torque was held."""
        return int(self.retargeting["failures"][0] + self.tracking["failures"][0])
