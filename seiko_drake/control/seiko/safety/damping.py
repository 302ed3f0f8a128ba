"""Costs that keep the motion smooth and calm, whatever the targets do."""

from __future__ import annotations

import numpy as np

from seiko_drake.control.seiko.tick import Tick
from seiko_drake.kernels.compile import inline
from seiko_drake.kernels.linear import add_scaled, row_times
from seiko_drake.kernels.spatial import norm, vec
from seiko_drake.qp.arrays import add_squares, add_variable_square

_ANGULAR_FACTOR = 5.0
"""Angular momentum counts this much more than linear: only the contacts' edges can stop it."""
_FULL_DRAG_SPEED = 0.15
"""m/s for a robot 1 m high. The momentum has its whole weight at this speed."""
_LEAST_DRAG = 0.02
"""The share of that weight which is left at rest, so that slow motion is spared."""


@inline
def momentum_cost(tick: Tick) -> None:
    """‖h‖² for the centroidal momentum h, with a weight that grows with its square."""
    tuning, momentum = tick.tuning, tick.desired.momentum
    if tuning.momentum_weight > 0:
        angular = _ANGULAR_FACTOR / tuning.height
        speed = np.hypot(angular * norm(vec(momentum)), norm(vec(momentum, 3)))
        drag = _LEAST_DRAG + (speed / _FULL_DRAG_SPEED) ** 2 / tuning.height
        for k, scale in ((0, angular**2), (3, 1.0)):
            weight = tuning.momentum_weight * drag * scale
            add_squares(tick.qp, tick.model.centroidal[k:], (0.0, 0.0, 0.0), weight)


@inline
def brake_on_stop(tick: Tick) -> None:
    """In a stop, every cost so far asks for a rate of zero."""
    if tick.plan.stop:
        tick.qp.g.fill(0.0)


@inline
def error_damping_cost(tick: Tick, task_error: float, push_error: float) -> None:
    """Keeps a task that cannot be met in check. The weights are the tasks' squared errors.

    Levenberg–Marquardt damping stops it whipping the joints, and a pull toward the nominal
    posture stops it contorting the body for the last centimetres. A push may change the posture.
    """
    restraint = 0.0 if tick.plan.stop else tick.tuning.restraint
    for j, joint in enumerate(tick.tuning.joints):
        pull = restraint * (joint.nominal - tick.desired.q[7 + j])
        add_variable_square(tick.qp, 6 + j, pull / tick.tuning.horizon, task_error)
        add_variable_square(tick.qp, 6 + j, 0.0, push_error)


@inline
def smoothing_cost(tick: Tick) -> None:
    """‖x − x_previous‖² in the metric of all the costs so far: each task is critically damped.

    A change of the feedforward is free.
    """
    H, g = tick.qp.H, tick.qp.g
    weight = tick.tuning.horizon / (4 * tick.tuning.period) - 1
    for i in tick.arms.columns:
        add_scaled(g, weight * (tick.memory.feedforward[i] - tick.arms.velocity[i]), H[i])
    for i in range(len(g)):
        g[i] -= weight * row_times(H[i], tick.previous)
        for j in range(len(g)):
            H[i, j] *= 1 + weight
