"""What SEIKO takes as given: the limbs that are `timed`, and the trunk that rides on them.

The planner has balanced these limbs' wrenches against a rate of momentum, so they are no variables
here. What is left of the equilibrium is that the centre of mass is where the plan has it.
"""

from __future__ import annotations

import numpy as np

from seiko_drake.control.body.kinematics import translation
from seiko_drake.control.seiko.rows import new_equality
from seiko_drake.control.seiko.tick import Tick, components
from seiko_drake.control.settings.tuning import Resolved, Tuning
from seiko_drake.kernels.compile import inline
from seiko_drake.kernels.linear import add_scaled
from seiko_drake.kernels.spatial import (
    clamp,
    clamp_norm,
    column,
    cross,
    dot,
    quaternion_to_rotation,
    rotation_error,
    sub,
    vec,
)
from seiko_drake.qp.arrays import add_square, add_variable_square

_APPROACH = 0.04  # s before a limit or a collision: `limit_approach` would hold a swing back
_LEAST_BEND = 0.15  # rad: it costs a leg 0.3% of its length
_CLOSING = 30.0  # 1/s: the rate at which an error closes
_LARGEST_ERROR = 0.05  # robot heights, and a quarter of the rad: what is held pulls no harder
_STANCE, _TRUNK, _SWING = 1e8, 1e7, 3e5
"""Weights, far above the hands'. At a limit a swing gives way first, and then the trunk."""
_FIRST = 10.0  # factor on what must not be late: the height, but the place when it is `landing`
_BEARING = 0.1  # share of the weight from which a contact has all of `_STANCE`
_SOLE = 0.03  # factor on an orientation


def timed_tuning(resolved: Resolved) -> Tuning:
    """Limits are neared quickly, and a knee with no stop cannot snap through."""
    tuning = Tuning(*(part.copy() for part in resolved.tuning))
    tuning.head["limit_approach"] = max(_APPROACH, 4 * resolved.settings.period)
    arms = tuning.joints["arm"] > 0  # they have to get out of a thigh's way
    tuning.joints["speed"][arms] = tuning.joints["arm_speed"][arms]
    for joint in (tuning.joints[j] for j in np.flatnonzero(tuning.joints["feet"])):
        if joint["flexion"] * (joint["nominal"] - joint["straight"]) > _LEAST_BEND:
            key, pick = ("lower", max) if joint["flexion"] > 0 else ("upper", min)
            joint[key] = pick(joint[key], joint["straight"] + joint["flexion"] * _LEAST_BEND)
    return tuning


@inline
def find_timed_velocities(tick: Tick) -> None:
    """Writes `tick.timed`."""
    tick.timed.fill(False)
    for e, plan in enumerate(tick.plan.effectors):
        for i in range(len(tick.timed) * (plan.timed > 0)):
            tick.timed[i] |= tick.model.moves[tick.model.links[e], i]


@inline
def leave_out(tick: Tick) -> None:
    """The costs so far come to act on the other joints alone, so the hands go with the base."""
    H = tick.qp.H
    for i, timed in enumerate(tick.timed):
        if timed:
            for j in range(len(H)):
                H[i, j] = H[j, i] = 0.0
            H[i, i], tick.qp.g[i] = 1.0, 0.0


@inline
def limb_costs(tick: Tick) -> None:
    """Each timed effector follows the plan. A sole that has to tip does so about its pivot."""
    size, row = tick.tuning.height, tick.scratch.jacobian_row
    for e, plan in enumerate(tick.plan.effectors):
        if not plan.timed:
            continue
        J, X_WE, pivot = tick.model.J[e], tick.model.X[e], vec(plan.pivot)
        angle = rotation_error(plan.rotation, X_WE)
        shift = sub(sub(vec(plan.position), translation(X_WE)), cross(pivot, angle))
        error = clamp_norm(angle, 4 * _LARGEST_ERROR) + clamp_norm(shift, _LARGEST_ERROR * size)
        stance = min(plan.wrench[5] / (_BEARING * tick.tuning.weight), 1.0) * _STANCE
        own = tick.tuning.effectors[e]
        for k in components(own) if own.is_foot else range(6):  # a wrist stays behind its hand
            first = 3 <= k < 5 if plan.landing else k == 5
            weight = max(stance, _SWING * (_FIRST if first else 1.0))
            weight *= _SOLE if k < 3 else 1 / size**2
            lever = cross(pivot, (1.0 * (k == 3), 1.0 * (k == 4), 1.0 * (k == 5)))
            for i in range(len(row)):
                row[i] = J[k, i] + dot(column(J, i), lever)
            add_square(tick.qp, row, _rate(tick, plan.velocity[k], error[k]), weight)


@inline
def _rate(tick: Tick, velocity: float, error: float) -> float:
    """The target has already moved on by this tick's velocity."""
    return velocity + _CLOSING * (error - tick.tuning.period * velocity)


@inline
def trunk_task(tick: Tick) -> None:
    """The base's orientation, the centre of mass, and a waist at its nominal position."""
    plan, qp, R_WB = tick.plan, tick.qp, tick.scratch.grasp_gram
    quaternion_to_rotation(tick.desired.q, R_WB)
    angle = clamp_norm(rotation_error(plan.base_rotation, R_WB), 4 * _LARGEST_ERROR)
    shift, row = sub(vec(plan.com), vec(tick.model.com)), tick.scratch.jacobian_row
    for k in range(3):
        add_variable_square(qp, k, _rate(tick, plan.base_spin[k], angle[k]), _TRUNK)
        rate = _rate(tick, plan.com_velocity[k], shift[k])
        # The free limbs' motion is taken as given, or they would be thrown to meet this task.
        for i, entry in enumerate(tick.model.centroidal[3 + k]):
            row[i] = entry * (i < 6 or bears(tick, i))
            rate -= (entry - row[i]) * tick.desired.v[i]
        add_square(qp, row, rate, _TRUNK / tick.tuning.height**2)
        if k < 2:
            equality = new_equality(tick)
            add_scaled(qp.A[equality, : len(row)], 1.0, row)
            qp.lower[equality] = qp.upper[equality] = rate
    for j, joint in enumerate(tick.tuning.joints):
        if joint.feet + joint.hands > 1:
            error = clamp(joint.nominal - tick.desired.q[7 + j], 2 * _LARGEST_ERROR)
            add_variable_square(qp, 6 + j, error / tick.tuning.horizon, _SWING)


@inline
def bears(tick: Tick, i: int) -> bool:
    """Whether velocity i moves a foot that is down."""
    for e, own in enumerate(tick.tuning.effectors):
        down = own.is_foot and tick.plan.effectors[e].in_contact
        if down and tick.model.moves[tick.model.links[e], i]:
            return True
    return False
