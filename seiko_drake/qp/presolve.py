"""Turns a strictly convex QP into: find the shortest u with lower ≤ C u ≤ upper.

The variables are scaled to a unit Hessian diagonal, the equalities are eliminated, and the
Hessian that is left is factored away. DAQP would do the last step itself, on all the variables
and four times slower. Unscaled, it can cycle.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from seiko_drake.kernels.compile import inline
from seiko_drake.kernels.linear import add_scaled, back_substitute, factor, row_times, substitute

INFEASIBLE, NOT_DEFINITE = -1, -2
_NEGLIGIBLE = 1e-9


class Reduction(NamedTuple):
    """x = scale ∘ (origin + Z y), where Lᵀ y = u + shift."""

    scale: np.ndarray
    origin: np.ndarray
    order: np.ndarray
    """The free variables, then the eliminated ones. Z is the identity on the first."""
    Z: np.ndarray
    """[i]: the row of Z for the i-th eliminated variable."""
    L: np.ndarray
    shift: np.ndarray
    C: np.ndarray
    """Flat, since its shape changes."""
    lower: np.ndarray
    upper: np.ndarray
    sizes: np.ndarray
    """How many variables are free, how many rows C has, and whether u = 0 breaks one."""
    work: np.ndarray

    @classmethod
    def allocate(cls, n: int, rows: int) -> Reduction:
        most = rows + n + 1
        return cls(
            scale=np.zeros(n),
            origin=np.zeros(n),
            order=np.zeros(n, int),
            Z=np.zeros((n, n)),
            L=np.zeros((n, n)),
            shift=np.zeros(n),
            C=np.zeros(most * n),
            lower=np.zeros(most),
            upper=np.zeros(most),
            sizes=np.zeros(3, int),
            work=np.zeros((n + 2, n + 1)),
        )


@inline
def reduce_cost(r: Reduction, H: np.ndarray, g: np.ndarray, A: np.ndarray, b: np.ndarray) -> int:
    """Starts a reduction under A x = b. Returns 0, `INFEASIBLE` or `NOT_DEFINITE`."""
    for i in range(len(g)):
        r.scale[i] = 1 / np.sqrt(H[i, i]) if H[i, i] > 0 else 1.0
    if not _eliminate(r, A, b):
        return INFEASIBLE
    n, free = len(g), r.sizes[0]
    HZ, row, gradient = r.work, r.work[n, :n], r.work[n + 1, :n]
    for i in range(n):
        for j in range(n):
            row[j] = r.scale[i] * H[i, j] * r.scale[j]
        gradient[i] = r.scale[i] * g[i] + row_times(row, r.origin)
        _project(r, row, HZ[i, :free])
    for a in range(free):
        for k in range(a + 1):
            r.L[a, k] = HZ[r.order[a], k]
        for i in range(n - free):
            add_scaled(r.L[a, : a + 1], r.Z[i, a], HZ[r.order[free + i]])
    if not factor(r.L, free):
        return NOT_DEFINITE
    _project(r, gradient, r.shift[:free])
    substitute(r.L, r.shift[:free])
    for a in range(free):
        r.shift[a] = -r.shift[a]
    drop_rows(r)
    return 0


@inline
def drop_rows(r: Reduction) -> None:
    r.sizes[1] = r.sizes[2] = 0


@inline
def _eliminate(r: Reduction, A: np.ndarray, b: np.ndarray) -> bool:
    """Gauss and Jordan's method, on each row's largest entry. False if the rows contradict."""
    n, E, rank = len(r.scale), r.work, 0
    for k in range(len(b)):
        row = E[rank]
        for j in range(n):
            row[j] = A[k, j] * r.scale[j]
        row[n], length = b[k], np.sqrt(row_times(row[:n], row))
        for i in range(rank):
            add_scaled(row, -row[r.order[n - 1 - i]], E[i])
        pivot = 0
        for j in range(n):
            if abs(row[j]) > abs(row[pivot]):
                pivot = j
        if abs(row[pivot]) <= _NEGLIGIBLE * length:
            if abs(row[n]) > _NEGLIGIBLE:
                return False
            continue
        inverse = 1 / row[pivot]
        for j in range(n + 1):
            row[j] *= inverse
        row[pivot] = 1.0
        for i in range(rank):
            add_scaled(E[i], -E[i, pivot], row)
        r.order[n - 1 - rank], rank = pivot, rank + 1
    r.origin.fill(0.0)
    for i in range(n - rank, n):
        r.origin[r.order[i]] = 1.0  # a mark, for now
    free = 0
    for j in range(n):
        if r.origin[j] == 0:
            r.order[free], free = j, free + 1
    for i in range(rank):
        row = E[rank - 1 - i]
        r.origin[r.order[free + i]] = row[n]
        for a in range(free):
            r.Z[i, a] = -row[r.order[a]]
    r.sizes[0] = free
    return True


@inline
def _project(r: Reduction, row: np.ndarray, out: np.ndarray) -> None:
    """out = Zᵀ row."""
    order, Z, free = r.order, r.Z, len(out)
    for a in range(free):
        out[a] = row[order[a]]
    for i in range(len(order) - free):
        add_scaled(out, row[order[free + i]], Z[i])


@inline
def add_row(r: Reduction, row: np.ndarray, lower: float, upper: float) -> bool:
    """Adds lower ≤ row · x ≤ upper. False if the equalities alone break it."""
    n, free, k = len(row), r.sizes[0], r.sizes[1]
    scaled, c = r.work[0, :n], r.C[k * free : (k + 1) * free]
    for j in range(n):
        scaled[j] = row[j] * r.scale[j]
    _project(r, scaled, c)
    offset = row_times(scaled, r.origin)
    if row_times(c, c) <= _NEGLIGIBLE**2 * row_times(scaled, scaled):
        return lower - _NEGLIGIBLE <= offset <= upper + _NEGLIGIBLE
    substitute(r.L, c)
    offset += row_times(c, r.shift)
    inverse = 1 / np.sqrt(row_times(c, c))
    for a in range(free):
        c[a] *= inverse
    r.lower[k] = max((lower - offset) * inverse, -1e30)
    r.upper[k] = min((upper - offset) * inverse, 1e30)
    r.sizes[1] += 1
    r.sizes[2] |= not r.lower[k] <= 0 <= r.upper[k]
    return True


@inline
def add_bound(r: Reduction, j: int, lower: float, upper: float) -> bool:
    """Adds lower ≤ x_j ≤ upper, as `add_row` does."""
    unit = r.work[1, : len(r.scale)]
    unit.fill(0.0)
    unit[j] = 1.0
    return add_row(r, unit, lower, upper)


@inline
def expand(r: Reduction, u: np.ndarray, x: np.ndarray) -> None:
    """Writes the x that belongs to u."""
    free = r.sizes[0]
    y = r.work[0, :free]
    for a in range(free):
        y[a] = u[a] + r.shift[a]
    back_substitute(r.L, y)
    for a, j in enumerate(r.order):
        x[j] = r.scale[j] * (y[a] if a < free else r.origin[j] + row_times(y, r.Z[a - free]))
