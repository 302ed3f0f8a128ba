"""The scheduler's state, beyond the `Plan` and `Status` that it publishes."""

from __future__ import annotations

import numpy as np

from seiko_drake.control.signals.plan import JOINT_TARGET
from seiko_drake.control.signals.signal import Signal
from seiko_drake.kernels.records import record
from seiko_drake.robot.model import Robot

NO_PUSH = -1e300
"""The `stale_push` that equals no command."""

MEMORY_HEAD = record(
    holding=1,  # a `Hold`; the rest are about that too
    hands=2,
    hold_timer=1,  # s in this step
    hold_outcome=1,  # what to report when it ends
    squeeze=1,  # N, if one was asked for
    held_weight=1,  # N, filtered
    rest=3,  # where the load was taken; infinitely high once it has been carried off
)
MEMORY_EFFECTOR = record(
    timer=1,  # s in this phase
    removal_queued=1,  # a removal waits for its turn
    final_outcome=1,  # what to report when this switch ends
    given_normal=3,
    free_error=3,  # m from SEIKO's effector to the real one, when the contact was asked for
    probe_start=3,  # then where the contact is
    loose=1,  # it is a hand, on something that is not the known terrain
    speed=1,  # m/s along the normal of what has given way, filtered
    touched=1,  # s for which it has felt something, as it seeks; or 1, in closing for a hold
    filtered_force=1,  # of an unloading or a yielding contact, N
    released=1,  # it has no target, and moves with the body
    # What was commanded before a stop or a switch. It is ignored until the command changes.
    stale_mode=1,
    stale_position=3,
    stale_quaternion=4,
    stale_push=1,
    last_rotation=(3, 3),  # scratch: the target's, before the command is read
)
TARGET_FILTER = record(
    course=3,  # the velocity's estimate, u
    pace=1,  # its recent peak
    last_change=3,
    waited=1,  # s since that
    interval=1,  # s between changes, on average
)


class Memory(Signal):
    """One vector, so that a Context can hold it."""

    joints: np.ndarray
    """Their targets in the last command."""
    target_filters: np.ndarray
    """[effector]: for the target's orientation, and for its position."""

    @classmethod
    def layout(cls, robot: Robot) -> np.dtype:
        count = len(robot.effectors)
        return np.dtype(
            [
                ("head", MEMORY_HEAD, (1,)),
                ("effectors", MEMORY_EFFECTOR, (count,)),
                ("joints", JOINT_TARGET, (len(robot.joints),)),
                ("target_filters", TARGET_FILTER, (count, 2)),
            ]
        )
