"""What changes SEIKO's problem from outside: contacts that come and go, slip, and loads."""

from __future__ import annotations

from seiko_drake.control.seiko.tick import Tick
from seiko_drake.kernels.compile import inline
from seiko_drake.kernels.spatial import (
    add,
    clamp,
    clamp_norm,
    column,
    copy_rotation,
    frame_from_normal,
    norm,
    put,
    rotation_error,
    sub,
    times,
    turn,
    vec,
)

_ANCHOR_SPEED, _ANCHOR_TURN = 0.05, 0.1  # m/s, rad/s
_ANGLE_LEVER = 0.2  # m: the length at which a sole's turn is compared with the tolerance
_LOAD_TIME = 0.2  # s
_LOAD_RATE = 0.2  # robot weights a second


@inline
def switch_contacts(t: Tick) -> None:
    """Anchors a new contact where its effector is, bearing nothing."""
    for e, contact in enumerate(t.effectors):
        plan, memory, X = t.plan[e], t.memory[e], t.model.X[e]
        contact.push_active = plan.push_active
        if contact.in_contact == (t.columns[e] >= 0):
            continue
        contact.in_contact, memory.reanchoring = t.columns[e] >= 0, 0.0
        for k in range(6):
            memory.wrench[k] = memory.wrench_rate[k] = memory.anchor_rate[k] = 0.0
        if contact.in_contact:
            put(contact.anchor_position, column(X, 3))
            copy_rotation(contact.anchor_rotation, X)
            if t.tuning.effectors[e].size == 6:
                copy_rotation(contact.contact_rotation, X)
            else:
                frame_from_normal(plan.normal, contact.contact_rotation)
            put(contact.normal, column(contact.contact_rotation, 2))


@inline
def reanchor(t: Tick) -> None:
    """Moves the anchor of a contact that has slipped to its filtered, measured pose.

    Within the tolerance nothing moves, so sensor noise and a sole's give cause no drift.
    """
    s = t.tuning.head[0]
    for e, own in enumerate(t.tuning.effectors):
        if t.columns[e] < 0:
            continue
        contact, memory, measured = t.effectors[e], t.memory[e], t.measured[e]
        shift = sub(vec(measured.position), vec(contact.anchor_position))
        angle = rotation_error(measured.rotation, contact.anchor_rotation)
        angle = times(1.0 * (own.size == 6), angle)
        gap = max(norm(shift), _ANGLE_LEVER * norm(angle))
        if gap > s.anchor_tolerance + own.radius / 2:  # a sphere may roll that far
            memory.reanchoring = 1.0
        elif gap < s.anchor_tolerance / 10:
            memory.reanchoring = 0.0
        gain = memory.reanchoring / s.anchor_time
        wanted = clamp_norm(times(gain, angle), _ANCHOR_TURN)
        wanted_rate = wanted + clamp_norm(times(gain, shift), _ANCHOR_SPEED)
        blend = min(4 * s.period / s.anchor_time, 1.0)
        for k in range(6):
            memory.anchor_rate[k] += blend * (wanted_rate[k] - memory.anchor_rate[k])
        step = times(s.period, vec(memory.anchor_rate, 3))
        put(contact.anchor_position, add(vec(contact.anchor_position), step))
        if own.size == 6:
            turn(contact.anchor_rotation, times(s.period, vec(memory.anchor_rate)))
            copy_rotation(contact.contact_rotation, contact.anchor_rotation)
            put(contact.normal, column(contact.contact_rotation, 2))


@inline
def follow_loads(t: Tick) -> None:
    """Eases each effector's load toward the announced wrench, or a greater estimated weight."""
    s = t.tuning.head[0]
    for e, memory in enumerate(t.memory):
        load, weight = t.effectors[e].load, t.measured[e].load
        for k in range(6):
            wanted = t.plan[e].load[k]
            if k == 5 and weight > 0:
                wanted = min(wanted, -weight)
            unit = s.weight * (s.height / 4 if k < 3 else 1.0)
            rate = clamp((wanted - load[k]) / _LOAD_TIME, _LOAD_RATE * unit)
            memory.load_rate[k] += 4 * s.period / _LOAD_TIME * (rate - memory.load_rate[k])
            load[k] += s.period * memory.load_rate[k]
            if wanted == 0 and abs(rate) < 1e-9 * unit:
                load[k] = memory.load_rate[k] = 0.0
