import daqp
import numpy as np
import pytest
from pydrake.solvers import ClarabelSolver, MathematicalProgram, OsqpSolver, SolverOptions

from seiko_drake import InputError, Settings
from seiko_drake.qp.program import Answer, Qp

each_solver = pytest.mark.parametrize("solver", ["daqp", "osqp", "clarabel"])


def random_qp(seed, watch=None, **settings):
    watch = np.zeros(30) if watch is None else watch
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


def reference(program):
    result = ClarabelSolver().Solve(program)
    assert result.is_success()
    return result.get_x_val()


@each_solver
@pytest.mark.parametrize("seed", range(5))
def test_watching_few_rows_solves_the_whole_qp(solver, seed):
    watch = np.zeros(30)
    qp = random_qp(seed, watch, solver=solver)
    assert qp.solve() is Answer.SOLVED
    assert 0 < np.count_nonzero(watch) <= 25
    for program in (whole_program(qp.arrays)[0], qp.program):
        np.testing.assert_allclose(
            qp.arrays.x, ClarabelSolver().Solve(program).get_x_val(), atol=1e-4
        )


@pytest.mark.parametrize("seed", range(5))
def test_daqp_is_called_only_when_a_row_binds(monkeypatch, seed):
    calls, solve = [], daqp.solve
    monkeypatch.setattr(daqp, "solve", lambda *a, **k: calls.append(0) or solve(*a, **k))
    qp = random_qp(seed, watch=np.full(30, 100.0))
    for pull, binds in ((1.0, True), (1e-4, False)):
        qp.arrays.g[:] *= pull
        calls.clear()
        assert qp.solve() is Answer.SOLVED and bool(calls) == binds
        expected = ClarabelSolver().Solve(whole_program(qp.arrays)[0]).get_x_val()
        np.testing.assert_allclose(qp.arrays.x, expected, atol=1e-4 * pull**0.5)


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


@pytest.mark.parametrize("flag", [1, -1, -2, -4])
def test_daqps_answer_counts_only_with_its_flag_of_success(monkeypatch, flag):
    qp, solve = random_qp(1), daqp.solve

    def right_but_flagged(*args, **options):
        u, cost, _, info = solve(*args, **options)
        return u, cost, flag, info

    monkeypatch.setattr(daqp, "solve", right_but_flagged)
    assert qp.solve() is (Answer.SOLVED if flag == 1 else Answer.FELL_BACK)
    np.testing.assert_allclose(qp.arrays.x, reference(whole_program(qp.arrays)[0]), atol=1e-4)


@pytest.mark.parametrize("u", [np.nan, 0.4])
def test_a_wrong_answer_is_replaced_by_another_solver(monkeypatch, u):
    qp = random_qp(1)
    monkeypatch.setattr(daqp, "solve", lambda H, f, C, *_, **__: (np.full(len(C.T), u), 0, 1, {}))
    assert qp.solve() is Answer.FELL_BACK
    np.testing.assert_allclose(qp.arrays.x, reference(whole_program(qp.arrays)[0]), atol=1e-4)


def test_an_answer_that_breaks_the_program_is_refused(monkeypatch):
    qp = random_qp(1, solver="osqp")
    loose = SolverOptions()
    loose.SetOption(OsqpSolver.id(), "eps_abs", 10.0)
    loose.SetOption(OsqpSolver.id(), "polishing", 0)
    monkeypatch.setattr(qp._solvers[0], "_options", loose)
    assert qp.solve() is Answer.FELL_BACK


def change_cost(program):
    cost = program.quadratic_costs()[0].evaluator()
    cost.update_linear_coefficient_entry(0, cost.b()[0] - 100)


def change_equality(program):
    rows = program.linear_equality_constraints()[0].evaluator()
    rows.UpdateCoefficients(rows.GetDenseA(), [0.3, 0, 0])


def change_bound(program):
    program.bounding_box_constraints()[0].evaluator().UpdateUpperBound(np.full(12, 0.05))


def add_constraint(program):
    program.AddLinearEqualityConstraint(np.ones((1, 4)), [0.5], program.decision_variables()[:4])


def add_variable(program):
    x, slack = program.decision_variables(), program.NewContinuousVariables(1)[0]
    program.AddLinearCost(200 * slack)
    program.AddLinearConstraint(slack >= x[1] - 0.1)
    program.AddLinearConstraint(slack >= 0.1 - x[1])


def add_cone(program):
    program.AddLorentzConeConstraint(np.r_[0.05, program.decision_variables()[:3]])


@each_solver
@pytest.mark.parametrize(
    "change", [change_cost, change_equality, change_bound, add_constraint, add_variable, add_cone]
)
def test_the_program_is_what_gets_solved(solver, change):
    qp = random_qp(4, solver=solver)
    assert qp.solve() is Answer.SOLVED
    before, (expected, _) = qp.arrays.x.copy(), whole_program(qp.arrays)
    change(expected)
    assert qp.solve(updates=[lambda: change(qp.program)]) is Answer.SOLVED
    np.testing.assert_allclose(qp.arrays.x, reference(expected)[:12], atol=2e-4)
    assert np.abs(qp.arrays.x - before).max() > 0.01


def test_a_constraint_may_grow_and_go():
    qp = random_qp(4)
    qp.solve()
    free = qp.arrays.x.copy()
    rows = qp.program.AddLinearConstraint(np.ones((1, 12)), [-9], [9], qp.variables)
    qp.solve()
    many = np.tile(np.eye(12), (9, 1))
    rows.evaluator().UpdateCoefficients(many, np.full(108, -0.01), np.full(108, 0.01))
    assert qp.solve() is Answer.SOLVED and np.abs(qp.arrays.x).max() == pytest.approx(0.01)
    qp.program.RemoveConstraint(rows)
    assert qp.solve() is Answer.SOLVED
    np.testing.assert_allclose(qp.arrays.x, free, atol=1e-9)


def test_handing_over_a_cone_is_said(caplog):
    qp = random_qp(4)
    qp.program.AddRotatedLorentzConeConstraint(np.r_[1.0, 1.0, qp.variables[:2]])
    assert qp.solve() is Answer.SOLVED
    assert "RotatedLorentzCone" in caplog.text and "clarabel solves it" in caplog.text


@each_solver
def test_what_no_solver_takes_is_refused_by_name(solver):
    qp = random_qp(4, solver=solver)
    qp.program.AddConstraint(np.sin, [0], [0.1], qp.variables[:1])
    with pytest.raises(InputError, match="GenericConstraint"):
        qp.solve()
    qp = random_qp(4, solver=solver)
    qp.program.AddQuadraticCost(-1e3 * qp.variables[0] ** 2)
    with pytest.raises(InputError, match="non-convex"):
        qp.solve()


def test_a_nan_from_an_extension_is_a_failure():
    qp = random_qp(4)
    box = qp.program.AddBoundingBoxConstraint(-1, 1, qp.variables[0]).evaluator()
    assert qp.solve() is Answer.SOLVED
    assert qp.solve(updates=[lambda: box.UpdateLowerBound([np.nan])]) is Answer.FAILED


@pytest.mark.parametrize("seed", range(5))
def test_the_answer_is_the_same_whether_or_not_the_program_is_read_back(seed):
    alone, taken = random_qp(seed), random_qp(seed)
    assert taken.program.num_vars() == 12
    for qp in (alone, taken):
        qp.arrays.upper[:3] = np.inf  # an equality is given by its lower bound alone
        qp.arrays.H[0] = qp.arrays.H[:, 0] = 0.0 if seed % 2 else qp.arrays.H[0].copy()
        H = qp.arrays.H.copy()
        assert qp.solve() is Answer.SOLVED and np.array_equal(qp.arrays.H, H)
    np.testing.assert_allclose(alone.arrays.x, taken.arrays.x, atol=1e-12)
