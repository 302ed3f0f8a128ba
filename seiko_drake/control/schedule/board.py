"""What the functions of the scheduler read and write."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from seiko_drake.control.settings.tuning import Tuning
from seiko_drake.control.signals.signal import Signal
from seiko_drake.control.signals.status import Outcome, Phase
from seiko_drake.kernels.compile import Record, inline
from seiko_drake.kernels.records import record
from seiko_drake.kernels.spatial import copy_rotation, norm, put, rotation_error, sub, vec
from seiko_drake.robot.model import Robot

# The records hold floats, so the kernels compare with these.
FREE, SEEKING, PROBING, SETTLING, LOADING, CONTACT, UNLOADING, ROLLING_BACK = map(float, Phase)
PENDING, DONE, CANCELLED = map(float, (Outcome.PENDING, Outcome.DONE, Outcome.CANCELLED))
_NEARBY = 0.003  # m

NOTES_EFFECTOR = record(
    timer=1,  # s in this phase
    wants_out=1,  # a removal waits for its turn
    verdict=1,  # the outcome to report when this switch ends
    given_normal=3,
    origin=3,  # where the probing began
    recent_force=1,  # of an unloading contact, filtered
    released=1,
    forgotten=8,  # mode, position and quaternion of a target that no longer counts
    forgotten_push=1,
)


class Notes(Signal):
    """The scheduler's state, beyond the `Plan` and `Status` that it publishes."""

    @classmethod
    def layout(cls, robot: Robot) -> np.dtype:
        return np.dtype([("effectors", NOTES_EFFECTOR, (len(robot.effectors),))])


class Board(NamedTuple):
    """Views of everything that one tick of the scheduler uses."""

    tuning: Tuning
    boxes: np.ndarray
    command_head: np.ndarray
    command: np.ndarray
    desired_head: np.ndarray
    desired: np.ndarray
    velocity: np.ndarray
    limits: np.ndarray
    measured_head: np.ndarray
    measured: np.ndarray
    plan_head: np.ndarray
    plan: np.ndarray
    status_head: np.ndarray
    status: np.ndarray
    blockers: np.ndarray
    notes: np.ndarray


@inline
def enter(status: Record, notes: Record, phase: float, outcome: float) -> None:
    status.phase, status.outcome, notes.timer = phase, outcome, 0.0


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
    if gap > _NEARBY or norm(rotation_error(plan.rotation, desired.rotation)) > 10 * _NEARBY:
        position = vec(plan.position)
        hold_here(plan, desired)
        if gap <= _NEARBY:
            put(plan.position, position)
    plan.oriented = 0.0


@inline
def forget_target(notes: Record, command: Record) -> None:
    notes.forgotten[0] = command.mode
    put(notes.forgotten, vec(command.position), 1)
    for k in range(4):
        notes.forgotten[4 + k] = command.quaternion[k]
