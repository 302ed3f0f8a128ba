"""DAQP, a dual active-set solver (Arnström, Bemporad and Axehill, 2022), as a Drake solver."""

from __future__ import annotations

from typing import Any

import daqp
import numpy as np
from pydrake.solvers import (
    ClarabelSolver,
    MathematicalProgram,
    MathematicalProgramResult,
    ProgramAttribute,
    SolutionResult,
    SolverId,
    SolverInterface,
    SolverOptions,
)

from seiko_drake.control.kernel import kernel
from seiko_drake.errors import SeikoError

_ID = SolverId("DAQP")
_EQUALITY = 5
_RESULTS = {
    1: SolutionResult.kSolutionFound,
    -1: SolutionResult.kInfeasibleConstraints,
    -3: SolutionResult.kUnbounded,
    -4: SolutionResult.kIterationLimit,
    -6: SolutionResult.kInfeasibleConstraints,
}
_SUPPORTED = {
    ProgramAttribute.kLinearCost,
    ProgramAttribute.kQuadraticCost,
    ProgramAttribute.kLinearConstraint,
    ProgramAttribute.kLinearEqualityConstraint,
}


class DenseDaqp:
    """Solves min ½ xᵀHx + gᵀx with lower ≤ (x, A x) ≤ upper, for arrays of one size."""

    def __init__(self, variables: int, rows: int, **options: Any) -> None:
        size = variables + rows
        self._scale = np.empty(variables)
        self._scaled = (
            np.empty((variables, variables)),
            np.empty(variables),
            np.empty((rows, variables)),
            np.empty(size),
            np.empty(size),
            np.empty(size, np.intc),
        )
        self._options = {"primal_tol": 1e-8, **options}

    def solve(self, *arrays: np.ndarray) -> tuple[SolutionResult, np.ndarray]:
        """Takes H, g, A, lower and upper. Returns how it went, and x."""
        if not _equilibrate(*arrays, self._scale, *self._scaled):
            return SolutionResult.kInvalidInput, np.full_like(self._scale, np.nan)
        x, _, flag, _ = daqp.solve(*self._scaled, **self._options)
        x *= self._scale
        return _RESULTS.get(flag, SolutionResult.kSolverSpecificError), x


@kernel
def _equilibrate(
    H: np.ndarray,
    g: np.ndarray,
    A: np.ndarray,
    lower: np.ndarray,
    upper: np.ndarray,
    scale: np.ndarray,
    H_out: np.ndarray,
    g_out: np.ndarray,
    A_out: np.ndarray,
    upper_out: np.ndarray,
    lower_out: np.ndarray,
    sense: np.ndarray,
) -> bool:
    """Gives H a unit diagonal and A unit rows, or DAQP can cycle. False if there is a NaN."""
    n, total = len(g), 0.0
    for i in range(n):
        scale[i] = 1 / np.sqrt(H[i, i]) if H[i, i] > 0 else 1.0
    for i in range(n):
        for j in range(n):
            H_out[i, j] = H[i, j] * scale[i] * scale[j]
            total += H_out[i, j]
        g_out[i] = g[i] * scale[i]
        total += g_out[i]
    for i in range(len(lower)):
        if i < n:
            factor = 1 / scale[i]
        else:
            square = 0.0
            for j in range(n):
                square += (A[i - n, j] * scale[j]) ** 2
            total += square
            factor = 1 / np.sqrt(square) if square > 0 else 1.0
            for j in range(n):
                A_out[i - n, j] = A[i - n, j] * scale[j] * factor
        if np.isnan(lower[i]) or np.isnan(upper[i]):
            return False
        lower_out[i], upper_out[i] = max(lower[i] * factor, -1e30), min(upper[i] * factor, 1e30)
        sense[i] = _EQUALITY if lower[i] == upper[i] else 0
    return np.isfinite(total)


def dense_arrays(prog: MathematicalProgram) -> tuple[np.ndarray, ...]:
    """A program's H, g, A, lower and upper, as `DenseDaqp` takes them."""
    n = prog.num_vars()
    H, g = np.zeros((n, n)), np.zeros(n)
    lower, upper, blocks = [np.full(n, -np.inf)], [np.full(n, np.inf)], [np.zeros((0, n))]

    def selection(binding: Any) -> np.ndarray:
        # A matrix, not an index list, because a binding may name a variable twice.
        return np.eye(n)[prog.FindDecisionVariableIndices(binding.variables())]

    for binding in prog.quadratic_costs():
        S = selection(binding)
        H += S.T @ binding.evaluator().Q() @ S
        g += binding.evaluator().b() @ S
    for binding in prog.linear_costs():
        g += binding.evaluator().a() @ selection(binding)
    for binding in prog.bounding_box_constraints():
        indices = prog.FindDecisionVariableIndices(binding.variables())
        np.maximum.at(lower[0], indices, binding.evaluator().lower_bound())
        np.minimum.at(upper[0], indices, binding.evaluator().upper_bound())
    for binding in [*prog.linear_equality_constraints(), *prog.linear_constraints()]:
        blocks.append(binding.evaluator().GetDenseA() @ selection(binding))
        lower.append(binding.evaluator().lower_bound())
        upper.append(binding.evaluator().upper_bound())
    return H, g, np.vstack(blocks), np.concatenate(lower), np.concatenate(upper)


class DaqpSolver(SolverInterface):
    """Solves any convex QP. Options go by DAQP's own names, under `DaqpSolver.id()`."""

    def __init__(self) -> None:
        SolverInterface.__init__(self)

    @staticmethod
    def id() -> SolverId:
        return _ID

    def solver_id(self) -> SolverId:
        return _ID

    def available(self) -> bool:
        return True

    def enabled(self) -> bool:
        return True

    def AreProgramAttributesSatisfied(self, prog: MathematicalProgram) -> bool:
        return not self.ExplainUnsatisfiedProgramAttributes(prog)

    def ExplainUnsatisfiedProgramAttributes(self, prog: MathematicalProgram) -> str:
        others = sorted(item.name for item in set(prog.required_capabilities()) - _SUPPORTED)
        return f"DAQP solves QPs only, and this program has {', '.join(others)}" if others else ""

    def Solve(
        self,
        prog: MathematicalProgram,
        initial_guess: np.ndarray | None = None,
        solver_options: SolverOptions | None = None,
        result: MathematicalProgramResult | None = None,
    ) -> MathematicalProgramResult:
        """As Drake's solvers. The guess is not used."""
        if complaint := self.ExplainUnsatisfiedProgramAttributes(prog):
            raise SeikoError(complaint)
        options = dict(prog.solver_options().options.get(_ID.name(), {}))
        if solver_options is not None:
            options.update(solver_options.options.get(_ID.name(), {}))
        arrays = dense_arrays(prog)
        outcome, x = DenseDaqp(prog.num_vars(), len(arrays[2]), **options).solve(*arrays)
        result = _Result() if result is None else result
        # Python cannot give a result its variables or cost, but a trivial solve by Drake can.
        shell = MathematicalProgram()
        shell.AddDecisionVariables(prog.decision_variables())
        found = outcome == SolutionResult.kSolutionFound
        cost = float(np.sum(prog.EvalBindings(prog.GetAllCosts(), x))) if found else 0.0
        shell.AddQuadraticCost(np.eye(len(x)), np.zeros(len(x)), cost, prog.decision_variables())
        ClarabelSolver().Solve(shell, None, None, result)
        result.set_solution_result(outcome)
        result.set_x_val(x if found else np.full(len(x), np.nan))
        return result


class _Result(MathematicalProgramResult):
    def get_solver_id(self) -> SolverId:
        return _ID
