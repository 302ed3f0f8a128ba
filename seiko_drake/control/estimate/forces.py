"""Sorts the observed wrenches into three: from surfaces, carried by a hand, and all the rest."""

from __future__ import annotations

import numpy as np

from seiko_drake.control.estimate.observer import Observer, explain_motion
from seiko_drake.control.estimate.pushes import correct_pushes
from seiko_drake.kernels.compile import inline, kernel
from seiko_drake.kernels.linear import row_times
from seiko_drake.kernels.spatial import (
    clamp,
    clamp_norm,
    column,
    copy_rotation,
    dot,
    is_finite,
    norm,
    put,
    quaternion_to_rotation,
    vec,
)
from seiko_drake.robot.model import GRAVITY

# Time constants, s. Each is as short as the noise of differentiated velocities allows.
_WRENCH_TIME, _OUTSIDE_TIME = 0.015, 0.05
_LEAST_LOAD = 0.005
"""Robot weights. A smaller load is taken for a fault of the model."""
_MOST_OUTSIDE = 0.25
"""Robot weights. A larger force is a blow, which is over before the posture can answer it."""
_LEAST_DRAG = 0.02
"""Robot weights. Within this of the torques' word, a contact's own sensor is the better one."""
_SWUNG = 0.1  # √(g h) of a hand, from which all of its load counts as a mass
_STRAIGHT_DOWN = 0.87  # the cosine of 30°


@kernel
def observe(observer: Observer) -> None:
    """Updates `estimate`, from a model that is at the state (q, v)."""
    tuning, model, estimate = observer.tuning, observer.model, observer.estimate
    mass_error = explain_motion(observer)
    correct_pushes(observer)
    unexplained = observer.fit.residual
    for i in range(6):
        unexplained[i] += mass_error * model.gravity[i]
    for e, measured in enumerate(estimate.effectors):
        put(measured.position, column(model.X[e], 3))
        copy_rotation(measured.rotation, model.X[e])
        for k in range(3):
            measured.spin[k] = row_times(model.J[e, k], observer.v)
            measured.velocity[k] = row_times(model.J[e, 3 + k], observer.v)
        _sort_wrench(observer, e)
    put(estimate.com, vec(model.com))
    quaternion_to_rotation(observer.q, estimate.base_rotation)
    put(estimate.base_spin, vec(observer.v))
    for k in range(6):
        estimate.momentum[k] = row_times(model.centroidal[k], observer.v)
    if tuning.estimate_loads and estimate.ready:
        most, blend = _MOST_OUTSIDE * tuning.weight, tuning.period / _OUTSIDE_TIME
        for i in range(6):
            estimate.outside[i] += blend * (unexplained[i] - estimate.outside[i])
        put(estimate.outside, clamp_norm(vec(estimate.outside), most * tuning.height))
        put(estimate.outside, clamp_norm(vec(estimate.outside, 3), most), 3)
    for j in range(len(estimate.joints)):
        estimate.joints[j] = observer.q[7 + j]
    estimate.ready = 1.0


@inline
def _sort_wrench(observer: Observer, e: int) -> None:
    """Updates one effector's estimate, and takes what it explains off the base's residual."""
    tuning, own = observer.tuning, observer.tuning.effectors[e]
    state, measured = observer.state.effectors[e], observer.estimate.effectors[e]
    desired, J = observer.desired.effectors[e], observer.model.J[e]
    contact, wrist = observer.sensors.contact_wrenches[e], observer.sensors.wrist_wrenches[e]
    free_hand = own.size > 0 and not (own.is_foot or desired.in_contact)
    feels_surfaces = is_finite(row_times(contact, contact))
    hangs = contact[5] < -_STRAIGHT_DOWN * norm(vec(contact, 3))  # surfaces do not pull down
    if feels_surfaces and free_hand and (hangs or desired.presses):
        wrist, feels_surfaces = contact, False
    feels_all = is_finite(row_times(wrist, wrist))
    blend, ready = min(tuning.period / _WRENCH_TIME, 1.0), observer.estimate.ready
    for k in range(3):
        measured.force_error[k] = 0.0 if feels_surfaces or feels_all else measured.load_error[k]
        measured.load_error[k] = _LEAST_LOAD * tuning.weight + measured.load_error[k] * (
            not feels_all
        )
    mass = max(-measured.kept[5], 0.0) / GRAVITY * (free_hand and tuning.estimate_loads > 0)
    # At rest a pull passes for a mass, and an arm at its torque limit would chatter with that.
    swung = norm(vec(measured.velocity)) / (_SWUNG * np.sqrt(GRAVITY * tuning.height))
    for effector in observer.desired.effectors:
        swung += effector.timed + desired.presses
    mass *= min(swung, 1.0)
    for k in range(6):
        given = (desired.wrench[k] - desired.load[k]) * (desired.presses > 0)
        inertial = -mass * row_times(J[k], observer.desired.a) if k >= 3 else 0.0
        total = (wrist[k] if feels_all else state.unfiltered[k] * ready) - inertial
        state.residual[k] += (1.0 if feels_all else blend) * (total - state.residual[k])
        load = state.residual[k] - (contact[k] if feels_surfaces else 0.0) if free_hand else 0.0
        measured.load[k] += tuning.period / _OUTSIDE_TIME * (load - given - measured.load[k])
        # SEIKO's load follows slowly, so one that is dropped is dropped here first.
        kept = desired.load[k]
        if free_hand and tuning.estimate_loads and k >= 3:
            excess = desired.load[k] - measured.load[k]
            if excess * desired.load[k] > 0:
                error = measured.load_error[k - 3]
                kept -= clamp(excess - clamp(excess, error), abs(desired.load[k]))
        measured.kept[k], measured.carried[k] = kept + given, kept + given + inertial
        surface = contact[k] if feels_surfaces else state.residual[k] - kept
        measured.wrench[k] += blend * (surface - measured.wrench[k])
        # Whatever else drags at a foot or a contact, the surface bears it, and not the balance.
        explained = total + inertial
        if (free_hand and (feels_surfaces or not desired.near_surface)) or own.size == 0:
            explained = measured.carried[k] + (contact[k] if feels_surfaces else 0.0)
        elif feels_surfaces and not desired.timed:
            least = _LEAST_DRAG * tuning.weight * (tuning.height if k < 3 else 1.0)
            explained -= clamp(total - kept - contact[k], least)
        for i in range(6):
            observer.fit.residual[i] -= J[k, i] * explained
    force = vec(measured.wrench, 3)
    if desired.in_contact:
        measured.touching = dot(force, vec(desired.normal)) > tuning.touch_force
    else:
        measured.touching = norm(force) > tuning.touch_force + norm(vec(measured.force_error))
