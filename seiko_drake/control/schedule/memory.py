"""The scheduler's state, beyond the `Plan` and `Status` that it publishes."""

from __future__ import annotations

import numpy as np

from seiko_drake.control.signals.signal import Signal
from seiko_drake.kernels.records import record
from seiko_drake.robot.model import Robot

NO_PUSH = -1.0
"""The `stale_push` that equals no command, since a contact cannot pull."""

MEMORY_EFFECTOR = record(
    timer=1,  # s in this phase
    removal_queued=1,  # a removal waits for its turn
    final_outcome=1,  # what to report when this switch ends
    given_normal=3,
    probe_start=3,
    filtered_force=1,  # of an unloading contact, N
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

    target_filters: np.ndarray
    """[effector]: for the target's orientation, and for its position."""

    @classmethod
    def layout(cls, robot: Robot) -> np.dtype:
        count = len(robot.effectors)
        return np.dtype(
            [
                ("effectors", MEMORY_EFFECTOR, (count,)),
                ("target_filters", TARGET_FILTER, (count, 2)),
            ]
        )
