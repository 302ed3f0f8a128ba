"""The static equilibrium G(q) = S τ + J(q)ᵀ λ, and its derivative. See docs/method.md."""

from __future__ import annotations

import numpy as np

from seiko_drake.control.body.kinematics import Model
from seiko_drake.kernels.compile import inline
from seiko_drake.kernels.spatial import add, column, cross, dot, vec
from seiko_drake.robot.model import GRAVITY


@inline
def unbalanced_force(model: Model, wrenches: np.ndarray, r: np.ndarray) -> None:
    """Writes r = G − Jᵀ λ. In balance, its base rows are zero and its joint rows are τ.

    `wrenches` has a row for each effector: torque then force, in world axes.
    """
    J = model.J
    for i in range(len(r)):
        r[i] = model.gravity[i]
    for e in range(len(wrenches)):
        for k in range(6):
            for i in range(len(r)):
                r[i] -= J[e, k, i] * wrenches[e, k]


@inline
def unbalanced_force_derivative(model: Model, wrenches: np.ndarray, D: np.ndarray) -> None:
    """Writes ∂r/∂q, the paper's ∂G/∂q − H, for wrenches that stay fixed in the world."""
    M, J, screws, moves = model.M, model.J, model.screws, model.moves
    for i in range(len(M)):
        D[i, : len(M)].fill(0.0)
    for i in range(len(M)):
        a, b = cross(column(M, i, 3), (0.0, 0.0, -GRAVITY)), (0.0, 0.0, 0.0)
        for e in range(len(wrenches)):
            a = add(a, cross(column(J[e], i, 3), vec(wrenches[e], 3)))
            b = add(b, cross(column(J[e], i), vec(wrenches[e])))
        if i < 3:
            for j in range(3):
                D[j, i] = -dot(vec(screws[j]), a)
        elif i >= 6:
            for j in range(i + 1):
                if moves[i - 5, j]:
                    D[j, i] = -dot(vec(screws[j]), a)
                    D[i, j] = -dot(vec(screws[j]), add(a, b))
