import numpy as np
import pytest
from pydrake.solvers import (
    ClarabelSolver,
    MathematicalProgram,
    MathematicalProgramResult,
    SolutionResult,
    SolverInterface,
    SolverOptions,
)
from pydrake.symbolic import Polynomial, Variable

from seiko_drake import DaqpSolver, InputError


def random_program(seed, spread=0.0):
    """A convex program of any rank, with repeated and tight constraints, and what it is.

    The variables' units and the cost's differ from 1 by up to `spread` powers of ten.
    """
    rng = np.random.default_rng(seed)
    kind = rng.choice(["bounded", "infeasible", "unbounded"], p=[0.8, 0.1, 0.1])
    n, rows = rng.integers(2, 16), rng.integers(1, 25)
    root = rng.normal(size=(rng.integers(0, n + 2), n)) * (rng.random(n) > 0.15)
    A = np.vstack([np.eye(n), rng.normal(size=(rows, n)) * (rng.random((rows, n)) > 0.3)])
    if rng.random() < 0.3:
        A[-1] = 2 * A[rng.integers(len(A) - 1)]
    if kind == "unbounded":
        ray = rng.normal(size=n)
        ray /= np.linalg.norm(ray)
        root -= np.outer(root @ ray, ray)

    values = A @ rng.normal(size=n)
    gaps = rng.choice([0, 0.1, 1, np.inf], (2, len(A)), p=[0.2, 0.1, 0.3, 0.4])
    lower, upper = values - gaps[0], values + gaps[1]
    if kind == "unbounded":
        lower[A @ ray < 0], upper[A @ ray > 0] = -np.inf, np.inf
    # Multipliers of the right signs bound the cost from below.
    duals = rng.exponential(size=len(A)) * (rng.random(len(A)) < 0.6)
    duals *= np.where(rng.random(len(A)) < 0.5, np.isfinite(lower), -1.0 * np.isfinite(upper))
    g = duals @ A + 3 * rng.normal(size=len(root)) @ root
    if kind == "unbounded":
        g -= (g @ ray + 1) * ray
    if kind == "infeasible":
        a, b = rng.normal(size=(2, n))
        A = np.vstack([A, a, b, a + b])
        lower, upper = np.r_[lower, 0, 0, -np.inf], np.r_[upper, np.inf, np.inf, -0.1]

    unit, cost_unit = (
        10 ** rng.uniform(-spread, spread, n),
        10 ** (2 * rng.uniform(-spread, spread)),
    )
    prog = MathematicalProgram()
    x = prog.NewContinuousVariables(n)
    if len(root):
        H = cost_unit * (root * unit).T @ (root * unit)
        prog.AddQuadraticCost(H, np.zeros(n), 3.0, x, is_convex=True)
    prog.AddLinearCost(cost_unit * g * unit, 0.0, x)
    prog.AddBoundingBoxConstraint(lower[:n] / unit, upper[:n] / unit, x)
    A, lower, upper = A[n:] * unit, lower[n:], upper[n:]
    equal, order = lower == upper, rng.permutation(n)
    if equal.any():
        prog.AddLinearEqualityConstraint(A[equal], lower[equal], x)
    if not equal.all():
        prog.AddLinearConstraint(A[~equal][:, order], lower[~equal], upper[~equal], x[order])
    return prog, str(kind)


def optimality_error(prog, result):
    """The largest relative error in the Karush, Kuhn and Tucker conditions, with Drake's signs."""
    x = result.get_x_val()
    terms, errors, gap = [cost.evaluator().a() for cost in prog.linear_costs()], [], 0.0
    terms += [cost.evaluator().Q() @ x for cost in prog.quadratic_costs()]
    for binding in prog.GetAllConstraints():
        own, dual = binding.evaluator(), result.GetDualSolution(binding)
        A = own.GetDenseA() @ np.eye(len(x))[prog.FindDecisionVariableIndices(binding.variables())]
        over, under = A @ x - own.lower_bound(), own.upper_bound() - A @ x
        errors.append((-np.minimum(over, under) / (1 + np.abs(A) @ np.abs(x))).max())
        gap += np.abs(dual) @ np.minimum(np.abs(np.where(dual > 0, over, under)), 1.0)
        terms.append(-dual @ A)
    size = np.abs(terms).max() + 1e-12
    stationarity = np.abs(np.sum(terms, axis=0)).max() / size
    return max(*errors, stationarity, gap / (size * (1 + np.abs(x).max())))


@pytest.mark.slow
@pytest.mark.parametrize("spread, seeds", [(0, range(400)), (2, range(500, 600))])
def test_random_programs_agree_with_clarabel(spread, seeds):
    for seed in seeds:
        prog, kind = random_program(seed, spread)
        ours, theirs = DaqpSolver().Solve(prog), ClarabelSolver().Solve(prog)
        cost = pytest.approx(theirs.get_optimal_cost(), rel=1e-5, abs=1e-5)
        assert ours.get_optimal_cost() == cost, seed
        assert ours.get_solution_result() == OUTCOMES[kind], seed
        assert kind != "bounded" or optimality_error(prog, ours) < 1e-6, seed


@pytest.mark.slow
def test_units_that_differ_by_millions_do_not_matter():
    """Clarabel itself gets some of these wrong, so the optimality conditions judge."""
    for seed in range(150):
        prog, kind = random_program(seed, spread=3.5)
        result = DaqpSolver().Solve(prog)
        assert result.get_solution_result() == OUTCOMES[kind], seed
        assert kind != "bounded" or optimality_error(prog, result) < 1e-6, seed


@pytest.mark.slow
def test_nearly_singular_costs_in_wide_boxes_agree_with_clarabel():
    for seed in range(150):
        rng, prog = np.random.default_rng(seed), MathematicalProgram()
        n = rng.integers(2, 30)
        x, root = prog.NewContinuousVariables(n), rng.normal(size=(rng.integers(1, n + 1), n))
        root *= 10 ** rng.uniform(-6, 0, (len(root), 1))
        g = rng.normal(size=n) * 10 ** rng.uniform(-3, 2)
        prog.AddQuadraticCost(root.T @ root, g, x, is_convex=True)
        width, A = 10 ** rng.uniform(0, 3), rng.normal(size=(n, n))
        prog.AddBoundingBoxConstraint(-width, width, x)
        prog.AddLinearConstraint(A, np.full(n, -np.inf), rng.random(n), x)
        ours, theirs = DaqpSolver().Solve(prog), ClarabelSolver().Solve(prog).get_optimal_cost()
        assert ours.get_optimal_cost() == pytest.approx(theirs, rel=1e-5, abs=1e-5), seed
        assert prog.CheckSatisfied(prog.GetAllConstraints(), ours.get_x_val(), 1e-6), seed


OUTCOMES = {
    "bounded": SolutionResult.kSolutionFound,
    "infeasible": SolutionResult.kInfeasibleConstraints,
    "unbounded": SolutionResult.kUnbounded,
}


@pytest.fixture
def prog():
    prog = MathematicalProgram()
    x = prog.NewContinuousVariables(4)
    prog.AddQuadraticCost(2 * np.eye(4), np.zeros(4), 3.0, x)
    prog.AddLinearCost([1.0, 2.0], 0.0, [x[0], x[0]])
    prog.AddLinearConstraint(x[1] + x[2] >= 1)
    prog.AddLinearConstraint(x[2] + 2 * x[3] <= -1)
    prog.AddLinearEqualityConstraint(x[0] - x[1] == 0.5)
    prog.AddBoundingBoxConstraint(1.7, 4, x[0])
    prog.AddBoundingBoxConstraint(1.8, 3, x[0])
    return prog


def test_the_result_reads_as_drakes(prog):
    solver, expected = DaqpSolver(), ClarabelSolver().Solve(prog)
    result = solver.Solve(prog)
    assert isinstance(solver, SolverInterface) and isinstance(result, MathematicalProgramResult)
    assert result.is_success() and result.get_solver_id() == DaqpSolver.id()
    x = prog.decision_variables()
    np.testing.assert_allclose(result.GetSolution(x), expected.GetSolution(x), atol=1e-6)
    assert result.get_optimal_cost() == pytest.approx(expected.get_optimal_cost())
    for binding in prog.GetAllConstraints():
        dual = expected.GetDualSolution(binding)
        np.testing.assert_allclose(result.GetDualSolution(binding), dual, atol=1e-5)
        assert result.EvalBinding(binding) == pytest.approx(expected.EvalBinding(binding), abs=1e-6)
    broken = prog.AddLinearConstraint(x[0] + x[3] >= 9)
    with pytest.raises(ValueError, match="no dual"):
        result.GetDualSolution(broken)
    assert len(result.GetInfeasibleConstraints(prog)) == 1
    assert len(result.GetInfeasibleConstraintNames(prog)) == 1

    y = Variable("y")
    result.set_x_val(expected.get_x_val())
    for one in (result, expected):
        one.SetSolution(x[1], 7.0)
    for what in (x[1], x.reshape(2, 2), list(x), x[0] * y + x[1], Polynomial(x[1] * y, [y])):
        assert repr(result.GetSolution(what)) == repr(expected.GetSolution(what))
    assert [e.Evaluate() for e in result.GetSolution([2 * x[1]])] == [14]
    with pytest.raises(InputError, match="y is no variable"):
        result.GetSolution(y)


def test_drakes_class_and_results_are_left_alone(prog):
    before, result = dict(vars(MathematicalProgramResult)), MathematicalProgramResult()
    DaqpSolver().Solve(prog)
    with pytest.raises(InputError, match=r"write `result = solver\.Solve\(prog\)`"):
        DaqpSolver().Solve(prog, None, None, result)
    assert dict(vars(MathematicalProgramResult)) == before


def test_options_reach_daqp(prog):
    options = SolverOptions()
    prog.SetSolverOption(DaqpSolver.id(), "iter_limit", 1)
    result = DaqpSolver().Solve(prog)
    assert result.get_solution_result() == SolutionResult.kIterationLimit
    assert np.isnan(result.get_optimal_cost())
    options.SetOption(DaqpSolver.id(), "iter_limit", 100)
    assert DaqpSolver().Solve(prog, None, options).is_success()
    options.SetOption(DaqpSolver.id(), "max_iter", 100)
    with pytest.raises(InputError, match="max_iter"):
        DaqpSolver().Solve(prog, None, options)


def test_a_cost_is_refused_if_the_sum_is_not_convex(prog):
    x, solver = prog.decision_variables(), DaqpSolver()
    prog.AddQuadraticCost(-0.6 * x[3] ** 2)
    assert solver.Solve(prog).is_success()
    prog.AddQuadraticCost(-0.6 * x[3] ** 2)
    assert not solver.AreProgramAttributesSatisfied(prog)
    with pytest.raises(ValueError, match="non-convex"):
        solver.Solve(prog)


def test_a_cone_is_refused_by_name(prog):
    prog.AddLorentzConeConstraint(prog.decision_variables()[:3])
    with pytest.raises(InputError, match="LorentzCone"):
        DaqpSolver().Solve(prog)


def test_a_nan_is_invalid_input(prog):
    prog.linear_costs()[0].evaluator().update_coefficient_entry(0, np.nan)
    assert DaqpSolver().Solve(prog).get_solution_result() == SolutionResult.kInvalidInput


def test_a_program_may_lack_costs_and_constraints_but_not_variables():
    prog = MathematicalProgram()
    with pytest.raises(InputError, match="no variables"):
        DaqpSolver().Solve(prog)
    x = prog.NewContinuousVariables(1)
    assert DaqpSolver().Solve(prog).get_optimal_cost() == 0
    prog.AddBoundingBoxConstraint(2, 2, x)
    assert DaqpSolver().Solve(prog).GetSolution(x) == 2
