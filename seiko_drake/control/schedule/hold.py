"""Two hands that hold something between them. The steps are `Hold`.

Each presses toward the other, and the distance between them is that of the real hands.
"""

from __future__ import annotations

import numpy as np

from seiko_drake.control.schedule import pressing, targets, touch
from seiko_drake.control.schedule.switching import new_request
from seiko_drake.control.schedule.tick import (
    CANCELLED,
    DONE,
    FREE,
    PENDING,
    Tick,
    hold_here,
    mark_target_stale,
)
from seiko_drake.control.signals.command import Mode, Request
from seiko_drake.control.signals.desired import Press
from seiko_drake.control.signals.plan import any_timed
from seiko_drake.control.signals.status import Hold, Outcome
from seiko_drake.kernels.compile import inline
from seiko_drake.kernels.spatial import (
    Vector,
    add,
    copy_rotation,
    cross,
    dot,
    norm,
    put,
    quaternion_to_rotation,
    rotation_error,
    sub,
    swing,
    times,
    turn,
    unit,
    vec,
)

_CLOSING, _SQUEEZING, _HOLDING, _EASING, _OPENING = map(float, tuple(Hold)[1:])

_SQUEEZE, _RATE = 0.13, 0.25  # robot weights: the default, and its change in a second
_ENOUGH, _LEAST = 0.8, 0.2  # shares of a squeeze that was asked for, and of the default
_TURNED = 0.17  # rad from its orientation at which a hand may squeeze
_TIME = 0.3  # s: the filter on the width, and three of that on the weight
_NEAR = 0.012
"""Robot heights within which a hand is at its place. The other lengths are multiples of this."""


@inline
def begin(tick: Tick, e: int) -> None:
    """Hand e has been asked to hold. So must one other have been."""
    memory, other = tick.memory, -1
    for k in range(e + 1, len(tick.plan.effectors)):
        if other < 0 and tick.command.effectors[k].request == Request.HOLD.value:
            other = k if new_request(tick, k) == Request.HOLD.value else -1
    able = other >= 0 and not memory.holding
    for k in (e, max(other, e)):
        able &= tick.status.effectors[k].phase == FREE and tick.tuning.effectors[k].reach > 0
    if tick.plan.stop or not able:
        for k in (e, max(other, e)):
            tick.status.effectors[k].outcome = Outcome.NOT_FREE.value if not able else CANCELLED
        return
    memory.hands[0], memory.hands[1], memory.squeeze = e, other, 0.0
    _take_squeeze(tick)
    for k in (e, other):
        plan = tick.plan.effectors[k]
        plan.presses, plan.tracked = Press.HOLDS.value, 1.0
        plan.near_surface = tick.memory.effectors[k].released = 0.0
        tick.memory.effectors[k].touched = 0.0
        plan.load[5] = min(tick.desired.effectors[k].load[5], 0.0)  # what it carries already
        mark_target_stale(tick.memory.effectors[k], tick.command.effectors[k])
        if norm(sub(vec(plan.position), vec(tick.desired.effectors[k].position))) > _near(tick, 8):
            hold_here(plan, tick.desired.effectors[k])
    _aim(tick, e, other)
    for k in (e, other):
        if not tick.plan.effectors[k].oriented:
            bearable = tick.tuning.effectors[k].wrist_force / _wanted(tick)
            # To within 30° in any case, or the palm would touch before the pad.
            pressing.face(tick, k, max(np.arcsin(min(bearable, 0.5)) - _TURNED, 0.0))
    _enter(tick, _CLOSING, DONE)


@inline
def advance(tick: Tick) -> bool:
    """One tick of the hold under way. False if the command cannot be read."""
    memory = tick.memory
    a, b = int(memory.hands[0]), int(memory.hands[1])
    valid = _take_request(tick, a) & _take_request(tick, b)
    if memory.holding == _HOLDING and not (tick.plan.stop or tick.plan.home):
        valid &= _follow_targets(tick, a, b)
    _aim(tick, a, b)
    memory.hold_timer += tick.tuning.period
    if memory.holding == _CLOSING:
        _close(tick, a, b)
    elif memory.holding == _OPENING:
        _open(tick, a, b)
    else:
        _press(tick, a, b)
    for e in (a, b):
        plan, status = tick.plan.effectors[e], tick.status.effectors[e]
        mark_target_stale(memory.effectors[e], tick.command.effectors[e])
        if tick.plan.stop or tick.plan.home:
            hold_here(plan, tick.desired.effectors[e])
        plan.tracked = not tick.plan.home
        plan.oriented = tick.tuning.effectors[e].wrist_force > 0 and memory.holding > 0
        plan.presses, status.holding = Press.HOLDS.value * (memory.holding > 0), memory.holding
        if memory.holding != _HOLDING:
            lost = Outcome.TOO_HEAVY.value <= memory.hold_outcome <= Outcome.SLIPPED.value
            status.outcome = PENDING if memory.holding and not lost else memory.hold_outcome
    return valid


@inline
def _near(tick: Tick, multiple: float) -> float:
    return multiple * _NEAR * tick.tuning.height


@inline
def _enter(tick: Tick, step: float, outcome: float) -> None:
    tick.memory.holding, tick.memory.hold_outcome, tick.memory.hold_timer = step, outcome, 0.0


@inline
def _take_request(tick: Tick, e: int) -> bool:
    request, memory = new_request(tick, e), tick.memory
    ends = request == Request.REMOVE.value or request == Request.CANCEL.value
    if memory.holding == _CLOSING and (
        ends or tick.plan.stop or tick.plan.home or any_timed(tick.plan)
    ):
        _enter(tick, _EASING, CANCELLED if request != Request.REMOVE.value else DONE)
    elif ends and memory.holding < _EASING and not tick.plan.stop:
        _enter(tick, _EASING, DONE)
    elif request == Request.HOLD.value:  # with a new squeeze, or again
        _enter(tick, _SQUEEZING if tick.plan.width else _CLOSING, DONE)
        _take_squeeze(tick)
        memory.effectors[e].touched = 0.0
    elif request > 0:
        tick.status.effectors[e].outcome = CANCELLED if ends else Outcome.HOLDS.value
    return request >= 0 and 0 <= tick.command.squeeze < np.inf


@inline
def _take_squeeze(tick: Tick) -> None:
    if 0 <= tick.command.squeeze < np.inf:
        tick.memory.squeeze = tick.command.squeeze


@inline
def _wanted(tick: Tick) -> float:
    return tick.memory.squeeze or _SQUEEZE * tick.tuning.weight


@inline
def _aim(tick: Tick, a: int, b: int) -> None:
    """The normals lie on the line between SEIKO's hands, so that the squeeze is internal."""
    line = sub(vec(tick.desired.effectors[a].position), vec(tick.desired.effectors[b].position))
    put(tick.plan.effectors[a].normal, unit(line))
    put(tick.plan.effectors[b].normal, times(-1.0, vec(tick.plan.effectors[a].normal)))


@inline
def _place(tick: Tick, e: int, point: Vector, outward: float) -> None:
    """Moves the target along its normal, until it is so far outside a point."""
    plan = tick.plan.effectors[e]
    shift = dot(sub(point, vec(plan.position)), vec(plan.normal)) + outward
    put(plan.position, add(vec(plan.position), times(shift, vec(plan.normal))))


@inline
def _is_empty(tick: Tick, a: int, b: int, width: float) -> bool:
    hands = tick.tuning.effectors
    return width < hands[a].radius + hands[b].radius + tick.tuning.collision_margin + _near(tick, 2)


@inline
def _turn(tick: Tick, a: int, b: int) -> bool:
    """Whether the hands still turn toward the load. What they cannot do in time is left."""
    memory, turning = tick.memory, False
    for e in (a, b):
        plan, desired = tick.plan.effectors[e], tick.desired.effectors[e]
        angle = times(plan.oriented, rotation_error(plan.rotation, desired.rotation))
        if norm(angle) > _TURNED and memory.hold_timer < 5 * _TIME:
            # Fed forward, so that the arm makes this turn soon, and about the pad.
            put(plan.velocity, times(min(memory.hold_timer / _TIME, 1.0) / _TIME / 2, angle))
            put(plan.velocity, times(4 / _TIME, sub(plan.position, desired.position)), 3)
            turning = True
        elif norm(angle) > _TURNED:
            copy_rotation(plan.rotation, desired.rotation)
    return turning


@inline
def _close(tick: Tick, a: int, b: int) -> None:
    """Each hand stops at its own touch, so that the first does not push the thing away."""
    memory, ready = tick.memory, True
    if _turn(tick, a, b):
        return
    for e in (a, b):
        plan, own, desired = tick.plan.effectors[e], memory.effectors[e], tick.desired.effectors[e]
        real, normal = pressing.real_position(tick, e), vec(plan.normal)
        if not own.touched:
            held_back = dot(sub(real, vec(desired.position)), normal) > _near(tick, 1)
            own.touched = held_back or touch.feels(tick, e, normal)
            _place(tick, e, vec(desired.position), -_near(tick, 2.5))
        else:
            _place(tick, e, real, -_near(tick, 0.3))
        ready &= own.touched > 0
    width = norm(sub(pressing.real_position(tick, a), pressing.real_position(tick, b)))
    if ready:
        for e in (a, b):
            copy_rotation(tick.plan.effectors[e].rotation, tick.desired.effectors[e].rotation)
        _enter(tick, _SQUEEZING, DONE)
    elif _is_empty(tick, a, b, width) or memory.hold_timer > 25 * _TIME:
        _enter(tick, _EASING, float(Outcome.EMPTY.value))


@inline
def _press(tick: Tick, a: int, b: int) -> None:
    """The squeeze rises, stays or falls, while the width follows the real one."""
    memory, plan, blend = tick.memory, tick.plan, tick.tuning.period / _TIME
    first, second = plan.effectors[a], plan.effectors[b]
    p_a, p_b = pressing.real_position(tick, a), pressing.real_position(tick, b)
    if not plan.width:
        plan.width = norm(
            sub(tick.desired.effectors[a].position, tick.desired.effectors[b].position)
        )
    closing = plan.width - norm(sub(p_a, p_b))
    plan.width -= blend * closing
    middle = times(0.5, add(vec(first.position), vec(second.position)))
    line = sub(vec(first.position), vec(second.position))
    half = times(plan.width / 2 / (norm(line) + 1e-12), line)
    put(first.position, add(middle, half))
    put(second.position, sub(middle, half))
    wanted = first.force
    if memory.holding == _SQUEEZING:
        _squeeze(tick, a, b, _wanted(tick), closing)
        # A touch may have been feigned, and hands that still close must not be flung together.
        wanted = _wanted(tick) if closing < _near(tick, 2) else 0.0
    elif memory.holding == _HOLDING:
        _watch_load(tick, a, b, closing)
    else:  # what it was about to set down is set down first
        above = tick.desired.effectors[a].position[2] - first.position[2] > _near(tick, 1)
        wanted *= above and _felt_weight(tick, a, b) > 0 and memory.hold_timer < 4 * _TIME
    force = min(
        pressing.next_force(tick, a, wanted, _RATE), pressing.next_force(tick, b, wanted, _RATE)
    )
    if memory.holding == _EASING and (force < 1e-9 or closing > _near(tick, 2.5)):
        force = plan.width = 0.0
        _enter(tick, _OPENING, memory.hold_outcome)
        for e in (a, b):
            put(plan.effectors[e].position, vec(tick.desired.effectors[e].position))
            _place(tick, e, vec(tick.desired.effectors[e].position), _near(tick, 4))
    first.force = second.force = force


@inline
def _squeeze(tick: Tick, a: int, b: int, wanted: float, closing: float) -> None:
    memory, force = tick.memory, tick.plan.effectors[a].force
    middle = times(0.5, add(pressing.real_position(tick, a), pressing.real_position(tick, b)))
    _place(tick, a, middle, tick.plan.width / 2)
    _place(tick, b, middle, tick.plan.width / 2)
    spent = min(pressing.strength_left(tick, a), pressing.strength_left(tick, b)) < 0.1
    reached = abs(force - min(wanted, pressing.STRONGEST * tick.tuning.weight)) < 1e-6
    if _is_empty(tick, a, b, tick.plan.width):
        _enter(tick, _EASING, float(Outcome.EMPTY.value))
    elif (reached or (spent and force < wanted)) and closing < _near(tick, 0.5):
        if force < (_ENOUGH if memory.squeeze else _LEAST) * wanted:
            _enter(tick, _EASING, float(Outcome.TOO_WEAK.value))
            return
        _enter(tick, _HOLDING, DONE)
        tick.status.effectors[a].outcome = tick.status.effectors[b].outcome = DONE
        put(memory.rest, middle)
        memory.held_weight = 0.0


@inline
def _felt_weight(tick: Tick, a: int, b: int) -> float:
    before = tick.plan.effectors[a].load[5] + tick.plan.effectors[b].load[5]
    return before - tick.estimate.effectors[a].load[5] - tick.estimate.effectors[b].load[5]


@inline
def _watch_load(tick: Tick, a: int, b: int, closing: float) -> None:
    """What the stated friction would not bear is put back, unless it has been carried off."""
    memory, first, second = tick.memory, tick.plan.effectors[a], tick.plan.effectors[b]
    change = _felt_weight(tick, a, b) - memory.held_weight
    memory.held_weight += 3 * tick.tuning.period / _TIME * change
    friction = tick.tuning.effectors[a].friction + tick.tuning.effectors[b].friction
    middle = times(0.5, add(pressing.real_position(tick, a), pressing.real_position(tick, b)))
    if norm(sub(middle, vec(memory.rest))) > _near(tick, 15):
        memory.rest[2] = np.inf
    if closing > _near(tick, 2.5) or _is_empty(tick, a, b, tick.plan.width):
        _enter(tick, _EASING, float(Outcome.SLIPPED.value))
    elif memory.held_weight > friction * first.force and memory.rest[2] < np.inf:
        _enter(tick, _EASING, float(Outcome.TOO_HEAVY.value))
        back = sub(vec(memory.rest), times(0.5, add(vec(first.position), vec(second.position))))
        put(first.position, add(vec(first.position), back))
        put(second.position, add(vec(second.position), back))


@inline
def _open(tick: Tick, a: int, b: int) -> None:
    gap = 0.0
    for e in (a, b):
        plan = tick.plan.effectors[e]
        gap = max(gap, dot(sub(plan.position, tick.desired.effectors[e].position), plan.normal))
    if gap < _near(tick, 1) or tick.memory.hold_timer > 5 * _TIME:
        tick.memory.holding = 0.0


@inline
def _follow_targets(tick: Tick, a: int, b: int) -> bool:
    """A new target for one hand takes the other along. Two give the middle, and the line."""
    count, before, after, angle = 0, (0.0, 0.0, 0.0), (0.0, 0.0, 0.0), (0.0, 0.0, 0.0)
    for e in (a, b):
        command, plan = tick.command.effectors[e], tick.plan.effectors[e]
        posed, R_WT = command.mode == Mode.POSE.value, tick.memory.effectors[e].last_rotation
        sent = posed or command.mode == Mode.POSITION.value
        if sent and not targets.is_stale(tick.memory.effectors[e], command):
            if not targets.is_plausible(command.position):
                return False
            if posed and not quaternion_to_rotation(command.quaternion, R_WT):
                return False
            count, before = count + 1, add(before, vec(plan.position))
            after = add(after, vec(command.position))
            angle = add(angle, times(1.0 * posed, rotation_error(R_WT, plan.rotation)))
    if count == 2:
        old = unit(sub(tick.plan.effectors[a].position, tick.plan.effectors[b].position))
        new = unit(sub(tick.command.effectors[a].position, tick.command.effectors[b].position))
        angle = add(swing(old, new), times(dot(angle, old) / 2, old))
    if count:
        for e in (a, b):
            plan = tick.plan.effectors[e]
            arm = _turned(sub(vec(plan.position), times(1 / count, before)), angle)
            put(plan.position, add(times(1 / count, after), arm))
            turn(plan.rotation, angle)
    return True


@inline
def _turned(a: Vector, w: Vector) -> Vector:
    """By the rotation vector w."""
    angle = norm(w)
    axis = times(1 / (angle + 1e-300), w)
    side = cross(axis, a)
    return add(a, add(times(np.sin(angle), side), times(1 - np.cos(angle), cross(axis, side))))
