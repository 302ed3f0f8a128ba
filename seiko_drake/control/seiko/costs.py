"""The five costs of the paper's equation (4).

A cost with error e asks for the rate e / horizon. The paper's horizon is one tick.
"""

from __future__ import annotations

import numpy as np

from seiko_drake.control.seiko.holding import is_at_work, pair
from seiko_drake.control.seiko.tasks import add_task
from seiko_drake.control.seiko.tick import Tick, components, has_pose_task, in_contact
from seiko_drake.kernels.compile import inline
from seiko_drake.kernels.linear import add_rows
from seiko_drake.kernels.spatial import clamp, vec
from seiko_drake.qp.arrays import add_variable_square

_BASE_DAMPING = 1e-4
"""Share of a joint's weight. The paper's base has no cost, but the Hessian must be definite."""
_AT_WORK = 0.2
"""Factor on the posture's weight in an arm that presses: it stretches before the trunk bows."""
_CENTRED = 20.0
"""Factor on a sole's tipping torques in a hold: a weight comes and goes faster than a posture."""


@inline
def velocity_cost(tick: Tick) -> None:
    """‖θ̇‖²."""
    joints = tick.tuning.joints
    for j, joint in enumerate(joints):
        add_variable_square(tick.qp, 6 + j, 0.0, joint.velocity_weight)
    for i in range(6):
        add_variable_square(tick.qp, i, 0.0, _BASE_DAMPING * joints[0].velocity_weight)


@inline
def posture_cost(tick: Tick) -> None:
    """‖Clamp(θ_nominal − θ)‖². A joint's own target takes the place of θ_nominal."""
    for j, joint in enumerate(tick.tuning.joints):
        target, weight = joint.nominal, joint.posture_weight * tick.tasks.posture_priority
        if tick.plan.joints[j].active and not (tick.plan.home and joint.feet + joint.hands > 0):
            target, weight = tick.plan.joints[j].position, tick.tuning.orientation_weight
        elif is_at_work(tick, j):
            target = tick.desired.q[7 + j] if tick.plan.home else target
            weight *= 1.0 if tick.plan.home else _AT_WORK
        error = clamp(target - tick.desired.q[7 + j], tick.tasks.posture_clamp)
        add_variable_square(tick.qp, 6 + j, error / tick.tuning.horizon, weight)


@inline
def torque_cost(tick: Tick) -> None:
    """‖τ_rest − τ‖², with τ eliminated by equation (16). The paper's τ_rest is zero."""
    T, weighted = tick.statics.T[6:], tick.scratch.jacobian_row[6:]
    for i in range(len(tick.qp.x)):
        pull = 0.0
        for j, joint in enumerate(tick.tuning.joints):
            weighted[j] = joint.torque_weight * T[j, i]
            pull += weighted[j] * (tick.memory.rest_torque[j] - tick.statics.residual[6 + j])
        tick.qp.g[i] -= pull / tick.tuning.horizon
        add_rows(tick.qp.H[i], weighted, T)


@inline
def wrench_cost(tick: Tick) -> tuple[float, float]:
    """‖λ_target − λ‖² of each contact: toward its rest wrench, and toward a switch's or a push's.

    Returns the weighted squared errors of the switches, and of the pushes.
    """
    tuning, switch_error, push_error = tick.tuning, 0.0, 0.0
    holds = pair(tick)[0] >= 0
    for e, effector in enumerate(tuning.effectors):
        if not in_contact(tick, e):
            continue
        task, memory = tick.tasks.effectors[e], tick.memory.effectors[e]
        for k in components(effector):
            i, scale = tick.wrench_columns[e] + k, effector.wrench_shape[k] * tuning.weight**2
            error = (memory.rest_wrench[k] - memory.wrench[k]) / tuning.weight
            weight = scale * effector.contact_weight * (_CENTRED if holds and k < 2 else 1.0)
            add_variable_square(tick.qp, i, error / tuning.horizon, weight)

            target, weight = task.force_target if k == 5 else 0.0, scale * task.force_weight
            most = tuning.force_clamp * np.sqrt(effector.wrench_shape[5] / effector.wrench_shape[k])
            most *= tuning.switch_pace if tick.plan.effectors[e].leaving else 1.0
            error = clamp(target - memory.wrench[k], most) / tuning.weight
            add_variable_square(tick.qp, i, error / tuning.horizon, weight)
            if tick.plan.effectors[e].push_active:
                push_error += weight * error**2
            else:
                switch_error += weight * error**2
    return switch_error, push_error


@inline
def pose_cost(tick: Tick) -> float:
    """‖ClampNorm(X_target ⊖ X)‖² of each free effector. Returns the weighted squared error."""
    total = 0.0
    for e, task in enumerate(tick.tasks.effectors):
        if has_pose_task(tick, e):
            J = tick.model.J[e]
            total += add_task(tick, J[3:], vec(task.position_error), task.position_weight)
            total += add_task(tick, J[:3], vec(task.orientation_error), task.orientation_weight)
    return total
