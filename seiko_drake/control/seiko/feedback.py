"""The contacts' anchors: where a new one is set, and how it follows a slip."""

from __future__ import annotations

from seiko_drake.control.body.kinematics import translation
from seiko_drake.control.contact.cones import cone_rows
from seiko_drake.control.seiko.safety.loads import count_as_outside
from seiko_drake.control.seiko.tick import Tick, in_contact
from seiko_drake.kernels.compile import inline
from seiko_drake.kernels.linear import row_times
from seiko_drake.kernels.spatial import (
    add,
    clamp_norm,
    column,
    copy_rotation,
    cross,
    dot,
    frame_from_normal,
    norm,
    put,
    rotation_error,
    sub,
    swing,
    times,
    turn,
    unrotate,
    vec,
)

_ANCHOR_SPEED, _ANCHOR_TURN = 0.05, 0.1
"""m/s and rad/s. An anchor moves no faster, since the whole posture has to follow it."""
_ANGLE_LEVER = 0.2
"""m, about a sole's length: turns an angle into a distance, to compare it with the tolerance."""
_TIPPED = 0.03
"""rad from which a sole is off its surface, but for an edge."""
_CAUGHT_UP = 0.1
"""Share of the tolerance at which an anchor stops again: hysteresis against chatter."""


@inline
def switch_contacts(tick: Tick) -> None:
    """Anchors a new or a timed contact where its effector is, bearing nothing."""
    for e, contact in enumerate(tick.desired.effectors):
        plan, memory, X_WE = tick.plan.effectors[e], tick.memory.effectors[e], tick.model.X[e]
        contact.push_active, contact.near_surface = plan.push_active, plan.near_surface
        contact.pull = _pull(tick, e)
        for k in range(4):
            contact.patch[k] = plan.patch[k]
        if contact.in_contact == plan.in_contact and not (plan.timed or contact.timed):
            continue
        if plan.presses:
            count_as_outside(tick, e, times(plan.force, vec(plan.normal)))
        contact.in_contact, contact.timed, memory.reanchoring = plan.in_contact, plan.timed, 0.0
        for k in range(6):
            memory.wrench[k] = memory.wrench_rate[k] = memory.anchor_rate[k] = 0.0
        if contact.in_contact:
            put(contact.anchor_position, translation(X_WE))
            copy_rotation(contact.anchor_rotation, X_WE)
            if tick.tuning.effectors[e].size == 6:
                copy_rotation(contact.contact_rotation, X_WE)
            else:
                frame_from_normal(plan.normal, contact.contact_rotation)
            put(contact.normal, column(contact.contact_rotation, 2))


@inline
def _pull(tick: Tick, e: int) -> float:
    """A grasp that is being removed keeps only as much as it still uses."""
    plan, own, used = tick.plan.effectors[e], tick.tuning.effectors[e], 0.0
    if not (plan.leaving and plan.pull):
        return plan.pull
    for c in range(cone_rows(int(own.size))):
        if c != 1:
            used = max(used, -row_times(own.resting_cone[c], tick.memory.effectors[e].wrench))
    return min(used + own.min_force * plan.firmness, plan.pull)


@inline
def take_given_forces(tick: Tick) -> None:
    """A hand that presses has the plan's force, as a wrench that is no variable."""
    for e, hand in enumerate(tick.desired.effectors):
        plan = tick.plan.effectors[e]
        if plan.presses or hand.presses:
            frame_from_normal(plan.normal, hand.contact_rotation)
            put(hand.normal, vec(plan.normal))
            hand.presses, tick.memory.effectors[e].wrench[5] = plan.presses, plan.force


@inline
def take_timed_contacts(tick: Tick) -> None:
    """They bear the planner's wrenches. A sole that has had to tip bears on its pivot alone."""
    for e, contact in enumerate(tick.desired.effectors):
        plan, wrench = tick.plan.effectors[e], tick.memory.effectors[e].wrench
        contact.grip_loss, tipped = plan.grip_loss * plan.timed, False
        if plan.timed and plan.in_contact:
            lean = dot(vec(contact.normal), vec(plan.pivot))
            tipped = lean > _TIPPED * norm(vec(plan.pivot))
            turn(contact.contact_rotation, swing(vec(contact.normal), vec(plan.normal)))
            put(contact.normal, vec(plan.normal))
            for k in (0, 3):
                put(wrench, unrotate(contact.contact_rotation, vec(plan.wrench, k)), k)
        put(contact.pivot, times(1.0 * tipped, vec(plan.pivot)))


@inline
def reanchor(tick: Tick) -> None:
    """Moves the anchor of a contact that has slipped to its measured pose, critically damped.

    Within the tolerance nothing moves, so sensor noise and a soft sole cause no drift.
    """
    tuning = tick.tuning
    for e, effector in enumerate(tuning.effectors):
        if not in_contact(tick, e):
            continue
        contact, memory = tick.desired.effectors[e], tick.memory.effectors[e]
        measured = tick.estimate.effectors[e]
        if not (effector.is_foot or contact.pull):  # a toe or a hand turns far, and rolls
            J, v = tick.model.J[e], tick.desired.v
            spin = row_times(J[0], v), row_times(J[1], v), row_times(J[2], v)
            rolled = times(tuning.period * effector.radius, cross(spin, vec(contact.normal)))
            put(contact.anchor_position, add(vec(contact.anchor_position), rolled))
        shift = sub(vec(measured.position), vec(contact.anchor_position))
        angle = rotation_error(measured.rotation, contact.anchor_rotation)
        angle = times(1.0 * (effector.size == 6), angle)
        slip = max(norm(shift), _ANGLE_LEVER * norm(angle))
        if slip > tuning.anchor_tolerance + effector.radius / 2:  # a sphere may roll that far
            memory.reanchoring = 1.0
        elif slip < _CAUGHT_UP * tuning.anchor_tolerance:
            memory.reanchoring = 0.0
        gain = memory.reanchoring / tuning.anchor_time
        angular = clamp_norm(times(gain, angle), _ANCHOR_TURN)
        wanted = angular + clamp_norm(times(gain, shift), _ANCHOR_SPEED)  # six numbers
        blend = min(4 * tuning.period / tuning.anchor_time, 1.0)
        for k in range(6):
            memory.anchor_rate[k] += blend * (wanted[k] - memory.anchor_rate[k])
        step = times(tuning.period, vec(memory.anchor_rate, 3))
        put(contact.anchor_position, add(vec(contact.anchor_position), step))
        if effector.size == 6:
            turn(contact.anchor_rotation, times(tuning.period, vec(memory.anchor_rate)))
            copy_rotation(contact.contact_rotation, contact.anchor_rotation)
            put(contact.normal, column(contact.contact_rotation, 2))
