"""The wrenches on the robot, from its motion and its joint torques.

The residual r = M v̇ + C v + G − S τ is the generalised force from outside. It is explained by a
wrench w on each effector and an error ε in the mass, with noise for the joints' friction and for
whatever pushes on the trunk:

    r = Σ Jᵀ w − ε G + noise

Weighted least squares gives w and ε, and their covariance says how far each force can be trusted.
"""

from __future__ import annotations

from typing import NamedTuple, cast

import numpy as np

from seiko_drake.control.body.kinematics import Model
from seiko_drake.control.settings.tuning import Resolved, Tuning
from seiko_drake.control.signals.desired import Desired
from seiko_drake.control.signals.estimate import Estimate
from seiko_drake.control.signals.signal import Signal
from seiko_drake.kernels.compile import inline, kernel
from seiko_drake.kernels.linear import back_substitute, factor, row_times, substitute
from seiko_drake.kernels.records import record
from seiko_drake.kernels.spatial import Vector, column, cross, dot, norm, put, times, vec
from seiko_drake.kernels.struct import Struct
from seiko_drake.robot.model import Robot

# Standard deviations of what is unknown, in robot weights (and heights, for a torque).
_ON_CONTACT, _ON_FREE_EFFECTOR, _ON_TRUNK, _MASS_ERROR = 10.0, 0.1, 0.3, 0.05
_NO_FRICTION, _LEAST_FRICTION = 2e-5, 0.001
_FRICTION, _MOST_FRICTION = 0.012, 0.042
"""A joint's friction is within this fraction of its motor's limit, and within this many √(N·m)
times √(W h). Small robots have more for their size: Unitree gives Go2 as much as G1, 0.2 N·m."""
_HEADROOM = 1.5
"""Over a described friction, which every joint of a moving limb has in full."""
_STIFFNESS = 0.1
"""W h per rad, by which a static torque changes. The torques are a period older than the model."""
_CONFIDENCE = 2.0
"""Standard deviations in an error bound: friction in two or three joints may add up."""

OBSERVER_EFFECTOR = record(
    unfiltered=6,  # the wrench that explains the motion at this tick
    residual=6,  # the same, filtered
    hidden=1,  # N of a push that the limb's friction hides
)


class ObserverState(Signal):
    """The observer's state, beyond the `Estimate` that it publishes."""

    last_velocity: np.ndarray
    torque_sum: np.ndarray
    """Over the tracker's ticks since the observer's last, as are the next two."""
    wrench_sums: np.ndarray
    samples: np.ndarray
    """Of the torques, and of the wrenches."""
    moment_before_touch: np.ndarray
    """The outside moment about the ground under the base, when no hand was at a surface."""

    @classmethod
    def layout(cls, robot: Robot) -> np.dtype:
        return np.dtype(
            [
                ("effectors", OBSERVER_EFFECTOR, (len(robot.effectors),)),
                ("last_velocity", "f8", (6 + len(robot.joints),)),
                ("torque_sum", "f8", (len(robot.joints),)),
                ("wrench_sums", "f8", (2, len(robot.effectors), 6)),
                ("samples", "f8", (2,)),
                ("moment_before_touch", "f8", (3,)),
            ]
        )


class Sensors(NamedTuple):
    """What the observer is told at a tick, beside the state."""

    tau: np.ndarray
    """The joint torques of the last period."""
    contact_wrenches: np.ndarray
    """[effector]: the wrench from surfaces alone, or NaN with no such sensor."""
    wrist_wrenches: np.ndarray
    """[effector]: the wrench from surfaces and loads together, or NaN with no such sensor."""
    friction: np.ndarray
    """[joint]: how far `tau` may be from the torque that reaches the link."""

    @classmethod
    def of(cls, robot: Robot) -> Sensors:
        """No force sensors, and joints with no friction."""
        n, unknown = len(robot.joints), np.full((len(robot.effectors), 6), np.nan)
        friction = np.full(n, _NO_FRICTION * robot.weight * robot.height)
        return cls(np.zeros(n), unknown, unknown.copy(), friction)


def friction_bound(resolved: Resolved) -> np.ndarray:
    """The dry friction to allow for in real joints: larger motors have more of it."""
    robot = resolved.robot
    unit = robot.weight * robot.height
    typical = np.clip(
        _FRICTION * robot.effort_limit, _LEAST_FRICTION * unit, _MOST_FRICTION * unit**0.5
    )
    bound = resolved.settings.friction_allowance * np.maximum(typical, _HEADROOM * robot.friction)
    return np.maximum(bound, _NO_FRICTION * unit)


class LeastSquares(NamedTuple):
    """The unknowns are six for each effector, then ε, each over its standard deviation."""

    residual: np.ndarray
    row_weights: np.ndarray
    deviations: np.ndarray
    regressors: np.ndarray
    """[unknown]: its generalised force, weighted."""
    information: np.ndarray
    answer: np.ndarray
    unit: np.ndarray


class Observer(NamedTuple):
    """What one tick of the observer reads and writes."""

    tuning: Struct[Tuning]
    model: Model
    desired: Struct[Desired]
    sensors: Sensors
    q: np.ndarray
    v: np.ndarray
    coriolis: np.ndarray
    fit: LeastSquares
    state: Struct[ObserverState]
    estimate: Struct[Estimate]


def make_observer(
    tuning: Tuning,
    model: Model,
    sensors: Sensors,
    motion: tuple[np.ndarray, np.ndarray],
    signals: tuple[Desired, Estimate, ObserverState],
) -> Observer:
    """The observer as kernels take it. `motion` is [q; v], and the Coriolis forces C v."""
    (state, coriolis), (desired, estimate, own) = motion, signals
    nv, unknowns = len(coriolis), 6 * len(tuning.effectors) + 1
    fit = LeastSquares(
        residual=np.zeros(nv),
        row_weights=np.zeros(nv),
        deviations=np.zeros(unknowns),
        regressors=np.zeros((unknowns, nv)),
        information=np.zeros((unknowns, unknowns)),
        answer=np.zeros(unknowns),
        unit=np.zeros(unknowns),
    )
    observer = Observer(
        tuning=Struct(tuning),
        model=model,
        desired=Struct(desired),
        sensors=sensors,
        q=state[:-nv],
        v=state[-nv:],
        coriolis=coriolis,
        fit=fit,
        state=Struct(own),
        estimate=Struct(estimate),
    )
    return cast(Observer, Struct(observer))


@kernel
def average(observer: Observer, has_wrenches: bool, done: bool) -> None:
    """Adds the sensors' readings to their sums. If `done`, they become the means instead."""
    sensors, state = observer.sensors, observer.state
    state.samples[0] += 1
    _accumulate(sensors.tau, state.torque_sum, state.samples[0], done)
    if has_wrenches:
        state.samples[1] += 1
        for k, wrenches in enumerate((sensors.contact_wrenches, sensors.wrist_wrenches)):
            for e, wrench in enumerate(wrenches):
                _accumulate(wrench, state.wrench_sums[k, e], state.samples[1], done)
    if done:
        state.samples.fill(0.0)


@inline
def _accumulate(reading: np.ndarray, total: np.ndarray, samples: float, done: bool) -> None:
    for i in range(len(reading)):
        total[i] += reading[i]
        if done:
            reading[i], total[i] = total[i] / samples, 0.0


@inline
def explain_motion(observer: Observer) -> float:
    """Writes each effector's `unfiltered` wrench and its `force_error`. Returns ε."""
    fit = observer.fit
    _write_residual(observer)
    _write_regressors(observer)
    for i, regressor in enumerate(fit.regressors):
        fit.information[i, : i + 1].fill(0.0)
        fit.answer[i] = 0.0
        if fit.deviations[i] > 0:
            for j in range(i + 1):
                fit.information[i, j] = row_times(regressor, fit.regressors[j])
            for k, weight in enumerate(fit.row_weights):
                fit.answer[i] += regressor[k] * weight * fit.residual[k]
        fit.information[i, i] += 1.0
    if not factor(fit.information, len(fit.answer)):
        return 0.0
    substitute(fit.information, fit.answer)
    back_substitute(fit.information, fit.answer)
    for e, own in enumerate(observer.tuning.effectors):
        wrench, desired = observer.state.effectors[e].unfiltered, observer.desired.effectors[e]
        for k in range(6):
            wrench[k] = fit.answer[6 * e + k] * fit.deviations[6 * e + k]
        if own.size == 3 and desired.in_contact and not desired.pull:
            put(wrench, cross(times(-own.radius, vec(desired.normal)), vec(wrench, 3)))
        for k in range(3):
            error = 0.0 if desired.in_contact else _deviation(fit, 6 * e + 3 + k)
            observer.estimate.effectors[e].load_error[k] = _CONFIDENCE * error
    return fit.answer[-1] * fit.deviations[-1]


@inline
def force_bound(fit: LeastSquares, e: int, direction: Vector) -> float:
    """How far friction may have put the last fit's force on an effector off, along `direction`."""
    variance = 0.0
    for k in range(3):
        variance += (direction[k] * _deviation(fit, 6 * e + 3 + k)) ** 2
    return _CONFIDENCE * np.sqrt(variance)


@inline
def _write_residual(observer: Observer) -> None:
    tuning, M, v, fit = observer.tuning, observer.model.M, observer.v, observer.fit
    last = observer.state.last_velocity if observer.estimate.ready else v
    for i in range(len(v)):
        inertial = (row_times(M[i], v) - row_times(M[i], last)) / tuning.period
        fit.residual[i] = inertial + observer.coriolis[i] + observer.model.gravity[i]
        if i < 6:
            fit.row_weights[i] = 1 / (_ON_TRUNK * tuning.weight * (tuning.height if i < 3 else 1.0))
        else:
            fit.residual[i] += tuning.joints[i - 6].damping * v[i] - observer.sensors.tau[i - 6]
            joint, theta = tuning.joints[i - 6], observer.q[i + 1]
            # Past SEIKO's margin a joint may lean on its stop, with any torque.
            stopped = max(joint.lower - theta, theta - joint.upper) > 0.8 * tuning.joint_margin > 0
            stale = _STIFFNESS * tuning.weight * tuning.height * tuning.period * v[i]
            noise = np.hypot(observer.sensors.friction[i - 6], stale)
            fit.row_weights[i] = 1 / (joint.effort if stopped else noise)
    for i in range(len(v)):
        observer.state.last_velocity[i] = v[i]


@inline
def _write_regressors(observer: Observer) -> None:
    tuning, model, fit = observer.tuning, observer.model, observer.fit
    for e, own in enumerate(tuning.effectors):
        desired, J = observer.desired.effectors[e], model.J[e]
        force = tuning.weight * (_ON_CONTACT if desired.in_contact else _ON_FREE_EFFECTOR)
        # A point feels no torque, unless it grasps or is said to carry one.
        firm = own.size == 6 or desired.pull * desired.in_contact > 0
        torque = force * tuning.height if firm else 3 * norm(vec(desired.load))
        # A sphere bears on the point that touches, not on its centre.
        lever = times(-own.radius * desired.in_contact, vec(desired.normal))
        for k in range(6):
            deviation = fit.deviations[6 * e + k] = (torque if k < 3 else force) * (own.size > 0)
            moment = cross(lever, (1.0 * (k == 3), 1.0 * (k == 4), 1.0 * (k == 5)))
            for i, weight in enumerate(fit.row_weights):
                effect = J[k, i] + dot(column(J, i), moment)
                fit.regressors[6 * e + k, i] = deviation * weight * effect
    fit.deviations[-1] = _MASS_ERROR
    for i, weight in enumerate(fit.row_weights):
        fit.regressors[-1, i] = -_MASS_ERROR * weight * model.gravity[i]


@inline
def _deviation(fit: LeastSquares, unknown: int) -> float:
    """The unknown's standard deviation after the fit, from the information's Cholesky factor."""
    L, x, variance = fit.information, fit.unit, 0.0
    for i in range(unknown, len(x)):
        x[i] = ((i == unknown) - row_times(x[unknown:i], L[i, unknown:])) / L[i, i]
        variance += x[i] ** 2
    return fit.deviations[unknown] * np.sqrt(variance)
