"""The systems in users' diagrams: the shipped scripts, and inputs that go wrong."""

import runpy
from pathlib import Path

import numpy as np
import pytest
from pydrake.systems.analysis import Simulator
from pydrake.systems.framework import DiagramBuilder

from seiko_drake import (
    Command,
    ContactScheduler,
    InverseDynamicsQp,
    Retargeter,
    SeikoRetargeter,
    SeikoStack,
    Settings,
    Status,
    load_robot,
    scenario_from_data,
)
from seiko_drake.operator.script.teleop import ScriptedTeleop
from seiko_drake.simulation.world import add_world

ROOT = Path(__file__).parents[2]


def script(name):
    return runpy.run_path(str(ROOT / "diagrams" / f"{name}.py"))["main"]


@pytest.mark.slow
def test_two_stacks_share_a_plant_with_other_things():
    errors = script("two_robots")()
    assert len(errors) == 2 and max(errors.values()) < 0.01


@pytest.mark.slow
def test_a_users_system_commands():
    log = script("own_command")()
    assert log.summary.ok and log.position_measured[-1, 0, 2] == pytest.approx(0.12, abs=0.01)
    assert np.ptp(log.position_measured[:, 4, 1]) > 0.1


@pytest.mark.slow
def test_a_users_controller_follows_the_desired_state():
    assert script("own_controller")() < 0.012


@pytest.mark.parametrize("solver", ["daqp", "osqp", "clarabel"])
@pytest.mark.slow
def test_a_users_constraint_holds(solver):
    desired = script("own_constraint")(solver)
    assert -1e-6 < desired.q[6] - (desired.robot.q_nominal[6] - 0.02) < 0.002
    assert np.abs(desired.q[1:3]).max() < 1e-3
    assert desired.solves["failures"][0] == 0


def test_the_manual_lists_every_port():
    robot, page = load_robot("go2"), (ROOT / "docs" / "systems.md").read_text(encoding="utf-8")
    for kind in (ContactScheduler, SeikoRetargeter, InverseDynamicsQp, SeikoStack):
        system = kind(robot)
        row = next(line for line in page.splitlines() if line.startswith(f"| `{kind.__name__}`"))
        _, _, inputs, outputs, _ = row.split("|")
        assert not system.HasAnyDirectFeedthrough()
        for k in range(system.num_input_ports()):
            assert f"`{system.get_input_port(k).get_name()}`" in inputs
        for k in range(system.num_output_ports()):
            assert f"`{system.get_output_port(k).get_name()}`" in outputs


def open_loop(robot, settings=None):
    """A stack that is told that the robot stands still, and a way to tell it otherwise."""
    stack = SeikoStack(robot, settings)
    simulator = Simulator(stack)
    context = simulator.get_mutable_context()
    state = np.r_[robot.q_nominal, np.zeros(6 + len(robot.joints))]
    stack.GetInputPort("command").FixValue(context, Command(robot).vector)

    def advance(state, **inputs):
        for name, value in {"estimated_state": state, **inputs}.items():
            stack.GetInputPort(name).FixValue(context, value)
        simulator.AdvanceTo(context.get_time() + 0.012)
        status = Status(robot, stack.GetOutputPort("status").Eval(context))
        return stack.GetOutputPort("actuation").Eval(context).copy(), status

    return state, advance


def test_at_rest_the_torques_are_seikos():
    robot = load_robot("valkyrie")
    state, advance = open_loop(robot)
    np.testing.assert_allclose(advance(state)[0], Retargeter(robot).desired.tau, atol=1e-3)


@pytest.mark.parametrize("place, value", [(9, np.nan), (-1, np.inf), (slice(4), 0.0)])
def test_a_broken_state_holds_the_torques_and_is_counted(place, value):
    state, advance = open_loop(load_robot("anymal"))
    before, _ = advance(state)
    broken = state.copy()
    broken[place] = value
    during, status = advance(broken)
    assert (during == before).all() and status.failures > 0 and not status.solved
    after, status = advance(state)
    assert status.solved and np.abs(after - before).max() < 0.01


def test_a_scaled_quaternion_or_a_broken_sensor_changes_nothing():
    state, advance = open_loop(load_robot("anymal"))
    before, _ = advance(state)
    state[:4] *= -3
    after, status = advance(state, contact_wrenches=np.full(30, np.nan))
    assert status.failures == 0 and np.abs(after - before).max() < 0.01


def test_with_no_solver_the_tracker_holds_the_posture(monkeypatch):
    from seiko_drake.qp.program import Answer, Qp

    robot = load_robot("anymal")
    state, advance = open_loop(robot)
    before, _ = advance(state)
    monkeypatch.setattr(Qp, "solve", lambda *_, **__: Answer.FAILED)
    state[7] += 0.01
    after, status = advance(state)
    assert status.failures >= 6 and after[0] < before[0] - 0.1
    assert np.abs(after - before)[1:].max() < 0.01


@pytest.mark.parametrize("name, foot", [("valkyrie", "left_foot"), ("anymal", "rf_foot")])
@pytest.mark.slow
def test_without_force_sensors_a_foot_still_lands_on_touch(name, foot):
    robot = load_robot(name)
    place = Retargeter(robot, Settings()).pose(foot).translation()[:2] + np.array([0.08, 0])
    data = {"robot": name, "commands": [{"effector": foot, "step_to": place.tolist()}]}
    scenario, builder = scenario_from_data(data, name="step"), DiagramBuilder()
    plant, _, model = add_world(builder, scenario, visuals=False)
    teleop = builder.AddSystem(ScriptedTeleop(robot, scenario.commands))
    stack = builder.AddSystem(SeikoStack(robot))
    builder.Connect(teleop.get_output_port(), stack.GetInputPort("command"))
    builder.Connect(stack.GetOutputPort("status"), teleop.get_input_port())
    builder.Connect(plant.get_state_output_port(model), stack.GetInputPort("estimated_state"))
    builder.Connect(stack.GetOutputPort("actuation"), plant.get_actuation_input_port(model))
    simulator = Simulator(builder.Build())
    root = simulator.get_context()
    while not (progress := teleop.progress(teleop.GetMyContextFromRoot(root))).done:
        assert root.get_time() < 12
        simulator.AdvanceTo(root.get_time() + 0.25)
    X_WE = plant.GetFrameByName(f"effector_{foot}").CalcPoseInWorld(
        plant.GetMyContextFromRoot(root)
    )
    radius = robot.effectors[robot.effector_index(foot)].radius
    assert not progress.refusals
    np.testing.assert_allclose(X_WE.translation(), [*place, radius], atol=0.006)
