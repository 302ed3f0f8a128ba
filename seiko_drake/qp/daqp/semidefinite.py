"""What the proximal point method must know of a cost ½ xᵀHx + gᵀx that is not strictly convex."""

from __future__ import annotations

import numpy as np

Constraints = tuple[np.ndarray, np.ndarray, np.ndarray]
"""A, lower and upper of lower ≤ A x ≤ upper."""

_BALANCING_SWEEPS = 10  # the sizes need only be right to a factor of ten
_FLAT = 1e-9  # relative: a smaller curvature, or slope of a row, is rounding


def curvatures(H: np.ndarray, g: np.ndarray, constraints: Constraints) -> np.ndarray:
    """A positive curvature for each variable, to suit its units and its part of the cost."""
    (A, lower, upper), diagonal = constraints, np.diag(H)
    curved = diagonal > 0
    # Each variable's usual size is that which evens out the terms of every row, and its bound.
    ends = np.abs(np.nan_to_num([lower, upper], posinf=0, neginf=0)).max(axis=0)
    terms = np.abs(np.vstack([np.c_[A, ends], np.r_[g, 0], np.r_[np.sqrt(diagonal * curved), 0]]))
    present = terms > 0
    logs, sizes = np.log(terms + ~present), np.zeros(len(g) + 1)
    for _ in range(_BALANCING_SWEEPS):
        rows = ((logs + sizes) * present).sum(axis=1) / present.sum(axis=1).clip(1)
        sizes = ((rows[:, None] - logs) * present).sum(axis=0) / present.sum(axis=0).clip(1)
    size = np.exp(sizes[:-1] - sizes[-1])
    costs = diagonal * size**2 + np.abs(g) * size
    usual_cost = np.exp(np.log(costs[costs > 0]).mean()) if (costs > 0).any() else 1.0
    return np.where(curved, costs, usual_cost) / size**2


def is_convex(H: np.ndarray) -> bool:
    diagonal = np.abs(np.diag(H))
    unit = np.where(diagonal > 0, diagonal, diagonal.max(initial=0.0) or 1.0) ** -0.5
    return bool(np.linalg.eigvalsh(unit[:, None] * H * unit).min(initial=0.0) >= -_FLAT)


def falls_for_ever(
    H: np.ndarray,
    g: np.ndarray,
    constraints: Constraints,
    curvature: np.ndarray,
    direction: np.ndarray,
) -> bool:
    """Whether the cost falls along `direction`, with no curvature or constraint to stop it."""
    A, lower, upper = constraints
    unit = curvature**-0.5
    length = np.linalg.norm(direction / unit)
    rate, flat = A @ direction, _FLAT * length * np.linalg.norm(A * unit, axis=1)
    blocked = ((rate > flat) & (upper < np.inf)) | ((rate < -flat) & (lower > -np.inf))
    curved = np.linalg.norm(unit * (H @ direction)) > _FLAT * length
    falls = g @ direction < -_FLAT * length * np.linalg.norm(unit * g)
    return bool(falls and not curved and not blocked.any())
