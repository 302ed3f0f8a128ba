"""DAQP, a dual active-set solver (Arnström, Bemporad and Axehill, 2022), as a Drake solver."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import daqp
import numpy as np
from pydrake.solvers import (
    MathematicalProgram,
    MathematicalProgramResult,
    ProgramAttribute,
    SolutionResult,
    SolverId,
    SolverInterface,
    SolverOptions,
)

from seiko_drake.errors import InputError
from seiko_drake.qp.arrays import QpArrays
from seiko_drake.qp.daqp.reader import Reader
from seiko_drake.qp.daqp.result import SOLVER_ID, DaqpResult
from seiko_drake.qp.daqp.semidefinite import is_convex
from seiko_drake.qp.daqp.workspace import FOUND, Workspace

_SUPPORTED = {
    ProgramAttribute.kLinearCost,
    ProgramAttribute.kQuadraticCost,
    ProgramAttribute.kLinearConstraint,
    ProgramAttribute.kLinearEqualityConstraint,
}


class DaqpSolver(SolverInterface):
    """Solves any convex QP or LP. Options go by DAQP's own names, under `DaqpSolver.id()`."""

    def __init__(self) -> None:
        SolverInterface.__init__(self)

    @staticmethod
    def id() -> SolverId:
        return SOLVER_ID

    def solver_id(self) -> SolverId:
        return SOLVER_ID

    def available(self) -> bool:
        return True

    def enabled(self) -> bool:
        return True

    def AreProgramAttributesSatisfied(self, prog: MathematicalProgram) -> bool:
        return not self.ExplainUnsatisfiedProgramAttributes(prog)

    def ExplainUnsatisfiedProgramAttributes(self, prog: MathematicalProgram) -> str:
        if others := sorted(item.name for item in set(prog.required_capabilities()) - _SUPPORTED):
            return f"DAQP solves QPs only, and this program has {', '.join(others)}"
        doubtful = [cost for cost in prog.quadratic_costs() if not cost.evaluator().is_convex()]
        if doubtful:  # the other costs may make up for it
            reader = Reader(prog)
            reader.read()
            if np.isfinite(reader.arrays.H).all() and not is_convex(reader.arrays.H):
                cost = " ".join(str(doubtful[0]).split())
                return f"DAQP solves convex QPs only, and the cost {cost:.200} is non-convex"
        return ""

    def Solve(
        self,
        prog: MathematicalProgram,
        initial_guess: np.ndarray | None = None,
        solver_options: SolverOptions | None = None,
        result: MathematicalProgramResult | None = None,
    ) -> MathematicalProgramResult:
        """As Drake's solvers, but it fills no `result` of yours. The guess is not used."""
        if result is not None:
            raise InputError(
                "DaqpSolver cannot fill a result that is passed in, since pydrake has no setters "
                "for it; write `result = solver.Solve(prog)`"
            )
        if complaint := self.ExplainUnsatisfiedProgramAttributes(prog):
            raise InputError(complaint)
        if not prog.num_vars():
            raise InputError("the program has no variables; add some")
        prepared = Prepared(prog, solver_options)
        outcome, x = prepared.solve()
        return DaqpResult(prog, outcome, x, prepared.duals() if outcome is FOUND else [])


class Prepared:
    """What `DaqpSolver` solves a program with. It can be kept until a binding comes or goes."""

    def __init__(self, prog: MathematicalProgram, solver_options: SolverOptions | None) -> None:
        self._options, self._reader = _options(prog, solver_options), Reader(prog)
        self._workspace = Workspace(self._reader.arrays, self._options)
        self._read: Callable[[], tuple[QpArrays, int]] = self._reader.read

    def read_with(self, read: Callable[[], tuple[QpArrays, int]]) -> None:
        """In place of the program, it then solves these arrays, with this number of rows."""
        self._read, self._workspace = read, Workspace(read()[0], self._options)

    def solve(self) -> tuple[SolutionResult, np.ndarray]:
        arrays, rows = self._read()
        if self._workspace.arrays is not arrays:
            self._workspace = Workspace(arrays, self._options)
        return self._workspace.solve(rows), arrays.x

    def duals(self) -> list[tuple[Any, np.ndarray]]:
        return self._workspace.duals(self._reader)


def _options(prog: MathematicalProgram, solver_options: SolverOptions | None) -> dict[str, Any]:
    options: dict[str, Any] = {}
    for source in (prog.solver_options(), solver_options or SolverOptions()):
        options |= source.options.get(SOLVER_ID.name(), {})
    for key, value in options.items():
        try:  # now, since an easy program never reaches DAQP
            daqp.solve(np.eye(1), np.zeros(1), np.eye(1), np.ones(1), **{key: value})
        except TypeError:
            raise InputError(f"DAQP does not take the option {key} = {value!r}") from None
    return options
