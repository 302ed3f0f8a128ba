"""The static equilibrium G = S τ + Jᵀλ at the desired state, and its linearisation."""

from __future__ import annotations

from seiko_drake.control.body.statics import unbalanced_force, unbalanced_force_derivative
from seiko_drake.control.seiko.tick import Tick, components, in_contact
from seiko_drake.kernels.compile import inline
from seiko_drake.kernels.spatial import add, column, dot, put, rotate, times, vec


@inline
def evaluate(tick: Tick) -> None:
    """Writes the wrenches in world axes, and the residual G − Jᵀλ."""
    statics = tick.statics
    for e, desired in enumerate(tick.desired.effectors):
        for k in (0, 3):
            from_surface = rotate(desired.contact_rotation, vec(tick.memory.effectors[e].wrench, k))
            put(statics.wrenches[e], add(from_surface, vec(desired.load, k)), k)
    unbalanced_force(tick.model, statics.wrenches, statics.residual)
    for i in range(6):
        statics.residual[i] -= tick.desired.outside[i]


@inline
def linearise(tick: Tick) -> None:
    """As `evaluate`, and writes T = [∂G/∂q − H, −Jᵀ] of the paper's equation (13)."""
    T = tick.statics.T
    evaluate(tick)
    unbalanced_force_derivative(tick.model, tick.statics.wrenches, T)
    for e, effector in enumerate(tick.tuning.effectors):
        if in_contact(tick, e):
            J, R_WC = tick.model.J[e], tick.desired.effectors[e].contact_rotation
            for k in components(effector):
                axis = times(-tick.tuning.weight, column(R_WC, k % 3))
                for i in range(len(T)):
                    T[i, tick.wrench_columns[e] + k] = dot(column(J, i, k - k % 3), axis)
