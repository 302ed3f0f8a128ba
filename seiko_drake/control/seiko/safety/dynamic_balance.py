"""Bounds on acceleration: what the static constraints keep must also hold for the moving body.

The rate of the centroidal momentum is shared among the contacts, on top of their static wrenches.
All these rows share one slack variable, the QP's last, so they never make a step infeasible.
"""

from __future__ import annotations

from seiko_drake.control.body.kinematics import translation
from seiko_drake.control.contact.cones import cone_bound, cone_rows, on_patch
from seiko_drake.control.seiko.rows import new_inequality
from seiko_drake.control.seiko.tick import Tick, components, in_contact
from seiko_drake.kernels.compile import inline
from seiko_drake.kernels.linear import add_rows, add_scaled, row_times, solve_positive
from seiko_drake.kernels.spatial import add, clamp, column, cross, rotate, sub, times, vec
from seiko_drake.robot.model import GRAVITY

_FRICTION = 0.5
"""A typical coefficient. It only weighs tangential forces against normal ones in the sharing."""
_REGULARISATION = 1e-9
"""Keeps the Gram matrix definite when the loaded contacts cannot bear every wrench."""
_LEAST_FORCE, _LEAST_TORQUE = 1e-3, 0.02
"""Shares of the robot's weight and a motor's limit. Acceleration may always use this much, or
the robot could not move off a limit."""


@inline
def limit_accelerations(tick: Tick) -> None:
    _dynamic_cones(tick)
    _dynamic_torques(tick)


@inline
def invert_grasp(tick: Tick) -> None:
    """Writes W Gᵀ (G W Gᵀ)⁻¹, which shares a wrench at the centre of mass among the contacts.

    G is the grasp matrix. W lets each component give in proportion to the square of its range,
    which grows with the contact's load. The normal force changes at the present centre of pressure,
    so that neither a light foot nor one that bears on its edge holds the body back.
    """
    gram, inverse = tick.scratch.grasp_gram, tick.scratch.grasp_inverse
    gram.fill(0.0)
    inverse.fill(0.0)
    for e, effector in enumerate(tick.tuning.effectors):
        if not in_contact(tick, e):
            continue
        R_WC, wrench = tick.desired.effectors[e].contact_rotation, tick.memory.effectors[e].wrench
        lever = sub(translation(tick.model.X[e]), vec(tick.model.com))
        load = max(wrench[5] / tick.tuning.weight, 0.0)
        patch = tick.desired.effectors[e].patch
        X, Y = effector.half_size[0], effector.half_size[1]
        x, y = X * (1 - patch[2]), Y * (1 - patch[3])
        ranges = (y, x, _FRICTION * (x + y) / 2, _FRICTION, _FRICTION, 1.0)
        per_force = 1 / max(wrench[5], _LEAST_FORCE * tick.tuning.weight)
        tipping = (clamp(wrench[0] * per_force, Y), clamp(wrench[1] * per_force, X), 0.0)
        for k in components(effector):
            axis, own = column(R_WC, k % 3), times(1.0 * (k == 5), tipping)
            torque, force = (axis, (0.0, 0.0, 0.0)) if k < 3 else (cross(lever, axis), axis)
            grasp, weight = add(torque, rotate(R_WC, own)) + force, (load * ranges[k]) ** 2
            for i in range(6):
                inverse[6 * e + k, i] = weight * grasp[i]
                for j in range(2):
                    inverse[6 * e + j, i] += weight * grasp[i] * own[j]
                for j in range(6):
                    gram[i, j] += weight * grasp[i] * grasp[j]
    for i in range(6):
        gram[i, i] += _REGULARISATION
    solve_positive(gram, inverse)


@inline
def _dynamic_cones(tick: Tick) -> None:
    """The static wrenches, plus their share of the momentum's rate, stay in the cones."""
    tuning, by_momentum, nv = tick.tuning, tick.scratch.momentum_row, len(tick.desired.v)
    inverse, per_tick = tick.scratch.grasp_inverse, 1 / (GRAVITY * tick.tuning.period)
    for e, effector in enumerate(tuning.effectors):
        if not in_contact(tick, e):
            continue
        wrench, contact = tick.memory.effectors[e].wrench, tick.desired.effectors[e]
        least_force = min(effector.min_force, wrench[5] + contact.pull) / 2  # half is a reserve
        for c in range(cone_rows(int(effector.size))):
            row, face = new_inequality(tick), on_patch(effector.moving_cone[c], contact.patch)
            for i in range(6):
                by_momentum[i] = 0.0
                for k in range(6):
                    by_momentum[i] += face[k] * inverse[6 * e + k, i] * per_tick
            add_rows(tick.qp.A[row, :nv], by_momentum, tick.model.centroidal)
            bound = cone_bound(c, least_force, effector.max_force, contact.pull)
            slack = row_times(face, wrench) - bound
            spare = max(slack, 0.0) / tuning.weight + _LEAST_FORCE
            _soft_bound(tick, row, row_times(by_momentum, tick.desired.momentum) - spare)


@inline
def _dynamic_torques(tick: Tick) -> None:
    """The static torques, plus those of the acceleration, use at most half of their margin."""
    model, desired, by_momentum = tick.model, tick.desired, tick.scratch.momentum_row
    for j, joint in enumerate(tick.tuning.joints):
        by_momentum.fill(0.0)
        for e, effector in enumerate(tick.tuning.effectors):
            if in_contact(tick, e):
                for k in components(effector):
                    by_wrench = tick.statics.T[6 + j, tick.wrench_columns[e] + k] / GRAVITY
                    for i in range(6):
                        by_momentum[i] += by_wrench * tick.scratch.grasp_inverse[6 * e + k, i]
        # With one slack variable, each side needs a row of its own.
        lower_row, upper_row, nv = new_inequality(tick), new_inequality(tick), len(desired.v)
        torque, per_tick = tick.qp.A[lower_row, :nv], 1 / (tick.tuning.period * joint.effort)
        add_rows(torque, by_momentum, model.centroidal)
        for i in range(nv):
            torque[i] = per_tick * (torque[i] + model.M[6 + j, i])
        add_scaled(tick.qp.A[upper_row, :nv], -1.0, torque)
        coasting = row_times(model.M[6 + j], desired.v) + row_times(by_momentum, desired.momentum)
        most, static = (joint.torque + joint.effort) / 2, tick.statics.residual[6 + j]
        spare_below = max((most + static) / joint.effort, _LEAST_TORQUE)
        spare_above = max((most - static) / joint.effort, _LEAST_TORQUE)
        _soft_bound(tick, lower_row, per_tick * coasting - spare_below)
        _soft_bound(tick, upper_row, -per_tick * coasting - spare_above)


@inline
def _soft_bound(tick: Tick, row: int, lower: float) -> None:
    """A x + slack ≥ lower. Plain braking is always allowed, or the limbs would windmill to obey."""
    qp, decay = tick.qp, 1 - tick.tuning.period / tick.tuning.contact_approach
    qp.A[row, len(qp.x) - 1] = 1.0
    qp.lower[row] = min(lower, decay * row_times(tick.desired.v, qp.A[row]) - _LEAST_FORCE)
