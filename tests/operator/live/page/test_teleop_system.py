"""`PageTeleop` alone, before a status that the test writes."""

import json

import numpy as np
import pytest

from seiko_drake import Command, Outcome, PageTeleop, Phase, Status, load_robot
from seiko_drake.control.signals.command import Mode
from seiko_drake.control.signals.limits import CONE_ROWS, Limit
from seiko_drake.control.signals.walk import Gait, WalkOutcome

HAND = {"effector": "right_hand"}
FORWARD = HAND | {"velocity": [0.1, 0, 0]}


class Bench:
    def __init__(self, page, robot):
        self.page, self.robot, self.said = page, robot, []
        self.system = PageTeleop(robot, page, say=self.said.append)
        self.context = self.system.CreateDefaultContext()
        self.status = status = Status(robot)
        status.head["ready"], status.effectors["rotation"] = 1, np.eye(3)
        status.retargeting["solved"] = status.tracking["solved"] = 1
        status.effectors["phase"] = [Phase.CONTACT * one.in_contact for one in robot.effectors]

    def send(self, message):
        self.page._channel.receive(0, json.dumps(message), 0.0, 0.0)

    def run(self, seconds=0.004):
        self.system.GetInputPort("status").FixValue(self.context, self.status.vector)
        for _ in range(round(seconds / self.system.period)):
            state = self.system.EvalUniquePeriodicDiscreteUpdate(self.context)
            self.context.SetDiscreteState(state)
            self.context.SetTime(self.context.get_time() + self.system.period)
        return Command(self.robot, self.system.get_output_port().Eval(self.context).copy())

    def state(self, after=0.064):
        self.run(after)
        self.system._publish(self.context)
        return self.page._state

    def alerts(self, after=0.064):
        return [alert["text"] for alert in self.state(after)["alerts"]]


@pytest.fixture(scope="module")
def g1():
    return load_robot("g1")


@pytest.fixture
def bench(page, g1):
    bench = Bench(page, g1)
    assert not bench.run(0.1).vector.any()
    return bench


@pytest.mark.parametrize("gait", [Gait.STANDING, Gait.WALKING])
def test_each_pose_is_on_the_port_within_4_ms_as_it_came_and_stays(bench, gait):
    bench.status.walking["gait"] = gait
    rng = np.random.default_rng(0)
    for _ in range(50):
        positions, wxyz = rng.uniform(-1, 1, (2, 3)), rng.normal(size=4)
        wxyz /= np.linalg.norm(wxyz)
        for name, position in zip(("left_hand", "right_hand"), positions.tolist(), strict=True):
            bench.send({"effector": name, "position": position, "quaternion": wxyz.tolist()})
        for seconds in (0.004, 0.004 * rng.integers(8)):
            hands = bench.run(seconds).effectors[2:]
            assert (hands["mode"] == Mode.POSE).all() and (hands["position"] == positions).all()
            assert abs(hands["quaternion"] @ wxyz) == pytest.approx([1, 1])


def test_a_stop_is_on_the_port_long_enough_to_be_seen(bench):
    bench.send({"stop": True})
    bench.send({"resume": True})
    stops = [bench.run().head["stop"][0] for _ in range(6)]
    assert stops[:3] == [1, 1, 1] and stops[-1] == 0


def test_a_timed_walk_counts_from_setting_off(bench):
    bench.send({"walk": [0.2, 0], "over": 0.1})
    bench.status.walking["request_id"] = bench.run(0.3).walking["request_id"]
    assert bench.run(0.1).walking["target"].any() and not bench.run().walking["target"].any()


def test_a_cloned_context_resumes_alike(bench):
    bench.send(FORWARD)
    bench.run()
    twin = bench.context.Clone()
    first = bench.run(0.2)
    assert first.effectors["position"][3] == pytest.approx([0.0204, 0, 0])
    bench.context = twin
    assert bench.run(0.2).vector.tolist() == first.vector.tolist()


def test_random_motions_keep_every_target_on_its_leash(bench):
    rng, furthest = np.random.default_rng(0), 0.0
    for _ in range(150):
        name = bench.robot.effectors[rng.integers(4)].name
        velocity, turn = rng.choice([-0.3, 0, 0.02, 0.3], (2, 3)).tolist()
        bench.send({"held": {"effector": name, "velocity": velocity, "angular_velocity": turn}})
        command = bench.run(0.016 * rng.integers(1, 6))
        assert np.isfinite(command.vector).all()
        assert (command.effectors["mode"][:2] == Mode.HOLD).all()
        furthest = max(furthest, abs(command.effectors["position"]).max())
    assert 0.01 < furthest <= 0.12 + 1e-9


def test_a_refused_walk_is_shown_until_its_cause_has_gone(bench):
    bench.status.effectors["phase"][3] = Phase.CONTACT
    bench.status.walking["outcome"] = WalkOutcome.HAND_IN_CONTACT
    assert "a contact cannot step" in bench.alerts()[0] and bench.alerts(2.0)
    assert "refused" in bench.state()["legs"]
    bench.status.effectors["phase"][3] = Phase.FREE
    state = bench.state()
    assert state["alerts"] == [] and state["legs"] == "standing"
    assert "refused" in state["walk"]  # a client can still read how its request ended


def test_a_refused_contact_is_shown_until_the_hand_is_sent_elsewhere(bench):
    bench.status.effectors["outcome"][3] = Outcome.NO_TOUCH
    assert "touches nothing" in bench.alerts()[0] and bench.alerts(2.0)
    bench.send(HAND | {"position": [0.1, 0, 0]})
    hand = bench.state()["effectors"]["right_hand"]
    assert hand["refused"] and not hand["refusal_stands"] and bench.alerts() == []
    bench.status.effectors["request_id"][3] += 1  # and refused again
    assert bench.alerts() and bench.alerts(8.1) == []


def test_a_notice_goes_with_its_cause(bench):
    bench.send({"effector": "left_foot", "move_by": [0, 0, 0.1]})
    assert bench.alerts() == ["left foot is in contact: R removes the contact"]
    bench.status.effectors["phase"][0] = Phase.FREE
    assert bench.alerts() == []


def test_the_headline_names_the_gravest_limit_and_does_not_flicker(bench):
    toe = Limit.CONTACT, 0, CONE_ROWS.index("centre of pressure at the toe")
    elbow = Limit.JOINT_UPPER, bench.robot.joints.index("left_elbow_joint"), 0
    for limits in ([elbow, toe], [elbow, (0, 0, 0)]):
        bench.status.limits[:2] = limits
        assert bench.state()["headline"] == "Any further, and it would lose its balance"
    assert "left arm's elbow would hit the end" in bench.state(1.0)["headline"]
    assert bench.alerts() == ["Limit: left arm's elbow: upper joint limit"]
    bench.status.limits[0] = 0
    assert bench.state(1.0)["headline"] == ""
