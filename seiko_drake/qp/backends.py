"""The three solvers, each set up to solve one MathematicalProgram at every tick."""

from __future__ import annotations

from typing import Protocol

import numpy as np
from pydrake.solvers import (
    ClarabelSolver,
    MathematicalProgram,
    OsqpSolver,
    SolutionResult,
    SolverInterface,
    SolverOptions,
)

from seiko_drake.qp.arrays import TOLERANCE
from seiko_drake.qp.daqp_solver import FOUND, DaqpSolver, Prepared

_OSQP_ITERATIONS = 20  # for each of DAQP's: they are many and cheap


class Backend(Protocol):
    interface: SolverInterface

    def __init__(self, prog: MathematicalProgram, iterations: int) -> None:
        """It lasts until a binding comes or goes."""

    def solve(self) -> tuple[SolutionResult, np.ndarray]:
        """How it went, and x. `FOUND` means that x was checked against the program."""


def _options(solver: SolverInterface, **values: float) -> SolverOptions:
    options = SolverOptions()
    for key, value in values.items():
        options.SetOption(solver.solver_id(), key, value)
    return options


class Daqp(Prepared):
    interface = DaqpSolver()

    def __init__(self, prog: MathematicalProgram, iterations: int) -> None:
        super().__init__(prog, _options(self.interface, iter_limit=iterations))


class Osqp:
    interface = OsqpSolver()

    def __init__(self, prog: MathematicalProgram, iterations: int) -> None:
        self._prog = prog
        self._options = _options(
            self.interface,
            eps_abs=1e-7,
            eps_rel=1e-9,
            max_iter=_OSQP_ITERATIONS * iterations,
            polishing=0,  # it prints to the terminal
        )

    def solve(self) -> tuple[SolutionResult, np.ndarray]:
        prog, cost = self._prog, self._prog.quadratic_costs()[0]
        for variable, h in zip(cost.variables(), np.diag(cost.evaluator().Q()), strict=True):
            prog.SetVariableScaling(variable, h**-0.5 if h > 0 else 1.0)
        try:
            return _solve_and_check(self.interface, prog, self._options)
        finally:
            prog.ClearVariableScaling()


class Clarabel:
    interface = ClarabelSolver()

    def __init__(self, prog: MathematicalProgram, iterations: int) -> None:
        self._prog = prog
        self._options = _options(self.interface, max_iter=iterations, max_threads=1)

    def solve(self) -> tuple[SolutionResult, np.ndarray]:
        return _solve_and_check(self.interface, self._prog, self._options)


def _solve_and_check(
    solver: SolverInterface, prog: MathematicalProgram, options: SolverOptions
) -> tuple[SolutionResult, np.ndarray]:
    result = solver.Solve(prog, None, options)
    x = result.get_x_val()
    if not result.is_success():
        return result.get_solution_result(), x
    if not (np.isfinite(x).all() and prog.CheckSatisfied(prog.GetAllConstraints(), x, TOLERANCE)):
        return SolutionResult.kSolverSpecificError, x
    for box in prog.bounding_box_constraints():
        columns, ends = prog.FindDecisionVariableIndices(box.variables()), box.evaluator()
        x[columns] = np.clip(x[columns], ends.lower_bound(), ends.upper_bound())
    return FOUND, x


BACKENDS: dict[str, type[Backend]] = {"daqp": Daqp, "osqp": Osqp, "clarabel": Clarabel}
