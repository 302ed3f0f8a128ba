"""Two hands hold a crate, whose mass and size the controllers are not told."""

import numpy as np
import pytest

from seiko_drake import Command, Hold, InputError, Outcome, Retargeter, load_robot
from seiko_drake import scenario_from_data as scenario

HANDS = ["left_hand", "right_hand"]
PLACE = [0.3, 0, 0.8]
TAKE = [
    {"at": 0, "effector": "left_hand", "move_to": [0.3, 0.25, 0.82], "over": 0.4},
    {"at": 0, "effector": "right_hand", "move_to": [0.3, -0.25, 0.82], "over": 0.4},
    {"hold": HANDS},
    {"effector": "right_hand", "move_by": [0, 0, 0.12], "over": 0.6},
]


def lift(run, mass, commands=(), **keys):
    crate = {"box": [0.1, 0.34, 0.12], "mass": mass, "friction": 0.8, "position": PLACE}
    board = {"box": [0.1, 0.1, 0.02], "position": [0.3, 0, 0.73], "fixed": True}
    commands = [*TAKE, *commands]
    keys = {"robot": "g1", "hardware": "realistic"} | keys
    return run(commands=commands, objects=[crate, board], **keys)


def texts(log):
    return [event.text for event in log.summary.events]


@pytest.mark.slow
def test_the_squeeze_is_kept_through_a_shove_and_a_walk(run):
    shove = {"at": 3.2, "over": 0.1, "body": "torso_link", "force": [-182, 0, 0]}
    walk = [{"at": 4, "walk": [-0.2, 0], "turn_deg": 30}]
    log = lift(run, 3, walk, disturbances=[shove], duration=5.6)
    assert log.summary.ok and not log.summary.collisions, str(log.summary)
    held = log.holding[:, 2] == Hold.HOLDING
    assert held[-1] and log.walking[held].mean() > 0.5
    squeeze = np.einsum("nei,nei->n", log.wrench_measured[:, 2:, 3:], log.normal[:, 2:]) / 2
    squeeze = np.convolve(squeeze[held], np.ones(25) / 25, "valid")  # over 0.1 s
    assert squeeze == pytest.approx(0.13 * load_robot("g1").weight, rel=0.2)
    weight = log.wrench_desired[-100:, 2:, 5].sum(axis=1).mean()
    assert weight == pytest.approx(-3 * 9.81, rel=0.15)
    in_hands = log.object_pose[:, 0, 4:] - log.position_measured[:, 2:].mean(axis=1)
    assert np.linalg.norm(in_hands[-1]) < 0.04 and log.object_pose[-1, 0, 6] > 0.8


@pytest.mark.slow
def test_a_load_that_is_too_heavy_stays_where_it_is(run, assert_clean):
    assert_clean(log := lift(run, 12, duration=4.8))
    assert "left hand: load left where it is: it is too heavy for the squeeze" in texts(log)
    assert np.abs(log.object_pose[:, 0, 4:] - PLACE).max() < 0.01
    assert not log.holding[-1].any() and not log.wrench_measured[-1, 2:].any()


@pytest.mark.slow
def test_a_load_that_slips_out_causes_no_fall(run):
    def tilt(sign):
        return {"at": 3.4, "over": 0.1, "body": f"{sign}_wrist_yaw_link", "force": [0, 0, 250]}

    log = lift(run, 3, disturbances=[tilt("left"), tilt("right")], duration=5.5)
    assert "left hand: the load has slipped out" in texts(log), str(log.summary)
    assert not log.summary.fell and not log.summary.self_collisions and log.solved.all()
    assert np.abs(log.wrench_desired[-1, 2:]).max() < 5


@pytest.mark.slow
def test_torque_motors_lift_a_load_too_and_keep_it_off_the_body(run, assert_clean):
    inward = [{"effector": "right_hand", "move_by": [-0.4, 0, 0], "over": 0.6}]
    assert_clean(log := lift(run, 3, inward, hardware="ideal", duration=5))
    assert log.holding[-1, 2] == Hold.HOLDING and log.object_pose[-1, 0, 6] > PLACE[2] + 0.04
    assert "torso_link: too near what the hands hold" in log.summary.final_limits


def test_hands_that_close_on_nothing_say_so_and_part():
    seiko = Retargeter(load_robot("g1"))
    seiko.command.hold(HANDS)
    seiko.step()
    assert seiko.status.holding("right_hand") == Hold.CLOSING
    while seiko.status.outcome("left_hand") == Outcome.PENDING:
        desired = seiko.step()
        assert not desired.wrenches[2:].any()
    assert seiko.status.holding("right_hand") == Hold.NONE
    assert seiko.status.message("right_hand") == "right hand: it closed on nothing"
    assert np.ptp(desired.effectors["position"][2:, 1]) > 0.15


@pytest.mark.parametrize("hands", [["left_hand", "left_foot"], ["left_foot", "right_foot"]])
def test_a_hold_takes_two_free_hands(hands):
    seiko = Retargeter(load_robot("g1"))
    seiko.command.hold(hands)
    seiko.step()
    assert [seiko.status.outcome(name) for name in hands] == [Outcome.NOT_FREE] * 2
    assert seiko.desired.in_contact.tolist() == [True, True, False, False]


@pytest.mark.parametrize(
    ("robot", "command", "message"),
    [
        ("g1", {"hold": "left_hand"}, r"must be two hands, such as \[left_hand, right_hand\]"),
        ("g1", {"hold": ["left_hand", "left_foot"]}, "unknown hand"),
        ("g1", {"hold": HANDS, "squeeze": 500}, "squeeze"),
        ("g1", {"hold": False, "squeeze": 5}, "leave it out"),
        ("anymal", {"hold": HANDS}, "takes two hands, and anymal has 1"),
        ("g1", {"effector": "left_hand", "contact": "grasp"}, "left_hand has no gripper"),
        ("g1", {"effector": "left_hand", "push": -5}, "push"),
        ("g1", {"joints": {"waist_yaw": 1}}, "nearest is 'waist_yaw_joint'"),
        ("g1", {"joints": {"waist_yaw_joint": 45}}, "give radians"),
    ],
)
def test_a_wrong_command_is_named(robot, command, message):
    with pytest.raises(InputError, match=message):
        scenario({"robot": robot, "commands": [command]})


def test_a_wrong_call_changes_nothing():
    command = Command(load_robot("g1"))
    for hands, squeeze in ((HANDS[:1], None), (HANDS, -1), (HANDS, np.nan), ([HANDS[0], "x"], 9)):
        with pytest.raises(InputError):
            command.hold(hands, squeeze)
    assert not command.vector.any()


@pytest.mark.slow
def test_an_arm_that_presses_does_not_ring_where_its_axes_line_up(run):
    joints = {f"{side}_elbow_joint": 1.5 for side in ("left", "right")}
    commands = [{"at": 0.05, "effector": hand, "release": True} for hand in HANDS]
    commands += [{"at": 0.05, "joints": joints}, {"at": 1.5, "hold": HANDS}]
    log = run(robot="g1", settings={"tracking_rate": 250}, commands=commands, duration=2.5)
    assert log.holding[-1, 2] == Hold.CLOSING
    assert np.abs(log.joint_velocity_measured - log.v_desired[:, 6:]).max() < 1
