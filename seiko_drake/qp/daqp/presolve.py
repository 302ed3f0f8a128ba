"""Turns a strictly convex QP into a least-distance one: the shortest u with lower ≤ C u ≤ upper.

The variables are scaled to an even Hessian diagonal, the equalities are eliminated, and the Hessian
that is left is factored away. DAQP would do the last step itself, on all the variables and four
times slower. Unscaled, it can cycle.

Constraint k is the bound on x_k if k < n, and row k − n of A otherwise.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from seiko_drake.kernels.compile import inline, kernel
from seiko_drake.kernels.linear import (
    add_rows,
    add_scaled,
    back_substitute,
    factor,
    row_times,
    substitute,
)
from seiko_drake.kernels.spatial import is_finite
from seiko_drake.kernels.struct import Struct
from seiko_drake.qp.arrays import QpArrays

SOLVED, NEEDS_DAQP, INFEASIBLE, NOT_DEFINITE, NOT_FINITE, INACCURATE = range(6)
"""What `start` and `resume` return."""

_DEPENDENT = 1e-9  # share of a row's length that is left once it depends on the equalities
_ROUNDING = 1e-8  # relative: how far such a row may be broken
_LEAST_PIVOT = 1e-10  # of a Hessian with a unit diagonal: less may be a zero, rounded
_LOPSIDED = 0.5  # the nearer bound's distance from zero, over the further one's
_NO_BOUND = 1e30  # DAQP's infinity

_HEAD = np.dtype(
    [
        ("free", "i8"),  # variables that the equalities leave
        ("given", "i8"),  # rows of C
        ("rows", "i8"),  # rows of A that are in use
        ("tolerance", "f8"),  # how far an answer may break a constraint, as `_excess` measures it
        ("cost_unit", "f8"),  # the QP's cost is this times ½ uᵀu, plus a constant
        ("least_pivot", "f8"),  # of L Lᵀ, whose diagonal is near 1: small if ill-conditioned
    ]
)


class Presolve(NamedTuple):
    """x = scale ∘ (origin + Z y), where Lᵀ y = u + shift."""

    head: np.ndarray
    qp: QpArrays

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
    source: np.ndarray
    """[row of C]: its constraint."""
    gain: np.ndarray
    """[row of C]: what its constraint was multiplied by."""
    handled: np.ndarray
    """[constraint]: whether it is eliminated, implied by the equalities, or in C."""

    echelon: np.ndarray
    """Scratch: the equalities [A b], in reduced row echelon form."""
    HZ: np.ndarray
    """Scratch: H Z, with its rows in `order`."""
    weights: np.ndarray
    """Scratch: for `add_rows`."""
    row: np.ndarray
    """Scratch: one constraint, or one row of H, in the scaled variables."""
    y: np.ndarray
    """Scratch."""

    @classmethod
    def allocate(cls, qp: QpArrays) -> Presolve:
        n, constraints = len(qp.x), len(qp.x) + len(qp.A)
        return cls(
            head=np.zeros(1, _HEAD),
            qp=qp,
            scale=np.zeros(n),
            origin=np.zeros(n),
            order=np.zeros(n, np.int64),
            Z=np.zeros((n, n)),
            L=np.zeros((n, n)),
            shift=np.zeros(n),
            C=np.zeros(constraints * n),
            lower=np.zeros(constraints),
            upper=np.zeros(constraints),
            source=np.zeros(constraints, np.int64),
            gain=np.zeros(constraints),
            handled=np.zeros(constraints, bool),
            echelon=np.zeros((n + 1, n + 1)),
            HZ=np.zeros((n, n)),
            weights=np.zeros(n),
            row=np.zeros(n),
            y=np.zeros(n),
        )


@kernel
def start(p: Struct[Presolve], rows: int) -> int:
    """Reduces the cost and the equalities. If their minimum breaks nothing, it is the answer."""
    p.rows, p.given, p.least_pivot = rows, 0, 1.0
    p.handled.fill(False)
    for k in range(len(p.scale) + rows):
        lower, upper = _bounds(p, k)
        if np.isnan(lower) or np.isnan(upper):
            return NOT_FINITE
        if lower - upper > _ROUNDING or lower == np.inf or upper == -np.inf:
            return INFEASIBLE
    _scale_variables(p)
    if not _eliminate_equalities(p):
        return INFEASIBLE
    if not _factor_cost(p):
        return NOT_DEFINITE
    p.y.fill(0.0)
    return resume(p, p.y)


@kernel
def resume(p: Struct[Presolve], u: np.ndarray) -> int:
    """Writes the x that belongs to u, and checks it. What it breaks is added to C."""
    qp, n, given = p.qp, len(p.scale), p.given
    _expand(p, u)
    if not is_finite(row_times(qp.x, qp.x)):
        return NOT_FINITE
    broken = False
    for k in range(n + p.rows):
        excess = _excess(p, k)
        if p.handled[k] and excess > p.tolerance:
            return INACCURATE
        broken |= excess > 0 and not p.handled[k]
    if broken:
        # Bounds are many and seldom bind, so they alone wait until that is likely.
        for k in range(n + p.rows):
            if not p.handled[k] and (k >= n or _may_bind(p, k)) and not _give(p, k):
                return INFEASIBLE
    if p.given > given:
        return NEEDS_DAQP
    for j in range(n):
        qp.x[j] = min(max(qp.x[j], qp.x_lower[j]), qp.x_upper[j])
    return SOLVED


@inline
def _bounds(p: Struct[Presolve], k: int) -> tuple[float, float]:
    qp, n = p.qp, len(p.scale)
    return (qp.x_lower[k], qp.x_upper[k]) if k < n else (qp.lower[k - n], qp.upper[k - n])


@inline
def _excess(p: Struct[Presolve], k: int) -> float:
    """How far x breaks constraint k: in its units for small values, and relatively for large."""
    qp, n = p.qp, len(p.scale)
    lower, upper = _bounds(p, k)
    value = qp.x[k] if k < n else row_times(qp.A[k - n], qp.x)
    return max(lower - value, value - upper) / (1 + abs(value))


@inline
def _may_bind(p: Struct[Presolve], j: int) -> bool:
    """Whether a bound is broken, or lopsided about zero, as a rate's is near its limit."""
    below, above = -p.qp.x_lower[j], p.qp.x_upper[j]
    return _excess(p, j) > 0 or min(below, above) < _LOPSIDED * max(below, above)


@inline
def _scaled_row(p: Struct[Presolve], k: int, out: np.ndarray) -> None:
    n = len(p.scale)
    if k < n:
        out.fill(0.0)
        out[k] = p.scale[k]
    else:
        for j in range(n):
            out[j] = p.qp.A[k - n, j] * p.scale[j]


@inline
def _scale_variables(p: Struct[Presolve]) -> None:
    """The cost's unit is between its extreme curvatures, so that its own scale does not matter."""
    H, least, most = p.qp.H, np.inf, 0.0
    for j in range(len(H)):
        if H[j, j] > 0:
            least, most = min(least, H[j, j]), max(most, H[j, j])
    p.cost_unit = np.sqrt(least * most) if most > 0 else 1.0
    for j in range(len(H)):
        p.scale[j] = np.sqrt(p.cost_unit / H[j, j]) if H[j, j] > 0 else 1.0


@inline
def _eliminate_equalities(p: Struct[Presolve]) -> bool:
    """Gauss and Jordan's method, on each row's largest entry. False if the rows contradict."""
    n, E, rank = len(p.scale), p.echelon, 0
    for k in range(n + p.rows):
        b, upper = _bounds(p, k)
        if b < upper:
            continue
        p.handled[k], row = True, E[rank]
        _scaled_row(p, k, row[:n])
        row[n], length, size = b, np.sqrt(row_times(row[:n], row)), 1 + abs(b)
        for i in range(rank):
            p.weights[i] = -row[p.order[n - 1 - i]]
            size += abs(p.weights[i] * E[i, n])
        add_rows(row, p.weights[:rank], E)
        pivot, largest = 0, 0.0
        for j in range(n):
            if abs(row[j]) > largest:
                pivot, largest = j, abs(row[j])
        if largest <= _DEPENDENT * length:
            if abs(row[n]) > _ROUNDING * size:
                return False
            continue
        inverse = 1 / row[pivot]
        for j in range(n + 1):
            row[j] *= inverse
        row[pivot] = 1.0
        for i in range(rank):
            add_scaled(E[i], -E[i, pivot], row)
        p.order[n - 1 - rank], rank = pivot, rank + 1
    p.free = n - rank
    _read_null_space(p)
    return True


@inline
def _read_null_space(p: Struct[Presolve]) -> None:
    """Completes `order`, and reads `origin` and Z from the echelon form."""
    n, free, eliminated = len(p.scale), p.free, p.row
    eliminated.fill(0.0)
    for i in range(free, n):
        eliminated[p.order[i]] = 1.0
    count = 0
    for j in range(n):
        if not eliminated[j]:
            p.order[count], p.origin[j], count = j, 0.0, count + 1
    for i in range(n - free):
        row = p.echelon[n - free - 1 - i]
        p.origin[p.order[free + i]] = row[n]
        for a in range(free):
            p.Z[i, a] = -row[p.order[a]]


@inline
def _project(p: Struct[Presolve], row: np.ndarray, out: np.ndarray) -> None:
    """out = Zᵀ row."""
    order, free = p.order, len(out)
    for a in range(free):
        out[a] = row[np.uint64(order[a])]  # unsigned: no test for a negative
    for i in range(len(order) - free):
        p.weights[i] = row[np.uint64(order[free + i])]
    add_rows(out, p.weights[: len(order) - free], p.Z)


@inline
def _factor_cost(p: Struct[Presolve]) -> bool:
    """Writes L Lᵀ = Zᵀ H Z and `shift`. False if that matrix is not safely definite."""
    H, scale, row, gradient = p.qp.H, p.scale, p.row, p.y
    n, free = len(scale), p.free
    for a, i in enumerate(p.order):
        weight = scale[i] / p.cost_unit
        for j in range(n):
            row[j] = weight * H[i, j] * scale[j]
        gradient[i] = -weight * p.qp.g[i] - row_times(row, p.origin)
        _project(p, row, p.HZ[a, :free])
    for a in range(free):
        for k in range(a + 1):
            p.L[a, k] = p.HZ[a, k]
        for i in range(n - free):
            p.weights[i] = p.Z[i, a]
        add_rows(p.L[a, : a + 1], p.weights[: n - free], p.HZ[free:])
    if not factor(p.L, free):
        return False
    for a in range(free):
        p.least_pivot = min(p.least_pivot, p.L[a, a] * p.L[a, a])
    if p.least_pivot < _LEAST_PIVOT:
        return False
    _project(p, gradient, p.shift[:free])
    substitute(p.L, p.shift[:free])
    return True


@inline
def _give(p: Struct[Presolve], k: int) -> bool:
    """Makes constraint k a row of C. False if the equalities alone break it."""
    lower, upper = _bounds(p, k)
    p.handled[k] = True
    if lower == -np.inf and upper == np.inf:
        return True
    i, row = p.given, p.row
    c = p.C[i * p.free : (i + 1) * p.free]
    _scaled_row(p, k, row)
    _project(p, row, c)
    offset = row_times(row, p.origin)
    if row_times(c, c) <= _DEPENDENT**2 * row_times(row, row):
        return max(lower - offset, offset - upper) <= _ROUNDING * (1 + abs(offset))
    substitute(p.L, c)
    offset += row_times(c, p.shift)
    # DAQP takes a short row for none. Others keep their units, in which it applies its tolerance.
    gain = max(1 / np.sqrt(row_times(c, c)), 1.0)
    for a in range(len(c)):
        c[a] *= gain
    p.lower[i] = max((lower - offset) * gain, -_NO_BOUND)
    p.upper[i] = min((upper - offset) * gain, _NO_BOUND)
    p.source[i], p.gain[i], p.given = k, gain, i + 1
    return True


@inline
def _expand(p: Struct[Presolve], u: np.ndarray) -> None:
    free, x = p.free, p.qp.x
    y = p.y[:free]
    for a in range(free):
        y[a] = u[a] + p.shift[a]
    back_substitute(p.L, y)
    for a in range(len(x)):
        j = p.order[a]
        x[j] = p.scale[j] * (y[a] if a < free else p.origin[j] + row_times(y, p.Z[a - free]))
