"""A hand's contact on something that gives way: a door, a drawer, a cart.

The hand goes with it and keeps its force, within the arm's easy reach. Toward the end of that the
force fades, so the body stays as it stands, and only a walk takes the thing further.
"""

from __future__ import annotations

import numpy as np

from seiko_drake.control.schedule import pressing, targets
from seiko_drake.control.schedule.switching import new_request
from seiko_drake.control.schedule.tick import (
    CONTACT,
    DONE,
    FREE,
    LOADING,
    PENDING,
    UNLOADING,
    Tick,
    enter,
    mark_target_stale,
)
from seiko_drake.control.signals.command import Request
from seiko_drake.control.signals.desired import Press
from seiko_drake.control.signals.plan import any_timed
from seiko_drake.control.signals.status import Outcome
from seiko_drake.kernels.compile import inline
from seiko_drake.kernels.spatial import (
    Vector,
    add,
    clamp,
    clamp_norm,
    copy_rotation,
    cross,
    dot,
    level,
    norm,
    put,
    sub,
    times,
    turned,
    unit,
    vec,
)

_GIVEN_WAY = 0.015  # robot heights. In a grasp, the fingers give too
_RATE, _LEAST = 0.1, 0.015  # robot weights: the force's change in a second; and with no push
_FAR, _NEAR, _FADE = 0.92, 0.5, 0.15
"""Arm's lengths: from the shoulder, from the body's axis, and over which the force fades."""
_SURPLUS = 0.05  # robot weights by which the force may exceed the one that is felt
_LEAD = 0.8  # the share of the real hand's speed that is fed forward; all of it would be unstable
_TIME = 0.06  # s in which SEIKO's hand follows the real one, and a felt force is believed
_GONE = 1.5  # s with next to no force, after which the contact ends


@inline
def watch(tick: Tick, e: int) -> None:
    """A contact off the known terrain is followed once it has moved, or if the robot is to walk."""
    plan, status, memory = (
        tick.plan.effectors[e],
        tick.status.effectors[e],
        tick.memory.effectors[e],
    )
    if not (memory.loose and LOADING <= status.phase <= CONTACT and not memory.removal_queued):
        return
    moved = sub(vec(memory.probe_start), pressing.real_position(tick, e))
    way = dot(moved, vec(plan.normal))
    if status.grasping:
        way = norm(moved) - tick.tuning.effectors[e].radius / 2
    walk = tick.command.walking[0]
    walks = walk.mode > 0 and walk.request_id != tick.status.walking[0].request_id
    if way > _GIVEN_WAY * tick.tuning.height or (walks and tick.estimate.ready > 0):
        plan.presses, plan.force = Press.FOLLOWS.value, status.normal_force
        plan.in_contact = plan.unloading = plan.firmness = plan.near_surface = 0.0
        memory.filtered_force, memory.speed = plan.force, 0.0
        put(memory.probe_start, pressing.real_position(tick, e))
        enter(status, memory, CONTACT, DONE)


@inline
def follow(tick: Tick, e: int) -> bool:
    """One tick of a contact that `watch` has let go. False if the command cannot be read."""
    plan, status, memory = (
        tick.plan.effectors[e],
        tick.status.effectors[e],
        tick.memory.effectors[e],
    )
    request = new_request(tick, e)
    if request == Request.REMOVE.value or tick.command.home == 1:
        memory.removal_queued, memory.final_outcome = 1.0, DONE
    elif request > 0:
        memory.removal_queued = 0.0
        status.outcome = Outcome.NOT_FREE.value if request == Request.HOLD.value else DONE
    plan.leaving, plan.tracked = memory.removal_queued, 1.0
    status.phase = UNLOADING if plan.leaving else CONTACT
    mark_target_stale(memory, tick.command.effectors[e])
    valid = targets.follow_forces(tick, e) and request >= 0
    if tick.plan.stop:  # the force stays, or a door would shut on the robot
        return valid
    share, beyond = _go_along(tick, e)
    wanted = plan.push if plan.push_active else _LEAST * tick.tuning.weight * (not status.grasping)
    quick = plan.leaving > 0 and any_timed(tick.plan)  # a gait needs no time to shift the weight
    wanted *= share * (not plan.leaving)
    plan.force = pressing.next_force(tick, e, wanted, _RATE * (10 if quick else 1))
    _turn_along(tick, e)
    # A robot must not lean on what has gone.
    change = status.measured_force - memory.filtered_force
    memory.filtered_force += tick.tuning.period / _TIME * change
    felt = max(np.sign(plan.force) * memory.filtered_force, 0.0)
    plan.force = clamp(plan.force, felt + _SURPLUS * tick.tuning.weight)
    idle = share < 0.5 and felt < _LEAST * tick.tuning.weight
    memory.timer = memory.timer + tick.tuning.period if idle else 0.0
    if (memory.timer > _GONE or beyond) and not plan.leaving:
        memory.removal_queued, memory.final_outcome = 1.0, Outcome.OUT_OF_REACH.value
    if plan.leaving:
        status.outcome = PENDING
        if abs(plan.force) < 1e-9:
            plan.presses = plan.force = plan.leaving = plan.oriented = 0.0
            memory.removal_queued = memory.released = 0.0
            if memory.final_outcome != DONE and any_timed(tick.plan):
                # it comes in, before a door swings back on it
                own = tick.tuning.effectors[e]
                rest = (own.reach / 2, own.shoulder[1] * 0.8, -own.reach / 2)
                put(plan.position, add(_shoulder(tick, e), _headed(tick, rest)))
            enter(status, memory, FREE, memory.final_outcome)
    return valid


@inline
def _headed(tick: Tick, a: Vector) -> Vector:
    """From the heading's axes to the world's."""
    return turned(tick.status.walking[0].base[3], a)


@inline
def _shoulder(tick: Tick, e: int) -> Vector:
    """Where it would be if the robot stood upright, with its centre of mass where it is."""
    return add(vec(tick.desired.com), _headed(tick, tick.tuning.effectors[e].shoulder))


@inline
def _go_along(tick: Tick, e: int) -> tuple[float, bool]:
    """Moves the target. Returns the share of the force that the reach leaves, and whether a walk
    drags the hand past that, or behind the shoulder, where it would hook on.
    """
    plan, memory = tick.plan.effectors[e], tick.memory.effectors[e]
    reach, normal = tick.tuning.effectors[e].reach, vec(plan.normal)
    # Across the force it is dragged, so that a hand which touches nothing does not float away.
    gap = sub(vec(tick.estimate.effectors[e].position), vec(memory.probe_start))
    across = sub(gap, times(dot(gap, normal), normal))
    slack = _GIVEN_WAY / 3 * tick.tuning.height * (not tick.status.effectors[e].grasping)
    across = sub(across, clamp_norm(across, slack))
    place = add(vec(memory.probe_start), times(dot(gap, normal), normal))
    place = add(place, times(tick.tuning.period / _TIME, across))

    arm, (x, y, _) = sub(place, _shoulder(tick, e)), sub(place, vec(tick.desired.com))
    before_far, before_near = _FAR * reach - norm(arm), np.hypot(x, y) - _NEAR * reach
    arm, out = unit(arm), times(1 / (np.hypot(x, y) + 1e-12), (x, y, 0.0))
    put(memory.probe_start, place)
    back = sub(times(min(before_far, 0.0), arm), times(min(before_near, 0.0), out))
    put(plan.position, add(place, back))

    # In a walk the arm's velocity counts from the base.
    base = times(1.0 * any_timed(tick.plan), vec(tick.desired.v, 3))
    speed = dot(sub(vec(tick.estimate.effectors[e].velocity), base), normal)
    speed *= min(before_far, before_near) > 0
    memory.speed += tick.tuning.period / _TIME * (speed - memory.speed)
    lag = sub(vec(plan.position), vec(tick.desired.effectors[e].position))
    along = times(dot(base, normal) + _LEAD * memory.speed, normal)
    velocity = add(times(1 / _TIME, lag), sub(along, base))
    put(plan.velocity, clamp_norm(velocity, reach), 3)

    way = times(-1.0 if plan.force > 0 else 1.0, normal)
    room = before_far if dot(way, arm) > 0 else np.inf
    room = min(room, before_near) if dot(way, out) < 0 else room
    behind = dot(arm, _headed(tick, (1.0, 0.0, 0.0))) < -_FADE
    leaves = dot(_headed(tick, vec(tick.status.walking[0].velocity)), level(arm)) < 0
    dragged = ((before_far < 0 or behind) and leaves) or before_far < -2 * _FADE * reach
    return min(max(room / (_FADE * reach), 0.0), 1.0), dragged


@inline
def _turn_along(tick: Tick, e: int) -> None:
    """A hinge lets a point go one way. The force turns that way, or the hand would slip."""
    plan, measured = tick.plan.effectors[e], tick.estimate.effectors[e]
    own, sign = tick.tuning.effectors[e], -1.0 if plan.force > 0 else 1.0
    way = times(sign, vec(plan.normal))
    step = times(tick.tuning.period / (_FADE * own.reach), vec(measured.velocity))
    bears = -sign * tick.memory.effectors[e].filtered_force > _LEAST * tick.tuning.weight
    if bears and dot(step, way) > 0:
        angle = clamp(cross(way, step)[2], dot(step, way))
        normal = add(vec(plan.normal), cross((0.0, 0.0, angle), vec(plan.normal)))
        put(plan.normal, unit(normal))
    if tick.status.effectors[e].grasping:
        copy_rotation(plan.rotation, measured.rotation)
    else:
        pressing.face(tick, e, 0.0)
    plan.oriented = own.wrist_force > 0
