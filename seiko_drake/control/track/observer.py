"""Estimates the wrenches on the effectors from the motion, and from them the carried weights."""

from __future__ import annotations

from seiko_drake.control.track.frame import Frame
from seiko_drake.kernels.compile import inline
from seiko_drake.kernels.linear import row_times, solve_positive
from seiko_drake.kernels.spatial import column, copy_rotation, is_finite, put

_WRENCH_FILTER, _WEIGHT_FILTER = 0.015, 0.25  # s
_BASE_TRUST = 0.05
"""The base's rows count little, since a push on the trunk would pass for a load on a hand."""
_LEAST_WEIGHT = 0.005
"""Share of the robot's weight below which a load is taken for a fault of the model."""


@inline
def _explain_motion(f: Frame) -> None:
    """Writes `explanation`: the wrenches, then the mass error, that best fit M v̇ + bias − S τ."""
    s, nv = f.tuning.head[0], len(f.v)
    causes, count = f.causes, 0
    for e, own in enumerate(f.tuning.effectors):
        for k in range(6 - int(own.size), 6):
            for i in range(nv):
                causes[count, i] = f.model.J[e, k, i] * (1.0 if k < 3 else 1 / s.height)
            count += 1
    residual = causes[count + 1]
    for i in range(nv):
        causes[count, i] = f.model.M[5, i] / (s.mass * s.height)
        momentum = row_times(f.model.M[i], f.v) - row_times(f.model.M[i], f.last_velocity)
        residual[i] = momentum / s.period + f.bias[i] - (f.tau[i - 6] if i >= 6 else 0.0)
    for row in range(count + 2):
        for i in range(6):
            causes[row, i] *= _BASE_TRUST * (1.0 if i < 3 else s.height)
    gram, answer = f.gram, f.explanation
    for i in range(count + 1):
        for j in range(i + 1):
            gram[i, j] = row_times(causes[i], causes[j])
        gram[i, i] += 1e-6
        answer[0, i] = row_times(causes[i], residual)
    solve_positive(gram, answer)


@inline
def observe(f: Frame) -> None:
    """Updates the estimate. `bias` must hold gravity and damping, but not yet the loads."""
    s, head = f.tuning.head[0], f.measured_head[0]
    fast, slow = min(s.period / _WRENCH_FILTER, 1.0), s.period / _WEIGHT_FILTER
    if not head.ready:
        for i in range(len(f.v)):
            f.last_velocity[i] = f.v[i]
    _explain_motion(f)
    answer, count = f.explanation[0], 0
    for e, own in enumerate(f.tuning.effectors):
        measured, history, desired = f.measured[e], f.history[e], f.desired[e]
        put(measured.position, column(f.model.X[e], 3))
        copy_rotation(measured.rotation, f.model.X[e])
        for k in range(6 - int(own.size), 6):
            wrench = answer[count] * (1.0 if k < 3 else 1 / s.height) * head.ready
            history.residual[k] += fast * (wrench - history.residual[k])
            count += 1
        has_sensor = is_finite(row_times(f.sensed[e], f.sensed[e]))
        for k in range(6):
            wrench = f.sensed[e, k] if has_sensor else history.residual[k] - desired.load[k]
            measured.wrench[k] += fast * (wrench - measured.wrench[k])
        if s.estimate_loads and not (own.is_foot or desired.in_contact):
            weight = (measured.wrench[5] if has_sensor else 0.0) - history.residual[5]
            history.weight += slow * (weight - history.weight)
            certainty = min(max(history.weight / (_LEAST_WEIGHT * s.weight) - 1, 0.0), 1.0)
            measured.load = min(certainty * history.weight, s.weight / 4) if certainty else 0.0
    for i in range(len(f.v)):
        f.last_velocity[i] = f.v[i]
    for j in range(len(f.tau)):
        f.measured_joints[j] = f.q[7 + j]
    head.ready = 1.0
