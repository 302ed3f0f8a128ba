"""The paper's constraints.

The paper lets one step use up all the slack of an inequality. Here `barriers` turns the slack into
a bound on its rate, which is the paper's when the approach time is one tick.
"""

from __future__ import annotations

from seiko_drake.control.body.kinematics import translation
from seiko_drake.control.contact.cones import cone_bound, cone_rows, on_patch
from seiko_drake.control.seiko.feedforward import leeway
from seiko_drake.control.seiko.rows import NEAR, STILL, name_limit, new_equality, new_inequality
from seiko_drake.control.seiko.safety.barriers import (
    contact_approach,
    least_rate,
    rate_range,
)
from seiko_drake.control.seiko.safety.loads import borrowed_slack
from seiko_drake.control.seiko.tick import Tick, components, in_contact
from seiko_drake.control.signals.limits import Limit
from seiko_drake.kernels.compile import inline
from seiko_drake.kernels.linear import row_times
from seiko_drake.kernels.spatial import clamp, rotation_error, sub, vec


@inline
def equilibrium(tick: Tick, recovery: int) -> None:
    """The base's rows of G = Jᵀλ, linearised: equation (15)."""
    tuning, qp, statics = tick.tuning, tick.qp, tick.statics
    for k in range(6):
        row, unit = new_equality(tick), tuning.weight * (tuning.height if k < 3 else 1.0)
        for i in range(len(qp.x)):
            qp.A[row, i] = statics.T[k, i] / unit
        error = -statics.residual[k] if recovery != STILL else 0.0
        qp.lower[row] = qp.upper[row] = error / (unit * tuning.period)


@inline
def contact_poses(tick: Tick, recovery: int) -> None:
    """J Δq = X_anchor ⊖ X for a plane, and its linear rows for a point: equation (6)."""
    qp = tick.qp
    for e, effector in enumerate(tick.tuning.effectors):
        if not in_contact(tick, e):
            continue
        contact, X_WE = tick.desired.effectors[e], tick.model.X[e]
        angle = rotation_error(contact.anchor_rotation, X_WE)
        pose_error = angle + sub(vec(contact.anchor_position), translation(X_WE))  # six numbers
        for k in components(effector):
            row = new_equality(tick)
            for i in range(len(tick.desired.v)):
                qp.A[row, i] = tick.model.J[e, k, i]
            error = pose_error[k] if recovery != STILL else 0.0
            qp.lower[row] = qp.upper[row] = error / tick.tuning.period


@inline
def contact_cones(tick: Tick, recovery: int) -> None:
    """Normal force, friction, centre of pressure and twist: 18 rows a plane, 6 a point."""
    for e, effector in enumerate(tick.tuning.effectors):
        if not in_contact(tick, e):
            continue
        plan, memory = tick.plan.effectors[e], tick.memory.effectors[e]
        least_force, contact = effector.min_force * plan.firmness, tick.desired.effectors[e]
        for c in range(cone_rows(int(effector.size))):
            row, face = new_inequality(tick), on_patch(effector.resting_cone[c], contact.patch)
            for k in components(effector):
                tick.qp.A[row, tick.wrench_columns[e] + k] = face[k]
            bound = cone_bound(c, least_force, effector.max_force, contact.pull)
            if not plan.leaving:
                bound += borrowed_slack(tick, e, face) - _reserve_given_up(tick, e, c)
            slack = (row_times(face, memory.wrench) - bound) / tick.tuning.weight
            approach, rate = contact_approach(tick, e, slack), row_times(face, memory.wrench_rate)
            tick.qp.lower[row] = least_rate(tick, slack, approach, rate, recovery)
            if slack < NEAR and not plan.leaving:
                name_limit(tick, row, Limit.CONTACT.value, e, c)


@inline
def _reserve_given_up(tick: Tick, e: int, c: int) -> float:
    """N of the reserve at a sole's outer edge, where outside forces need that room too.

    Else they would leave none between the sole's edges, and the limbs would windmill to find it.
    """
    cone, force = tick.tuning.effectors[e].resting_cone, tick.memory.effectors[e].wrench[5]
    if abs(cone[c, 5]) == 1:
        return 0.0
    borrowed = borrowed_slack(tick, e, cone[c]) + borrowed_slack(tick, e, cone[c ^ 1])
    return min(max(borrowed - force / 2, 0.0), (1 - cone[c, 5]) * force)


@inline
def joint_limits(tick: Tick, recovery: int) -> None:
    """θ_min ≤ θ ≤ θ_max and |θ̇| ≤ θ̇_max, as bounds on the variables."""
    for j, joint in enumerate(tick.tuning.joints):
        theta, rate = tick.desired.q[7 + j], tick.desired.v[6 + j]
        least, most = rate_range(tick, theta - joint.lower, joint.upper - theta, rate, recovery)
        speed = joint.top_speed if tick.timed[6 + j] else joint.speed
        ahead, top = tick.arms.velocity[6 + j], max(speed, joint.arm_speed)
        tick.qp.x_lower[6 + j] = max(clamp(least, speed) + leeway(ahead), -top)
        tick.qp.x_upper[6 + j] = min(clamp(most, speed) - leeway(-ahead), top)


@inline
def torque_limits(tick: Tick, recovery: int) -> None:
    """|τ| ≤ τ_max, with τ eliminated by equation (16)."""
    qp = tick.qp
    for j, joint in enumerate(tick.tuning.joints):
        row = new_inequality(tick)
        if tick.timed[6 + j]:  # its load is the planner's, and its torque the tracker's
            continue
        for i in range(len(qp.x)):
            qp.A[row, i] = tick.statics.T[6 + j, i] / joint.torque
        used = tick.statics.residual[6 + j] / joint.torque
        rate = row_times(qp.A[row], tick.previous)
        qp.lower[row], qp.upper[row] = rate_range(tick, 1 + used, 1 - used, rate, recovery)
        if abs(used) > 1 - NEAR:
            name_limit(tick, row, Limit.TORQUE.value, j, 0)
