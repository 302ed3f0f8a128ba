"""What the functions of the scheduler read and write."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from seiko_drake.control.schedule.memory import Memory
from seiko_drake.control.settings.tuning import Tuning
from seiko_drake.control.signals.command import Command
from seiko_drake.control.signals.desired import Desired
from seiko_drake.control.signals.estimate import Estimate
from seiko_drake.control.signals.plan import Plan
from seiko_drake.control.signals.status import Outcome, Phase, Status
from seiko_drake.kernels.compile import Record, inline
from seiko_drake.kernels.spatial import copy_rotation, norm, put, rotation_error, sub, vec
from seiko_drake.kernels.struct import Struct

# The records hold floats, so the kernels compare with these.
FREE, SEEKING, PROBING, SETTLING, LOADING, CONTACT, UNLOADING, ROLLING_BACK = map(float, Phase)
PENDING, DONE, CANCELLED = map(float, (Outcome.PENDING, Outcome.DONE, Outcome.CANCELLED))

_NEARBY, _NEARBY_ANGLE = 0.003, 0.03
"""m and rad, about what a task leaves unmet. A target this near is kept."""


class Tick(NamedTuple):
    """Everything that one tick of the scheduler uses. It writes the last three."""

    tuning: Struct[Tuning]
    boxes: np.ndarray
    """The known terrain."""
    grips: np.ndarray
    """[effector]: 1 if its fingers have closed on something, −1 if on nothing, and else 0."""
    command: Struct[Command]
    desired: Struct[Desired]
    estimate: Struct[Estimate]
    plan: Struct[Plan]
    status: Struct[Status]
    memory: Struct[Memory]


@inline
def enter(status: Record, memory: Record, phase: float, outcome: float) -> None:
    status.phase, status.outcome, memory.timer = phase, outcome, 0.0


@inline
def hold_here(plan: Record, desired: Record) -> None:
    """Makes the effector's present pose its target."""
    put(plan.position, vec(desired.position))
    copy_rotation(plan.rotation, desired.rotation)
    plan.oriented = 0.0


@inline
def hold_nearby(plan: Record, desired: Record) -> None:
    """As `hold_here`, but keeps a target that is all but met: small errors must not add up."""
    gap = norm(sub(vec(plan.position), vec(desired.position)))
    if gap > _NEARBY or norm(rotation_error(plan.rotation, desired.rotation)) > _NEARBY_ANGLE:
        position = vec(plan.position)
        hold_here(plan, desired)
        if gap <= _NEARBY:
            put(plan.position, position)
    plan.oriented = 0.0


@inline
def mark_target_stale(memory: Record, command: Record) -> None:
    memory.stale_mode = command.mode
    put(memory.stale_position, vec(command.position))
    for k in range(4):
        memory.stale_quaternion[k] = command.quaternion[k]
