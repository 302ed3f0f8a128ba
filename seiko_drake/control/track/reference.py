"""SEIKO's posture between two of its steps, for a tracker that runs faster."""

from __future__ import annotations

from seiko_drake.control.track.tick import Tick
from seiko_drake.kernels.compile import inline
from seiko_drake.kernels.linear import row_times
from seiko_drake.kernels.spatial import times, turn, turn_quaternion, vec


@inline
def extrapolate(tick: Tick, longest_hold: float) -> None:
    """Moves the tracker's copy of `desired` on by its age. Else the torques would be a sawtooth."""
    desired, memory, v = tick.desired, tick.memory, tick.desired.v
    held = desired.steps == memory.steps
    age = min(memory.age + tick.tuning.period, longest_hold) if held else 0.0
    memory.steps, memory.age = desired.steps, age
    # A new acceleration is reached in even steps, by the time that the next one is due.
    share = tick.tuning.period / (tick.tuning.period + longest_hold - age)
    seikos = True  # whether the rate of momentum is SEIKO's, and not the planner's
    for effector in desired.effectors:
        seikos &= effector.timed == 0
    for i, last in enumerate(memory.acceleration):
        waiting = (1 - share) * (desired.a[i] - last)
        memory.acceleration[i] = desired.a[i] = desired.a[i] - waiting
        for k in range(6 * seikos):
            desired.momentum_rate[k] -= tick.model.centroidal[k, i] * waiting
    if age == 0:
        return
    turn_quaternion(desired.q, times(age, vec(v)))
    for i in range(3, len(v)):
        desired.q[i + 1] += age * v[i]
    for k in range(3):
        desired.com[k] += age * desired.momentum[3 + k]
    for e, effector in enumerate(desired.effectors):
        J = tick.model.J[e]
        spin = row_times(J[0], v), row_times(J[1], v), row_times(J[2], v)
        turn(effector.rotation, times(age, spin))
        for k in range(3):
            effector.position[k] += age * row_times(J[3 + k], v)
    for i in range(len(v)):
        v[i] += age * desired.a[i]
