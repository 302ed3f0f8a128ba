"""Targets for joints, with no simulator."""

import numpy as np
import pytest

from seiko_drake import Retargeter, Settings


def settle(seiko, seconds):
    for _ in range(round(seconds / 0.004)):
        desired = seiko.step()
    return dict(zip(seiko.robot.joints, desired.q[7:], strict=True))


@pytest.fixture
def g1(robots):
    return Retargeter(robots("g1"), Settings(period=0.004))


def test_a_waist_turns_with_the_hands_and_stops_at_its_limit(g1):
    before = g1.pose("left_hand").translation()
    g1.command.set_joint_targets({"waist_yaw_joint": 0.6, "waist_roll_joint": 2})
    joints = settle(g1, 2.5)
    assert joints["waist_yaw_joint"] == pytest.approx(0.6, abs=0.01)
    assert 0.3 < joints["waist_roll_joint"] < 0.52
    assert any(limit.startswith("waist_roll_joint") for limit in g1.status.active_limits())
    assert np.linalg.norm(g1.pose("left_hand").translation() - before) > 0.05


def test_a_whole_posture_is_taken_if_it_can_be(g1):
    robot = g1.robot
    posture = dict(zip(robot.joints, robot.q_nominal[7:], strict=True))
    for side in ("left", "right"):
        bent = {"hip_pitch": -0.7, "knee": 1.2, "ankle_pitch": -0.5, "shoulder_pitch": -0.8}
        posture |= {f"{side}_{name}_joint": value for name, value in bent.items()}
    g1.command.set_joint_targets(posture)
    assert settle(g1, 3) == pytest.approx(posture, abs=0.02)


@pytest.mark.parametrize("seed", range(2))
def test_any_posture_is_made_safe(g1, seed):
    robot, random = g1.robot, np.random.default_rng(seed)
    feet = g1.desired.effectors["position"][:2]
    for _ in range(2):
        wild = random.uniform(robot.lower - 0.5, robot.upper + 0.5)
        g1.command.set_joint_targets(dict(zip(robot.joints, wild, strict=True)))
        settle(g1, 1.5)
        q = g1.desired.q[7:]
        assert ((robot.lower < q) & (q < robot.upper)).all() and not g1.status.failures
        assert g1.desired.effectors["position"][:2] == pytest.approx(feet, abs=1e-4)
        assert -0.02 < g1.desired.com[0] < 0.115 and abs(g1.desired.com[1]) < 0.125


def test_a_stop_keeps_a_joint_where_it_is_and_a_bad_target_is_counted(g1):
    g1.command.set_joint_targets({"waist_yaw_joint": 1})
    settle(g1, 0.3)
    g1.command.stop()
    stopped = settle(g1, 0.6)["waist_yaw_joint"]
    g1.command.stop(False)
    assert 0.1 < stopped < 0.6
    assert settle(g1, 0.5)["waist_yaw_joint"] == pytest.approx(stopped, abs=0.01)
    g1.command.joints["position"] = np.nan
    assert settle(g1, 0.02)["waist_yaw_joint"] == pytest.approx(stopped, abs=0.01)
    assert g1.status.head["bad_commands"] == 5


@pytest.mark.slow
def test_a_script_ramps_a_joint_and_takes_an_arm_from_its_target(run, assert_clean):
    commands = [
        {"at": 0, "effector": "left_hand", "move_by": [0, 0, 0.02], "over": 0.1},
        {"joints": {"left_elbow_joint": -0.4}, "over": 0.5},
    ]
    assert_clean(log := run(robot="g1", commands=commands, duration=1.6))
    j = log.meta["joints"].index("left_elbow_joint")
    assert log.q_measured[-1, 7 + j] == pytest.approx(-0.4, abs=0.02)
    assert log.joint_target[round(0.35 / 0.004), j] == pytest.approx(-0.1, abs=0.05)
    assert np.isnan(np.delete(log.joint_target, j, axis=1)).all()
