"""Driving the simulated robots through a mock of the page."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from seiko_drake import Command, Phase, Settings, Status, load_robot
from seiko_drake.control.signals.command import Mode
from seiko_drake.operator.live.bindings import BINDINGS
from seiko_drake.operator.live.meshcat.input import KEY_HELP, PAD_PATIENCE
from seiko_drake.operator.live.meshcat.teleop import MeshcatTeleop
from seiko_drake.scenario import load_scenario, save_scenario, scenario_from_data
from seiko_drake.simulation.run import simulate
from seiko_drake.view.text import Captions

AT_REST = [0.0, 0.0, 0.0, 0.0]
FORWARD = [0.0, -1.0, 0.0, 0.0]


@pytest.mark.slow
def test_nothing_moves_or_is_drawn_again_until_a_key_is_pressed(at_mock):
    operator = at_mock("valkyrie")
    assert operator.travel("right_hand", 1.0) < 1e-3
    assert not operator.command.vector.any()
    operator.meshcat.sent.clear()
    operator.wait(0.32)
    assert operator.meshcat.sent["transform"] < 100  # a whole frame takes about 60
    assert operator.meshcat.sent["object"] == 0
    assert operator.said == []


@pytest.mark.slow
def test_a_held_key_gives_the_chosen_speed_and_cannot_wind_up(at_mock):
    operator = at_mock("valkyrie")
    operator.press("F")
    operator.hold("W", 0.9)
    start = operator.position("right_hand")
    operator.meshcat.sent.clear()
    operator.hold("W", 0.512)
    speed = (operator.position("right_hand") - start) / 0.512
    assert speed == pytest.approx([0.2, 0, 0], abs=0.02)
    assert operator.meshcat.sent["transform"] < 80 * 16  # 16 frames, not 512 ticks

    operator.hold("W", 5.0)
    assert operator.heard("foot: centre of pressure at the toe")
    far = operator.position("right_hand")[0]
    assert 0.02 < operator.command.effectors["position"][3, 0] - far < 0.1
    operator.hold("S", 0.5)
    assert operator.position("right_hand")[0] < far - 0.02


@pytest.mark.slow
def test_stop_home_and_release(at_mock):
    operator = at_mock("anymal")
    home = operator.position("hand")
    operator.hold("E", 0.8)
    operator.press("Space", "E")  # the repeat that was already on its way
    assert operator.command.head["stop"][0]
    assert operator.travel("hand", 0.5) < 0.015
    assert operator.travel("hand", 0.2) < 1e-3
    assert operator.heard("Stopped")
    away = np.linalg.norm(operator.position("hand") - home)
    assert away > 0.04
    operator.press("H")
    operator.wait(2.0)
    assert np.linalg.norm(operator.position("hand") - home) < away / 2
    operator.press("B")
    assert operator.command.effectors["mode"].tolist() == [Mode.HOLD] * 4 + [Mode.RELEASE]
    assert not operator.command.head["home"][0]


@pytest.mark.parametrize("moving", [False, True])
def test_a_recording_is_played_to_its_end(at_mock, moving):
    operator = at_mock("anymal", record=True)
    if moving:
        operator.hold("W", 0.2)
    summary = simulate(scenario_from_data(operator.drive.recording()), log=False).summary
    assert summary.ok and not summary.unfinished


@pytest.mark.slow
def test_a_recording_replays_the_same_motion(at_mock, tmp_path):
    wall = {"name": "wall", "size": [0.1, 2, 2], "position": [0.93, 0, 1]}
    script = {"commands": [{"effector": "hand", "move_by": [0, 1, 0]}], "duration": 0.1}
    stage = scenario_from_data({"robot": "anymal", "terrain": [wall], **script})
    operator = at_mock(stage, log=True, record=True)
    operator.press("C")
    operator.wait(0.2)
    assert operator.heard("hand: contact refused: it touches nothing")
    R_start = operator.pose("hand")[:, :3]
    operator.hold("J", 0.5)
    operator.hold("A", 0.3)
    operator.wait(0.3)
    turn = Rotation.from_matrix(operator.pose("hand")[:, :3] @ R_start.T).as_rotvec()
    assert 0.1 < turn[2] < 0.26 and abs(turn[:2]).max() < 0.03  # 0.4 rad/s for 0.64 s at most
    operator.press("Space")
    operator.wait(0.3)
    operator.press("H")
    operator.wait(0.2)
    operator.press("B", "T")
    operator.hold("W", 2.0)
    operator.wait_for("hand", Phase.CONTACT)
    light = operator.status.effectors["measured_force"][4]
    operator.hold("X", 0.8)
    operator.wait(0.4)
    assert operator.status.effectors["measured_force"][4] > light + 5
    operator.press("R")
    operator.wait(0.5)

    live = operator.simulation.finish()
    recording = operator.drive.recording()
    assert len(recording["commands"]) < 80  # of about 450 frames
    save_scenario(recording, tmp_path / "drive.yaml")
    replay = simulate(load_scenario(tmp_path / "drive.yaml"))
    assert replay.summary.ok
    assert replay.t == pytest.approx(live.t)
    assert abs(replay.position_measured - live.position_measured).max() < 1e-3
    assert abs(replay.q_measured - live.q_measured).max() < 0.01
    assert abs(replay.wrench_desired - live.wrench_desired).max() < 1.5
    assert [e.kind for e in replay.summary.events] == [e.kind for e in live.summary.events]


class Bench:
    """`MeshcatTeleop` alone, before a robot that does not move."""

    def __init__(self, page):
        self.page, self.robot = page, load_robot("anymal")
        self.system = MeshcatTeleop(self.robot, page, Settings(), say=lambda _: None)
        self.context = self.system.CreateDefaultContext()
        status = Status(self.robot)
        status.head["ready"], status.effectors["rotation"] = 1, np.eye(3)
        status.effectors["phase"][:4] = Phase.CONTACT
        self.system.get_input_port().FixValue(self.context, status.vector)

    def run(self, seconds=0.016):
        for _ in range(round(seconds / self.system.period)):
            state = self.system.EvalUniquePeriodicDiscreteUpdate(self.context)
            self.context.SetDiscreteState(state)
            self.context.SetTime(self.context.get_time() + self.system.period)
        return Command(self.robot, self.system.get_output_port().Eval(self.context))


@pytest.fixture
def bench(mock_page):
    mock_page.clicks["W"] = 7  # from before the start
    bench = Bench(mock_page)
    assert not bench.run(0.1).vector.any()
    return bench


def test_a_tap_is_one_step_and_repeats_do_not_pile_up(bench):
    bench.page.clicks["A"] += 1
    assert bench.run(1.0).effectors["position"][4] == pytest.approx([0, 0.0096, 0])
    bench.page.clicks["Q"] += 500
    assert bench.run(1.0).effectors["position"][4] == pytest.approx([0, 0.0096, -0.0192])


def test_a_cloned_context_resumes_alike(bench):
    bench.page.clicks["W"] += 1
    bench.run()
    twin = bench.context.Clone()
    first = bench.run(0.2).vector
    bench.context = twin
    assert first.any() and bench.run(0.2).vector.tolist() == first.tolist()


def test_a_gamepad_is_obeyed_only_once_it_has_been_at_rest(bench):
    bench.page.set_pad(FORWARD)
    assert not bench.run(0.1).vector.any()
    bench.page.set_pad([0.1, -0.1, 0, 0])
    assert not bench.run(0.1).vector.any()
    bench.page.set_pad(FORWARD)
    assert bench.run(0.16).effectors["position"][4] == pytest.approx([0.016, 0, 0])
    bench.page.set_pad(AT_REST, pressed=[0])
    assert bench.run(0.1).effectors["request_id"][4] == 1


@pytest.mark.parametrize("fault", ["unplugged", "closed", "one of two closed", "frozen"])
def test_a_gamepad_that_is_lost_stops_the_robot(bench, fault):
    bench.page.pages = 1 + (fault == "one of two closed")
    bench.page.set_pad(AT_REST)
    bench.run()
    bench.page.set_pad(FORWARD)
    assert not bench.run(0.1).head["stop"][0]
    if fault == "unplugged":
        bench.page.set_pad(None)
    bench.page.pages -= "closed" in fault
    assert bench.run(PAD_PATIENCE if fault == "frozen" else 0.016).head["stop"][0]
    bench.page.pages += 1  # Meshcat still has the old reading when a new page opens
    assert bench.run(1.0).head["stop"][0]


def test_random_input_keeps_every_target_on_its_leash(bench):
    rng = np.random.default_rng(0)
    keys = [binding.key for binding in BINDINGS] + list("12345")
    furthest = 0.0
    for _ in range(400):
        bench.page.clicks[rng.choice(keys)] += int(rng.integers(1, 4))
        if rng.random() < 0.2:
            axes = rng.choice([-1, -0.5, 0, 0, 0, 1, 40, np.nan], rng.integers(0, 7)).tolist()
            bench.page.set_pad(axes if rng.random() < 0.5 else AT_REST, rng.choice(17, 1))
        command = bench.run(0.016 * rng.integers(1, 6))
        assert np.isfinite(command.vector).all()
        assert (command.effectors["mode"][:4] == Mode.HOLD).all()
        furthest = max(furthest, abs(command.effectors["position"]).max())
    assert 0.01 < furthest <= 0.12 + 1e-9


def test_every_key_is_in_the_help():
    listed = [key for row in KEY_HELP for keys, _ in row for key in keys.split()]
    assert sorted(listed) == sorted(binding.key for binding in BINDINGS)
    pads = [binding.pad for binding in BINDINGS if binding.pad is not None]
    assert len(set(pads)) == len(pads)


def test_what_the_page_holds_does_not_grow(mock_page):
    captions, sizes = Captions(mock_page), []
    for k in range(300):
        captions.write(0, ((f"push {k + 100} N", "white"),))
        if k in (99, 299):
            sizes.append(len(mock_page.StaticHtml()))
    assert abs(sizes[1] - sizes[0]) < 20_000  # 200 pictures would be 1 MB
