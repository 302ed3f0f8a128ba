"""The constraints of the retargeting QP. Each one takes its first row, and returns the next.

An inequality with slack s lets a tick use it up at the rate s / approach. With an approach of one
tick, that is the paper's constraint; with a longer one, the robot slows before the limit.
"""

from __future__ import annotations

import numpy as np

from seiko_drake.control.contact.cones import cone_rows
from seiko_drake.control.seiko.tick import Tick
from seiko_drake.control.signals.limits import Limit
from seiko_drake.kernels.compile import Record, inline
from seiko_drake.kernels.linear import row_times
from seiko_drake.kernels.spatial import column, rotation_error, sub, vec

FULL, NO_FEEDBACK, STILL = 0, 1, 2
"""How much a step must mend. All: it recovers from broken limits, and follows the measurements.
Then only its own linearisation errors. Then nothing, so that standing still is feasible."""

_RECOVERY_SPEED, _RECOVERY_ACCELERATION = 0.2, 1.0
_RELEASE = 0.4  # robot weights / s²
_NEAR = 0.02
"""A limit is reported when less than this is left, in its row's own measure."""


@inline
def _least_rate(
    slack: float, approach: float, last_rate: float, period: float, effort: int
) -> float:
    """The least rate that a slack may have. A negative slack comes back, without a jolt."""
    if slack >= 0:
        return -slack / approach
    if effort != FULL:
        return 0.0
    gentle = max(last_rate, 0.0) + _RECOVERY_ACCELERATION * period
    return min(-slack / approach, _RECOVERY_SPEED, gentle)


@inline
def _tag(near: Record, row: int, is_near: bool, kind: int, index: int, detail: int) -> None:
    tag = near[row]
    tag.kind, tag.index, tag.detail = kind if is_near else 0, index, detail


@inline
def equilibrium(t: Tick, row: int, effort: int) -> int:
    """The base's rows of G = Jᵀλ, linearised: the paper's equation (15)."""
    s, qp = t.tuning.head[0], t.qp
    for k in range(6):
        unit = s.weight * (s.height if k < 3 else 1.0)
        for j in range(len(qp.g)):
            qp.A[row + k, j] = t.T[k, j] / unit
        qp.lower[row + k] = qp.upper[row + k] = -t.r[k] / (unit * s.period) * (effort != STILL)
    return row + 6


@inline
def contact_poses(t: Tick, row: int, effort: int) -> int:
    """J Δq = X_anchor ⊖ X for a plane, and its linear rows for a point: equation (6)."""
    period, qp = t.tuning.head[0].period, t.qp
    for e, own in enumerate(t.tuning.effectors):
        if t.columns[e] >= 0:
            contact, X = t.effectors[e], t.model.X[e]
            angular = rotation_error(contact.anchor_rotation, X)
            error = angular + sub(vec(contact.anchor_position), column(X, 3))
            for k in range(6 - int(own.size), 6):
                for j in range(len(t.v)):
                    qp.A[row, j] = t.model.J[e, k, j]
                qp.lower[row] = qp.upper[row] = error[k] / period * (effort != STILL)
                row += 1
    return row


@inline
def contact_cones(t: Tick, row: int, effort: int) -> int:
    """Normal force, friction, centre of pressure and twist: 18 rows a plane, 6 a point."""
    s, qp = t.tuning.head[0], t.qp
    for e, own in enumerate(t.tuning.effectors):
        if t.columns[e] < 0:
            continue
        plan, memory = t.plan[e], t.memory[e]
        for c in range(cone_rows(int(own.size))):
            cone = own.resting_cone[c]
            bound = own.min_force * plan.firmness if c == 0 else -own.max_force * (c == 1)
            slack = (row_times(cone, memory.wrench) - bound) / s.weight
            for k in range(6 - int(own.size), 6):
                qp.A[row, t.columns[e] + k] = cone[k]
            last_rate, approach = row_times(cone, memory.wrench_rate), s.contact_approach
            # A contact that switches brakes evenly, and so can reach zero in finite time. That
            # holds while it rolls back too, since a tighter bound would come as a jolt.
            if plan.unloading > 0 and slack > 0:
                approach = max(min(np.sqrt(slack / (2 * _RELEASE)), approach), s.period)
            qp.lower[row] = _least_rate(slack, approach, last_rate, s.period, effort)
            _tag(t.near, row, slack < _NEAR and not plan.leaving, Limit.CONTACT.value, e, c)
            row += 1
    return row


@inline
def _keep_between(
    below: float, above: float, approach: float, last_rate: float, period: float, effort: int
) -> tuple[float, float]:
    """The bounds on the rate of a quantity that has these slacks below and above it."""
    return (
        _least_rate(below, approach, last_rate, period, effort),
        -_least_rate(above, approach, -last_rate, period, effort),
    )


@inline
def joint_limits(t: Tick, effort: int) -> None:
    """Position and velocity limits, as bounds on the variables."""
    s = t.tuning.head[0]
    for j, joint in enumerate(t.tuning.joints):
        below, above = t.q[7 + j] - joint.lower, joint.upper - t.q[7 + j]
        least, most = _keep_between(below, above, s.limit_approach, t.v[6 + j], s.period, effort)
        t.qp.x_lower[6 + j] = min(max(least, -joint.speed), joint.speed)
        t.qp.x_upper[6 + j] = max(min(most, joint.speed), -joint.speed)


@inline
def torque_limits(t: Tick, row: int, effort: int) -> int:
    """|τ| ≤ τ_max, with τ eliminated by equation (16)."""
    s, qp = t.tuning.head[0], t.qp
    for j, joint in enumerate(t.tuning.joints):
        for i in range(len(qp.g)):
            qp.A[row, i] = t.T[6 + j, i] / joint.torque
        use, last_rate = t.r[6 + j] / joint.torque, row_times(qp.A[row], t.previous)
        qp.lower[row], qp.upper[row] = _keep_between(
            1 + use, 1 - use, s.limit_approach, last_rate, s.period, effort
        )
        _tag(t.near, row, abs(use) > 1 - _NEAR, Limit.TORQUE.value, j, 0)
        row += 1
    return row


@inline
def collisions(t: Tick, row: int, effort: int) -> int:
    """Keeps each near pair of shapes at its margin."""
    s, qp = t.tuning.head[0], t.qp
    for k, pair in enumerate(t.pairs):
        slack = t.pair_slack[k]
        if pair.kind:
            for j in range(len(t.v)):
                qp.A[row, j] = t.pair_rows[k, j]
            last_rate = row_times(t.pair_rows[k], t.v)
            qp.lower[row] = _least_rate(slack, s.limit_approach, last_rate, s.period, effort)
        near = slack < _NEAR * s.height / 2
        _tag(t.near, row, near, int(pair.kind), int(pair.index), int(pair.detail))
        row += 1
    return row
