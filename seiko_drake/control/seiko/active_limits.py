"""Finds the limits that hold the robot back, for the operator to read."""

from __future__ import annotations

from seiko_drake.control.body.kinematics import translation
from seiko_drake.control.seiko.rows import NEAR
from seiko_drake.control.seiko.tick import Tick, has_pose_task, in_contact
from seiko_drake.control.signals.limits import Limit
from seiko_drake.kernels.compile import inline
from seiko_drake.kernels.linear import row_times
from seiko_drake.kernels.spatial import norm, sub, vec
from seiko_drake.qp.arrays import TOLERANCE

_REACHED = 0.01
"""Robot heights. A target this near counts as met, so no limit is blamed."""
_PUSH_SHARE, _PUSH_FORCE = 0.02, 1.0
"""A push counts as met within this share of it plus this many N."""
_OUT_OF_REACH, _STALLED = 0.02, 0.02
"""Robot heights, and those per second: further and slower than this, an effector is stuck."""
_BINDING = 10 * TOLERANCE
"""A row this near its bound binds: well above the solvers' error."""


@inline
def report_limits(tick: Tick) -> None:
    """Writes `desired.limits` from the QP's answer, if anything that was asked for is unmet."""
    qp, count = tick.qp, 0
    if _anything_unmet(tick) and not tick.plan.stop:
        for row, limit in enumerate(tick.rows.limits):
            if limit.kind:
                value = row_times(qp.A[row], qp.x)
                if min(value - qp.lower[row], qp.upper[row] - value) < _BINDING:
                    count = _append(tick, count, limit.kind, limit.index, limit.detail)
        for j, joint in enumerate(tick.tuning.joints):
            theta, rate = tick.desired.q[7 + j], qp.x[6 + j]
            if theta < joint.lower + NEAR and rate < qp.x_lower[6 + j] + TOLERANCE:
                count = _append(tick, count, float(Limit.JOINT_LOWER.value), float(j), 0.0)
            elif theta > joint.upper - NEAR and rate > qp.x_upper[6 + j] - TOLERANCE:
                count = _append(tick, count, float(Limit.JOINT_UPPER.value), float(j), 0.0)
        stuck = _stuck_effector(tick)
        if count == 0 and stuck >= 0:
            count = _append(tick, count, float(Limit.REACH.value), float(stuck), 0.0)
    while count < len(tick.desired.limits):
        count = _append(tick, count, 0.0, 0.0, 0.0)


@inline
def _anything_unmet(tick: Tick) -> bool:
    near = _REACHED * tick.tuning.height
    unmet = tick.plan.com_active > 0 and norm(sub(vec(tick.plan.com), vec(tick.model.com))) > near
    for e, plan in enumerate(tick.plan.effectors):
        if in_contact(tick, e):
            lack = abs(plan.push - tick.memory.effectors[e].wrench[5])
            unmet |= plan.push_active > 0 and lack > _PUSH_SHARE * abs(plan.push) + _PUSH_FORCE
            unmet |= plan.leaving > 0
        elif plan.tracked:
            unmet |= norm(sub(vec(plan.position), translation(tick.model.X[e]))) > near
    for j, target in enumerate(tick.plan.joints):
        unmet |= target.active > 0 and abs(target.position - tick.desired.q[7 + j]) > NEAR
    return unmet


@inline
def _stuck_effector(tick: Tick) -> int:
    """An effector that is far from its target, and neither moves nor speeds up. Else −1."""
    tuning, stuck = tick.tuning, -1
    for e, plan in enumerate(tick.plan.effectors):
        if has_pose_task(tick, e):
            J, speed = tick.model.J[e], 0.0
            for k in range(3, 6):
                rate, last = row_times(J[k], tick.qp.x), row_times(J[k], tick.desired.v)
                speed += abs(rate) + abs(rate - last) * tuning.horizon / tuning.period
            distance = norm(sub(vec(plan.position), translation(tick.model.X[e])))
            if distance > _OUT_OF_REACH * tuning.height and speed < _STALLED * tuning.height:
                stuck = e
    return stuck


@inline
def _append(tick: Tick, count: int, kind: float, index: float, detail: float) -> int:
    if count < len(tick.desired.limits):
        limit = tick.desired.limits[count]
        limit.kind, limit.index, limit.detail = kind, index, detail
    return count + 1
