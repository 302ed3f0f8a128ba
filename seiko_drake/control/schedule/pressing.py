"""A hand that presses on something which moves.

Such a thing cannot bear the robot, so the hand is no contact of the QPs. It is a free effector with
a given force in the equilibrium, and along that force its target goes where the real hand is.
"""

from __future__ import annotations

import numpy as np

from seiko_drake.control.schedule.tick import Tick
from seiko_drake.control.settings.tuning import moves
from seiko_drake.kernels.compile import inline
from seiko_drake.kernels.spatial import Vector, clamp, norm, rotate, swing, times, turn, vec

STRONGEST = 0.25
"""Robot weights. No hand presses harder."""
_TORQUE_RESERVE = 0.07
"""Share of each of SEIKO's torque limits that the force leaves, so that the arm can still move."""


@inline
def real_position(tick: Tick, e: int) -> Vector:
    """With nothing measured, SEIKO's."""
    if tick.estimate.ready:
        return vec(tick.estimate.effectors[e].position)
    return vec(tick.desired.effectors[e].position)


@inline
def strength_left(tick: Tick, e: int) -> float:
    """1 while the arm's motors have torque to spare, and 0 once one of them is at its reserve."""
    left = 1.0
    for j, joint in enumerate(tick.tuning.joints):
        if joint.hands == 1 and moves(joint, e):
            left = min(left, (1 - abs(tick.desired.tau[j]) / joint.torque) / _TORQUE_RESERVE - 1)
    return max(left, 0.0)


@inline
def next_force(tick: Tick, e: int, wanted: float, rate: float) -> float:
    """One tick nearer to `wanted`, at `rate` robot weights a second, as far as the arm can."""
    force, weight = tick.plan.effectors[e].force, tick.tuning.weight
    wanted = clamp(wanted, STRONGEST * weight)
    step = clamp(wanted - force, rate * weight * tick.tuning.period)
    return force + step * (strength_left(tick, e) if step * force > 0 else 1.0)


@inline
def face(tick: Tick, e: int, leeway: float) -> None:
    """Turns the target until the hand points at the surface, within `leeway`, rad.

    A wrist is weak, and bears a force along the hand best.
    """
    plan, own = tick.plan.effectors[e], tick.tuning.effectors[e]
    if own.wrist_force:
        angle = swing(rotate(plan.rotation, vec(own.pad)), vec(plan.normal))
        turn(plan.rotation, times(np.maximum(1 - leeway / (norm(angle) + 1e-12), 0.0), angle))
