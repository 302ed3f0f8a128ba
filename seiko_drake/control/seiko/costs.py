"""The costs of the retargeting QP. The first five are the paper's equation (4).

A task with error e asks for the rate e / horizon. With a horizon of one tick, that is the paper's
J Δq = e. A task's strain is its weighted squared error.
"""

from __future__ import annotations

import numpy as np

from seiko_drake.control.seiko.tick import Tick
from seiko_drake.kernels.compile import Record, inline
from seiko_drake.kernels.linear import add_scaled, row_times
from seiko_drake.kernels.spatial import (
    Vector,
    clamp,
    clamp_norm,
    column,
    dot,
    norm,
    rotate,
    rotation_error,
    sub,
    swing,
    times,
    vec,
)
from seiko_drake.qp.program import QpArrays, add_square, add_variable_square

_HOMING = 100.0
"""How much more the posture weighs while the robot goes home."""
_OVERSHOOT = 0.02
"""An unloading aims at this pull, in robot weights, so that it reaches zero in finite time."""
_LEAST_SIDEWAYS = 0.1
_SPIN = 5.0
"""Spin counts this much more than travel: only the contacts' edges can stop it."""
_BRISK, _LEAST_DRAG = 0.15, 0.02
"""The momentum has its whole weight at this speed (m/s, if 1 m high), and this share at rest."""
_HELD = 0.015
"""How far, in robot heights, the real effector lags before its task starts to give way."""
_BEARABLE = 2.5  # touch forces
_ADMITTANCE = 1.3  # m/s for a force of the robot's weight
_LANDING = 5.0
"""How much more an effector weighs once it feels for its surface."""
_YIELD_WEIGHT = 3e5
_CLAMP_WEIGHT = 1e5
_SLACK_WEIGHT = 1e5


@inline
def velocity_cost(t: Tick) -> None:
    """‖θ̇‖². The base has no cost in the paper; a tiny one keeps the Hessian definite."""
    for j, joint in enumerate(t.tuning.joints):
        add_variable_square(t.qp, 6 + j, 0.0, joint.velocity_weight)
    for i in range(6):
        add_variable_square(t.qp, i, 0.0, 1e-4 * t.tuning.joints[0].velocity_weight)


@inline
def posture_cost(t: Tick) -> None:
    """‖Clamp(θ_nominal − θ)‖²."""
    s, home = t.tuning.head[0], t.plan_head[0].home
    for j, joint in enumerate(t.tuning.joints):
        error = clamp(joint.nominal - t.q[7 + j], s.posture_clamp * (0.6 if home else 1.0))
        weight = joint.posture_weight * (_HOMING if home else 1.0)
        add_variable_square(t.qp, 6 + j, error / s.horizon, weight)


@inline
def torque_cost(t: Tick) -> None:
    """‖τ − τ_rest‖², with τ eliminated by the paper's equation (16)."""
    horizon = t.tuning.head[0].horizon
    for j, joint in enumerate(t.tuning.joints):
        error = t.rest_torque[j] - t.r[6 + j]
        add_square(t.qp, t.T[6 + j], error / horizon, joint.torque_weight)


@inline
def wrench_cost(t: Tick) -> tuple[float, float]:
    """‖λ_target − λ‖² of each contact. Returns the switches' and the pushes' strain."""
    s, switches, pushes = t.tuning.head[0], 0.0, 0.0
    for e, own in enumerate(t.tuning.effectors):
        if t.columns[e] < 0:
            continue
        plan, memory = t.plan[e], t.memory[e]
        # The weight is the enabled one, plus what a switch or a push adds to it.
        extra = own.contact_weight * (
            (s.unloaded_weight / own.contact_weight) ** plan.unloading - 1
        )
        force = -_OVERSHOOT * s.weight * s.smooth * plan.leaving
        if plan.push_active:
            extra, force = s.push_weight, plan.push
        for k in range(6 - int(own.size), 6):
            i, shape = t.columns[e] + k, own.wrench_shape[k] * s.weight**2
            error = (memory.rest_wrench[k] - memory.wrench[k]) / s.weight
            add_variable_square(t.qp, i, error / s.horizon, shape * own.contact_weight)
            bound = s.force_clamp * np.sqrt(own.wrench_shape[5] / own.wrench_shape[k])
            error = clamp((force if k == 5 else 0.0) - memory.wrench[k], bound) / s.weight
            add_variable_square(t.qp, i, error / s.horizon, shape * extra)
            switches += shape * extra * error**2 * (1 - plan.push_active)
            pushes += shape * extra * error**2 * plan.push_active
    return switches, pushes


@inline
def _track(qp: QpArrays, s: Record, J: np.ndarray, error: Vector, weight: float) -> float:
    for k in range(3):
        add_square(qp, J[k], error[k] / s.horizon, weight)
    return weight * dot(error, error)


@inline
def pose_cost(t: Tick) -> float:
    """‖ClampNorm(X_target ⊖ X)‖² of each free effector. Returns the strain.

    A point contact is instead turned gently toward its surface's normal.
    """
    s, strain = t.tuning.head[0], 0.0
    for e, own in enumerate(t.tuning.effectors):
        plan, J, X = t.plan[e], t.model.J[e], t.model.X[e]
        if t.columns[e] >= 0:
            if own.size == 3:
                error = swing(rotate(X, vec(own.pad)), vec(t.effectors[e].normal))
                error = clamp_norm(error, s.orientation_clamp)
                _track(t.qp, s, J[:3], error, own.idle_orientation_weight)
        elif plan.tracked:
            priority = _LANDING if plan.landing and s.smooth else 1.0
            strain += _position_cost(t, e, priority * own.position_weight)
            error = clamp_norm(rotation_error(plan.rotation, X), s.orientation_clamp)
            weight = own.orientation_weight if plan.oriented else own.idle_orientation_weight
            strain += _track(t.qp, s, J[:3], error, priority * weight)
    return strain


@inline
def _position_cost(t: Tick, e: int, weight: float) -> float:
    s, J, here = t.tuning.head[0], t.model.J[e, 3:], column(t.model.X[e], 3)
    gap = sub(vec(t.plan[e].position), here)
    error = clamp_norm(gap, s.position_clamp)
    # The task gives way to what holds the real effector, or the body would swing to make up.
    lag = sub(here, vec(t.measured[e].position))
    if t.measured_head[0].ready and dot(lag, error) > -0.2 * dot(lag, lag):
        weight *= min(max(2 - norm(lag) / (_HELD * s.height), 0.0), 1.0) ** 3
    # A far target hardly cares for sideways motion. Saying so lets the effector slide along a
    # limit to its resting place, instead of creeping there.
    share = 1.0
    if s.smooth and norm(gap) > s.position_clamp:
        share, along = max(s.position_clamp / norm(gap), _LEAST_SIDEWAYS), times(1 / norm(gap), gap)
        for i in range(len(t.v)):
            t.row[i] = dot(along, column(J, i))
        add_square(t.qp, t.row, norm(error) / s.horizon, (1 - share) * weight)
    _track(t.qp, s, J, error, share * weight)
    return weight * dot(error, error)


@inline
def com_cost(t: Tick) -> float:
    """‖ClampNorm(c_target − c)‖². Returns the strain."""
    s, plan = t.tuning.head[0], t.plan_head[0]
    if not plan.com_active:
        return 0.0
    error = clamp_norm(sub(vec(plan.com), vec(t.model.com)), s.position_clamp)
    return _track(t.qp, s, t.model.centroidal[3:], error, s.com_weight)


@inline
def momentum_cost(t: Tick) -> None:
    """‖h‖² about the centre of mass, as a drag that grows with speed and spares slow motion."""
    s, momentum = t.tuning.head[0], t.head[0].momentum
    if s.momentum_weight > 0:
        spin = _SPIN / s.height
        speed = np.hypot(spin * norm(vec(momentum)), norm(vec(momentum, 3)))
        weight = s.momentum_weight * (_LEAST_DRAG + (speed / _BRISK) ** 2 / s.height)
        for k in range(6):
            add_square(t.qp, t.model.centroidal[k], 0.0, weight * (spin**2 if k < 3 else 1.0))


@inline
def strain_cost(t: Tick, strain: float, push_strain: float) -> None:
    """What keeps a task that cannot be met in check. It fades with the tasks' errors.

    Levenberg and Marquardt's damping stops it whipping the joints, and a pull toward the nominal
    posture stops it contorting the body for the last centimetres. A push may change the posture.
    """
    s = t.tuning.head[0]
    for j, joint in enumerate(t.tuning.joints):
        pull = s.restraint * (joint.nominal - t.q[7 + j]) * (not t.plan_head[0].stop)
        add_variable_square(t.qp, 6 + j, pull / s.horizon, strain)
        add_variable_square(t.qp, 6 + j, 0.0, push_strain)


@inline
def joint_clamp_cost(t: Tick) -> None:
    """The paper's clamp near the measured joints, as a cost: a jump would break the contacts.

    A leg that stands is left out, or the posture would follow a sag all the way to the floor.
    """
    s = t.tuning.head[0]
    for j in range(len(t.tuning.joints)):
        gap = t.measured_joints[j] - t.q[7 + j]
        excess = gap - clamp(gap, 0.8 * s.joint_clamp)
        for e, own in enumerate(t.tuning.effectors):
            if own.is_foot and t.columns[e] >= 0 and t.model.moves[t.model.links[e], 6 + j]:
                excess = 0.0
        if excess != 0:
            weight = _CLAMP_WEIGHT * min((5 * excess / s.joint_clamp) ** 2, 1.0)
            add_variable_square(t.qp, 6 + j, clamp(excess / 0.06, 2.0), weight)


@inline
def yielding_cost(t: Tick) -> None:
    """A free effector backs off what it presses on: the equilibrium knows nothing of that force."""
    s = t.tuning.head[0]
    for e, measured in enumerate(t.measured):
        force, bearable = norm(vec(measured.wrench, 3)), _BEARABLE * s.touch_force
        if t.columns[e] < 0 and force > bearable:
            t.row.fill(0.0)
            for k in range(6):
                add_scaled(t.row, measured.wrench[k] / force, t.model.J[e, k])
            excess = force - bearable
            speed = min(_ADMITTANCE * excess / s.weight, 0.1) * np.sqrt(s.height)
            weight = _YIELD_WEIGHT * min(excess / bearable, 1.0) ** 2 / s.height**2
            add_square(t.qp, t.row, speed, weight)


@inline
def inertia_cost(t: Tick) -> None:
    """‖x − x_previous‖² in the metric of all the costs so far: each task is critically damped."""
    s, H, g = t.tuning.head[0], t.qp.H, t.qp.g
    inertia = s.horizon / (4 * s.period) - 1
    for i in range(len(g)):
        g[i] -= inertia * row_times(H[i], t.previous)
        for j in range(len(g)):
            H[i, j] *= 1 + inertia


@inline
def slack_cost(t: Tick) -> None:
    """Makes `dynamic_balance` give way to the hard limits alone."""
    add_variable_square(t.qp, len(t.qp.g) - 1, 0.0, _SLACK_WEIGHT)
