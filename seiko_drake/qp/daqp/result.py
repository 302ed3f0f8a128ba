"""Fills a MathematicalProgramResult, though pydrake has no setters for most of it.

A trivial solve by Drake gives the result its variables and its cost. The solver's id and the duals
are kept here, and three of the result's methods look here first.
"""

from __future__ import annotations

import math
import weakref
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from pydrake.solvers import (
    ClarabelSolver,
    MathematicalProgram,
    MathematicalProgramResult,
    SolutionResult,
    SolverId,
)

from seiko_drake.errors import InputError

SOLVER_ID = SolverId("DAQP")

_COST_OF = {SolutionResult.kInfeasibleConstraints: math.inf, SolutionResult.kUnbounded: -math.inf}


class _Remainder(NamedTuple):
    """What the result cannot hold itself. The methods are the result's."""

    stamp: float | None
    duals: list[tuple[Any, np.ndarray]]

    def get_solver_id(self) -> SolverId:
        return SOLVER_ID

    def get_solver_details(self) -> None:
        raise InputError("DaqpSolver gives no solver details")

    def GetDualSolution(self, constraint: Any) -> np.ndarray:
        for binding, dual in self.duals:
            if binding.evaluator() is constraint.evaluator() and _ids(binding) == _ids(constraint):
                return dual.copy()
        raise InputError("no dual solution: the solve failed, or the constraint was not part of it")


def _ids(binding: Any) -> list[int]:
    return [variable.get_id() for variable in binding.variables()]


_REMAINDERS: weakref.WeakKeyDictionary[Any, _Remainder] = weakref.WeakKeyDictionary()
_DRAKES = {
    name: getattr(MathematicalProgramResult, name)
    for name in ("get_solver_id", "get_solver_details", "GetDualSolution")
}


def _stamp(result: MathematicalProgramResult) -> float | None:
    """Tells the trivial solve from any later one that was given the same result."""
    if _DRAKES["get_solver_id"](result) != ClarabelSolver.id():
        return None
    return _DRAKES["get_solver_details"](result).solve_time


def _looking_here_first(name: str) -> Callable[..., Any]:
    def method(result: MathematicalProgramResult, *args: Any, **kwargs: Any) -> Any:
        remainder = _REMAINDERS.get(result)
        if remainder is not None and remainder.stamp == _stamp(result):
            return getattr(remainder, name)(*args, **kwargs)
        return _DRAKES[name](result, *args, **kwargs)

    method.__doc__ = _DRAKES[name].__doc__
    return method


_METHODS = {name: _looking_here_first(name) for name in _DRAKES}
_Result = type(MathematicalProgramResult)("DaqpResult", (MathematicalProgramResult,), _METHODS)


def fill(
    result: MathematicalProgramResult | None,
    prog: MathematicalProgram,
    outcome: SolutionResult,
    x: np.ndarray,
    duals: list[tuple[Any, np.ndarray]],
) -> MathematicalProgramResult:
    """Fills `result`, or a new one."""
    if result is None:
        result = _Result()
    elif not isinstance(result, _Result):  # it cannot change class, so Drake's class must look here
        for name, method in _METHODS.items():
            setattr(MathematicalProgramResult, name, method)
    if outcome == SolutionResult.kSolutionFound:
        cost = float(np.sum(prog.EvalBindings(prog.GetAllCosts(), x)))
    else:
        cost, x = _COST_OF.get(outcome, math.nan), np.full(len(x), np.nan)
    trivial, variables = MathematicalProgram(), prog.decision_variables()
    trivial.AddDecisionVariables(variables)
    trivial.AddQuadraticCost(np.eye(len(x)), np.zeros(len(x)), cost, variables, is_convex=True)
    ClarabelSolver().Solve(trivial, None, None, result)
    result.set_solution_result(outcome)
    result.set_x_val(x)
    _REMAINDERS[result] = _Remainder(_stamp(result), duals)
    return result
