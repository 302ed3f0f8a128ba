"""Solves one dense QP with DAQP, as often as its coefficients change."""

from __future__ import annotations

from typing import Any

import daqp
import numpy as np
from pydrake.solvers import SolutionResult

from seiko_drake.kernels.struct import Struct
from seiko_drake.qp.arrays import QpArrays
from seiko_drake.qp.daqp import presolve
from seiko_drake.qp.daqp.reader import Reader
from seiko_drake.qp.daqp.semidefinite import Constraints, curvatures, falls_for_ever, is_convex

FOUND = SolutionResult.kSolutionFound
_ERROR = SolutionResult.kSolverSpecificError
_INFEASIBLE = SolutionResult.kInfeasibleConstraints

_DAQP_OPTIMAL, _DAQP_INFEASIBLE, _DAQP_ITERATION_LIMIT = 1, -1, -4
_FROM_DAQP = {_DAQP_INFEASIBLE: _INFEASIBLE, _DAQP_ITERATION_LIMIT: SolutionResult.kIterationLimit}
_FROM_PRESOLVE = {
    presolve.SOLVED: FOUND,
    presolve.INFEASIBLE: _INFEASIBLE,
    presolve.NOT_DEFINITE: _ERROR,
    presolve.NOT_FINITE: _ERROR,
    presolve.INACCURATE: _ERROR,
}

_PRIMAL_TOLERANCE = 1e-8  # in a row's units
_WELL_CONDITIONED = 1e-6  # under this pivot, DAQP may take a feasible program for infeasible
_PROXIMAL_STEPS = 200  # it takes 8 to reach the least weight, and the rest are for slow slopes
_LEAST_WEIGHT = 1e-7  # of the proximal term, over the curvature: less, and DAQP loses accuracy
_STATIONARY = 1e-9  # the gradient that is left at the answer, over the cost's own
_ROUNDING = 1e-13  # relative, of a sum such as H x


class Workspace:
    """Keeps memory between solves, and nothing that affects an answer."""

    def __init__(self, arrays: QpArrays, options: dict[str, Any]) -> None:
        self._options = {"primal_tol": _PRIMAL_TOLERANCE, **options}
        self._rows = 0
        self.arrays = arrays
        self._presolve = presolve.Presolve.allocate(arrays)
        self._head = self._presolve.head[0]
        self._head["tolerance"] = 10 * max(self._options["primal_tol"], _PRIMAL_TOLERANCE)
        self._struct = Struct(self._presolve)
        self._daqp_arguments: dict[tuple[int, int], tuple[np.ndarray | None, ...]] = {}

    def solve(self, rows: int) -> SolutionResult:
        """With so many of the arrays' rows. It leaves the answer in `arrays.x`."""
        self._rows = rows
        result = self._solve_definite()
        if result is FOUND:
            return result
        if not self._is_finite():
            return SolutionResult.kInvalidInput
        doubtful = result is _INFEASIBLE and self._head["least_pivot"] < _WELL_CONDITIONED
        if result is not _ERROR and not doubtful:
            return result
        H, g = self.arrays.H.copy(), self.arrays.g.copy()
        try:
            return self._solve_proximally(H, g)
        finally:
            self.arrays.H[:], self.arrays.g[:] = H, g

    def _solve_definite(self) -> SolutionResult:
        """Needs a cost that is strictly convex under the equalities."""
        state = presolve.start(self._struct, self._rows)
        while state == presolve.NEEDS_DAQP:
            u, _, flag, self._info = daqp.solve(*self._least_distance(), **self._options)
            if flag != _DAQP_OPTIMAL:
                return _FROM_DAQP.get(flag, _ERROR)
            state = presolve.resume(self._struct, u)
        return _FROM_PRESOLVE[state]

    def _least_distance(self) -> tuple[np.ndarray | None, ...]:
        p = self._presolve
        free, rows, *_ = self._head.item()
        if (free, rows) not in self._daqp_arguments:
            C = p.C[: rows * free].reshape(rows, free)
            # With no H and no f, DAQP minimises the length.
            arguments = None, None, C, p.upper[:rows], p.lower[:rows], np.zeros(rows, np.intc)
            self._daqp_arguments[free, rows] = arguments
        return self._daqp_arguments[free, rows]

    def _solve_proximally(self, H: np.ndarray, g: np.ndarray) -> SolutionResult:
        """For a cost that is semidefinite, or nearly: each step also pays for its own length."""
        qp, last = self.arrays, np.zeros(len(g))
        if not is_convex(H):
            return SolutionResult.kInvalidInput
        constraints = self._constraints()
        curvature = curvatures(H, g, constraints)
        weight, least_weight = 1.0, _LEAST_WEIGHT
        for step in range(_PROXIMAL_STEPS):
            pull = weight * curvature
            qp.H[:], qp.g[:] = H + np.diag(pull), g - pull * last
            result = self._solve_definite()
            if result is not FOUND:
                if step == 0 or weight >= 1:
                    return _ERROR if step and result is _INFEASIBLE else result
                weight = least_weight = 10 * weight  # the first step showed that it is feasible
                continue
            change, last = qp.x - last, qp.x.copy()
            slope, rounding = np.abs(g) + np.abs(H @ last), np.abs(H) @ np.abs(last)
            enough = (_STATIONARY * slope + _ROUNDING * rounding).max()
            if np.abs(pull * change).max() <= enough or not enough:
                return FOUND
            if falls_for_ever(H, g, constraints, curvature, change):
                return SolutionResult.kUnbounded
            weight = max(weight / 10, least_weight)
        return SolutionResult.kIterationLimit

    def _constraints(self) -> Constraints:
        """A, lower and upper of the variables' bounds, and then of the rows."""
        qp, rows = self.arrays, self._rows
        A = np.vstack([np.eye(len(qp.x)), qp.A[:rows]])
        return A, np.r_[qp.x_lower, qp.lower[:rows]], np.r_[qp.x_upper, qp.upper[:rows]]

    def _is_finite(self) -> bool:
        A, lower, upper = self._constraints()
        finite = all(np.isfinite(part).all() for part in (self.arrays.H, self.arrays.g, A))
        return finite and not (np.isnan(lower).any() or np.isnan(upper).any())

    def duals(self, reader: Reader) -> list[tuple[Any, np.ndarray]]:
        """After a success: each constraint's binding, and the cost's gradient in its bounds."""
        p, qp = self._presolve, self.arrays
        A, lower, upper = self._constraints()
        given, cost_unit = self._head["given"], self._head["cost_unit"]
        duals, equal = np.zeros(len(A)), lower >= upper
        if given:
            duals[p.source[:given]] = -cost_unit * p.gain[:given] * self._info["lam"]
        # The equalities were eliminated. Their duals are what balances the rest of the gradient.
        rest = qp.H @ qp.x + qp.g - duals @ A
        duals[equal] = np.linalg.lstsq((A[equal] * p.scale).T, rest * p.scale, rcond=None)[0]

        found, first = [], len(qp.x)
        for binding, constraint, _ in reader.constraints:
            found.append((binding, duals[first : first + constraint.num_constraints()]))
            first += constraint.num_constraints()
        for binding, box, columns in reader.boxes:  # the first of the tightest takes the dual
            own = np.zeros(len(columns))
            ends = zip(columns, box.lower_bound(), box.upper_bound(), strict=True)
            for k, (j, low, high) in enumerate(ends):
                if low == lower[j] if duals[j] > 0 else high == upper[j]:
                    own[k], duals[j] = duals[j], 0.0
            found.append((binding, own))
        return found
