"""What the command asks of the gait, and what the status says of it."""

from __future__ import annotations

from collections.abc import Sequence
from enum import IntEnum

import numpy as np

from seiko_drake.control.contact.terrain import Box
from seiko_drake.kernels.records import record


class WalkMode(IntEnum):
    NONE = 0
    VELOCITY = 1
    POSITION = 2
    POSE = 3


class Gait(IntEnum):
    """What the legs are doing. In all but `STANDING`, the gait places the feet."""

    STANDING = 0
    WALKING = 1
    STOPPING = 2
    CATCHING = 3
    STEPPING = 4
    """It takes careful steps, over ground that is too hard for a walk."""


class WalkOutcome(IntEnum):
    """What came of the last request to walk. From `LINK_LOST` on, it was refused or cut short."""

    NONE = 0
    PENDING = 1
    DONE = 2
    STOPPED = 3
    LINK_LOST = 4
    SWITCHED_OFF = 5
    NO_GAIT = 6
    HAND_IN_CONTACT = 7
    FOOT_LIFTED = 8
    OBSTACLE = 9
    NO_FOOTHOLD = 10
    GOAL_BLOCKED = 11
    GOAL_UNEVEN = 12
    NO_PATH = 13
    NO_MEASUREMENTS = 14
    SEARCH_LIMIT = 15
    SLIPPERY = 16
    BLOCKED = 17

    @property
    def refused(self) -> bool:
        return self >= WalkOutcome.LINK_LOST


class WalkLimit(IntEnum):
    """Why the gait's velocity is not the command's."""

    NONE = 0
    SPEED = 1
    TURN_RATE = 2
    ACCELERATION = 3
    TERRAIN = 4
    FRICTION = 5
    SEARCH = 6
    """It has yet to find a path to its goal."""


COMMAND_WALK = record(
    mode=1,
    request_id=1,
    target=3,  # vx, vy and yaw rate in the heading frame; or x, y and yaw in the world
    heartbeat=1,
)
STATUS_WALK = record(
    gait=1,
    outcome=1,
    request_id=1,  # the last request seen, which `outcome` answers
    limit=1,
    obstacle=1,  # the box that `outcome` speaks of
    steps=1,  # how many the gait has taken
    velocity=3,  # the gait's vx, vy and yaw rate, in the heading frame
    base=4,  # x, y, z and yaw of the desired base, with which the hands' targets are carried
    capture_point=3,  # measured, at the height of the feet
)
FOOTHOLD = record(planned=1, effector=1, position=3, yaw=1)
MOST_FOOTHOLDS = 8
MOST_POSES, MOST_WAYPOINTS = 500_000, 128
"""The limits of the search for a path."""

_REASONS = {
    WalkOutcome.STOPPED: "walk ended by a stop",
    WalkOutcome.LINK_LOST: "walk ended: the link is lost",
    WalkOutcome.SWITCHED_OFF: "walk refused: the setting `walking` is off",
    WalkOutcome.NO_GAIT: "walk refused: it takes two soles, or four or more feet in pairs",
    WalkOutcome.HAND_IN_CONTACT: "walk refused: a contact cannot step; remove it first",
    WalkOutcome.FOOT_LIFTED: "walk refused: a foot is lifted; put it down first",
    WalkOutcome.OBSTACLE: "walk refused: {} is in the way",
    WalkOutcome.NO_FOOTHOLD: "walk refused: there is an edge ahead, with no foothold in reach",
    WalkOutcome.GOAL_BLOCKED: "walk refused: the goal is too near {}",
    WalkOutcome.GOAL_UNEVEN: "walk refused: the feet have no room at the goal",
    WalkOutcome.NO_MEASUREMENTS: "walk refused: the gait needs the measured state",
    WalkOutcome.NO_PATH: "walk refused: no path leads to the goal",
    WalkOutcome.SEARCH_LIMIT: (
        f"walk refused: the search for a path reached its limit of {MOST_POSES:,} poses or "
        f"{MOST_WAYPOINTS} waypoints; give a nearer goal on the way"
    ),
    WalkOutcome.SLIPPERY: "walk refused: the feet have too little friction on {}",
    WalkOutcome.BLOCKED: "walk ended: it is blocked by something that it was not told of",
}
_LIMITS = {
    WalkLimit.SPEED: "top speed",
    WalkLimit.TURN_RATE: "top rate of turn",
    WalkLimit.ACCELERATION: "acceleration",
    WalkLimit.TERRAIN: "terrain",
    WalkLimit.FRICTION: "friction",
}
_GAITS = (
    "standing",
    "walking",
    "coming to a stand",
    "stepping to catch itself",
    "taking careful steps",
)


def describe_walk(walk: np.void, terrain: Sequence[Box] = ()) -> str:
    """A `STATUS_WALK` record in words, such as "walking, limited by the top speed"."""
    outcome, box = WalkOutcome(int(walk["outcome"])), int(walk["obstacle"])
    if outcome in _REASONS and walk["gait"] != Gait.CATCHING:
        return _REASONS[outcome].format(terrain[box].name if box < len(terrain) else "the terrain")
    if walk["limit"] == WalkLimit.SEARCH:
        return f"{_GAITS[int(walk['gait'])]}, and looking for a path"
    limit = _LIMITS.get(WalkLimit(int(walk["limit"])))
    return _GAITS[int(walk["gait"])] + (f", limited by the {limit}" if limit else "")
