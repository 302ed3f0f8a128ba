import numpy as np
import pytest
from pydrake.solvers import (
    ClarabelSolver,
    MathematicalProgram,
    SolutionResult,
    SolverInterface,
    SolverOptions,
)

from seiko_drake import DaqpSolver, SeikoError, Settings
from seiko_drake.qp import daqp_solver
from seiko_drake.qp.program import Answer, Qp


def random_qp(seed, watch=None, **settings):
    watch = np.zeros(42) if watch is None else watch
    rng, chosen = np.random.default_rng(seed), Settings(**settings)
    qp = Qp(12, 3, 30, watch, chosen.solver, chosen.max_iterations)
    a, root = qp.arrays, rng.normal(size=(15, 12))
    a.H[:], a.g[:], a.A[:] = root.T @ root, rng.normal(scale=20, size=12), rng.normal(size=(33, 12))
    a.lower[3:], a.upper[3:], a.x_lower[:], a.x_upper[:] = -1, 2, -0.5, 0.5
    a.lower[-5:], a.upper[-5:] = -1e3, 1e3
    return qp


def whole_program(a):
    program = MathematicalProgram()
    x = program.NewContinuousVariables(len(a.g))
    program.AddQuadraticCost(a.H, a.g, 3.0, x)
    program.AddLinearEqualityConstraint(a.A[:3], a.lower[:3], x)
    program.AddLinearConstraint(a.A[3:], a.lower[3:], a.upper[3:], x)
    program.AddBoundingBoxConstraint(a.x_lower, a.x_upper, x)
    return program, x


@pytest.mark.parametrize("solver", ["daqp", "osqp", "clarabel"])
@pytest.mark.parametrize("seed", range(5))
def test_watching_few_rows_solves_the_whole_qp(solver, seed):
    watch = np.zeros(42)
    qp = random_qp(seed, watch, solver=solver)
    assert qp.solve() is Answer.SOLVED
    assert 0 < np.count_nonzero(watch[12:]) <= 25
    for program in (whole_program(qp.arrays)[0], qp.program):
        np.testing.assert_allclose(
            qp.arrays.x, ClarabelSolver().Solve(program).get_x_val(), atol=1e-4
        )


@pytest.mark.parametrize("seed", range(5))
def test_daqp_is_called_only_when_a_row_binds(monkeypatch, seed):
    calls, solve = [], daqp_solver.daqp.solve
    monkeypatch.setattr(
        daqp_solver.daqp, "solve", lambda *a, **k: calls.append(0) or solve(*a, **k)
    )
    qp = random_qp(seed, watch=np.full(42, 100.0))
    for pull, binds in ((1.0, True), (1e-4, False)):
        qp.arrays.g[:] *= pull
        calls.clear()
        assert qp.solve() is Answer.SOLVED and bool(calls) == binds
        expected = ClarabelSolver().Solve(whole_program(qp.arrays)[0]).get_x_val()
        np.testing.assert_allclose(qp.arrays.x, expected, atol=1e-4 * pull**0.5)


def test_daqp_is_a_drake_solver():
    program, x = whole_program(random_qp(0).arrays)
    program.AddLinearCost([1.0, 2.0], 0.0, [x[0], x[0]])
    solver, expected = DaqpSolver(), ClarabelSolver().Solve(program)
    result = solver.Solve(program)
    assert isinstance(solver, SolverInterface)
    assert result.is_success() and result.get_solver_id().name() == "DAQP"
    np.testing.assert_allclose(result.GetSolution(x), expected.GetSolution(x), atol=1e-5)
    assert result.get_optimal_cost() == pytest.approx(expected.get_optimal_cost(), abs=1e-5)

    options = SolverOptions()
    options.SetOption(DaqpSolver.id(), "iter_limit", 2)
    assert (
        solver.Solve(program, None, options).get_solution_result() == SolutionResult.kIterationLimit
    )
    program.AddLinearConstraint(x[0] + x[1] >= 5)
    assert solver.Solve(program).get_solution_result() == SolutionResult.kInfeasibleConstraints
    program.AddLorentzConeConstraint(x[:3])
    with pytest.raises(SeikoError, match="LorentzCone"):
        solver.Solve(program)


@pytest.mark.parametrize("x, flag", [(np.nan, 1), (0.4, 1), (0.0, -4), (0.0, -2)])
def test_a_wrong_or_late_answer_is_replaced_by_another_solver(monkeypatch, x, flag):
    qp = random_qp(1)
    expected = ClarabelSolver().Solve(whole_program(qp.arrays)[0]).get_x_val()
    monkeypatch.setattr(daqp_solver.daqp, "solve", lambda *_, **__: (np.full(12, x), 0, flag, {}))
    assert qp.solve() is Answer.FELL_BACK
    np.testing.assert_allclose(qp.arrays.x, expected, atol=1e-4)


@pytest.mark.parametrize("part", ["H", "g", "A", "lower", "upper", "x_lower", "x_upper"])
@pytest.mark.parametrize("place", [0, -1])
def test_a_nan_anywhere_is_a_failure(part, place):
    qp = random_qp(2)
    getattr(qp.arrays, part).flat[place] = np.nan
    assert qp.solve() is Answer.FAILED


@pytest.mark.parametrize("twin, expected", [(0, Answer.SOLVED), (1, Answer.INFEASIBLE)])
def test_an_equality_may_repeat_but_not_contradict(twin, expected):
    qp = random_qp(3)
    qp.arrays.A[2], qp.arrays.lower[2] = 2 * qp.arrays.A[0], twin
    assert qp.solve(trust_infeasible=True) is expected


def test_daqp_solves_a_linear_program():
    program = MathematicalProgram()
    x = program.NewContinuousVariables(2)
    program.AddLinearCost(x[0] + 2 * x[1])
    program.AddLinearConstraint(x[0] + x[1] == 1)
    program.AddBoundingBoxConstraint(0, 3, x)
    np.testing.assert_allclose(DaqpSolver().Solve(program).GetSolution(x), [1, 0], atol=1e-6)
