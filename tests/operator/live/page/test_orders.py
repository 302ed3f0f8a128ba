"""Driving a simulated robot by the channel's orders."""

import gc
import json
import subprocess
import sys

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from seiko_drake import Phase, Retargeter, load_robot, save_scenario, scenario_from_data, simulate
from seiko_drake.control.signals.command import Mode
from seiko_drake.files import shipped
from seiko_drake.operator.live.limbs import Limbs
from seiko_drake.operator.live.page.state import margins
from seiko_drake.view.pen import Pen

pytestmark = pytest.mark.slow

WALL = {"name": "wall", "size": [0.1, 2, 1.6], "position": [0.5, 0, 0.8]}
HAND = {"effector": "right_hand"}


@pytest.fixture
def drive(page, operator_class):
    class Client(operator_class):
        def order(self, message):
            """Gives it to the channel, simulates one frame, and returns any error."""
            replies, channel = [], page._channel
            send, channel._send = channel._send, lambda _, reply: replies.append(reply)
            channel.receive(0, json.dumps(message | {"id": 1}), 0.0, 0.0)
            while not replies:  # it waits for a stop to be seen
                self.drive.step()
            channel._send = send
            (reply,) = replies
            return reply.get("error")

        def state(self, effector):
            return page._state["effectors"][effector]

    return lambda data, **options: Client(scenario_from_data(data), page, **options)


def assert_replays(client, path, tolerance):
    live = client.simulation.finish()
    save_scenario(client.drive.recording(), path)
    replay = simulate(path)
    assert replay.summary.ok, str(replay.summary)
    # A duration in decimals can be a rounding error short of the last tick, or past it.
    rows = max(len(live.t), len(replay.t)) - 1
    assert replay.t[:rows] == pytest.approx(live.t[:rows])
    assert abs(replay.position_measured[:rows] - live.position_measured[:rows]).max() < tolerance
    return live, replay


def test_poses_a_hand_on_a_wall_and_a_push_are_obeyed_and_replayed(drive, page, tmp_path):
    client = drive({"robot": "g1", "terrain": [WALL]}, log=True, record=True)
    assert not client.command.vector.any()
    assert page.meshcat.GetButtonNames() == page.meshcat.GetSliderNames() == []

    start = client.pose("left_hand")
    turn = Rotation.from_rotvec([0.4, 0, 0]) * Rotation.from_matrix(start[:, :3])
    pose = {"effector": "left_hand", "quaternion": turn.as_quat()[[3, 0, 1, 2]].tolist()}
    for k in range(1, 21):  # as a mouse drags it
        target = start[:, 3] + [0, 0.002 * k, 0.004 * k]
        assert not client.order(pose | {"position": target.tolist()})
        assert client.command.effectors["position"][2] == pytest.approx(target)
        client.wait(0.016 * (k % 2))
    client.wait(1.0)
    assert client.position("left_hand") == pytest.approx(target, abs=0.01)
    assert (Rotation.from_matrix(client.pose("left_hand")[:, :3]) * turn.inv()).magnitude() < 0.1

    before = client.command.vector
    assert "cannot push" in client.order(HAND | {"push": 10})
    assert "is in contact" in client.order({"effector": "left_foot", "move_by": [0, 0, 0.1]})
    assert client.command.vector.tolist() == before.tolist()

    assert not client.order(HAND | {"step_to": [0.45, -0.2, 0.85], "normal": [-1, 0, 0]})
    client.wait_for("right_hand", Phase.CONTACT)
    assert client.position("right_hand") == pytest.approx([0.4, -0.2, 0.85], abs=0.01)
    assert not client.order(HAND | {"push": 25, "over": 0.3})
    client.wait(1.2)
    state = client.state("right_hand")
    assert state["measured_force"] == pytest.approx(25, abs=2) and state["push"] == 25
    assert 25 < state["most_push"] < client.robot.weight / 2

    client.order({"stop": True})
    assert not client.command.effectors["push_active"].any()
    client.wait(0.1)
    assert_replays(client, tmp_path / "drive.yaml", 0.002)


def test_a_velocity_lasts_until_the_next_order_and_a_stop_forgets_it(drive, page):
    trunk = {"effector": "trunk"}
    client = drive({"robot": "go2", "effectors": {"trunk": {"body": "base", "kind": "free"}}})
    client.order(trunk | {"velocity": [0, 0, -0.04]})
    client.wait(0.6)
    assert client.travel("trunk", 0.32) == pytest.approx(0.04 * 0.32, rel=0.2)
    page._channel.part(0)
    client.wait(0.5)
    assert client.heard("the driver left") and page._state["stopped"]
    assert not client.order({"resume": True})
    assert client.travel("trunk", 0.3) < 1e-3 and not page._state["stopped"]


def test_a_held_motion_has_its_speed_and_cannot_wind_up(drive, page, monkeypatch):
    client = drive({"robot": "valkyrie"})
    drawn, place = [], page.meshcat.SetTransform
    client.wait(1.0)
    monkeypatch.setattr(Pen, "place", lambda _, *words: drawn.append(place(*words)))
    assert client.travel("right_hand", 0.32) < 1e-3 and client.said == []
    assert len(drawn) < 100  # a whole frame takes about 60, and nothing has changed

    client.order({"held": HAND | {"velocity": [0.3, 0, 0]}})
    client.wait(0.48)
    assert client.travel("right_hand", 0.32) == pytest.approx(0.3 * 0.32, rel=0.15)
    while page._state["headline"] != "Any further, and it would tip forward":
        assert client.simulation.time < 7, client.said
        client.wait(0.064)
    client.wait(1.0)
    far = client.position("right_hand")[0]
    assert 0.02 < client.command.effectors["position"][3, 0] - far < 0.13
    client.order({"held": HAND | {"velocity": [-0.3, 0, 0]}})
    client.wait(0.5)
    assert client.position("right_hand")[0] < far - 0.02


def test_a_turn_a_stop_home_a_release_and_a_touch_are_obeyed_and_replayed(drive, tmp_path):
    wall = {"name": "wall", "size": [0.1, 2, 2], "position": [0.93, 0, 1]}
    script = {"commands": [{"effector": "hand", "move_by": [0, 1, 0]}], "duration": 0.1}
    client = drive({"robot": "anymal", "terrain": [wall], **script}, log=True, record=True)
    hand, start = {"effector": "hand"}, client.pose("hand")

    def hold(seconds, **rates):
        client.order({"held": hand | rates})
        client.wait(seconds)
        client.order({"held": {}})

    hold(0.5, velocity=[0, 0.1, 0], angular_velocity=[0, 0, 0.4])
    client.wait(0.3)
    turn = Rotation.from_matrix(client.pose("hand")[:, :3] @ start[:, :3].T).as_rotvec()
    assert 0.1 < turn[2] < 0.22 and abs(turn[:2]).max() < 0.03
    client.order({"stop": True})
    assert client.travel("hand", 0.3) < 0.015 and client.heard("Stopped")
    away = np.linalg.norm(client.position("hand") - start[:, 3])
    for message in ({"resume": True}, {"home": True}):
        client.order(message)
    client.wait(1.0)
    assert np.linalg.norm(client.position("hand") - start[:, 3]) < 0.7 * away
    client.order(hand | {"release": True})
    assert client.command.effectors["mode"].tolist() == [Mode.HOLD] * 4 + [Mode.RELEASE]
    assert not client.command.head["home"][0]

    client.order(hand | {"contact": "on_touch"})
    client.order({"held": hand | {"velocity": [0.1, 0, 0]}})
    client.wait_for("hand", Phase.CONTACT)
    light = client.status.effectors["measured_force"][4]
    hold(0.8, push_rate=0.03 * client.robot.weight)
    client.wait(0.3)
    assert client.status.effectors["measured_force"][4] > light + 5
    client.order(hand | {"contact": "remove"})
    client.wait(0.3)

    live, replay = assert_replays(client, tmp_path / "drive.yaml", 0.002)
    assert len(client.drive.recording()["commands"]) < 80 and not replay.summary.unfinished
    rows = len(live.t) - 1
    assert abs(replay.wrench_desired[:rows] - live.wrench_desired[:rows]).max() < 1.5
    assert [e.kind for e in replay.summary.events] == [e.kind for e in live.summary.events]


@pytest.mark.parametrize("moving", [False, True])
def test_a_recording_is_played_to_its_end(drive, moving):
    client = drive({"robot": "anymal"}, record=True)
    if moving:
        client.order({"effector": "hand", "velocity": [0.1, 0, 0]})
        client.wait(0.2)
    summary = simulate(scenario_from_data(client.drive.recording()), log=False).summary
    assert summary.ok and not summary.unfinished


def test_a_foot_steps_or_says_why_not_and_an_order_takes_over(drive):
    client = drive({"robot": "go2"})
    goal = client.position("lf_foot")[:2] + np.array([0.05, 0.02])
    client.order({"effector": "lf_foot", "step_to": goal.tolist()})
    client.wait_for("lf_foot", Phase.FREE)
    client.wait_for("lf_foot", Phase.CONTACT)
    assert client.position("lf_foot")[:2] == pytest.approx(goal, abs=0.01)

    client.order({"effector": "lf_foot", "step_to": [1.5, 0.1]})
    while not client.heard("lf foot cannot reach that place"):
        assert client.simulation.time < 25, client.said
        client.wait(0.064)
    client.order({"effector": "lf_foot", "step_to": goal.tolist()})
    client.wait(0.064)
    assert client.state("lf_foot")["stepping"]
    client.order({"effector": "lf_foot", "position": [*goal, 0.1]})
    client.wait(0.064)
    assert not client.state("lf_foot")["stepping"]


def test_a_hand_is_driven_during_a_walk_and_both_are_replayed(drive, page, tmp_path):
    client = drive({"robot": "g1"}, log=True, record=True)

    def from_base(hand):
        return np.subtract(
            client.state(hand)["target"]["position"], page._state["base"]["position"]
        )

    client.order({"effector": "left_hand", "move_by": [0.02, 0, 0.05]})
    client.wait(0.192)
    left, right = from_base("left_hand"), from_base("right_hand")
    client.order({"walk": [0.3, 0]})
    client.wait(1.0)
    assert "is walking" in client.order({"effector": "left_foot", "contact": "remove"})
    client.order(HAND | {"velocity": [0, 0, 0.1]})
    client.wait(0.8)
    client.order(HAND | {"velocity": [0, 0, 0]})
    client.order({"walk": [0, 0]})
    while page._state["gait"] != "standing":
        assert client.simulation.time < 6
        client.wait(0.064)
    assert page._state["base"]["position"][0] > 0.25
    assert from_base("left_hand") == pytest.approx(left, abs=0.03)
    assert from_base("right_hand") - right == pytest.approx([0, 0, 0.08], abs=0.035)
    assert not any("foot: " in line and "Limit" not in line for line in client.said)
    assert_replays(client, tmp_path / "drive.yaml", 0.005)


def test_a_reach_a_hold_and_a_joint_are_obeyed_and_replayed(drive, page, tmp_path):
    crate = {"box": [0.1, 0.34, 0.12], "mass": 1, "position": [0.3, 0, 0.8]}
    board = {"box": [0.1, 0.1, 0.02], "position": [0.3, 0, 0.73], "fixed": True}
    client = drive(
        {"robot": "g1", "hardware": "realistic", "objects": [crate, board]}, log=True, record=True
    )
    client.order({"reach_for": [0.3, 0, 0.83], "width": 0.34})
    assert "Let the hands arrive" in client.order({"hold": ["left_hand", "right_hand"]})
    client.wait(2)
    assert "must be two hands" in client.order({"hold": ["left_hand"]})
    assert client.order({"hold": page._state["holds_with"], "squeeze": 30}) is None
    while client.state("left_hand")["holding"] != "holding":
        assert client.simulation.time < 6, client.said
        client.wait(0.064)
    assert client.state("right_hand")["force"] == 30 and client.heard("left hand: holding")
    client.order(HAND | {"velocity": [0, 0, 0.2]})
    client.order({"joints": {"waist_yaw_joint": 0.1}})
    client.wait(0.7)
    client.order({"stop": True})
    client.wait(0.2)
    assert client.objects[0, 6] > 0.83 and client.state("left_hand")["holding"] == "holding"
    assert page._state["joints"]["waist_yaw_joint"] > 0.04
    assert_replays(client, tmp_path / "drive.yaml", 0.005)


def test_no_collection_in_a_drive_goes_through_all_that_is_loaded(drive):
    client, counts = drive({"robot": "go2"}), []
    client.drive.run(0.02, lambda: counts.append(len(gc.get_objects())))
    assert max(counts) < len(gc.get_objects()) / 20


def test_the_example_client_moves_a_hand(drive, page):
    client = drive({"robot": "g1"})
    client.wait(0.064)
    start = client.position("left_hand")
    words = [sys.executable, shipped("diagrams") / "stream_poses.py", page.url, "left_hand"]
    with subprocess.Popen(words) as process:
        try:
            while client.position("left_hand")[2] < start[2] + 0.05:
                assert process.poll() is None
                page._poll()
                if page._channel._orders:  # simulated time waits for the client
                    client.wait(0.016)
                else:
                    with pytest.raises(subprocess.TimeoutExpired):
                        process.wait(0.005)
        finally:
            process.kill()


def test_the_margins_are_the_shares_that_are_left():
    robot = load_robot("g1")
    desired = Retargeter(robot).desired
    x, _ = robot.effectors[0].half_size
    desired.wrenches[:2] = [0, 0, 0, 0, 0, 100], [0, 0.75 * x * 100, 0, 0, -20, 100]
    desired.tau[:] = 0.1 * robot.effort_limit
    desired.tau[3] *= -4
    desired.q[7 + 5] = 0.05 * robot.lower[5] + 0.95 * robot.upper[5]
    assert margins(robot, desired, Limbs(robot)) == {
        "sole": {"left": 0.25, "at": "right foot", "label": "right foot"},
        "friction": {"left": 0.6, "at": "right foot", "label": "right foot"},
        "torque": {"left": 0.6, "at": robot.joints[3], "label": "left leg's knee"},
        "joint": {"left": 0.1, "at": robot.joints[5], "label": "left leg's ankle roll"},
    }
