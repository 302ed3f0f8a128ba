"""A QP in a MathematicalProgram that is built once and updated in place."""

from __future__ import annotations

import functools
import logging
from collections.abc import Callable, Sequence
from enum import Enum
from typing import Any, NamedTuple

import numpy as np
from pydrake.solvers import MathematicalProgram, SolutionResult

from seiko_drake.errors import InputError
from seiko_drake.kernels.compile import kernel
from seiko_drake.kernels.linear import row_times
from seiko_drake.kernels.spatial import is_finite
from seiko_drake.kernels.struct import Struct
from seiko_drake.qp.arrays import TOLERANCE, QpArrays
from seiko_drake.qp.backends import BACKENDS, FOUND, Backend, Daqp
from seiko_drake.qp.solvers import SOLVERS

WATCH_TICKS = 100.0
"""How long an inequality stays in the program after it last bound."""

_NOT_FINITE = -1  # in place of a number of rows


class Answer(Enum):
    SOLVED = 0
    FELL_BACK = 1
    INFEASIBLE = 2
    FAILED = 3


class _WatchList(NamedTuple):
    """The rows that the program holds: the equalities, then the watched inequalities."""

    qp: QpArrays
    equalities: int
    countdown: np.ndarray
    """[inequality]: the ticks for which it is still held."""
    held: QpArrays
    """What is written to the program. It shares the cost and the bounds with `qp`."""
    transposed: np.ndarray
    """Of `held.A`. Drake takes a matrix that is stored by column without a copy."""


class Qp:
    """Fill `arrays`, with the equalities first. Call `solve`, and read `arrays.x`.

    DAQP gets the arrays directly. They are written into `program` for another solver, and once
    somebody has taken it, who may change it.

    Most inequalities are far from binding, so a solver gets only the watched ones. An answer that
    breaks another makes that one watched, and it is solved again. The result is the whole QP's.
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
        """`watch` belongs to the caller's state. It needs an entry for each inequality."""
        if len(watch) < inequalities:
            raise ValueError(f"watch has {len(watch)} entries, for {inequalities} inequalities")
        self.arrays = a = QpArrays.allocate(variables, equalities + inequalities)
        self._watched = _WatchList(
            qp=a,
            equalities=int(equalities),
            countdown=watch[:inequalities],
            held=a._replace(A=a.A.copy(), lower=a.lower.copy(), upper=a.upper.copy(), x=a.x.copy()),
            transposed=np.zeros(a.A.T.shape),
        )
        self._watch_list = Struct(self._watched)

        self._program = prog = MathematicalProgram()
        self.variables = x = prog.NewContinuousVariables(variables, "x")
        self._cost_arguments = a.H.T, a.g, 0.0, True
        self._equality_arguments = self._rows(0, equalities)[:2]
        self._cost = prog.AddQuadraticCost(a.H, a.g, x, is_convex=True).evaluator()
        self._bounds = prog.AddBoundingBoxConstraint(a.x_lower, a.x_upper, x).evaluator()
        self._equalities = prog.AddLinearEqualityConstraint(
            *self._equality_arguments, x
        ).evaluator()
        self._inequality_arguments = [
            self._rows(equalities, equalities + count) for count in range(inequalities + 1)
        ]
        self._held, self._gathered = 0, False
        placeholder = np.zeros((1, variables)), [0.0], [0.0]  # Drake would drop one with no rows
        self._inequalities = prog.AddLinearConstraint(*placeholder, x).evaluator()

        self._order = [solver, *(name for name in SOLVERS if name != solver)]
        self._iterations = int(max_iterations)
        self._shared = False
        self._bindings: Any = None
        self._choose_solvers()

    def _rows(self, first: int, end: int) -> tuple[np.ndarray, ...]:
        *_, held, transposed = self._watched
        return transposed.T[first:end], held.lower[first:end], held.upper[first:end]

    @property
    def program(self) -> MathematicalProgram:
        """Whoever takes it may add or remove costs, constraints and variables at any time."""
        if not self._shared:
            self._shared, self._bindings = True, None  # so that the solvers are set up again
            if self._gathered:
                self._write()
        return self._program

    def solve(
        self, *, trust_infeasible: bool = False, updates: Sequence[Callable[[], None]] = ()
    ) -> Answer:
        """Writes the program, lets `updates` change it, and tries the solvers in turn.

        With `trust_infeasible`, a solver's word that there is no answer ends the search.
        """
        if not self._gather():
            return Answer.FAILED
        if self._shared:
            self._write()
        for update in updates:
            update()
        if self._shared and self._list_bindings() != self._bindings:
            self._choose_solvers()
        for solver in self._solvers:
            result = self._solve_with(solver)
            if result is FOUND:
                return Answer.SOLVED if solver is self._solvers[0] else Answer.FELL_BACK
            if result == SolutionResult.kInfeasibleConstraints and trust_infeasible:
                return Answer.INFEASIBLE
            if result == SolutionResult.kInvalidInput:
                self._choose_solvers()  # raises if an update has made the cost non-convex
                break
        return Answer.FAILED

    def _solve_with(self, solver: Backend) -> SolutionResult:
        while True:
            if not self._shared and not isinstance(solver, Daqp):
                self._write()
            result, x = solver.solve()
            if result is not FOUND:
                return result
            missed = _check_unwatched(self._watch_list, x)
            if not missed:
                return FOUND
            if missed == _NOT_FINITE or not self._gather():
                return SolutionResult.kInvalidInput
            if self._shared:
                self._write_inequalities()

    def _gather(self) -> bool:
        """False if the program would hold a NaN."""
        self._held = _gather_watched(self._watch_list)
        self._gathered = self._held != _NOT_FINITE
        return self._gathered

    def _write(self) -> None:
        self._write_inequalities()
        self._cost.UpdateCoefficients(*self._cost_arguments)
        self._bounds.set_bounds(self.arrays.x_lower, self.arrays.x_upper)
        self._equalities.UpdateCoefficients(*self._equality_arguments)

    def _write_inequalities(self) -> None:
        self._inequalities.UpdateCoefficients(*self._inequality_arguments[self._held])

    def _list_bindings(self) -> tuple[Any, ...]:
        prog = self._program
        return prog.num_vars(), prog.GetAllCosts(), prog.GetAllConstraints()

    def _choose_solvers(self) -> None:
        """Keeps those that can take the program."""
        prog, order = self._program, self._order
        interfaces = {name: BACKENDS[name].interface for name in order}
        able = [name for name in order if interfaces[name].AreProgramAttributesSatisfied(prog)]
        if able[:1] != order[:1]:
            why = interfaces[order[0]].ExplainUnsatisfiedProgramAttributes(prog).rstrip(".")
            if not able:
                raise InputError(
                    f"no solver can take an extension's program. {why}. Add only convex costs, "
                    "and linear or conic constraints"
                )
            _warn_once(f"{why}. {able[0]} solves it instead.")
        self._solvers = [BACKENDS[name](prog, self._iterations) for name in able]
        self._bindings = self._list_bindings()
        for solver in self._solvers:
            if isinstance(solver, Daqp) and not self._shared:
                solver.read_with(self._written)

    def _written(self) -> tuple[QpArrays, int]:
        return self._watched.held, self._watched.equalities + self._held


@functools.cache
def _warn_once(message: str) -> None:
    logging.getLogger("seiko_drake").warning(message)


@kernel
def _gather_watched(watched: Struct[_WatchList]) -> int:
    """Copies the rows that the program holds, and returns how many are inequalities."""
    qp, held, rows, total = watched.qp, watched.held, 0, 0.0  # a NaN anywhere reaches `total`
    for j in range(len(qp.g)):
        total += row_times(qp.H[j], qp.g) + min(qp.x_upper[j] - qp.x_lower[j], 1.0)
    for i in range(len(qp.A)):
        k = i - watched.equalities
        total += min(qp.upper[i] - qp.lower[i], 1.0) + (qp.lower[i] if k < 0 else 0.0)
        if k < 0 or watched.countdown[k] > 0:
            total += row_times(qp.A[i], qp.g)
            for j in range(len(qp.g)):
                watched.transposed[j, rows] = held.A[rows, j] = qp.A[i, j]
            held.lower[rows], held.upper[rows] = qp.lower[i], qp.lower[i] if k < 0 else qp.upper[i]
            rows += 1
    return rows - watched.equalities if is_finite(total) else _NOT_FINITE


@kernel
def _check_unwatched(watched: Struct[_WatchList], answer: np.ndarray) -> int:
    """Writes x, watches the inequalities that bind, and counts those that the program lacked."""
    qp, countdown, missed = watched.qp, watched.countdown, 0
    for j in range(len(qp.x)):
        qp.x[j] = answer[j]
    for k in range(len(countdown)):
        i = watched.equalities + k
        value = row_times(qp.A[i], qp.x)
        if not is_finite(value):
            return _NOT_FINITE
        slack = min(value - qp.lower[i], qp.upper[i] - value)
        if slack < TOLERANCE:
            missed += slack < 0 and countdown[k] <= 0
            countdown[k] = WATCH_TICKS
    if not missed:
        for k in range(len(countdown)):
            countdown[k] = max(countdown[k] - 1, 0.0)
    return missed
