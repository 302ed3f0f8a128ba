"""DAQP's answer. pydrake cannot fill a MathematicalProgramResult, so a subclass holds it."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from pydrake.solvers import MathematicalProgram, MathematicalProgramResult, SolutionResult, SolverId
from pydrake.symbolic import Polynomial, Variable

from seiko_drake.errors import InputError

SOLVER_ID = SolverId("DAQP")

_COST_OF = {SolutionResult.kInfeasibleConstraints: math.inf, SolutionResult.kUnbounded: -math.inf}
_TOLERANCE = 1e-4  # Drake's, for an infeasible constraint


class DaqpResult(MathematicalProgramResult):
    """Its methods are Drake's, for Python. Drake's C++ sees only whether it is a success."""

    def __init__(
        self,
        prog: MathematicalProgram,
        outcome: SolutionResult,
        x: np.ndarray,
        duals: list[tuple[Any, np.ndarray]],
    ) -> None:
        super().__init__()
        self.set_solution_result(outcome)
        self._index, self._duals = dict(prog.decision_variable_index()), duals
        if outcome == SolutionResult.kSolutionFound:
            self._x, self._cost = x.copy(), float(np.sum(prog.EvalBindings(prog.GetAllCosts(), x)))
        else:
            self._x, self._cost = np.full(len(x), np.nan), _COST_OF.get(outcome, math.nan)

    def get_solver_id(self) -> SolverId:
        return SOLVER_ID

    def get_solver_details(self) -> None:
        raise InputError("DaqpSolver gives no solver details")

    def get_optimal_cost(self) -> float:
        return self._cost

    def get_x_val(self) -> np.ndarray:
        return self._x.copy()

    def set_x_val(self, x_val: np.ndarray) -> None:
        self._x[:] = x_val

    def SetSolution(self, var: Variable, value: float) -> None:
        self._x[self._place(var)] = value

    def GetSolution(self, what: Any = None) -> Any:
        """Of all variables, or of a variable, an expression, a polynomial, or an array of them."""
        if what is None:
            return self.get_x_val()
        if isinstance(what, Variable):
            return float(self._x[self._place(what)])
        if isinstance(what, np.ndarray | list | tuple):
            items = np.asarray(what, object)
            return np.array([self.GetSolution(item) for item in items.flat]).reshape(items.shape)
        used = what.decision_variables() if isinstance(what, Polynomial) else what.GetVariables()
        known = {v: self.GetSolution(v) for v in used if v.get_id() in self._index}
        return what.EvaluatePartial(known)

    def GetDualSolution(self, constraint: Any) -> np.ndarray:
        for binding, dual in self._duals:
            if binding.evaluator() is constraint.evaluator() and _ids(binding) == _ids(constraint):
                return dual.copy()
        raise InputError("no dual solution: the solve failed, or the constraint was not part of it")

    def EvalBinding(self, binding: Any) -> np.ndarray:
        return binding.evaluator().Eval(self.GetSolution(binding.variables()))

    def GetInfeasibleConstraints(self, prog: MathematicalProgram, tol: float | None = None) -> list:
        tol = _TOLERANCE if tol is None else tol
        return [
            binding
            for binding in prog.GetAllConstraints()
            if not binding.evaluator().CheckSatisfied(self.GetSolution(binding.variables()), tol)
        ]

    def GetInfeasibleConstraintNames(
        self, prog: MathematicalProgram, tol: float | None = None
    ) -> list[str]:
        return [str(binding) for binding in self.GetInfeasibleConstraints(prog, tol)]

    def _place(self, variable: Variable) -> int:
        if variable.get_id() not in self._index:
            raise InputError(f"{variable} is no variable of the program that was solved")
        return self._index[variable.get_id()]


def _ids(binding: Any) -> list[int]:
    return [variable.get_id() for variable in binding.variables()]
