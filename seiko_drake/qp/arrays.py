"""A dense QP as arrays, and how kernels fill them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from seiko_drake.kernels.compile import inline
from seiko_drake.kernels.linear import add_rows, add_scaled
from seiko_drake.kernels.spatial import Vector, column, dot, times

TOLERANCE = 1e-4
"""How far an answer may break a row, in the row's units, before it counts as no answer."""


class QpArrays(NamedTuple):
    """min ½ xᵀHx + gᵀx with x_lower ≤ x ≤ x_upper and lower ≤ A x ≤ upper, and its answer x."""

    H: np.ndarray
    g: np.ndarray
    A: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    x_lower: np.ndarray
    x_upper: np.ndarray
    x: np.ndarray

    @classmethod
    def allocate(cls, variables: int, rows: int) -> QpArrays:
        """min ½ xᵀx, with rows that read 0 = 0."""
        return cls(
            H=np.eye(variables),
            g=np.zeros(variables),
            A=np.zeros((rows, variables)),
            lower=np.zeros(rows),
            upper=np.zeros(rows),
            x_lower=np.full(variables, -np.inf),
            x_upper=np.full(variables, np.inf),
            x=np.zeros(variables),
        )


@inline
def add_square(qp: QpArrays, row: np.ndarray, target: float, weight: float) -> None:
    """Adds the cost ½ weight (row · x − target)², where `row` covers the first variables."""
    H, g = qp.H, qp.g
    for i in range(len(row)):
        g[i] -= weight * row[i] * target
        add_scaled(H[i, : len(row)], weight * row[i], row)


@inline
def add_squares(qp: QpArrays, rows: np.ndarray, target: Vector, weight: float) -> None:
    """Adds the cost ½ weight ‖rows x − target‖², for three rows that cover the first variables."""
    for i in range(rows.shape[1]):
        weighted = times(weight, column(rows, i))
        qp.g[i] -= dot(weighted, target)
        add_rows(qp.H[i, : rows.shape[1]], weighted, rows)


@inline
def add_variable_square(qp: QpArrays, i: int, target: float, weight: float) -> None:
    """Adds the cost ½ weight (x_i − target)²."""
    qp.H[i, i] += weight
    qp.g[i] -= weight * target


@inline
def clear(qp: QpArrays) -> None:
    """No cost, and rows that ask for nothing."""
    qp.H.fill(0.0)
    qp.g.fill(0.0)
    qp.A.fill(0.0)
    qp.lower.fill(-np.inf)
    qp.upper.fill(np.inf)
