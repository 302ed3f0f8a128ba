"""A person drives a simulated robot."""

import numpy as np
import pytest
from pydrake.math import RigidTransform
from pydrake.systems.framework import LeafSystem

from seiko_drake import Command, HumanTeleop, Person, Simulation, save_scenario, scenario_from_data

pytestmark = pytest.mark.slow


def test_g1_follows_everyday_motion_within_3_cm_and_survives_a_cartwheel(run):
    log = run("g1-capture")
    assert log.summary.ok and not log.summary.collisions, str(log.summary)
    drift = log.q_measured[:, None, 4:7] - log.base_estimated[:, None, 4:7]
    error = np.linalg.norm(log.position_measured - drift - log.position_target, axis=2)[:, 2:4]
    for start, end in ((1.3, 4.7), (4.7, 7.3), (7.3, 11.5)):  # the wave, the bow and the walk
        assert np.sqrt(np.mean(error[(log.t > start) & (log.t < end)] ** 2)) < 0.03
    assert log.walking[log.t < 7.3].sum() == 0 < log.walking[log.t < 11.5].sum()


def test_a_later_command_takes_over_from_a_take_which_a_saved_scenario_holds(take, tmp_path):
    (tmp_path / "a.bvh").write_text(take("walk", rate=10))
    commands = [{"follow": "a.bvh"}, {"at": 2.4, "com": "off"}]
    data = {"robot": "go2", "duration": 2.5, "commands": commands}
    save_scenario(scenario_from_data(data, folder=tmp_path).data, tmp_path / "a.yaml")
    (tmp_path / "a.bvh").unlink()
    simulation = Simulation(tmp_path / "a.yaml")
    port, asked = simulation.parts.command, []
    context = port.get_system().GetMyContextFromRoot(simulation.simulator.get_context())
    for t in (2.38, 2.42):
        simulation.advance_to(t)
        asked.append(Command(simulation.scenario.robot, port.Eval(context)).walking["mode"][0])
    assert asked == [1, 0]


class Tracker(LeafSystem):
    """The right hand rises by 10 cm. Then the person stops the robot, and raises it further."""

    def __init__(self):
        super().__init__()
        self.DeclareVectorOutputPort("person", Person.size(), self._calc)

    def _calc(self, context, output):
        t, person = context.get_time(), Person()
        person.track("head", RigidTransform([0, 0, 1.65]))
        person.track(
            "right_hand", [0.3, -0.2, 1.1 + np.interp(t, [0.1, 0.6, 1.2, 1.6], [0, 1, 1, 3]) / 10]
        )
        person.clutch("right_hand", True)
        person.stop(t > 1.2)
        output.SetFromVector(person.vector)


def test_a_tracker_of_ones_own_drives_a_quadrupeds_hand_and_stops_it():
    scenario = scenario_from_data({"robot": "anymal", "duration": 1.6})
    teleop = HumanTeleop(scenario.robot)

    def wire(builder, parts):
        builder.Connect(
            builder.AddSystem(Tracker()).get_output_port(), teleop.GetInputPort("person")
        )

    log = Simulation(scenario, teleop=teleop, extend=wire).run()
    assert log.summary.displacement["hand"] == pytest.approx([0, 0, 0.14], abs=0.015)
