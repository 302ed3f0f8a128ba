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

from seiko_drake.errors import SeikoError
from seiko_drake.kernels.compile import kernel
from seiko_drake.qp.presolve import (
    INFEASIBLE,
    NOT_DEFINITE,
    Reduction,
    add_row,
    expand,
    reduce_cost,
)

FOUND = SolutionResult.kSolutionFound

_ID = SolverId("DAQP")
_EQUALITY = 5
_RESULTS = {
    1: FOUND,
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


class ReducedDaqp:
    """Solves the problem that `presolve` has left in `reduction`."""

    def __init__(self, variables: int, rows: int, **options: Any) -> None:
        self.reduction = Reduction.allocate(variables, rows)
        self._options = {"primal_tol": 1e-8, **options}
        self._views: dict[bytes, tuple] = {}
        self._zero = np.zeros(variables)

    def solve(self) -> tuple[SolutionResult, np.ndarray]:
        """Returns how it went, and u."""
        sizes = self.reduction.sizes
        if not sizes[2]:  # nothing is shorter
            return FOUND, self._zero
        key = sizes.tobytes()
        arrays = self._views.get(key) or self._views.setdefault(key, self._make_views())
        u, _, flag, _ = daqp.solve(*arrays, **self._options)
        return _RESULTS.get(flag, SolutionResult.kSolverSpecificError), u

    def _make_views(self) -> tuple:
        r, (free, rows, _) = self.reduction, self.reduction.sizes
        C = r.C[: rows * free].reshape(rows, free)
        return np.eye(free), np.zeros(free), C, r.upper[:rows], r.lower[:rows]


def solve_program(prog: MathematicalProgram, **options: Any) -> tuple[SolutionResult, np.ndarray]:
    """Reads a whole program and solves it. Returns how it went, and x."""
    H, g, A, lower, upper = _dense_arrays(prog)
    x = np.full(len(g), np.nan)
    if not np.isfinite(H.sum() + g.sum()) or np.isnan(lower).any() or np.isnan(upper).any():
        return SolutionResult.kInvalidInput, x
    equal = lower == upper
    bounded = ~equal & (np.isfinite(lower) | np.isfinite(upper))
    solver = ReducedDaqp(len(g), len(A), **options)
    rows = A[bounded], lower[bounded], upper[bounded]
    trouble = _reduce(solver.reduction, H, g, A[equal], lower[equal], *rows)
    if trouble == NOT_DEFINITE:  # DAQP regularises such a Hessian by itself
        sense = np.where(equal, _EQUALITY, 0).astype(np.intc)
        x, _, flag, _ = daqp.solve(H, g, A, upper, lower, sense, **options)
        return _RESULTS.get(flag, SolutionResult.kSolverSpecificError), x
    if trouble:
        return SolutionResult.kInfeasibleConstraints, x
    result, u = solver.solve()
    _expand(solver.reduction, u, x)
    return result, x


@kernel
def _reduce(
    reduction: Reduction,
    H: np.ndarray,
    g: np.ndarray,
    A_equal: np.ndarray,
    b: np.ndarray,
    A: np.ndarray,
    lower: np.ndarray,
    upper: np.ndarray,
) -> int:
    trouble = reduce_cost(reduction, H, g, A_equal, b)
    for i in range(len(A)):
        if not trouble and not add_row(reduction, A[i], lower[i], upper[i]):
            trouble = INFEASIBLE
    return trouble


_expand = kernel(expand)


def _dense_arrays(prog: MathematicalProgram) -> tuple[np.ndarray, ...]:
    """H, g, A, lower and upper of min ½ xᵀHx + gᵀx with lower ≤ A x ≤ upper."""
    n = prog.num_vars()
    H, g = np.zeros((n, n)), np.zeros(n)
    lower, upper, blocks = [np.full(n, -np.inf)], [np.full(n, np.inf)], [np.eye(n)]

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
        outcome, x = solve_program(prog, **options)
        result = _Result() if result is None else result
        # Python cannot give a result its variables or cost, but a trivial solve by Drake can.
        shell = MathematicalProgram()
        shell.AddDecisionVariables(prog.decision_variables())
        found = outcome == FOUND
        cost = float(np.sum(prog.EvalBindings(prog.GetAllCosts(), x))) if found else 0.0
        shell.AddQuadraticCost(np.eye(len(x)), np.zeros(len(x)), cost, prog.decision_variables())
        ClarabelSolver().Solve(shell, None, None, result)
        result.set_solution_result(outcome)
        result.set_x_val(x if found else np.full(len(x), np.nan))
        return result


class _Result(MathematicalProgramResult):
    def get_solver_id(self) -> SolverId:
        return _ID
