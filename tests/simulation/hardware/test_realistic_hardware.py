"""Touch, pushes, outside forces and servos, on a robot's own senses."""

import runpy
from pathlib import Path

import numpy as np
import pytest
from pydrake.systems.analysis import Simulator
from pydrake.systems.framework import DiagramBuilder
from pydrake.systems.primitives import Adder, ConstantVectorSource

from seiko_drake import (
    ContactWrenchSensor,
    Desired,
    Phase,
    ScriptedTeleop,
    SeikoStack,
    load_robot,
    report,
    scenario_from_data,
)
from seiko_drake.simulation.world import add_world, set_true_masses

pytestmark = pytest.mark.slow
BENCHMARKS = Path(__file__).parents[3] / "benchmarks"
STANDING = {"catch_steps": False}


def g1_at_a_wall(hardware, **keys):
    commands = [
        {"at": 0.1, "effector": "right_hand", "move_to": [0.34, -0.2, 0.85], "over": 0.5},
        {"effector": "right_hand", "contact": "on_touch", "move_by": [0.06, 0, 0], "over": 0.5},
        {"effector": "right_hand", "push": 15, "over": 0.3},
    ]
    wall = {"name": "wall", "size": [0.1, 2, 2], "position": [0.45, 0, 1]}
    scenario = {"robot": "g1", "terrain": [wall], "commands": commands, "duration": 6}
    return scenario | {"hardware": hardware} | keys


@pytest.mark.parametrize("motors", ["impedance", "position"])
def test_a_hand_finds_a_wall_and_pushes_as_told_with_no_force_sensor(run, assert_clean, motors):
    log = run(**g1_at_a_wall({"preset": "realistic", "motors": motors}))
    assert_clean(log)
    assert -log.wrench_measured[log.t > log.t[-1] - 0.5, 3, 3].mean() == pytest.approx(15, rel=0.15)
    assert log.touching[-1].tolist() == [True, True, False, True]
    assert log.summary.estimate_error["position"] < 0.005
    assert log.summary.estimate_error["velocity"] < 0.03


def test_the_legs_feel_the_push_that_a_stiff_arm_hides(run, assert_clean):
    _, (_, keys), _ = runpy.run_path(str(BENCHMARKS / "onboard.py"))["servos"]("talos")
    log = run(**scenario_from_data(keys).data | {"hardware": "realistic", "duration": 5.5})
    assert_clean(log)
    asked = 0.04 * load_robot("talos").weight
    assert -log.wrench_measured[log.t > log.t[-1] - 0.5, 3, 3].mean() == pytest.approx(
        asked, rel=0.05
    )


def test_a_push_on_the_body_is_not_taken_for_the_hands(run):
    push = {"at": 3, "ramp": 1, "over": 9, "body": "pelvis", "force": [-25, 0, 0]}
    log = run(**g1_at_a_wall("realistic", disturbances=[push]))
    assert -log.wrench_measured[log.t > log.t[-1] - 0.5, 3, 3].mean() == pytest.approx(15, rel=0.15)


def test_the_report_shows_the_estimate_beside_the_truth(run):
    log = run(**g1_at_a_wall({"preset": "realistic", "motors": "impedance"}))
    estimated, true = report.plot_estimate(log).axes[0].lines[:2]
    assert estimated.get_ydata()[-1] == log.base_estimated[-1, 4] != log.q_measured[-1, 4]
    assert true.get_ydata()[-1] == log.q_measured[-1, 4]
    assert "mm off at the end" in str(log.summary)


def test_it_does_not_lean_on_a_wall_that_is_not_there(run):
    keys = {"terrain_error": [0.5, 0, 0], "may_be_refused": True, "duration": 6}
    data = g1_at_a_wall("realistic", **keys)
    data["commands"] = [
        data["commands"][0] | {"move_to": [0.36, -0.2, 0.85]},
        {"effector": "right_hand", "contact": "add"},
    ]
    log = run(**data)
    assert (log.phase[:, 3] == Phase.PROBING).any() and not log.in_contact[:, 3].any()
    assert "touches nothing" in log.summary.events[-1].text


@pytest.mark.parametrize(
    ("name", "hardware", "case"),
    [
        ("g1", "realistic", "pull +x"),
        ("valkyrie", "ideal", "pull +x"),
        ("g1", "ideal", "push -x"),
        ("talos", "ideal", "push +x"),  # short soles: the estimate's lag used up their margin
        ("talos", "ideal", "pull -z"),  # weak arms: the body was thrown after the hand
        ("g1", "realistic", "pack"),
        ("anymal", "ideal", "false load +y"),
    ],
)
def test_outside_forces_are_borne_without_a_step(run, assert_clean, name, hardware, case):
    keys = runpy.run_path(str(BENCHMARKS / "outside_forces.py"))["cases"](load_robot(name))[case]
    keys = scenario_from_data({"robot": name} | keys).data
    assert_clean(run(**keys, hardware=hardware, settings=STANDING))


def test_a_steady_push_from_the_side_may_use_the_soles_reserve(run, assert_clean):
    cases = runpy.run_path(str(BENCHMARKS / "outside_forces.py"))["cases"](load_robot("talos"))
    keys = scenario_from_data({"robot": "talos"} | cases["push +y"]).data
    log = run(**keys | {"hardware": "realistic", "duration": 4})
    assert_clean(log)
    assert np.abs(np.diff(log.q_desired[:, 7:], axis=0)).max() < 0.5e-3  # no windmilling


@pytest.mark.parametrize("port", ["wrist_wrenches", "contact_wrenches"])
def test_a_payload_is_found_with_a_sensor_that_feels_it(port):
    """The second port is the wrong one for such a sensor, and must do no harm."""
    reach = {"at": 0.5, "effector": "hand", "move_by": [0.2, 0, 0]}
    scenario = scenario_from_data(
        {"robot": "anymal", "payloads": [{"effector": "hand", "mass": 1.5}], "commands": [reach]}
    )
    robot, builder = scenario.robot, DiagramBuilder()
    plant, _, model = add_world(builder, scenario, visuals=False)
    operator = builder.AddSystem(ScriptedTeleop(robot, scenario.commands))
    stack = builder.AddSystem(SeikoStack(robot))
    surfaces = ContactWrenchSensor.AddToBuilder(builder, plant, robot, model)
    weight = builder.AddSystem(ConstantVectorSource(np.r_[np.zeros(29), -1.5 * 9.81]))
    wrist = builder.AddSystem(Adder(2, 30))
    builder.Connect(surfaces.GetOutputPort("contact_wrenches"), wrist.get_input_port(0))
    builder.Connect(weight.get_output_port(), wrist.get_input_port(1))
    builder.Connect(wrist.get_output_port(), stack.GetInputPort(port))
    builder.Connect(operator.GetOutputPort("command"), stack.GetInputPort("command"))
    builder.Connect(stack.GetOutputPort("status"), operator.GetInputPort("status"))
    builder.Connect(plant.get_state_output_port(model), stack.GetInputPort("estimated_state"))
    builder.Connect(stack.GetOutputPort("actuation"), plant.get_actuation_input_port(model))
    simulator = Simulator(builder.Build())
    root = simulator.get_mutable_context()
    context, hand = plant.GetMyMutableContextFromRoot(root), plant.GetFrameByName("effector_hand")
    set_true_masses(plant, context, model, scenario)
    start = hand.CalcPoseInWorld(context).translation()
    simulator.AdvanceTo(2.5)
    desired = Desired(robot, stack.GetOutputPort("desired").Eval(stack.GetMyContextFromRoot(root)))
    assert desired.wrenches[4, 3:] == pytest.approx([0, 0, -1.5 * 9.81], abs=0.3)
    assert hand.CalcPoseInWorld(context).translation() - start == pytest.approx(
        [0.2, 0, 0], abs=0.02
    )
