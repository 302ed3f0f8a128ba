"""Keeps links apart and off the terrain, by the linearised distances that `proximity` provides."""

from __future__ import annotations

import numpy as np

from seiko_drake.control.seiko.feedforward import leeway
from seiko_drake.control.seiko.rows import NEAR, name_limit, new_inequality
from seiko_drake.control.seiko.safety.barriers import least_rate
from seiko_drake.control.seiko.tick import Tick
from seiko_drake.control.signals.limits import Limit
from seiko_drake.kernels.compile import inline
from seiko_drake.kernels.linear import add_scaled, row_times
from seiko_drake.kernels.spatial import column, dot, vec

_AHEAD = -0.6  # a face is ahead of a sole if its normal has less along the sole's length
_SHAKE = 0.1  # rad by which the steps shake a free limb's joints off their positions


@inline
def keep_apart(tick: Tick, recovery: int) -> None:
    """distance ≥ margin, for each near pair of shapes.

    A trunk that the plan moves may be unable to stop short of a box, and a posture that twisted or
    jumped to keep clear would throw it over. So its rows, and a stance leg's, are soft.
    """
    tuning, memory = tick.tuning, tick.memory
    for k, pair in enumerate(memory.pairs):
        row, jacobian, slack = new_inequality(tick), memory.pair_jacobian[k], memory.pair_slack[k]
        if pair.kind:
            add_scaled(tick.qp.A[row, : len(jacobian)], 1.0, jacobian)
            if pair.kind == Limit.SELF_COLLISION.value and tick.timed[0]:
                slack -= _SHAKE * _free_lever(tick, jacobian)
            box = pair.kind == Limit.TERRAIN_COLLISION.value and pair.detail > 0
            if box and tick.timed[0] and not _can_draw_back(tick, jacobian):
                tick.qp.A[row, len(tick.qp.x) - 1] = 1.0
            rate = row_times(jacobian, tick.desired.v)
            tick.qp.lower[row] = least_rate(tick, slack, tuning.limit_approach, rate, recovery)
            tick.qp.lower[row] += leeway(row_times(jacobian, tick.arms.velocity))
            if slack < NEAR * tuning.height / 2:
                name_limit(tick, row, int(pair.kind), int(pair.index), int(pair.detail))


@inline
def _free_lever(tick: Tick, jacobian: np.ndarray) -> float:
    """m of the distance for each rad of the joints that the plan does not move."""
    squares = 0.0
    for i in range(6, len(jacobian)):
        squares += jacobian[i] ** 2 * (not tick.timed[i])
    return np.sqrt(squares)


@inline
def _can_draw_back(tick: Tick, jacobian: np.ndarray) -> bool:
    """Whether this is a leg's gradient. One on its sole can draw back only from a face ahead."""
    normal = vec(jacobian, 3)  # the gradient in the base's position
    for e, plan in enumerate(tick.plan.effectors):
        own = tick.tuning.effectors[e]
        stands = own.size == 6 and plan.in_contact > 0
        if own.is_foot and not (stands and dot(normal, column(tick.model.X[e], 0)) > _AHEAD):
            for i in range(6, len(jacobian)):
                if jacobian[i] != 0 and tick.model.moves[tick.model.links[e], i]:
                    return True
    return False


@inline
def advance_distances(tick: Tick) -> None:
    """Between two measurements, each distance follows its gradient."""
    memory = tick.memory
    for k in range(len(memory.pairs)):
        memory.pair_slack[k] += tick.tuning.period * row_times(memory.pair_jacobian[k], tick.qp.x)
