"""The paper's Algorithm 1 and its reverse, and the requests that start and undo them."""

from __future__ import annotations

from seiko_drake.control.schedule import grasp
from seiko_drake.control.schedule.targets import is_plausible
from seiko_drake.control.schedule.tick import (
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
    Tick,
    enter,
    hold_here,
)
from seiko_drake.control.schedule.touch import begin_probing, tracking_error
from seiko_drake.control.signals.command import Request
from seiko_drake.control.signals.status import Outcome
from seiko_drake.kernels.compile import inline
from seiko_drake.kernels.spatial import norm, put, sub, vec

_PROGRESS, _PROGRESS_TIME = 0.03, 0.3
"""An unloading makes progress if its force fell by this share in about this time, s."""
_OVERTIME = 3.0
"""A switch ends after this many times its usual duration, whatever its force does."""
_SUPPORT_POINTS = 3
"""Points that make a support area; a sole counts as many. Fewer balance in theory alone."""
_RELAX_SPEED = 4.0
"""The least force falls this much faster than the weight ramps, so it never holds up a removal."""
_LARGEST_ID = 1e15
"""Above this, a float cannot count by one."""


@inline
def new_request(tick: Tick, e: int) -> float:
    """The operator's `Request`, the first time that it is read. Negative if it cannot be."""
    command, status = tick.command.effectors[e], tick.status.effectors[e]
    request = command.request
    if request == status.request and command.request_id == status.request_id:
        return 0.0
    known = 0 <= request <= Request.HOLD.value and request % 1 == 0
    if not (known and abs(command.request_id) < _LARGEST_ID and is_plausible(command.normal)):
        return -1.0
    if request:  # after a dropped command, the request before it must not act a second time
        status.request, status.request_id = request, command.request_id
    return request


@inline
def next_request(tick: Tick, e: int) -> float:
    """A walk's, or else the operator's. Its normal is kept for the probing."""
    plan = tick.plan.effectors[e]
    request, normal, plan.switch = plan.switch, (0.0, 0.0, 0.0), Request.NONE.value
    if not (request or tick.plan.stepping):
        request, normal = new_request(tick, e), vec(tick.command.effectors[e].normal)
    if request > 0:
        put(tick.memory.effectors[e].given_normal, normal)
    return request


@inline
def take_request(tick: Tick, e: int, request: float) -> None:
    status, memory = tick.status.effectors[e], tick.memory.effectors[e]
    if request <= 0:
        return
    memory.final_outcome = DONE
    if request == Request.CANCEL.value or tick.plan.stop:
        cancel(tick, e)
        if status.phase == FREE or status.phase == CONTACT:
            status.outcome = CANCELLED
    elif request == Request.REMOVE.value:
        _remove(tick, e)
    else:
        _add(tick, e, request)


@inline
def _add(tick: Tick, e: int, request: float) -> None:
    status, memory = tick.status.effectors[e], tick.memory.effectors[e]
    memory.removal_queued = 0.0
    if tick.tuning.effectors[e].size == 0:
        status.outcome = Outcome.NEVER_CONTACT.value
    elif status.phase == CONTACT:
        status.outcome = DONE
    elif status.phase >= LOADING:
        enter(status, memory, LOADING, PENDING)
    elif status.phase != SETTLING:
        status.grasping = 0.0
        if status.phase == FREE:
            put(memory.free_error, tracking_error(tick, e))
        if request == Request.GRASP.value:
            grasp.begin(tick, e)
        elif request == Request.ON_TOUCH.value:
            enter(status, memory, SEEKING, PENDING)
        else:
            begin_probing(tick, e)


@inline
def _remove(tick: Tick, e: int) -> None:
    status, memory = tick.status.effectors[e], tick.memory.effectors[e]
    if status.phase < LOADING:
        if status.phase > SEEKING:
            hold_here(tick.plan.effectors[e], tick.desired.effectors[e])
        enter(status, memory, FREE, DONE)
    elif status.phase != UNLOADING:
        memory.removal_queued, status.outcome = 1.0, PENDING


@inline
def cancel(tick: Tick, e: int) -> None:
    """Undoes the switch under way. In a stop, a contact that is being added stays."""
    status, memory = tick.status.effectors[e], tick.memory.effectors[e]
    if memory.removal_queued:
        memory.removal_queued, memory.final_outcome = 0.0, CANCELLED
        if status.phase == CONTACT:
            status.outcome = CANCELLED
    elif status.phase == UNLOADING:
        memory.final_outcome = CANCELLED
        enter(status, memory, ROLLING_BACK, PENDING)
    elif status.phase == LOADING and not tick.plan.stop:
        memory.removal_queued, memory.final_outcome = 1.0, CANCELLED
    elif status.phase == SEEKING or status.phase == PROBING or status.phase == SETTLING:
        hold_here(tick.plan.effectors[e], tick.desired.effectors[e])
        enter(status, memory, FREE, CANCELLED)


@inline
def begin_unloading(tick: Tick, e: int) -> None:
    """Starts a removal once no other contact is on its way out or back."""
    status, memory, support = tick.status.effectors[e], tick.memory.effectors[e], 0.0
    for other, effector in enumerate(tick.tuning.effectors):
        if other != e and tick.plan.effectors[other].in_contact:
            if tick.status.effectors[other].phase >= UNLOADING:
                return
            support += _SUPPORT_POINTS if effector.size == 6 else 1
    memory.removal_queued = 0.0
    if support < _SUPPORT_POINTS and tick.tuning.dynamic_balance:
        memory.final_outcome = Outcome.LAST_CONTACT.value
        enter(status, memory, ROLLING_BACK, PENDING)
    else:
        tick.status.blockers[e].kind = 0.0
        enter(status, memory, UNLOADING, PENDING)


@inline
def unload(tick: Tick, e: int) -> None:
    """w ← α w up to the unloaded weight. Then the contact goes if ‖λ‖ < ε, else it rolls back."""
    tuning, plan = tick.tuning, tick.plan.effectors[e]
    memory, desired = tick.memory.effectors[e], tick.desired.effectors[e]
    ramp = tick.tuning.effectors[e].ramp
    force = norm(sub(vec(desired.wrench, 3), vec(desired.load, 3)))
    torque = norm(sub(vec(desired.wrench), vec(desired.load)))
    unloaded = force**2 + torque**2 < tuning.release_force**2
    lag = memory.filtered_force - force if memory.timer else 0.0
    memory.filtered_force = force + lag * (1 - tuning.period / _PROGRESS_TIME)
    # A long stride takes longer than `unload_time`, so progress earns more.
    progress = lag > _PROGRESS * force and memory.timer < _OVERTIME * tuning.unload_time
    if unloaded and (plan.unloading == 1 or tuning.unload_time > 0):
        plan.in_contact = plan.leaving = 0.0
        memory.released = 0.0
        enter(tick.status.effectors[e], memory, FREE, memory.final_outcome)
    elif plan.unloading == 1 and memory.timer >= tuning.unload_time and not progress:
        blocker, limit = tick.status.blockers[e], tick.desired.limits[0]
        blocker.kind, blocker.index, blocker.detail = limit.kind, limit.index, limit.detail
        memory.final_outcome = Outcome.CANNOT_UNLOAD.value
        enter(tick.status.effectors[e], memory, ROLLING_BACK, PENDING)
    else:
        plan.leaving, plan.unloading = 1.0, min(plan.unloading + ramp, 1.0)
        plan.firmness = max(plan.firmness - _RELAX_SPEED * ramp, 0.0)


@inline
def load(tick: Tick, e: int) -> None:
    """w ← w / α down to the enabled weight. The least force comes back in the second half."""
    plan, memory = tick.plan.effectors[e], tick.memory.effectors[e]
    ramp = tick.tuning.effectors[e].ramp
    plan.leaving, plan.unloading = 0.0, max(plan.unloading - ramp, 0.0)
    if plan.unloading < 0.5:
        plan.firmness = min(plan.firmness + 2 * ramp, 1.0)
    force = tick.status.effectors[e].normal_force + plan.pull
    firm = force >= (1 - 1e-6) * tick.tuning.effectors[e].firm_force
    # If limits keep the force away, the contact still counts in the end.
    waited = memory.timer > _OVERTIME * tick.tuning.period / ramp
    if plan.unloading == 0 and plan.firmness == 1 and (firm or waited):
        enter(
            tick.status.effectors[e],
            memory,
            CONTACT,
            PENDING if memory.removal_queued else memory.final_outcome,
        )
