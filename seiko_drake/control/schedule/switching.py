"""The paper's Algorithm 1 and its reverse, and the requests that start and undo them."""

from __future__ import annotations

from seiko_drake.control.schedule.board import (
    CANCELLED,
    CONTACT,
    DONE,
    FREE,
    LOADING,
    PENDING,
    PROBING,
    ROLLING_BACK,
    SEEKING,
    SETTLING,
    UNLOADING,
    Board,
    enter,
    hold_here,
)
from seiko_drake.control.schedule.targets import is_sane
from seiko_drake.control.schedule.touch import begin_probing
from seiko_drake.control.signals.command import Request
from seiko_drake.control.signals.status import Outcome
from seiko_drake.kernels.compile import inline
from seiko_drake.kernels.spatial import norm, put, sub, vec

_HEADWAY, _HEADWAY_TIME = 0.03, 0.3  # the force has fallen by this share in about this time, s
_PATIENCE = 3.0


@inline
def take_request(b: Board, e: int) -> bool:
    """Acts on a request that is new. False if it cannot be read."""
    command, status, notes = b.command[e], b.status[e], b.notes[e]
    request = command.request
    if request == status.request and command.request_id == status.request_id:
        return True
    known = 0 <= request <= Request.CANCEL.value and request % 1 == 0
    if not (known and abs(command.request_id) < 1e15 and is_sane(command.normal)):
        return False
    if request == Request.NONE.value:
        return True  # a dropped command: the request before it must not act a second time
    status.request, status.request_id = request, command.request_id
    notes.verdict = DONE
    if request == Request.CANCEL.value or b.plan_head[0].stop:
        cancel(b, e)
        if status.phase == FREE or status.phase == CONTACT:
            status.outcome = CANCELLED
    elif request == Request.REMOVE.value:
        _remove(b, e)
    else:
        _add(b, e, request == Request.ON_TOUCH.value)
    return True


@inline
def _add(b: Board, e: int, on_touch: bool) -> None:
    status, notes = b.status[e], b.notes[e]
    notes.wants_out = 0.0
    if b.tuning.effectors[e].size == 0:
        status.outcome = Outcome.NEVER_CONTACT.value
    elif status.phase == CONTACT:
        status.outcome = DONE
    elif status.phase >= LOADING:
        enter(status, notes, LOADING, PENDING)
    elif status.phase != SETTLING:
        put(notes.given_normal, vec(b.command[e].normal))
        if on_touch:
            enter(status, notes, SEEKING, PENDING)
        else:
            begin_probing(b, e)


@inline
def _remove(b: Board, e: int) -> None:
    status, notes = b.status[e], b.notes[e]
    if status.phase < LOADING:
        if status.phase > SEEKING:
            hold_here(b.plan[e], b.desired[e])
        enter(status, notes, FREE, DONE)
    elif status.phase != UNLOADING:
        notes.wants_out, status.outcome = 1.0, PENDING


@inline
def cancel(b: Board, e: int) -> None:
    """Undoes the switch under way. In a stop, a contact that is being added stays."""
    status, notes = b.status[e], b.notes[e]
    if notes.wants_out:
        notes.wants_out, notes.verdict = 0.0, CANCELLED
        if status.phase == CONTACT:
            status.outcome = CANCELLED
    elif status.phase == UNLOADING:
        notes.verdict = CANCELLED
        enter(status, notes, ROLLING_BACK, PENDING)
    elif status.phase == LOADING and not b.plan_head[0].stop:
        notes.wants_out, notes.verdict = 1.0, CANCELLED
    elif status.phase == SEEKING or status.phase == PROBING or status.phase == SETTLING:
        hold_here(b.plan[e], b.desired[e])
        enter(status, notes, FREE, CANCELLED)


@inline
def begin_unloading(b: Board, e: int) -> None:
    """Starts a removal once no other contact is on its way out or back."""
    status, notes, support = b.status[e], b.notes[e], 0.0
    for other, own in enumerate(b.tuning.effectors):
        if other != e and b.plan[other].in_contact:
            if b.status[other].phase >= UNLOADING:
                return
            support += 3 if own.size == 6 else 1
    notes.wants_out = 0.0
    # A sole or three points make a support area. Less can balance in theory alone.
    if support < 3 and b.tuning.head[0].dynamic_balance:
        notes.verdict = Outcome.LAST_CONTACT.value
        enter(status, notes, ROLLING_BACK, PENDING)
    else:
        b.blockers[e].kind = 0.0
        enter(status, notes, UNLOADING, PENDING)


@inline
def unload(b: Board, e: int) -> None:
    """w ← α w up to the unloaded weight. Then the contact goes if ‖λ‖ < ε, else it rolls back."""
    s, plan, notes, desired = b.tuning.head[0], b.plan[e], b.notes[e], b.desired[e]
    ramp = b.tuning.effectors[e].ramp
    force = norm(sub(vec(desired.wrench, 3), vec(desired.load, 3)))
    torque = norm(sub(vec(desired.wrench), vec(desired.load)))
    spare = force**2 + torque**2 < s.release_force**2
    lag = notes.recent_force - force if notes.timer else 0.0
    notes.recent_force = force + lag * (1 - s.period / _HEADWAY_TIME)
    # A long stride takes longer than `unload_time`, so headway earns more.
    headway = lag > _HEADWAY * force and notes.timer < _PATIENCE * s.unload_time
    if spare and (plan.unloading == 1 or s.unload_time > 0):
        plan.in_contact = plan.leaving = 0.0
        notes.released = 0.0
        enter(b.status[e], notes, FREE, notes.verdict)
    elif plan.unloading == 1 and notes.timer >= s.unload_time and not headway:
        blocker, limit = b.blockers[e], b.limits[0]
        blocker.kind, blocker.index, blocker.detail = limit.kind, limit.index, limit.detail
        notes.verdict = Outcome.CANNOT_UNLOAD.value
        enter(b.status[e], notes, ROLLING_BACK, PENDING)
    else:
        plan.leaving, plan.unloading = 1.0, min(plan.unloading + ramp, 1.0)
        plan.firmness = max(plan.firmness - 4 * ramp, 0.0)


@inline
def load(b: Board, e: int) -> None:
    """w ← w / α down to the enabled weight. The least force comes back in the second half."""
    plan, notes, ramp = b.plan[e], b.notes[e], b.tuning.effectors[e].ramp
    plan.leaving, plan.unloading = 0.0, max(plan.unloading - ramp, 0.0)
    if plan.unloading < 0.5:
        plan.firmness = min(plan.firmness + 2 * ramp, 1.0)
    firm = b.status[e].normal_force >= (1 - 1e-6) * b.tuning.effectors[e].firm_force
    # If limits keep the force away, the contact still counts in the end.
    waited = notes.timer > _PATIENCE * b.tuning.head[0].period / ramp
    if plan.unloading == 0 and plan.firmness == 1 and (firm or waited):
        enter(b.status[e], notes, CONTACT, PENDING if notes.wants_out else notes.verdict)
