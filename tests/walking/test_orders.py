"""An order is heeded whenever it comes, and so is what is known of the ground. Full dynamics."""

import numpy as np
import pytest
from pydrake.systems.analysis import Simulator
from pydrake.systems.primitives import ConstantVectorSource

from seiko_drake import Command, Simulation, Status, load_robot, scenario_from_data
from seiko_drake.control.signals.walk import Gait, WalkOutcome

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(("hardware", "to_goal"), [("ideal", False), ("realistic", True)])
def test_a_walk_that_is_there_from_the_first_tick_starts(hardware, to_goal):
    command = Command(load_robot("go2"))
    command.walk_to([2, 0]) if to_goal else command.walk(0.3, 0)
    scenario = scenario_from_data({"robot": "go2", "hardware": hardware, "duration": 1.2})
    log = Simulation(scenario, teleop=ConstantVectorSource(command.vector)).run()
    assert log.summary.ok and log.q_measured[-1, 4] > 0.12, str(log.summary)


def test_a_context_that_is_cloned_during_a_search_resumes_exactly():
    wall = {"size": [0.1, 4, 1], "position": [1, 0, 0.5]}
    keys = {"robot": "go2", "terrain": [wall], "commands": [{"walk_to": [2, 0]}], "duration": 1}
    simulation = Simulation(scenario_from_data(keys), log=False)
    first, stack = simulation.simulator, simulation.parts.stack

    def status(simulator):
        context = stack.GetMyContextFromRoot(simulator.get_context())
        return Status(load_robot("go2"), stack.GetOutputPort("status").Eval(context))

    first.AdvanceTo(0.04)
    assert "looking for a path" in status(first).walk_message()
    second = Simulator(first.get_system(), first.get_context().Clone())
    for simulator in (first, second):
        simulator.AdvanceTo(0.4)
    assert status(first).gait == Gait.WALKING and status(first).walk_outcome == WalkOutcome.PENDING
    assert (status(first).vector == status(second).vector).all()


@pytest.mark.parametrize(
    ("name", "height", "command"),
    [("g1", 0.12, {"walk_to": [0.9, 0]}), ("go2", 0.045, {"walk": [0.4, 0], "over": 3.1})],
)
def test_it_steps_over_a_thin_rail(name, height, command, run, assert_clean):
    rail = {"size": [0.02, 30, 0.02], "position": [0.4, 0, height - 0.01]}
    log = run(robot=name, hardware="realistic", terrain=[rail], commands=[command])
    assert_clean(log)
    assert log.position_measured[-1, :, 0].min() > 0.45


@pytest.mark.parametrize(("name", "velocity", "x"), [("g1", 9, 0.7), ("go2", -9, -0.9)])
def test_from_top_speed_it_stops_short_of_a_rail_that_is_too_high(name, velocity, x, run):
    rail = {"name": "rail", "size": [0.02, 3, 0.02], "position": [x, 0, 0.14]}
    summary = run(robot=name, terrain=[rail], commands=[{"walk": [velocity, 0], "over": 9}]).summary
    assert "rail is in the way" in summary.missed[0], str(summary)
    assert not (summary.fell or summary.collisions or summary.catches), str(summary)


@pytest.mark.parametrize(("name", "friction"), [("g1", 0.3), ("go2", 0.15)])
def test_it_slows_to_what_a_slippery_box_bears(name, friction, run):
    wet = {"size": [3, 3, 0.1], "position": [1.8, 0, -0.049], "friction": friction}
    log = run(robot=name, terrain=[wet], commands=[{"walk": [9, 0]}], duration=3.5)
    assert log.summary.ok and not log.summary.catches and log.summary.slip < 0.02, str(log.summary)
    assert np.min(log.position_measured[-1, :, 0]) > 0.3


def test_the_floors_friction_is_told(run):
    log = run(robot="g1", floor_friction=0.15, commands=[{"walk": [2, 0], "over": 1}])
    assert "too little friction" in log.summary.missed[0] and not log.walking.any()
