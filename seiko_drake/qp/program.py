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

from seiko_drake.kernels.compile import Handle, inline, kernel, pack
from seiko_drake.kernels.linear import add_scaled, row_times
from seiko_drake.kernels.spatial import is_finite
from seiko_drake.qp.daqp_solver import FOUND, ReducedDaqp, solve_program
from seiko_drake.qp.presolve import INFEASIBLE, add_bound, add_row, drop_rows, expand, reduce_cost
from seiko_drake.qp.solvers import SOLVERS

TOLERANCE = 1e-4
"""How far an answer may break a row, in the row's units, before it counts as no answer."""

WATCH_TICKS = 100.0
"""How long an inequality stays in the program after it last bound."""

_WRONG = SolutionResult.kSolverSpecificError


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

    def __init__(
        self,
        variables: int,
        equalities: int,
        inequalities: int,
        watch: np.ndarray,
        solver: str,
        max_iterations: int,
    ) -> None:
        """`watch` belongs to the caller's state: a countdown for each variable, then each row."""
        n, rows = variables, equalities + inequalities
        self.arrays = a = QpArrays(
            H=np.eye(n),
            g=np.zeros(n),
            A=np.zeros((rows, n)),
            lower=np.zeros(rows),
            upper=np.zeros(rows),
            x_lower=np.full(n, -np.inf),
            x_upper=np.full(n, np.inf),
            x=np.zeros(n),
        )
        self._watched = np.zeros((inequalities, n)), np.zeros(inequalities), np.zeros(inequalities)
        self._iterations = int(max_iterations)
        self._daqp = ReducedDaqp(n, inequalities, iter_limit=self._iterations)
        self._handle = pack((a, equalities, watch, self._watched, self._daqp.reduction))
        self._order = [solver, *(name for name in SOLVERS if name != solver)]
        self._cost_views = a.H.T, a.g, 0.0, True
        self._equal_views = a.A[:equalities], a.lower[:equalities]

        self.program = prog = MathematicalProgram()
        self.variables = x = prog.NewContinuousVariables(n, "x")
        self.extended = False
        """Set it when others have added to `program`."""
        self._cost = prog.AddQuadraticCost(a.H, a.g, x, is_convex=True).evaluator()
        self._bounds = prog.AddBoundingBoxConstraint(a.x_lower, a.x_upper, x).evaluator()
        self._equal = prog.AddLinearEqualityConstraint(*self._equal_views, x).evaluator()
        self._unequal = prog.AddLinearConstraint(a.A[:1], a.lower[:1], a.upper[:1], x).evaluator()
        self._held = 1  # Drake would drop a constraint that began with no rows

    def solve(self, *, trust_infeasible: bool = False) -> Answer:
        """Tries the chosen solver, then the others.

        With `trust_infeasible`, a solver's word that there is no answer ends the search.
        """
        for name in self._order:
            result = self._solve_with(name)
            if result is None:
                return Answer.SOLVED if name == self._order[0] else Answer.FELL_BACK
            if result == SolutionResult.kInfeasibleConstraints and trust_infeasible:
                return Answer.INFEASIBLE
        return Answer.FAILED

    def _solve_with(self, name: str) -> SolutionResult | None:
        """Returns what went wrong, if anything did."""
        handle, fresh = self._handle, True
        # With nothing added to it, DAQP gets the program's data without reading it back.
        direct = name == "daqp" and not self.extended
        while True:
            rows, trouble = _prepare(handle, direct, fresh)
            if rows < 0:
                return SolutionResult.kInvalidInput
            self._update_program(rows, fresh)
            if trouble:
                infeasible = trouble == INFEASIBLE
                return SolutionResult.kInfeasibleConstraints if infeasible else _WRONG
            if direct:
                result, answer = self._daqp.solve()
            elif name == "daqp":
                result, answer = solve_program(self.program, iter_limit=self._iterations)
            else:
                result, answer = self._solve_with_drake(name)
            if result is not FOUND and result != FOUND:
                return result
            missed, fresh = _accept(handle, direct, answer), False
            if missed <= 0:
                return _WRONG if missed else None

    def _update_program(self, rows: int, fresh: bool) -> None:
        if fresh:
            self._cost.UpdateCoefficients(*self._cost_views)
            self._bounds.set_bounds(self.arrays.x_lower, self.arrays.x_upper)
            self._equal.UpdateCoefficients(*self._equal_views)
        if rows or self._held:
            A, lower, upper = self._watched
            self._unequal.UpdateCoefficients(A[:rows], lower[:rows], upper[:rows])
            self._held = rows

    def _solve_with_drake(self, name: str) -> tuple[SolutionResult, np.ndarray]:
        options, iterations = SolverOptions(), self._iterations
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


@inline
def add_square(qp: QpArrays, row: np.ndarray, target: float, weight: float) -> None:
    """Adds the cost ½ weight (row · x − target)², where `row` covers the first variables."""
    H, g = qp.H, qp.g
    for i in range(len(row)):
        g[i] -= weight * row[i] * target
        add_scaled(H[i, : len(row)], weight * row[i], row)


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


@kernel
def _prepare(handle: Handle, reduce: bool, fresh: bool) -> tuple[int, int]:
    """Gathers the watched rows, and presolves if asked to.

    Returns how many there are, or −1 if the program would hold a NaN, and the presolve's trouble.
    """
    qp, equalities, watch, (A, lower, upper), reduction = handle.content
    n, rows, total = len(qp.g), 0, 0.0
    for j in range(n):
        total += row_times(qp.H[j], qp.g) + min(qp.x_upper[j] - qp.x_lower[j], 1.0)
    for i in range(len(qp.A)):
        total += min(qp.upper[i] - qp.lower[i], 1.0)
        if i >= equalities and watch[n + i - equalities] == 0:
            continue
        total += row_times(qp.A[i], qp.g)
        if i >= equalities:
            for j in range(n):
                A[rows, j] = qp.A[i, j]
            lower[rows], upper[rows] = qp.lower[i], qp.upper[i]
            rows += 1
    if not is_finite(total):
        return -1, 0
    if not reduce:
        return rows, 0
    if fresh:
        trouble = reduce_cost(reduction, qp.H, qp.g, qp.A[:equalities], qp.lower[:equalities])
        if trouble:
            return rows, trouble
    drop_rows(reduction)
    feasible = True
    for j in range(n):
        if watch[j] > 0:
            feasible &= add_bound(reduction, j, qp.x_lower[j], qp.x_upper[j])
    for i in range(rows):
        feasible &= add_row(reduction, A[i], lower[i], upper[i])
    return rows, 0 if feasible else INFEASIBLE


@kernel
def _accept(handle: Handle, reduced: bool, answer: np.ndarray) -> int:
    """Writes x, and counts the unwatched limits that it breaks. −1 if it is no answer at all."""
    qp, equalities, watch, _, reduction = handle.content
    x, n, missed = qp.x, len(qp.x), 0
    if reduced:
        expand(reduction, answer, x)
    else:
        for j in range(n):
            x[j] = answer[j]
    if not is_finite(row_times(x, x)):
        return -1
    for i in range(equalities):
        if abs(row_times(qp.A[i], x) - qp.lower[i]) > TOLERANCE:
            return -1
    for k in range(n + len(qp.A) - equalities):
        if k < n:
            spare = min(x[k] - qp.x_lower[k], qp.x_upper[k] - x[k])
        else:
            i = k - n + equalities
            value = row_times(qp.A[i], x)
            if not is_finite(value):
                return -1
            spare = min(value - qp.lower[i], qp.upper[i] - value)
        if spare < -TOLERANCE and watch[k] > 0:
            return -1
        if spare < TOLERANCE:
            missed += spare < 0 and watch[k] == 0
            watch[k] = WATCH_TICKS
    if not missed:
        for j in range(n):
            x[j] = min(max(x[j], qp.x_lower[j]), qp.x_upper[j])
        for k in range(len(watch)):
            watch[k] = max(watch[k] - 1, 0.0)
    return missed
