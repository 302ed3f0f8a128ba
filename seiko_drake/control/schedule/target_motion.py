"""The velocity of a hand's target, which SEIKO feeds forward to the arm.

Targets come as samples: noisy, unevenly spaced, and at times far off. A change that continues the
motion so far enters a tracking filter, whose output r follows the target z as

    r̈ = k₁ ω² (z − r) + k₂ ω (u − ṙ),        k₂ u̇ = ω² (z − r) − k₃ ω ṙ

The plan gets ṙ as `velocity`, and z − r as `trail`. Any other change is a jump. It passes the
filter by, so the posture's own, slow response closes it.
"""

from __future__ import annotations

import numpy as np

from seiko_drake.control.schedule.tick import FREE, Tick
from seiko_drake.kernels.compile import Record, inline
from seiko_drake.kernels.spatial import Vector, add, clamp_norm, norm, put, sub, times, vec

_BANDWIDTH, _K1, _K2, _K3 = 40.0, 2.2, 2.0, 0.53
"""ω in rad/s, and the gains: a lag of k₃ / ω and 2% of overshoot at 1 Hz, with little noise."""
_WRIST = 1.5
"""Factor on ω for an orientation: a wrist's friction adds lag, and its noise takes no torque."""
_LEVER = 0.2
"""m, about a hand's length: what holds for a distance holds for an angle times this."""
_STEP = 0.008
"""m. A change may differ from the one before by this, plus that one's length."""
_PAUSE, _MEMORY = 0.12, 0.3
"""s without a change, after which the target is at rest; and s in which its speed is forgotten."""
_BRISK, _TOP_SPEED, _TOP_ACCELERATION = 0.2, 3.0, 50.0
"""m/s under which the bandwidth falls, to a third at rest; and the most of ṙ and r̈, which are a
brisk person's. SEIKO keeps to what the arm's own motors allow."""


@inline
def note_change(tick: Tick, e: int, angle: Vector, shift: Vector) -> None:
    """The operator has turned and moved the target by so much."""
    if _is_quick(tick, e):
        plan, filters = tick.plan.effectors[e], tick.memory.target_filters[e]
        _take(filters[0], plan.trail[:3], angle, _STEP / _LEVER)
        _take(filters[1], plan.trail[3:], shift, _STEP)


@inline
def advance(tick: Tick, e: int) -> None:
    """Steps the filters. A hand that stops, or begins a contact, brakes at the top acceleration."""
    if tick.tuning.effectors[e].is_foot or tick.plan.effectors[e].timed:
        return
    plan = tick.plan.effectors[e]
    for k, state in enumerate(tick.memory.target_filters[e]):
        trail, velocity = plan.trail[3 * k : 3 * k + 3], plan.velocity[3 * k : 3 * k + 3]
        if not _is_quick(tick, e):
            trail.fill(0.0)
            state.course.fill(0.0)
        unit, bandwidth = (1.0, _BANDWIDTH) if k else (1 / _LEVER, _WRIST * _BANDWIDTH)
        _filter(state, trail, velocity, unit, bandwidth, tick.tuning.period)


@inline
def _is_quick(tick: Tick, e: int) -> bool:
    free = tick.status.effectors[e].phase == FREE and tick.plan.effectors[e].tracked > 0
    halted = tick.plan.stop > 0 or tick.plan.home > 0
    return tick.tuning.effectors[e].has_arm > 0 and free and not halted


@inline
def _take(state: Record, trail: np.ndarray, change: Vector, step: float) -> None:
    if norm(change) < 1e-7:  # rounding
        return
    last = vec(state.last_change) if state.waited < _PAUSE else (0.0, 0.0, 0.0)
    # After a delay, the samples that were missed come as one.
    missed = max(state.waited / max(state.interval, 1e-9), 1.0)
    if norm(sub(change, last)) < step + missed * norm(last) * (norm(last) < 8 * step):
        put(trail, add(vec(trail), change))
    put(state.last_change, change)
    state.interval += (min(state.waited, _PAUSE) - state.interval) / 8
    state.waited = 0.0


@inline
def _filter(
    state: Record, trail: np.ndarray, velocity: np.ndarray, unit: float, omega: float, period: float
) -> None:
    """`unit` is a metre's worth of the filter's quantity."""
    state.waited += period
    v, u, most = vec(velocity), vec(state.course), unit * _TOP_SPEED
    gap = clamp_norm(vec(trail), 2 * most / _BANDWIDTH)  # the rest is a jump
    if norm(gap) + norm(v) + norm(u) < 1e-9:
        velocity.fill(0.0)
        state.pace = 0.0
        return
    # Slower for a slow stream, whose steps would come through, and at rest, where noise is all.
    state.pace = max(norm(u), state.pace * (1 - period / _MEMORY))
    omega /= np.hypot(1.0, omega * max(state.interval, period))
    omega *= (1 + 2 * min(state.pace / (unit * _BRISK), 1.0)) / 3
    wanted = add(times(_K1 * omega**2, gap), times(_K2 * omega, sub(u, v)))
    acceleration = clamp_norm(wanted, unit * _TOP_ACCELERATION)
    v = clamp_norm(add(v, times(period, acceleration)), most)
    # Anti-windup: u gives up what the limits withheld, or the arm would swing about its target.
    u = add(u, sub(sub(v, vec(velocity)), times(period, wanted)))
    u = add(u, times(period * omega / _K2, sub(times(omega, gap), times(_K3, v))))
    put(state.course, clamp_norm(u, most))
    put(velocity, v)
    put(trail, sub(gap, times(period, v)))
