"""Contacts on things that give way, and grasps that pull."""

from pathlib import Path

import numpy as np
import pytest

from seiko_drake import Outcome, Phase, Retargeter, Settings, load_robot, load_scenario


def along_normal(log, e):
    force = np.einsum("ni,ni->n", log.wrench_measured[:, e, 3:], log.normal[:, e])
    return np.convolve(force, np.ones(50) / 50, "same")


@pytest.mark.slow
def test_a_hand_follows_a_door_with_its_force_and_a_walk_opens_it(run, tmp_path):
    text = Path(load_scenario("g1-door").data["objects"][0]["model"]).read_text()
    (tmp_path / "door.sdf").write_text(text.replace(">-32<", ">-13<"))  # a closer of 16 N
    door = {"model": str(tmp_path / "door.sdf"), "position": [0.38, 1, 0]}
    hand = {"effector": "left_hand"}
    commands = [
        {"at": 0, "effector": "right_hand", "release": True},
        hand | {"move_to": [0.29, 0.2, 0.92], "over": 0.5},
        hand | {"contact": "on_touch", "move_by": [0.05, 0, 0], "over": 0.3},
        hand | {"push": 25},
        {"at": 4, "walk": [0.25, 0]},
    ]
    log = run(robot="g1", hardware="realistic", objects=[door], commands=commands, duration=6)
    assert log.summary.ok and not log.summary.collisions, str(log.summary)
    angle, stood = 2 * np.arcsin(log.object_pose[:, 0, 3]), np.flatnonzero(log.walking)[0]
    assert 0.05 < angle[stood] < 0.3 and angle[-1] > 0.5
    assert log.q_measured[:stood, 6].min() > 0.72
    assert (log.phase[stood + 1 :, 2] == Phase.CONTACT).all()
    assert not log.in_contact[stood:, 2].any()
    assert along_normal(log, 2)[stood - 200 : -25] == pytest.approx(22, abs=8)
    assert np.arctan2(*-log.normal[-1, 2, 1::-1]) == pytest.approx(angle[-1], abs=0.2)


@pytest.mark.slow
def test_a_grasp_lets_the_robot_lean_past_its_heels(run, assert_clean):
    assert_clean(log := run("g1-hands-rail", duration=4.4))
    heel = log.position_measured[0, 0, 0] - 0.085
    assert log.com_desired[-1, 0] < heel - 0.03 and log.q_measured[-1, 4] < -0.15
    assert along_normal(log, 3)[-26] == pytest.approx(-55, rel=0.2) and log.in_contact[-1, 3]


def test_a_grasp_of_nothing_is_refused_and_the_hand_opens(run):
    grasp = {"at": 0, "effector": "right_hand", "contact": "grasp", "may_be_refused": True}
    log = run(robot="g1-hands", commands=[grasp], duration=1.1)
    assert log.summary.events[-1].text == "right hand: it closed on nothing"
    assert not log.in_contact[:, 3].any() and log.grip_target[-1, 3] == 0


def test_a_grasp_pulls_no_more_than_its_grip_and_can_be_removed():
    robot = load_robot("g1-hands")
    seiko, most = Retargeter(robot, Settings(period=0.004)), robot.gripper("right_hand").max_pull
    seiko.command.grasp("right_hand", [-1, 0, 0])
    seiko.push("right_hand", -500)
    pulls = [seiko.step().wrenches[3, 3] for _ in range(900)]
    assert 0.9 * most < pulls[-1] and max(pulls) < most
    seiko.remove_contact("right_hand")
    pulls = [seiko.step().wrenches[3, 3] for _ in range(700)]
    assert seiko.status.outcome("right_hand") == Outcome.DONE and not seiko.desired.in_contact[3]
    assert np.abs(np.diff(pulls)).max() < 1
