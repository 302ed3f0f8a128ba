"""A contact that the fingers make. It can pull, since their grip adds to its normal force."""

from __future__ import annotations

from seiko_drake.control.schedule.pressing import real_position
from seiko_drake.control.schedule.tick import (
    FREE,
    PENDING,
    PROBING,
    SETTLING,
    Tick,
    enter,
    hold_nearby,
)
from seiko_drake.control.signals.status import Outcome
from seiko_drake.kernels.compile import inline
from seiko_drake.kernels.spatial import norm, put, sub, unit, vec

_SOONEST, _LATEST = 0.05, 4.0  # s: until the fingers have heard, and until they must have stopped


@inline
def begin(tick: Tick, e: int) -> None:
    """Has the fingers close. The normal is as given, or else level and toward the robot."""
    plan, status, memory = (
        tick.plan.effectors[e],
        tick.status.effectors[e],
        tick.memory.effectors[e],
    )
    if not tick.tuning.effectors[e].pull:
        enter(status, memory, FREE, float(Outcome.NO_GRIPPER.value))
        return
    normal = vec(memory.given_normal)
    if norm(normal) == 0:
        x, y, _ = sub(vec(tick.desired.com), vec(tick.desired.effectors[e].position))
        normal = (x, y, 1e-9)
    put(plan.normal, unit(normal))
    oriented = plan.oriented
    hold_nearby(plan, tick.desired.effectors[e])
    plan.oriented, status.grasping, memory.loose = oriented, 1.0, 1.0
    enter(status, memory, PROBING, PENDING)


@inline
def close(tick: Tick, e: int) -> None:
    """Waits for the fingers to stop on something. They draw the hand to it meanwhile."""
    status, memory = tick.status.effectors[e], tick.memory.effectors[e]
    if memory.timer > _SOONEST and tick.grips[e] > 0:
        put(tick.plan.effectors[e].position, real_position(tick, e))
        enter(status, memory, SETTLING, PENDING)
    elif memory.timer > (_SOONEST if tick.grips[e] < 0 else _LATEST):
        enter(status, memory, FREE, float(Outcome.EMPTY.value))
