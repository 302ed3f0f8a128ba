"""A QP in a MathematicalProgram that is built once and updated in place, and its solvers."""

from __future__ import annotations

from enum import Enum
from typing import NamedTuple

import numpy as np
from pydrake.solvers import (
    ClarabelSolver,
    MathematicalProgram,
    OsqpSolver,
    SolutionResult,
    SolverOptions,
)

from seiko_drake.control.daqp_solver import DenseDaqp, dense_arrays
from seiko_drake.control.kernel import kernel, piece
from seiko_drake.control.settings import SOLVERS, Settings

TOLERANCE = 1e-4
"""How far an answer may break a row, in the row's units, before it counts as no answer."""

WATCH_TICKS = 100.0
"""How long an inequality stays in the program after it last bound."""

_FOUND, _INFEASIBLE = SolutionResult.kSolutionFound, SolutionResult.kInfeasibleConstraints


class Answer(Enum):
    SOLVED = 0
    FELL_BACK = 1
    INFEASIBLE = 2
    FAILED = 3


class QpArrays(NamedTuple):
    """min ½ xᵀHx + gᵀx with x_lower ≤ x ≤ x_upper and lower ≤ A x ≤ upper. Equalities are first."""

    H: np.ndarray
    g: np.ndarray
    A: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    x_lower: np.ndarray
    x_upper: np.ndarray
    x: np.ndarray


class Qp:
    """Fill `arrays`, call `solve`, read `arrays.x`.

    Most inequalities are far from binding, so the program holds only the watched ones. Every
    answer is checked against all of them; a broken one is watched and the QP solved again. The
    result is that of the whole QP.
    """

    def __init__(self, variables: int, equalities: int, inequalities: int, settings: Settings):
        n, rows = variables, equalities + inequalities
        self._lower, self._upper = np.full(n + rows, -np.inf), np.full(n + rows, np.inf)
        self.arrays = a = QpArrays(
            H=np.eye(n),
            g=np.zeros(n),
            A=np.zeros((rows, n)),
            lower=np.zeros(rows),
            upper=np.zeros(rows),
            x_lower=self._lower[:n],
            x_upper=self._upper[:n],
            x=np.zeros(n),
        )
        self._A = np.zeros((rows, n))
        self._equalities = equalities
        self._settings = settings
        self._order = [settings.solver, *(name for name in SOLVERS if name != settings.solver)]
        self._sized: dict[int, tuple] = {}

        self.program = prog = MathematicalProgram()
        self.variables = x = prog.NewContinuousVariables(n, "x")
        self.extended = False
        """Set it when others have added to `program`."""
        self._cost = prog.AddQuadraticCost(a.H, a.g, x, is_convex=True).evaluator()
        self._bounds = prog.AddBoundingBoxConstraint(a.x_lower, a.x_upper, x).evaluator()
        self._equal = prog.AddLinearEqualityConstraint(
            a.A[:equalities], a.lower[:equalities], x
        ).evaluator()
        self._unequal = prog.AddLinearConstraint(a.A[:0], a.lower[:0], a.upper[:0], x).evaluator()
        self._held = 0

    def solve(self, watch: np.ndarray, *, trust_infeasible: bool = False) -> Answer:
        """Tries the chosen solver, then the others.

        `watch` has a countdown for each inequality, and belongs to the caller's state. With
        `trust_infeasible`, a solver's word that there is no answer ends the search.
        """
        for name in self._order:
            result = self._solve_with(name, watch)
            if result == _FOUND:
                return Answer.SOLVED if name == self._order[0] else Answer.FELL_BACK
            if result == _INFEASIBLE and trust_infeasible:
                return Answer.INFEASIBLE
        return Answer.FAILED

    def _solve_with(self, name: str, watch: np.ndarray) -> SolutionResult:
        a, equalities = self.arrays, self._equalities
        while True:
            rows = _gather(a, equalities, watch, self._A, self._lower, self._upper)
            if rows < 0:
                return SolutionResult.kInvalidInput
            daqp, arrays, equal, unequal = self._sized.get(rows) or self._make_views(rows)
            self._cost.UpdateCoefficients(a.H.T, a.g, 0.0, True)
            self._bounds.set_bounds(a.x_lower, a.x_upper)
            self._equal.UpdateCoefficients(*equal)
            if rows > equalities or self._held > equalities:
                self._unequal.UpdateCoefficients(*unequal)
            self._held = rows
            if name != "daqp":
                result, x = self._solve_with_drake(name)
            elif self.extended:
                arrays = dense_arrays(self.program)
                result, x = self._new_daqp(len(arrays[1]), len(arrays[2])).solve(*arrays)
            else:
                result, x = daqp.solve(*arrays)  # the program's own data, without reading it back
            if result != _FOUND:
                return result
            missed = _check(a, equalities, watch, x)
            if missed <= 0:
                return SolutionResult.kSolverSpecificError if missed else _FOUND

    def _make_views(self, rows: int) -> tuple:
        a, m, n = self.arrays, self._equalities, len(self.variables)
        A, lower, upper = self._A[:rows], self._lower[: n + rows], self._upper[: n + rows]
        self._sized[rows] = (
            self._new_daqp(n, rows),
            (a.H, a.g, A, lower, upper),
            (A[:m], lower[n : n + m]),
            (A[m:], lower[n + m :], upper[n + m :]),
        )
        return self._sized[rows]

    def _new_daqp(self, variables: int, rows: int) -> DenseDaqp:
        return DenseDaqp(variables, rows, iter_limit=int(self._settings.max_iterations))

    def _solve_with_drake(self, name: str) -> tuple[SolutionResult, np.ndarray]:
        options, iterations = SolverOptions(), int(self._settings.max_iterations)
        if name == "osqp":
            solver = OsqpSolver()
            values = {"eps_abs": 1e-7, "eps_rel": 1e-9, "max_iter": 20 * iterations}
            values["polishing"] = 0  # it prints to the terminal
            self.program.ClearVariableScaling()
            for variable, h in zip(self.variables, np.diag(self.arrays.H), strict=True):
                self.program.SetVariableScaling(variable, h**-0.5)
        else:
            solver = ClarabelSolver()
            values = {"max_iter": iterations, "max_threads": 1}
            self.program.ClearVariableScaling()
        for key, value in values.items():
            options.SetOption(solver.solver_id(), key, value)
        result = solver.Solve(self.program, None, options)
        return result.get_solution_result(), result.get_x_val()


@piece
def row_times(row: np.ndarray, x: np.ndarray) -> float:
    total = 0.0
    for j in range(len(row)):
        total += row[j] * x[j]
    return total


@piece
def add_square(qp: QpArrays, row: np.ndarray, target: float, weight: float) -> None:
    """Adds the cost ½ weight (row · x − target)², where `row` covers the first variables."""
    H, g = qp.H, qp.g
    for i in range(len(row)):
        factor = weight * row[i]
        if factor != 0:
            g[i] -= factor * target
            for j in range(len(row)):
                H[i, j] += factor * row[j]


@piece
def add_variable_square(qp: QpArrays, i: int, target: float, weight: float) -> None:
    """Adds the cost ½ weight (x_i − target)²."""
    qp.H[i, i] += weight
    qp.g[i] -= weight * target


@piece
def clear(qp: QpArrays) -> None:
    """No cost, and rows that ask for nothing."""
    qp.H.fill(0.0)
    qp.g.fill(0.0)
    qp.A.fill(0.0)
    qp.lower.fill(-np.inf)
    qp.upper.fill(np.inf)


@kernel
def _gather(
    qp: QpArrays,
    equalities: int,
    watch: np.ndarray,
    A: np.ndarray,
    lower: np.ndarray,
    upper: np.ndarray,
) -> int:
    """Copies the equalities and the watched rows. Returns how many, or −1 if there is a NaN."""
    n, rows, total = len(qp.g), 0, 0.0
    for i in range(n):
        total += row_times(qp.H[i], qp.g) + min(qp.x_upper[i] - qp.x_lower[i], 1.0)
    for i in range(len(qp.A)):
        if i < equalities or watch[i - equalities] > 0:
            for j in range(n):
                A[rows, j] = qp.A[i, j]
                total += qp.A[i, j]
            lower[n + rows], upper[n + rows] = qp.lower[i], qp.upper[i]
            total += min(qp.upper[i] - qp.lower[i], 1.0)
            rows += 1
    return rows if np.isfinite(total) else -1


@kernel
def _check(qp: QpArrays, equalities: int, watch: np.ndarray, x: np.ndarray) -> int:
    """Keeps x, and counts the unwatched rows that it breaks. −1 if it is no answer at all."""
    for j in range(len(qp.x)):
        if not (
            qp.x_lower[j] - TOLERANCE <= x[j] <= qp.x_upper[j] + TOLERANCE and abs(x[j]) < 1e12
        ):
            return -1
        qp.x[j] = min(max(x[j], qp.x_lower[j]), qp.x_upper[j])
    missed = 0
    for i in range(len(qp.A)):
        value = row_times(qp.A[i], x)
        spare = min(value - qp.lower[i], qp.upper[i] - value)
        watched = i < equalities or watch[i - equalities] > 0
        if np.isnan(spare) or (watched and spare < -TOLERANCE):
            return -1
        if i >= equalities and spare < TOLERANCE:
            missed += spare < 0 and not watched
            watch[i - equalities] = WATCH_TICKS
    if not missed:
        for i in range(len(watch)):
            watch[i] = max(watch[i] - 1, 0.0)
    return missed
