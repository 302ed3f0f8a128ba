"""The errors and weights of the paper's tasks, from the plan."""

from __future__ import annotations

import numpy as np

from seiko_drake.control.body.kinematics import translation
from seiko_drake.control.seiko.tick import Tick, has_pose_task, in_contact
from seiko_drake.kernels.compile import inline
from seiko_drake.kernels.spatial import (
    Vector,
    clamp_norm,
    dot,
    put,
    rotation_error,
    sub,
    times,
    vec,
)
from seiko_drake.qp.arrays import add_squares


@inline
def set_tasks(tick: Tick) -> None:
    """ClampNorm(X_target ⊖ X) for a free effector; the wrench's target and weight for a contact."""
    tuning = tick.tuning
    tick.tasks.posture_clamp, tick.tasks.posture_priority = tuning.posture_clamp, 1.0
    for e, effector in enumerate(tuning.effectors):
        task, plan = tick.tasks.effectors[e], tick.plan.effectors[e]
        if has_pose_task(tick, e):
            angle, offset = pose_error(tick, e)
            put(task.position_error, clamp_norm(offset, tuning.position_clamp))
            put(task.orientation_error, clamp_norm(angle, tuning.orientation_clamp))
            task.position_weight = effector.position_weight
            task.orientation_weight = (
                effector.orientation_weight if plan.oriented else effector.idle_orientation_weight
            )
        elif in_contact(tick, e) and plan.push_active:
            task.force_target, task.force_weight = plan.push, tuning.push_weight
        elif in_contact(tick, e):
            # Algorithm 1: the whole weight goes geometrically from enabled to unloaded.
            growth = (tuning.unloaded_weight / effector.contact_weight) ** plan.unloading
            task.force_target, task.force_weight = 0.0, effector.contact_weight * (growth - 1)


@inline
def pose_error(tick: Tick, e: int) -> tuple[Vector, Vector]:
    """X_target ⊖ X, angular then linear, less what the feedforward is about to cover."""
    plan, X_WE = tick.plan.effectors[e], tick.model.X[e]
    angle, offset = rotation_error(plan.rotation, X_WE), sub(vec(plan.position), translation(X_WE))
    return sub(angle, vec(plan.trail)), sub(offset, vec(plan.trail, 3))


@inline
def add_task(tick: Tick, jacobian: np.ndarray, error: Vector, weight: float) -> float:
    """Adds the cost ½ weight ‖jacobian v − error / horizon‖², for three rows.

    With a horizon of one tick, that is the paper's J Δq = error. Returns weight ‖error‖².
    """
    add_squares(tick.qp, jacobian, times(1 / tick.tuning.horizon, error), weight)
    return weight * dot(error, error)
