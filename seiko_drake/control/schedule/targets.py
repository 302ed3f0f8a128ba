"""Passes on the targets, pushes and loads that make sense, and no others."""

from __future__ import annotations

import numpy as np

from seiko_drake.control.schedule.board import (
    CONTACT,
    LOADING,
    SEEKING,
    Board,
    hold_here,
    hold_nearby,
)
from seiko_drake.control.signals.command import Mode
from seiko_drake.kernels.compile import Record, inline
from seiko_drake.kernels.spatial import clamp_norm, put, quaternion_to_rotation, vec

_FARTHEST = 1e6
_HEAVIEST = 0.25
"""The largest load that is believed, in robot weights."""


@inline
def is_sane(values: np.ndarray) -> bool:
    """False for NaN, infinity, and sizes that could only be a fault."""
    total = 0.0
    for value in values:
        total += abs(value)
    return total < _FARTHEST


@inline
def _is_forgotten(notes: Record, command: Record) -> bool:
    same = command.mode == notes.forgotten[0] and vec(command.position) == vec(notes.forgotten, 1)
    for k in range(4):
        same &= command.mode != Mode.POSE.value or command.quaternion[k] == notes.forgotten[4 + k]
    return same


@inline
def follow_target(b: Board, e: int) -> bool:
    """Updates a free effector's target. False if the command's cannot be used."""
    command, plan, notes = b.command[e], b.plan[e], b.notes[e]
    if b.status[e].phase > SEEKING or _is_forgotten(notes, command):
        return True
    notes.forgotten[0] = Mode.HOLD.value
    if command.mode == Mode.RELEASE.value:
        notes.released = 1.0
    elif command.mode == Mode.POSITION.value or command.mode == Mode.POSE.value:
        if not is_sane(command.position):
            return False
        notes.released = 0.0
        put(plan.position, vec(command.position))
        if command.mode == Mode.POSE.value:
            if not quaternion_to_rotation(command.quaternion, plan.rotation):
                return False
            plan.oriented = 1.0
    elif command.mode != Mode.HOLD.value:
        return False
    return True


@inline
def choose_task(b: Board, e: int) -> None:
    """Decides whether the effector has a task, and keeps an idle one's target with it."""
    plan, phase, head = b.plan[e], b.status[e].phase, b.plan_head[0]
    idle = b.notes[e].released or head.home
    plan.tracked = phase < LOADING and (phase > SEEKING or not idle)
    if phase >= LOADING:
        hold_nearby(plan, b.desired[e])
    elif head.stop or not plan.tracked:
        hold_here(plan, b.desired[e])
    if b.tuning.effectors[e].size == 6:
        plan.oriented = 1.0


@inline
def follow_forces(b: Board, e: int) -> bool:
    """Updates the push and the announced load. False if the command's cannot be used."""
    s, command, plan, notes = b.tuning.head[0], b.command[e], b.plan[e], b.notes[e]
    sane = command.push_active == 0 or (command.push_active == 1 and command.push >= 0)
    wanted = plan.push_active > 0
    if sane:
        # As with targets, a push from before a stop or a removal waits for a different one.
        if b.plan_head[0].stop or b.plan_head[0].home or plan.leaving:
            notes.forgotten_push = command.push
        if not command.push_active or command.push != notes.forgotten_push:
            notes.forgotten_push = -1.0
        wanted = command.push_active > 0 and notes.forgotten_push < 0
        plan.push = min(command.push, _FARTHEST) if wanted else 0.0
    plan.push_active = wanted and b.status[e].phase == CONTACT
    if not is_sane(command.load):
        return False
    put(plan.load, clamp_norm(vec(command.load), _HEAVIEST * s.weight * s.height / 4))
    put(plan.load, clamp_norm(vec(command.load, 3), _HEAVIEST * s.weight), 3)
    return sane


@inline
def follow_head(b: Board) -> bool:
    """Updates the stop, the homing and the centre of mass's target. An unreadable stop stops."""
    command, plan = b.command_head[0], b.plan_head[0]
    plan.stop = command.stop != 0
    plan.home = command.home == 1 and not plan.stop
    sane = command.com_active == 0 or (command.com_active == 1 and is_sane(command.com))
    if sane and command.com_active:
        changed = vec(command.com) != vec(plan.com)
        plan.com_active = plan.com_active > 0 or changed
        put(plan.com, vec(command.com))
    elif sane:
        plan.com_active = 0.0
        put(plan.com, (_FARTHEST, 0.0, 0.0))
    if plan.stop or plan.home:
        plan.com_active = 0.0
    return sane and not np.isnan(command.stop)
