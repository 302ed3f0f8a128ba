"""Bounds on acceleration: what the static constraints keep must also hold for the moving body.

These rows are not the paper's. They share one slack variable, so they never make a step infeasible.
"""

from __future__ import annotations

from seiko_drake.control.contact.cones import cone_rows
from seiko_drake.control.seiko.tick import Tick
from seiko_drake.kernels.compile import inline
from seiko_drake.kernels.linear import add_scaled, row_times, solve_positive
from seiko_drake.kernels.spatial import column, cross, put, sub, times, vec
from seiko_drake.robot.model import GRAVITY


@inline
def dynamic_balance(t: Tick, row: int) -> None:
    _share_out(t)
    _moving_torques(t, _moving_cones(t, row))
    # Plain braking is always allowed. Else the limbs would windmill to keep these cautious rows.
    s, qp = t.tuning.head[0], t.qp
    for i in range(row, len(qp.A)):
        braking = row_times(t.v, qp.A[i]) * (1 - s.period / s.contact_approach)
        qp.lower[i] = min(qp.lower[i], braking - 1e-3)


@inline
def _share_out(t: Tick) -> None:
    """Writes shares[6 e + k]: the part of a wrench at the CoM that falls to e's component k.

    This is the least-squares answer in which each contact gives in proportion to its load.
    """
    s, shares, gram, grasp = t.tuning.head[0], t.shares[:-7], t.shares[-7:-1], t.shares[-1]
    t.shares.fill(0.0)
    for e, own in enumerate(t.tuning.effectors):
        if t.columns[e] < 0:
            continue
        lever = sub(column(t.model.X[e], 3), vec(t.model.com))
        X, Y = own.half_size[0], own.half_size[1]
        ranges = (Y, X, (X + Y) / 4, 0.5, 0.5, 1.0)
        for k in range(6 - int(own.size), 6):
            axis = column(t.effectors[e].contact_rotation, k % 3)
            put(grasp, axis if k < 3 else cross(lever, axis))
            put(grasp, times(1.0 * (k >= 3), axis), 3)
            give = max(t.memory[e].wrench[5] / s.weight, 0.0) * ranges[k] ** 2
            for i in range(6):
                shares[6 * e + k, i] = give * grasp[i]
                for j in range(6):
                    gram[i, j] += give * grasp[i] * grasp[j]
    for i in range(6):
        gram[i, i] += 1e-9
    solve_positive(gram, shares)


@inline
def _moving_cones(t: Tick, row: int) -> int:
    """The static wrenches, plus their share of the momentum's rate, stay in the cones."""
    s, qp, momentum = t.tuning.head[0], t.qp, t.head[0].momentum
    shares, effect = t.shares, t.shares[-1]
    for e, own in enumerate(t.tuning.effectors):
        if t.columns[e] < 0:
            continue
        for c in range(cone_rows(int(own.size))):
            cone = own.moving_cone[c]
            for i in range(6):
                effect[i] = 0.0
                for k in range(6):
                    effect[i] += cone[k] * shares[6 * e + k, i] / (GRAVITY * s.period)
                add_scaled(qp.A[row, : len(t.v)], effect[i], t.model.centroidal[i])
            force = t.memory[e].wrench[5]
            # Half of a lightly loaded contact's force stays in reserve.
            bound = min(own.min_force, force) / 2 if c == 0 else -own.max_force * (c == 1)
            spare = max(row_times(cone, t.memory[e].wrench) - bound, 0.0) / s.weight + 1e-3
            qp.A[row, len(qp.g) - 1] = 1.0
            qp.lower[row] = row_times(effect, momentum) - spare
            row += 1
    return row


@inline
def _moving_torques(t: Tick, row: int) -> None:
    """The static torques, plus those of the acceleration, use at most half of their margin."""
    s, qp, effect, nv = t.tuning.head[0], t.qp, t.shares[-1], len(t.v)
    for j, joint in enumerate(t.tuning.joints):
        effect.fill(0.0)
        for e, own in enumerate(t.tuning.effectors):
            if t.columns[e] >= 0:
                for k in range(6 - int(own.size), 6):
                    add_scaled(effect, t.T[6 + j, t.columns[e] + k] / GRAVITY, t.shares[6 * e + k])
        per_tick = 1 / (s.period * joint.effort)
        rising, falling = qp.A[row, :nv], qp.A[row + 1, :nv]
        add_scaled(rising, per_tick, t.model.M[6 + j])
        for i in range(6):
            add_scaled(rising, per_tick * effect[i], t.model.centroidal[i])
        add_scaled(falling, -1.0, rising)
        coasting = row_times(t.model.M[6 + j], t.v) + row_times(effect, t.head[0].momentum)
        most, static = (joint.torque + joint.effort) / 2, t.r[6 + j]
        qp.lower[row] = per_tick * coasting - max((most + static) / joint.effort, 0.02)
        qp.lower[row + 1] = -per_tick * coasting - max((most - static) / joint.effort, 0.02)
        qp.A[row, len(qp.g) - 1] = qp.A[row + 1, len(qp.g) - 1] = 1.0
        row += 2
