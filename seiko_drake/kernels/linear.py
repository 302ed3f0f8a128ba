"""Small dense linear algebra for kernels. At these sizes, calling BLAS costs more than its work."""

from __future__ import annotations

import numpy as np

from seiko_drake.kernels.compile import inline
from seiko_drake.kernels.spatial import Vector


@inline
def row_times(row: np.ndarray, x: np.ndarray) -> float:
    """row · x, over the length of `row`."""
    total = 0.0
    for j in range(len(row)):
        total += row[j] * x[j]
    return total


@inline
def add_scaled(y: np.ndarray, a: float, x: np.ndarray) -> None:
    """y += a x, over the length of y."""
    if a != 0:
        for j in range(len(y)):
            y[j] += a * x[j]


@inline
def add_rows(y: np.ndarray, w: np.ndarray | Vector, X: np.ndarray) -> None:
    """y += Σ w_i X[i]. Starting so short a loop costs more than running it, so three share one."""
    shared = len(w) - len(w) % 3
    for i in range(0, shared, 3):
        a, b, c = w[i], w[i + 1], w[i + 2]
        if a != 0 or b != 0 or c != 0:
            A, B, C = X[i], X[i + 1], X[i + 2]
            for j in range(len(y)):
                y[j] += a * A[j] + b * B[j] + c * C[j]
    for i in range(shared, len(w)):
        add_scaled(y, w[i], X[i])


@inline
def factor(A: np.ndarray, n: int) -> bool:
    """Overwrites the lower triangle of A[:n, :n] with Cholesky's L. False if it is not definite."""
    for j in range(n):
        square = A[j, j] - row_times(A[j, :j], A[j])
        if not square > 1e-14 * A[j, j]:
            return False
        A[j, j] = np.sqrt(square)
        inverse = 1 / A[j, j]
        for i in range(j + 1, n):
            A[i, j] = (A[i, j] - row_times(A[j, :j], A[i])) * inverse
    return True


@inline
def substitute(L: np.ndarray, b: np.ndarray) -> None:
    """b ← L⁻¹ b."""
    for i in range(len(b)):
        b[i] = (b[i] - row_times(b[:i], L[i])) / L[i, i]


@inline
def back_substitute(L: np.ndarray, b: np.ndarray) -> None:
    """b ← L⁻ᵀ b."""
    for i in range(len(b) - 1, -1, -1):
        b[i] /= L[i, i]
        add_scaled(b[:i], -b[i], L[i])


@inline
def solve_positive(A: np.ndarray, B: np.ndarray) -> None:
    """Overwrites each row b of B with A⁻¹ b, or with zeros if A is not definite. Spoils A."""
    if not factor(A, len(A)):
        B.fill(0.0)
        return
    for k in range(len(B)):
        substitute(A, B[k])
        back_substitute(A, B[k])
