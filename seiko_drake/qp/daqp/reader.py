"""Reads a MathematicalProgram into dense arrays, in a few microseconds a binding.

Asking Drake for a binding's variables is slow, so that is done once. Every coefficient is read
afresh each time.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from pydrake.solvers import MathematicalProgram

from seiko_drake.kernels.compile import kernel
from seiko_drake.kernels.linear import add_scaled
from seiko_drake.kernels.struct import Struct
from seiko_drake.qp.arrays import QpArrays

Array = np.ndarray


class Term(NamedTuple):
    """A cost or a constraint of the program."""

    binding: Any
    evaluator: Any
    columns: np.ndarray
    """The index in the program of each of its variables. One may come twice."""


class Reader:
    """Follows changes to the coefficients and to the numbers of rows, but not to the bindings."""

    def __init__(self, prog: MathematicalProgram) -> None:
        def terms(bindings: list[Any]) -> list[Term]:
            columns = (prog.FindDecisionVariableIndices(item.variables()) for item in bindings)
            return [
                Term(item, item.evaluator(), np.array(indices, np.int64))
                for item, indices in zip(bindings, columns, strict=True)
            ]

        self.quadratic_costs = terms(prog.quadratic_costs())
        self.linear_costs = terms(prog.linear_costs())
        self.boxes = terms(prog.bounding_box_constraints())
        self.constraints = terms([*prog.linear_equality_constraints(), *prog.linear_constraints()])
        rows = sum(term.evaluator.num_constraints() for term in self.constraints)
        self._allocate(prog.num_vars(), rows)

    def _allocate(self, variables: int, rows: int) -> None:
        self.arrays = QpArrays.allocate(variables, rows)
        self._struct = Struct(self.arrays)

    def read(self) -> tuple[QpArrays, int]:
        """Fills `arrays`, or replaces it if it is too small. Returns it, and the rows in use."""
        qp = self._struct
        _reset(qp)
        # Drake's matrices are stored by column, so their transposes are what kernels expect.
        for _, cost, columns in self.quadratic_costs:
            _add_quadratic_cost(qp, cost.Q().T, cost.b(), columns)
        for _, cost, columns in self.linear_costs:
            _add_linear_cost(qp, cost.a(), columns)
        for _, box, columns in self.boxes:
            _add_box(qp, box.lower_bound(), box.upper_bound(), columns)
        rows = 0
        for _, constraint, columns in self.constraints:
            if count := constraint.num_constraints():
                if rows + count > len(self.arrays.A):
                    self._allocate(len(self.arrays.x), 2 * (rows + count))
                    return self.read()
                low, high = constraint.lower_bound(), constraint.upper_bound()
                _add_rows(qp, rows, constraint.GetDenseA().T, low, high, columns)
                rows += count
        return self.arrays, rows


@kernel
def _reset(qp: Struct[QpArrays]) -> None:
    qp.H.fill(0.0)
    qp.g.fill(0.0)
    qp.x_lower.fill(-np.inf)
    qp.x_upper.fill(np.inf)


@kernel
def _add_quadratic_cost(qp: Struct[QpArrays], Q: Array, b: Array, columns: Array) -> None:
    H, g = qp.H, qp.g
    whole = len(columns) == len(g)
    for k, i in enumerate(columns):
        g[i] += b[k]
        whole &= i == k
    if whole:  # this loop vectorises
        add_scaled(H.reshape(H.size), 1.0, Q.reshape(Q.size))
    else:
        for k, i in enumerate(columns):
            for m, j in enumerate(columns):
                H[i, j] += Q[k, m]


@kernel
def _add_linear_cost(qp: Struct[QpArrays], a: Array, columns: Array) -> None:
    for k, j in enumerate(columns):
        qp.g[j] += a[k]


@kernel
def _add_box(qp: Struct[QpArrays], low: Array, high: Array, columns: Array) -> None:
    x_lower, x_upper = qp.x_lower, qp.x_upper
    for k, j in enumerate(columns):
        if low[k] > x_lower[j] or np.isnan(low[k]):
            x_lower[j] = low[k]
        if high[k] < x_upper[j] or np.isnan(high[k]):
            x_upper[j] = high[k]


@kernel
def _add_rows(
    qp: Struct[QpArrays], first: int, transposed: Array, low: Array, high: Array, columns: Array
) -> None:
    for i in range(len(low)):
        qp.A[first + i].fill(0.0)
        qp.lower[first + i], qp.upper[first + i] = low[i], high[i]
    for k, j in enumerate(columns):
        column = qp.A[first:, j]
        for i in range(len(low)):
            column[i] += transposed[k, i]
