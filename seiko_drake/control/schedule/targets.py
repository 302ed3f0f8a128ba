"""Passes on the targets, pushes and loads that make sense, and no others."""

from __future__ import annotations

import numpy as np

from seiko_drake.control.schedule.memory import NO_PUSH
from seiko_drake.control.schedule.target_motion import note_change
from seiko_drake.control.schedule.tick import (
    CONTACT,
    LOADING,
    SEEKING,
    Tick,
    hold_here,
    hold_nearby,
)
from seiko_drake.control.settings.tuning import moves
from seiko_drake.control.signals.command import Mode
from seiko_drake.control.signals.plan import any_timed
from seiko_drake.kernels.compile import Record, inline
from seiko_drake.kernels.spatial import (
    clamp_norm,
    copy_rotation,
    put,
    quaternion_to_rotation,
    rotation_error,
    sub,
    vec,
)

_LARGEST = 1e6
"""m, N or N·m. A larger number can only be a fault."""
_HEAVIEST = 0.25
"""Robot weights. A larger announced load is cut to this, since a false one topples the robot."""
_LOAD_LEVER = 0.25
"""Robot heights, about a forearm: turns that limit on a force into one on a torque."""


@inline
def is_plausible(values: np.ndarray) -> bool:
    """False for NaN, infinity, and sizes that could only be a fault."""
    total = 0.0
    for value in values:
        total += abs(value)
    return total < _LARGEST


@inline
def is_stale(memory: Record, command: Record) -> bool:
    same = command.mode == memory.stale_mode and vec(command.position) == vec(memory.stale_position)
    for k in range(4):
        same &= (
            command.mode != Mode.POSE.value or command.quaternion[k] == memory.stale_quaternion[k]
        )
    return same


@inline
def follow_target(tick: Tick, e: int) -> bool:
    """Updates a free effector's target. False if the command's cannot be used."""
    command, plan = tick.command.effectors[e], tick.plan.effectors[e]
    memory = tick.memory.effectors[e]
    if tick.status.effectors[e].phase > SEEKING or is_stale(memory, command):
        return True
    memory.stale_mode = Mode.HOLD.value
    if command.mode == Mode.RELEASE.value:
        memory.released = 1.0
    elif command.mode == Mode.POSITION.value or command.mode == Mode.POSE.value:
        if not is_plausible(command.position):
            return False
        memory.released = 0.0
        angle, shift = (0.0, 0.0, 0.0), sub(vec(command.position), vec(plan.position))
        put(plan.position, vec(command.position))
        if command.mode == Mode.POSE.value:
            copy_rotation(memory.last_rotation, plan.rotation)
            if not quaternion_to_rotation(command.quaternion, plan.rotation):
                return False
            angle, plan.oriented = rotation_error(plan.rotation, memory.last_rotation), 1.0
        note_change(tick, e, angle, shift)
    elif command.mode != Mode.HOLD.value:
        return False
    return True


@inline
def choose_task(tick: Tick, e: int) -> None:
    """Decides whether the effector has a task, and keeps an idle one's target with it."""
    plan, phase = tick.plan.effectors[e], tick.status.effectors[e].phase
    swings = tick.plan.stepping and tick.tuning.effectors[e].is_foot
    idle = tick.memory.effectors[e].released or (tick.plan.home and not swings)
    plan.tracked = phase < LOADING and (phase > SEEKING or not idle)
    if phase >= LOADING:
        hold_nearby(plan, tick.desired.effectors[e])
    elif tick.plan.stop or not plan.tracked:
        hold_here(plan, tick.desired.effectors[e])
    if tick.tuning.effectors[e].size == 6:
        plan.oriented = 1.0


@inline
def follow_forces(tick: Tick, e: int) -> bool:
    """Updates the push and the announced load. False if the command's cannot be used."""
    tuning, command = tick.tuning, tick.command.effectors[e]
    plan, memory = tick.plan.effectors[e], tick.memory.effectors[e]
    least = -_LARGEST * (tuning.effectors[e].pull > 0)
    valid = command.push_active == 0 or (command.push_active == 1 and command.push >= least)
    wanted = plan.push_active > 0
    if valid:
        # As with targets, a push from before a stop or a removal waits for a different one.
        if tick.plan.stop or (tick.plan.home and not plan.presses) or plan.leaving:
            memory.stale_push = command.push
        if not command.push_active or command.push != memory.stale_push:
            memory.stale_push = NO_PUSH
        wanted = command.push_active > 0 and memory.stale_push == NO_PUSH
        plan.push = min(command.push, _LARGEST) if wanted else 0.0
        plan.push = plan.push if plan.pull else max(plan.push, 0.0)
    plan.push_active = wanted and tick.status.effectors[e].phase == CONTACT
    if not is_plausible(command.load):
        return False
    put(
        plan.load,
        clamp_norm(vec(command.load), _HEAVIEST * tuning.weight * tuning.height * _LOAD_LEVER),
    )
    put(plan.load, clamp_norm(vec(command.load, 3), _HEAVIEST * tuning.weight), 3)
    return valid


@inline
def follow_joints(tick: Tick) -> bool:
    """Takes each joint's target when it changes. False if one cannot be used.

    A hand that only kept its place goes with a joint that gets one.
    """
    valid = True
    for j, command in enumerate(tick.command.joints):
        plan, last = tick.plan.joints[j], tick.memory.joints[j]
        if not (command.active == 0 or (command.active == 1 and abs(command.position) < _LARGEST)):
            valid = False
        elif command.active != last.active or (
            command.active and command.position != last.position
        ):
            last.active, last.position = command.active, command.position
            plan.active, plan.position = command.active, command.position * command.active
            for e, own in enumerate(tick.tuning.effectors):
                idle = tick.command.effectors[e].mode == Mode.HOLD.value and not own.is_foot
                idle &= not tick.plan.effectors[e].presses
                if command.active and idle and moves(tick.tuning.joints[j], e):
                    tick.memory.effectors[e].released = 1.0
        if tick.command.home == 1:
            plan.active = 0.0
        elif tick.plan.stop:
            plan.position = tick.desired.q[7 + j]
        tick.status.joints[j] = tick.desired.q[7 + j]
    return valid


@inline
def follow_whole_body(tick: Tick) -> bool:
    """Updates the stop, the homing and the centre of mass's target. An unreadable stop stops."""
    command, plan = tick.command, tick.plan
    plan.stop = command.stop != 0 or tick.estimate.blind > 0
    plan.home = (command.home == 1 or plan.straightening > 0) and not plan.stop
    if any_timed(plan):  # the centre of mass is the gait's
        return not np.isnan(command.stop)
    valid = command.com_active == 0 or (command.com_active == 1 and is_plausible(command.com))
    if valid and command.com_active:
        changed = vec(command.com) != vec(plan.com)
        plan.com_active = plan.com_active > 0 or changed
        put(plan.com, vec(command.com))
    elif valid:
        plan.com_active = 0.0
        put(plan.com, (_LARGEST, 0.0, 0.0))  # so that any next target counts as changed
    if plan.stop or plan.home:
        plan.com_active = 0.0
    return valid and not np.isnan(command.stop)
