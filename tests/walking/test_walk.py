"""Walking by velocity, under full dynamics."""

from pathlib import Path

import numpy as np
import pytest

from seiko_drake import load_robot, write_report
from seiko_drake.control.signals.walk import Gait
from seiko_drake.report.replay import moment

pytestmark = pytest.mark.slow

SPEEDS = {"valkyrie": 0.3, "talos": 0.3, "g1": 0.3, "anymal": 0.5, "go2": 0.5}


def slope(log, values, start, end):
    rows = (log.t > start) & (log.t < end)
    return np.polyfit(log.t[rows], values[rows], 1)[0]


def texts(log):
    return [event.text for event in log.summary.events]


@pytest.mark.parametrize("robot", SPEEDS)
def test_each_robot_walks_turns_and_stands_again(robot, run, assert_clean, angles, in_base):
    log = run(f"{robot}-walk")
    assert_clean(log)
    assert slope(log, log.q_measured[:, 4], 2.0, 4.2) == pytest.approx(SPEEDS[robot], rel=0.15)
    assert slope(log, angles(log)[:, 2], 5.8, 7.2) == pytest.approx(30, rel=0.15)
    assert log.t[np.argmax((log.in_contact != log.in_contact[0]).any(axis=1))] < 0.2 + 1
    assert log.t[log.walking][-1] < 9.2 + 2
    assert abs(angles(log)[:, :2]).max() < 2
    assert abs(in_base(log, -1) - in_base(log, 0)).max() < 0.03
    assert log.summary.catches == 0 and log.summary.steps > 15


@pytest.mark.parametrize(("name", "velocity"), [("g1", [0, 0.3]), ("go2", [-0.5, 0])])
def test_sideways_and_backward(name, velocity, run, assert_clean):
    log = run(robot=name, commands=[{"walk": velocity, "over": 5}])
    assert_clean(log)
    held = slope(log, log.q_measured[:, 4:6], 1.5, 5)
    assert np.linalg.norm(held - velocity) < 0.15 * np.linalg.norm(velocity)


@pytest.mark.parametrize("name", ["g1", "go2"])
def test_wild_velocities_are_limited_and_named(name, run):
    commands = [
        {"at": 0, "walk": [9, 0]},
        {"at": 2, "walk": [-9, 9], "turn_deg": -900},
        {"at": 4, "walk": [0, -9], "turn_deg": 200, "over": 2},
    ]
    summary = run(robot=name, commands=commands).summary
    assert summary.ok and summary.self_collisions == 0, str(summary)
    assert any(event.text == "walking, limited by the top speed" for event in summary.events)


def test_a_stop_ends_the_walk_and_a_resume_does_not_restart_it(run, assert_clean):
    commands = [{"walk": [0.3, 0]}, {"at": 2, "stop": True}, {"at": 2.2, "resume": True}]
    log = run(robot="g1", commands=commands, duration=5)
    assert_clean(log)
    assert 2 < log.t[log.walking][-1] < 4
    assert "walk ended by a stop" in texts(log)


def test_a_lost_link_ends_the_walk(run, assert_clean):
    link = {"freeze": [{"at": 1.5, "over": 100}]}
    log = run(robot="go2", commands=[{"walk": [0.5, 0]}], link=link, duration=4.5)
    assert_clean(log)
    assert 2 < log.t[log.walking][-1] < 4
    assert "walk ended: the link is lost" in texts(log)


def test_hands_keep_their_place_obey_and_carry(run, assert_clean, in_base, angles):
    mass = 0.03 * load_robot("g1").mass
    log = run(
        robot="g1",
        payloads=[{"effector": hand, "mass": mass} for hand in ("left_hand", "right_hand")],
        commands=[
            {"at": 3, "walk": [0.25, 0], "turn_deg": 20, "over": 2},
            {"at": 4, "effector": "left_hand", "move_by": [0, 0, 0.15], "over": 1},
        ],
    )
    assert_clean(log)
    first, last = np.flatnonzero(log.walking)[[0, -1]]
    moved = in_base(log, last) - in_base(log, first, log.position_target)
    assert abs(angles(log)[log.walking, :2]).max() < 5
    assert moved[log.effector_index("left_hand")] == pytest.approx([0, 0, 0.15], abs=0.03)
    assert moved[log.effector_index("right_hand")] == pytest.approx([0, 0, 0], abs=0.03)


@pytest.mark.parametrize("walks", [True, False])
def test_it_walks_up_to_a_target_only_on_request(walks, run):
    target = [1.2, 0.6, 0.9]
    commands = [{"at": 0.1, "effector": "left_hand", "move_to": target}]
    log = run(
        robot="g1", settings={"walk_to_reach": walks}, commands=commands, duration=9 if walks else 2
    )
    hand = log.position_measured[-1, log.effector_index("left_hand")]
    assert log.summary.ok and log.walking.any() == walks
    assert (np.linalg.norm(hand - target) < 0.02) == walks


@pytest.mark.parametrize(
    ("keys", "reason"),
    [
        ({"settings": "paper"}, "the setting `walking` is off"),
        ({"commands": [{"effector": "lf_foot", "contact": "remove"}]}, "a foot is lifted"),
    ],
)
def test_refusals_say_why(keys, reason, run):
    commands = [*keys.get("commands", []), {"walk": [0.3, 0], "over": 1}]
    log = run(robot="go2", **keys | {"commands": commands})
    assert not log.walking.any() and not log.summary.fell
    assert reason in log.summary.missed[0]


@pytest.mark.parametrize(
    ("name", "speed"),
    [("valkyrie", 1.1), ("talos", 0.8), ("g1", 1.4), ("anymal", 1.1), ("go2", 1.6)],
)
def test_a_fast_walk_on_its_own_senses(name, speed, run):
    log = run(robot=name, hardware="realistic", commands=[{"walk": [speed, 0], "over": 3.6}])
    summary = log.summary
    assert summary.ok and not log.walking[-1] and not summary.collisions, str(summary)
    assert slope(log, log.q_measured[:, 4], 2.4, 3.6) == pytest.approx(speed, rel=0.1)
    assert log.t[log.walking][-1] < 3.6 + 1.5
    assert summary.estimate_error["position"] < 0.03 * summary.distance_walked


@pytest.mark.parametrize("name", ["g1", "anymal"])
def test_it_stops_after_more_than_half_a_turn(name, run, assert_clean, angles):
    log = run(robot=name, commands=[{"walk": [0, 0], "turn_deg": 90, "over": 2.8}])
    assert_clean(log)
    assert slope(log, angles(log)[:, 2], 1.4, 2.8) == pytest.approx(90, rel=0.1)
    assert angles(log)[-1, 2] > 180 and log.summary.catches == 0


def test_a_hand_steps_along_a_wall_and_lets_go_where_that_ends(run):
    wall = {"name": "wall", "size": [1.2, 0.1, 2], "position": [0.3, 0.47, 1]}
    lean = {"effector": "left_hand", "contact": "on_touch", "move_to": [0.25, 0.6, 0.85], "over": 1}
    commands = [lean, {"walk": [0.25, 0], "over": 1.5}, {"walk": [0.3, 0], "over": 2.2}]
    log = run(robot="g1", hardware="realistic", terrain=[wall], commands=commands)
    assert log.summary.ok and not (log.summary.catches or log.summary.collisions), str(log.summary)
    hand = log.effector_index("left_hand")
    between = np.flatnonzero(np.diff(log.walking.astype(int)) < 0)[0] + 1
    pressed = log.walking & (log.wrench_measured[:, hand, 4] < -1)
    assert log.in_contact[between, hand] and not log.in_contact[-1, hand]
    assert np.ptp(log.position_measured[pressed, hand, 0]) > 0.4 and pressed.sum() > 100
    assert log.summary.slips["left_hand"] < 0.03


@pytest.mark.parametrize("description", ["solo.yaml", "romeo.yaml"])
def test_robots_that_are_not_shipped(description, run, angles):
    robot = str(Path(__file__).with_name(description))
    log = run(robot=robot, commands=[{"walk_to": [0.8, 0.2], "yaw_deg": 45}])
    assert log.summary.ok, str(log.summary)
    assert log.q_measured[-1, 4:6] == pytest.approx([0.8, 0.2], abs=0.035)
    assert angles(log)[-1, 2] == pytest.approx(45, abs=5)


def test_the_log_and_the_report_show_the_gait(run, tmp_path):
    log = run("go2-walk")
    assert set(log.gait) == {Gait.STANDING, Gait.WALKING, Gait.STOPPING}
    assert log.in_contact[~log.walking].all()
    for row in np.flatnonzero(np.diff(log.in_contact[:, 0].astype(int)) > 0):
        assert log.foothold[row - 5, 0, :3] == pytest.approx(
            log.position_measured[row, 0], abs=0.02
        )
    row = np.searchsorted(log.t, 2.0)
    walking, standing = moment(log, row), moment(log, -1)
    assert len(walking.footholds) == 4
    assert walking.capture_point[0] > log.com_desired[row, 0] + 0.05
    assert not standing.footholds and standing.capture_point is None
    assert write_report(log, tmp_path / "walk.html") == []
    assert "<h2>Gait</h2>" in (tmp_path / "walk.html").read_text(encoding="utf-8")


def test_from_a_deep_reach_it_straightens_up_before_it_walks(run, angles):
    reach = {"at": 0.1, "effector": "right_hand", "move_to": [0.4, -0.3, -0.5]}
    log = run(robot="g1", commands=[reach, {"at": 3, "walk_to": [0.5, 0], "yaw_deg": 0}])
    asked, set_off = np.searchsorted(log.t, 3), log.walking.argmax()
    assert log.com_desired[asked, 2] < log.com_desired[0, 2] - 0.1
    assert log.com_desired[set_off, 2] > log.com_desired[0, 2] - 0.06
    assert abs(angles(log)[set_off, :2]).max() < 12
    assert log.summary.ok and log.summary.slip < 0.005, str(log.summary)


def test_close_knees_have_room_in_the_fastest_turn(run, assert_clean):
    commands = [{"walk": [0, 0], "turn_deg": 900}]
    log = run(robot="talos", hardware="realistic", commands=commands, duration=3)
    assert_clean(log)
    assert log.summary.catches == 0
