"""The planner's answers, against Newton's laws and against another solver."""

import numpy as np
import pytest
from pydrake.solvers import ClarabelSolver

from seiko_drake import Box, Command, Retargeter, Status, load_robot
from seiko_drake.control.settings.tuning import resolve
from seiko_drake.control.signals.estimate import Estimate
from seiko_drake.control.signals.plan import Plan
from seiko_drake.control.walk.swing import cubic
from seiko_drake.control.walk.walker import Walker


def shoved(name, velocity, terrain=()):
    """The gait, one tick after it has seen the standing robot at this velocity."""
    robot = load_robot(name)
    desired, estimate, plan = Retargeter(robot).desired, Estimate(robot), Plan(robot)
    for key in ("position", "rotation", "normal"):
        plan.effectors[key] = desired.effectors[key]
    for key in ("position", "rotation"):
        estimate.effectors[key] = desired.effectors[key]
    estimate.head["com"], estimate.head["base_rotation"] = desired.com, np.eye(3)
    estimate.head["momentum"][0, 3:5] = velocity
    estimate.head["ready"] = plan.head["ready"] = 1
    plan.effectors["in_contact"] = desired.in_contact
    signals = Command(robot), desired, estimate, plan, Status(robot)
    walker = Walker(resolve(robot), terrain, signals)
    walker.step()
    return robot, walker, plan, desired


@pytest.mark.parametrize("name", ["g1", "go2"])
def test_a_catch_steps_toward_the_push_with_forces_that_the_ground_can_give(name):
    for angle in np.random.default_rng(0).uniform(-np.pi, np.pi, 4):
        way = np.array([np.cos(angle), np.sin(angle)])
        robot, walker, plan, desired = shoved(name, 1.5 * way)
        feet = plan.effectors["timed"] > 0
        down, forces = plan.effectors["in_contact"][feet] > 0, plan.effectors["wrench"][feet, 3:]
        steps = (walker.memory.effectors["target"] - desired.effectors["position"])[feet][~down]
        assert down.sum() == (~down).sum() and (steps[:, :2] @ way > 0.1 * robot.height).all()
        assert not forces[~down].any() and (forces[down, 2] > 0).all()
        assert (0.7 * forces[down, 2] >= np.abs(forces[down, :2]).T).all()
        rising = forces[:, 2].sum() / robot.mass - 9.81
        assert plan.head["momentum_rate"][0, 5] == pytest.approx(rising, abs=1e-6)


def test_a_catch_puts_a_sole_on_a_known_block_or_before_it():
    heights = set()
    for edge in np.arange(0.2, 0.9, 0.05):
        block = Box("block", (1, 2, 0.06), (edge + 0.5, 0, 0.03))
        robot, walker, plan, _ = shoved("g1", (1.2, 0), [block])
        foot = plan.effectors["in_contact"].argmin()
        x, _, z = walker.memory.effectors["target"][foot]
        assert abs(x - edge) > robot.effectors[foot].half_size[0]
        assert z == pytest.approx(0.06 * (x > edge), abs=1e-3)
        heights.add(round(z, 2))
    assert heights == {0, 0.06}


@pytest.mark.parametrize("name", ["g1", "go2"])
def test_clarabel_finds_the_same_plan(name):
    planner = shoved(name, (0.9, -1.1))[1]._planner
    program = planner.qp.program
    assert planner.solve() < np.inf
    result, x = ClarabelSolver().Solve(program), planner.qp.arrays.x
    (cost,) = program.quadratic_costs()
    assert cost.evaluator().Eval(x)[0] == pytest.approx(result.get_optimal_cost(), rel=1e-5)
    assert program.CheckSatisfied(program.GetAllConstraints(), x, 1e-6)


def test_a_cubic_arrives_on_time_at_its_end_speed():
    position, speed, period = 0.0, 0.3, 0.001
    for time in np.arange(0.4, 0.02, -period):
        speed = cubic(0.25 - position, speed, -0.1, time, period)
        position += period * speed
    assert position == pytest.approx(0.25, abs=0.003) and -0.1 < speed < 0.2
