"""Steps that catch a push."""

import numpy as np
import pytest

from seiko_drake import load_robot
from seiko_drake.control.signals.walk import Gait

pytestmark = pytest.mark.slow

LOW_BLOCK = {"size": [0.9, 0.45, 0.125], "position": [0, 0.794, 0.0625]}


def assert_caught(log):
    assert log.summary.ok and log.summary.steps > 0, str(log.summary)
    assert not log.walking[-1] and log.summary.failed_solves == 0, str(log.summary)


def test_valkyrie_steps_back_and_obeys_again(run):
    log = run("valkyrie-catch")
    assert_caught(log)
    assert log.summary.catches == 1


@pytest.mark.parametrize(
    ("name", "hardware", "speed", "degrees"),
    [
        ("valkyrie", "realistic", 1.4, 90),
        ("talos", "ideal", 1.0, 22),
        ("talos", "realistic", 1.1, -90),
        ("g1", "ideal", 1.0, 180),
        ("g1", "realistic", 1.4, -20),
        ("g1", "realistic", 1.2, 90),
        ("g1", "realistic", 1.0, 135),
        ("go2", "ideal", 1.8, 180),
        ("go2", "realistic", 1.7, 90),
        ("anymal", "realistic", 2.2, 90),
    ],
)
def test_from_standing(name, hardware, speed, degrees, run, shove):
    pushes, duration = shove(name, speed, degrees), 5 if speed > 2 else 3.5
    assert_caught(run(robot=name, hardware=hardware, disturbances=pushes, duration=duration))


@pytest.mark.parametrize(
    ("name", "speed", "degrees"), [("g1", 1.0, 90), ("g1", 0.8, 180), ("go2", 1.2, 90)]
)
def test_while_walking(name, speed, degrees, run, shove):
    keys = {"commands": [{"walk": [0.25, 0], "over": 2}], "hardware": "realistic"}
    log = run(robot=name, **keys, disturbances=shove(name, speed, degrees, 1.2))
    assert_caught(log)
    assert np.ptp(log.t[log.gait == Gait.CATCHING]) < 2


def test_toward_the_foot_that_it_stands_on(run, shove):
    commands = [{"walk": [0.3, 0], "over": 2}]
    assert_caught(run(robot="talos", commands=commands, disturbances=shove("talos", 0.4, 90, 1.05)))


@pytest.mark.parametrize(
    ("name", "speed", "degrees"), [("valkyrie", 0.4, 0), ("g1", 0.5, 90), ("go2", 0.9, 90)]
)
def test_it_takes_no_step_that_it_does_not_need(name, speed, degrees, run, shove):
    log = run(robot=name, disturbances=shove(name, speed, degrees), duration=2)
    assert log.summary.ok and np.all(log.in_contact == log.in_contact[0])


def test_the_setting_turns_it_off(run, shove):
    log = run(
        robot="g1", settings={"catch_steps": False}, disturbances=shove("g1", 0.9, 180), duration=3
    )
    assert log.summary.fell and not log.walking.any()


@pytest.mark.parametrize(("name", "speed"), [("g1", 0.4), ("go2", 0.7)])
def test_a_foot_that_is_held_high_comes_down_to_the_ground(name, speed, run, shove):
    robot = load_robot(name)
    foot = robot.effectors[0].name
    lift = {"effector": foot, "move_by": [0, 0, 0.35 * robot.height], "over": 0.8}
    commands = [{"at": 0.1, "effector": foot, "contact": "remove"}, lift]
    log = run(robot=name, commands=commands, disturbances=shove(name, speed, 70, 2.3), duration=4.5)
    assert_caught(log)
    heights = log.position_measured[:, 0, 2] - log.position_measured[0, 0, 2]
    assert heights.max() > 0.3 * robot.height
    assert heights[log.in_contact[:, 0]].max() < 0.01


def test_a_lifted_foot_that_cannot_help_comes_straight_down(run, shove):
    lift = {"effector": "left_foot", "move_by": [0, 0, 0.02], "over": 0.3}
    commands = [{"at": 0.05, "effector": "left_foot", "contact": "remove"}, lift]
    log = run(
        robot="talos", commands=commands, disturbances=shove("talos", 0.7, -90, 2), duration=4.5
    )
    assert not log.summary.fell and not log.walking[-1], str(log.summary)
    assert 0 < log.t[~log.in_contact[:, 1]][0] - log.t[log.walking > 0][0] < 0.15


def test_it_steps_onto_a_low_block_that_is_in_the_way(run, shove):
    block = {"name": "block", "size": [1.5, 1.5, 0.05], "position": [0, 1.02, 0.025]}
    log = run(robot="g1", terrain=[block], disturbances=shove("g1", 0.8, 90), duration=3.5)
    assert not log.summary.fell and not log.walking[-1], str(log.summary)
    assert log.position_measured[-1, 0, 2] == pytest.approx(0.05, abs=0.01)


@pytest.mark.parametrize(
    ("name", "distance", "speed", "degrees"),
    [("g1", 0.4, 1.2, 0), ("g1", 0.55, 1.0, 90), ("valkyrie", 0.6, 1.3, 0)],
)
def test_shoved_at_a_wall_it_braces_with_a_hand(name, distance, speed, degrees, run, shove):
    way = np.array([np.cos(np.radians(degrees)), np.sin(np.radians(degrees)), 0])
    place = ((distance + 0.05) * way + [0, 0, 1.1]).tolist()
    wall = {"size": [0.1, 4, 2.2], "position": place, "rpy_deg": [0, 0, degrees]}
    keys = {"robot": name, "hardware": "realistic", "terrain": [wall], "duration": 3.2}
    log = run(**keys, disturbances=shove(name, speed, degrees))
    assert_caught(log)
    assert not log.summary.collisions and not log.in_contact[-1, 2:].any(), str(log.summary)
    assert (-log.wrench_measured[:, 2:, 3:] @ way).max() > 0.1 * load_robot(name).weight
    assert log.q_measured[:, 6].max() < log.q_measured[0, 6] + 0.03


def test_shoved_as_it_reaches_for_the_floor_it_stays_up(run, shove):
    hands = {"left_hand": [0.5, 0.4, 0], "right_hand": [0.5, -0.4, 0]}
    commands = [{"at": 0.1, "effector": hand, "move_to": place} for hand, place in hands.items()]
    keys = {"robot": "talos", "hardware": "realistic", "commands": commands, "duration": 5.5}
    assert_caught(run(**keys, disturbances=shove("talos", 0.4, 0, at=2.5)))


@pytest.mark.parametrize(
    ("name", "speed", "keys"),
    [
        ("talos", 0.3, {}),
        ("g1", 0.5, {"hardware": "realistic"}),
        ("talos", 0.3, {"hardware": "realistic", "terrain": [LOW_BLOCK]}),
    ],
)
def test_on_one_foot_at_full_reach_it_bears_a_shove_toward_that_side(name, speed, keys, run, shove):
    commands = [
        {"at": 0.05, "effector": "left_hand", "move_by": [0.1, 1, 0]},
        {"at": 0.05, "effector": "right_foot", "contact": "remove"},
        {"effector": "right_foot", "move_by": [0, 0, 0.08]},
    ]
    log = run(
        robot=name, **keys, commands=commands, disturbances=shove(name, speed, 90, 2.5), duration=5
    )
    assert not log.summary.fell and log.summary.failed_solves == 0, str(log.summary)


@pytest.mark.parametrize(("degrees", "lets_go"), [(-90, True), (0, False)])
def test_a_hand_on_a_wall_lets_go_unless_it_bears_the_push(degrees, lets_go, run, shove):
    wall = {"name": "wall", "size": [0.1, 2, 2], "position": [0.49, 0, 1]}
    commands = [
        {"at": 0.05, "effector": "left_hand", "contact": "on_touch"},
        {"at": 0.052, "effector": "left_hand", "move_to": [1.2, 0.25, 0.8]},
        {"at": 0.1, "effector": "right_foot", "contact": "remove"},
        {"effector": "right_foot", "move_by": [0, 0, 0.05], "over": 0.3},
    ]
    keys = {"robot": "g1", "hardware": "realistic", "terrain": [wall], "commands": commands}
    log = run(**keys, disturbances=shove("g1", 0.4, degrees, 3.0), duration=5.4)
    assert log.in_contact[log.t < 3.0][-1].tolist() == [True, False, True, False]
    assert log.summary.ok and not log.walking[-1], str(log.summary)
    assert log.in_contact[-1].tolist() == [True, lets_go, not lets_go, False]
