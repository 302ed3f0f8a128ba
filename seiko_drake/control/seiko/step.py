"""One SQP step: assembling the QP from its terms, and integrating its answer."""

from __future__ import annotations

from seiko_drake.control.body.statics import unbalanced_force, unbalanced_force_derivative
from seiko_drake.control.seiko import constraints, costs, dynamic, feedback
from seiko_drake.control.seiko.constraints import FULL
from seiko_drake.control.seiko.tick import Tick
from seiko_drake.control.signals.limits import Limit
from seiko_drake.kernels.compile import Handle, inline, kernel
from seiko_drake.kernels.linear import row_times
from seiko_drake.kernels.spatial import (
    add,
    column,
    copy_rotation,
    dot,
    norm,
    put,
    rotate,
    sub,
    times,
    turn_quaternion,
    vec,
)
from seiko_drake.qp.program import TOLERANCE, clear

_ACCELERATION_FILTER = 0.008  # s


@kernel
def anchor(handle: Handle) -> None:
    """Makes the plan's contacts, without a step."""
    feedback.switch_contacts(handle.content)


@kernel
def assemble(handle: Handle, effort: int) -> None:
    """Fills `t.qp`."""
    t = handle.content
    s, sensed = t.tuning.head[0], t.measured_head[0].ready
    feedback.switch_contacts(t)
    if effort == FULL:
        feedback.follow_loads(t)
        if sensed:
            feedback.reanchor(t)
    linearise(t)
    clear(t.qp)

    costs.velocity_cost(t)
    costs.posture_cost(t)
    costs.torque_cost(t)
    costs.momentum_cost(t)
    strain, push_strain = costs.wrench_cost(t)
    strain += costs.pose_cost(t) + costs.com_cost(t)
    if t.plan_head[0].stop:
        t.qp.g.fill(0.0)
    if sensed:
        costs.joint_clamp_cost(t)
    if s.smooth:
        costs.yielding_cost(t)
        costs.strain_cost(t, strain, push_strain)
        costs.inertia_cost(t)

    constraints.joint_limits(t, effort)
    row = constraints.equilibrium(t, 0, effort)
    row = constraints.contact_poses(t, row, effort)
    row = constraints.contact_cones(t, row, effort)
    if s.avoid_collisions:
        row = constraints.collisions(t, row, effort)
    row = constraints.torque_limits(t, row, effort)
    if s.dynamic_balance:
        costs.slack_cost(t)
        dynamic.dynamic_balance(t, row)


@inline
def balance(t: Tick) -> None:
    """Writes the wrenches in world axes, and r = G − Jᵀλ."""
    for e, memory in enumerate(t.memory):
        for k in (0, 3):
            from_surface = rotate(t.effectors[e].contact_rotation, vec(memory.wrench, k))
            put(t.wrenches[e], add(from_surface, vec(t.effectors[e].load, k)), k)
    unbalanced_force(t.model, t.wrenches, t.r)


@inline
def linearise(t: Tick) -> None:
    """Writes r, T = [∂G/∂q − H, −Jᵀ] of the paper's equation (13), and the previous step."""
    weight, nv = t.tuning.head[0].weight, len(t.v)
    balance(t)
    unbalanced_force_derivative(t.model, t.wrenches, t.T)
    for i in range(nv):
        t.previous[i] = t.v[i]
    for e, own in enumerate(t.tuning.effectors):
        if t.columns[e] >= 0:
            J = t.model.J[e]
            for k in range(6 - int(own.size), 6):
                axis = times(-weight, column(t.effectors[e].contact_rotation, k % 3))
                t.previous[t.columns[e] + k] = t.memory[e].wrench_rate[k]
                for i in range(nv):
                    t.T[i, t.columns[e] + k] = dot(column(J, i, k - k % 3), axis)


@kernel
def integrate(handle: Handle) -> None:
    """x ← x + Δx, the paper's equation (3)."""
    t = handle.content
    s, x, head = t.tuning.head[0], t.qp.x, t.head[0]
    _report_limits(t)
    blend = min(s.period / _ACCELERATION_FILTER, 1.0)
    for i in range(len(t.v)):
        t.a[i] += blend * ((x[i] - t.v[i]) / s.period - t.a[i])
        t.v[i] = x[i]
        if i >= 3:
            t.q[i + 1] += s.period * x[i]
    turn_quaternion(t.q, times(s.period, vec(x)))
    for e, own in enumerate(t.tuning.effectors):
        if t.columns[e] >= 0:
            memory = t.memory[e]
            for k in range(6 - int(own.size), 6):
                memory.wrench_rate[k] = x[t.columns[e] + k]
                memory.wrench[k] += s.period * s.weight * memory.wrench_rate[k]
    for k in range(len(t.pairs)):
        t.pair_slack[k] += s.period * row_times(t.pair_rows[k], x)
    for k in range(6):
        head.momentum[k] = row_times(t.model.centroidal[k], x)


@kernel
def publish(handle: Handle) -> None:
    """Completes `Desired` from the model at the new posture, so that its torques are exact."""
    t = handle.content
    balance(t)
    for j in range(len(t.tau)):
        t.tau[j] = t.r[6 + j]
    put(t.head[0].com, vec(t.model.com))
    for e, effector in enumerate(t.effectors):
        put(effector.position, column(t.model.X[e], 3))
        copy_rotation(effector.rotation, t.model.X[e])
        for k in range(6):
            effector.wrench[k] = t.wrenches[e, k]


@inline
def _note(t: Tick, count: int, kind: float, index: float, detail: float) -> int:
    if count < len(t.limits):
        limit = t.limits[count]
        limit.kind, limit.index, limit.detail = kind, index, detail
    return count + 1


@inline
def _report_limits(t: Tick) -> None:
    """Lists the limits that bind, if anything that was asked for is still unmet."""
    s, qp, head = t.tuning.head[0], t.qp, t.plan_head[0]
    short = -1
    unmet = head.com_active > 0 and norm(sub(vec(head.com), vec(t.model.com))) > 0.01 * s.height
    for e, plan in enumerate(t.plan):
        if t.columns[e] >= 0:
            lack = abs(plan.push - t.memory[e].wrench[5])
            unmet |= plan.leaving > 0 or (plan.push_active > 0 and lack > 0.02 * plan.push + 1)
        elif plan.tracked:
            gap = norm(sub(vec(plan.position), column(t.model.X[e], 3)))
            unmet |= gap > 0.01 * s.height
            speed = 0.0
            for k in range(3, 6):
                rate, last = row_times(t.model.J[e, k], qp.x), row_times(t.model.J[e, k], t.v)
                speed += abs(rate) + abs(rate - last) * s.horizon / s.period
            if gap > 0.02 * s.height and speed < 0.02 * s.height:
                short = e
    count = 0
    if unmet and not head.stop:
        for row, tag in enumerate(t.near):
            if tag.kind:
                value = row_times(qp.A[row], qp.x)
                if min(value - qp.lower[row], qp.upper[row] - value) < 10 * TOLERANCE:
                    count = _note(t, count, tag.kind, tag.index, tag.detail)
        for j, joint in enumerate(t.tuning.joints):
            theta, rate = t.q[7 + j], qp.x[6 + j]
            if theta < joint.lower + 0.02 and rate < qp.x_lower[6 + j] + TOLERANCE:
                count = _note(t, count, float(Limit.JOINT_LOWER.value), float(j), 0.0)
            elif theta > joint.upper - 0.02 and rate > qp.x_upper[6 + j] - TOLERANCE:
                count = _note(t, count, float(Limit.JOINT_UPPER.value), float(j), 0.0)
        if count == 0 and short >= 0:
            count = _note(t, count, float(Limit.REACH.value), float(short), 0.0)
    while count < len(t.limits):
        count = _note(t, count, 0.0, 0.0, 0.0)
