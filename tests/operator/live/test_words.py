"""The names of limbs, and what is said of a limit."""

import numpy as np
import pytest

from seiko_drake import Desired, Retargeter, load_robot
from seiko_drake.control.signals.limits import CONE_ROWS, LIMIT, Limit
from seiko_drake.operator.live.bindings import BINDINGS
from seiko_drake.operator.live.limits import LimitWords


@pytest.mark.parametrize(
    ("robot", "joint", "name"),
    [
        ("go2", "RL_calf_joint", "lh leg's calf"),
        ("anymal", "j2s6s200_joint_2", "arm's joint 2"),
        ("valkyrie", "leftElbowPitch", "left arm's elbow pitch"),
        ("talos", "leg_right_4_joint", "right leg's joint 4"),
        ("g1", "waist_yaw_joint", "waist yaw"),
    ],
)
def test_each_joint_has_a_name_of_its_own_after_its_effector(robot, joint, name):
    robot = load_robot(robot)
    limbs = LimitWords(robot).limbs
    assert str(limbs.joints[joint]) == name
    assert len({limbs.joints[one] for one in robot.joints}) == len(robot.joints)
    for effector in robot.effectors:
        assert str(limbs.links[effector.body]) == effector.name.replace("_", " ")


def test_every_limit_has_plain_words_without_the_models_names():
    words = LimitWords(robot := load_robot("go2"))
    limits = [(kind, 1, 1) for kind in Limit if kind]
    limits += [(Limit.CONTACT, 0, row) for row in range(len(CONE_ROWS))]
    for limit in np.array(limits, LIMIT):
        both = words.sentence(limit, Desired(robot)) + words.entry(limit)
        assert not any(word in both for word in ("FL", "_", "pass a limit")), both


@pytest.mark.parametrize(
    ("robot", "hand", "pull", "way"),
    [
        ("g1", "right_hand", [2, 0, 0], "forward"),
        ("g1", "right_hand", [0, -2, 0], "to the right"),
        ("valkyrie", "right_hand", [-2, 0, 0], "backward"),
        ("anymal", "hand", [0, 2, 0], "to the left"),
    ],
)
def test_it_would_tip_the_way_that_it_reaches(robot, hand, pull, way):
    robot = load_robot(robot)
    seiko, words = Retargeter(robot), LimitWords(robot)
    seiko.set_target(hand, seiko.step().effectors["position"][-1] + pull)
    for _ in range(6000):
        desired = seiko.step()
    gravest = min(seiko.status.limits, key=words.rank)
    assert words.sentence(gravest, desired) == f"Any further, and it would tip {way}"


def test_no_key_or_button_has_two_meanings():
    for places in ([b.code for b in BINDINGS], [b.pad for b in BINDINGS if b.pad is not None]):
        assert len(set(places)) == len(places)
