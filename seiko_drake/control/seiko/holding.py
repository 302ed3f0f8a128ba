"""Two hands that hold something move as one."""

from __future__ import annotations

from seiko_drake.control.body.kinematics import translation
from seiko_drake.control.seiko.tick import Tick
from seiko_drake.control.signals.desired import Press
from seiko_drake.kernels.compile import inline
from seiko_drake.kernels.spatial import (
    Vector,
    add,
    clamp,
    clamp_norm,
    column,
    dot,
    norm,
    put,
    sub,
    times,
    unit,
    vec,
)
from seiko_drake.qp.arrays import add_square

_TOGETHER = 10.0  # factor on the position weight: at a limit, one hand waits for the other
_LEASH = 0.025  # robot heights by which SEIKO's hand may lead the real one
_WIDTH, _WIDTH_TIME = 1e7, 0.04  # the weight, as a swinging foot's; and s


@inline
def pair(tick: Tick) -> tuple[int, int]:
    """The hands that hold; negative if none do."""
    a, b = -1, -1
    for e, plan in enumerate(tick.plan.effectors):
        if plan.presses == Press.HOLDS.value:
            a, b = b, e
    return a, b


@inline
def _add_apart(tick: Tick, a: int, b: int, axis: Vector, rate: float, weight: float) -> None:
    row, J = tick.scratch.jacobian_row, tick.model.J
    for i in range(len(row)):
        row[i] = dot(axis, sub(column(J[a], i, 3), column(J[b], i, 3)))
    add_square(tick.qp, row, rate, weight)


@inline
def leash(tick: Tick) -> None:
    """A hand that presses is meant to be held back, so its task does not fade. It waits instead."""
    for e, task in enumerate(tick.tasks.effectors):
        if tick.plan.effectors[e].presses and tick.estimate.ready:
            lag = sub(translation(tick.model.X[e]), vec(tick.estimate.effectors[e].position))
            ahead = add(lag, vec(task.position_error))
            way = unit(lag)
            excess = max(dot(ahead, way) - _LEASH * tick.tuning.height, 0.0)
            excess *= min(norm(lag) / (_LEASH * tick.tuning.height), 1.0) ** 2
            put(task.position_error, sub(vec(task.position_error), times(excess, way)))
            task.position_weight = tick.tuning.effectors[e].position_weight


@inline
def line_cost(tick: Tick) -> None:
    """The line between the hands is that between their targets."""
    if tick.plan.width and not tick.plan.home:
        (a, b), plans, X = pair(tick), tick.plan.effectors, tick.model.X
        wanted = sub(vec(plans[a].position), vec(plans[b].position))
        error = sub(wanted, sub(translation(X[a]), translation(X[b])))
        error = clamp_norm(error, tick.tuning.position_clamp)
        weight = _TOGETHER * tick.tuning.effectors[a].position_weight
        for k in range(3):
            axis = (1.0 * (k == 0), 1.0 * (k == 1), 1.0 * (k == 2))
            _add_apart(tick, a, b, axis, error[k] / tick.tuning.horizon, weight)


@inline
def twist_cost(tick: Tick) -> None:
    """The load turns with the pads. So a hand with no wrist still keeps its turn about the line."""
    for e, plan in enumerate(tick.plan.effectors):
        if tick.plan.width and plan.presses == Press.HOLDS.value and not plan.oriented:
            row = tick.scratch.jacobian_row
            for i in range(len(row)):
                row[i] = dot(vec(plan.normal), column(tick.model.J[e], i))
            add_square(tick.qp, row, 0.0, _TOGETHER * tick.tuning.effectors[e].orientation_weight)


@inline
def width_cost(tick: Tick) -> None:
    """Their distance is the plan's, whatever else gives way. It is not smoothed."""
    if tick.plan.width:
        a, b = pair(tick)
        line = sub(translation(tick.model.X[a]), translation(tick.model.X[b]))
        error = clamp(tick.plan.width - norm(line), tick.tuning.position_clamp / 10)
        weight = _WIDTH / tick.tuning.height**2
        _add_apart(tick, a, b, unit(line), error / _WIDTH_TIME, weight)


@inline
def is_at_work(tick: Tick, j: int) -> bool:
    """Whether joint j is in an arm that presses on something."""
    if tick.tuning.joints[j].hands == 1:
        for e, plan in enumerate(tick.plan.effectors):
            if plan.presses and tick.model.moves[tick.model.links[e], 6 + j]:
                return True
    return False
