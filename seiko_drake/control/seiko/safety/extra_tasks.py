"""Tasks that the paper does not have. Those that return, return their weighted squared error."""

from __future__ import annotations

from seiko_drake.control.seiko.tasks import add_task, pose_error
from seiko_drake.control.seiko.tick import Tick, has_pose_task, in_contact
from seiko_drake.kernels.compile import inline
from seiko_drake.kernels.spatial import (
    clamp_norm,
    column,
    dot,
    norm,
    rotate,
    rotation_error,
    sub,
    swing,
    unit,
    vec,
)
from seiko_drake.qp.arrays import add_square

_LEAST_SIDEWAYS = 0.1
"""Share of the position weight that stays on sideways motion, to damp it however far the target."""


@inline
def com_cost(tick: Tick) -> float:
    """‖ClampNorm(c_target − c)‖², if the centre of mass has a target."""
    if not tick.plan.com_active:
        return 0.0
    error = clamp_norm(sub(vec(tick.plan.com), vec(tick.model.com)), tick.tuning.position_clamp)
    return add_task(tick, tick.model.centroidal[3:], error, tick.tuning.com_weight)


@inline
def point_alignment_cost(tick: Tick) -> None:
    """Turns each point contact gently toward its surface's normal, which nothing else holds.

    A grasp keeps the orientation in which the fingers closed.
    """
    for e, effector in enumerate(tick.tuning.effectors):
        if in_contact(tick, e) and effector.size == 3:
            axis = rotate(tick.model.X[e], vec(effector.pad))
            error = swing(axis, vec(tick.desired.effectors[e].normal))
            weight = effector.idle_orientation_weight
            if tick.plan.effectors[e].pull:
                error = rotation_error(tick.desired.effectors[e].anchor_rotation, tick.model.X[e])
                weight = effector.orientation_weight
            error = clamp_norm(error, tick.tuning.orientation_clamp)
            add_task(tick, tick.model.J[e, :3], error, weight)


@inline
def far_target_cost(tick: Tick) -> float:
    """Takes weight from a far target's `pose_cost`, and puts it on the distance alone.

    Sideways motion hardly changes the distance to a far target. Saying so lets the effector slide
    along a limit to its resting place, instead of creeping there.
    """
    tuning, jacobian, total = tick.tuning, tick.scratch.jacobian_row, 0.0
    for e, task in enumerate(tick.tasks.effectors):
        offset = pose_error(tick, e)[1]
        if tuning.smooth and has_pose_task(tick, e) and norm(offset) > tuning.position_clamp:
            direction = unit(offset)
            for i in range(len(jacobian)):
                jacobian[i] = dot(direction, column(tick.model.J[e], i, 3))
            kept = max(tuning.position_clamp / norm(offset), _LEAST_SIDEWAYS)
            weight, error = (1 - kept) * task.position_weight, norm(vec(task.position_error))
            add_square(tick.qp, jacobian, error / tuning.horizon, weight)
            task.position_weight *= kept
            total += weight * error**2
    return total
