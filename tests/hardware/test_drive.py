"""G1 on the slowest servo, through the link, the loop and the log, all in one thread."""

import socket

import numpy as np
import pytest

from seiko_drake import UnitreeLink, load_log, scenario_from_data, write_report
from seiko_drake.hardware.balance import at_cycle_rate
from seiko_drake.hardware.console.logbook import Logbook
from seiko_drake.hardware.console.pipe import Pipe
from seiko_drake.hardware.loop import ControlLoop
from seiko_drake.hardware.simulated import Servo, SimulatedRobot
from seiko_drake.hardware.unitree import link as link_module
from seiko_drake.hardware.unitree.server import RobotEnd

pytestmark = pytest.mark.slow


class Drive:
    def __init__(self, domain, path, **keys):
        scenario = at_cycle_rate(scenario_from_data({"robot": "g1", **keys}))
        self.console, theirs = map(Pipe, socket.socketpair())
        self.link, self.path = UnitreeLink(scenario.robot, domain=domain, timeout=300), path
        self.loop = ControlLoop(scenario, self.link, theirs, scripted=True)
        self.end, self.book = RobotEnd(scenario.robot, "lo", domain, print), Logbook(scenario, path)
        self.robot, self.said = SimulatedRobot(scenario, servo=Servo(500, 0.002)), []
        while not self.link.settled:
            self.run(0.002)

    def run(self, seconds, every=1):
        """A state is sent at `every`-th cycle."""
        for _ in range(round(seconds / 0.002)):
            if not self.robot.cycles % every:
                self.end.publish(self.robot.read(), 2 * self.robot.cycles)
                self.loop.cycle()
                while self.link.behind:
                    self.loop.cycle()
            self.robot.advance()
            if (command := self.end.take()) is not None:
                self.robot.command(command)
            for kind, content in self.console.receive():
                if kind == "row":
                    self.book.add(content)
                elif kind == "restart":
                    self.book.restart()
                elif kind == "say":
                    self.said.append(content)

    def finish(self):
        self.book.keeper.close(self.book.finish(self.loop.run(0)))
        return load_log(self.path)


@pytest.fixture
def drive(domain, tmp_path, monkeypatch):
    monkeypatch.setattr(link_module, "LISTEN", 0.01)
    return lambda **keys: Drive(domain, tmp_path / "drive.npz", **keys)


def test_it_reaches_and_walks_and_comes_to_a_stand_when_the_rate_drops(drive, tmp_path):
    reach = {"at": 0.1, "effector": "left_hand", "move_by": [0.1, 0, 0.15], "over": 0.5}
    drive = drive(commands=[reach, {"at": 0.9, "walk": [0.3, 0]}])
    start = drive.robot.q
    drive.console.send("engage")
    drive.run(2.4)
    drive.run(2.2, every=3)
    assert drive.said[0] == "Balancing." and "motion stops, because states" in drive.said[1]
    last, joint_state = drive.robot.q, drive.robot.read().joint_state
    assert last[4] > 0.2 and last[6] > 0.9 * start[6] and np.abs(joint_state[29:]).max() < 0.5

    log = drive.finish()
    assert not log.summary.fell and "motion was stopped" in log.summary.missed[0]
    assert log.t[-1] == pytest.approx(4.6, abs=0.02) and not log.walking[-1]
    assert log.q_measured[-1, 4] == pytest.approx(last[4] - start[4], abs=0.05)
    hand = log.position_measured[:, log.effector_index("left_hand")]
    assert hand[log.t.searchsorted(0.88)] - hand[0] == pytest.approx([0.1, 0, 0.15], abs=0.03)
    write_report(log, tmp_path / "walk.html")
    assert "left hand" in (tmp_path / "walk.html").read_text(encoding="utf-8")


def test_feet_that_stay_are_logged_so_from_the_first_row_and_across_engagements(drive, robots):
    drive = drive()
    for _ in range(2):
        drive.console.send("engage")
        drive.run(0.3)
        assert drive.said[-1] == "Balancing."
        drive.console.send("damp")
        drive.run(0.002)
    log = drive.finish()
    feet = [log.effector_index(name) for name in ("left_foot", "right_foot")]
    assert np.abs(log.position_target[:, feet] - log.position_measured[:, feet]).max() < 0.005
    assert (
        np.abs([log.summary.displacement[name] for name in ("left_foot", "right_foot")]).max()
        < 0.002
    )


def test_one_that_topples_before_its_feet_bear_is_summed_up_as_fallen(drive):
    drive = drive()
    robot, q = drive.robot, drive.robot.q
    robot.command(0 * robot.limp)
    drive.run(0.004)
    q[:4], q[6] = (np.cos(0.15), 0, np.sin(0.15), 0), q[6] + 0.01  # on its toes, 17° forward
    robot._plant.SetPositions(robot._context, q)
    drive.console.send("engage")
    drive.run(0.8)
    assert drive.said[0] == "Moving to the standing posture." and "Balancing." not in drive.said
    assert "g1 FELL while engaging: it tipped over before" in str(drive.finish().summary)
    assert "tipped over before it could balance" in drive.loop.why_not_balanced()
