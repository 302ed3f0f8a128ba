"""The postures that a biped keeps to, so that it can catch a push."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist
from scipy.spatial.transform import Rotation

from seiko_drake import Box, InputError, Retargeter, Settings, load_robot
from seiko_drake.robot.model import sphere_centers

ALWAYS = Settings(catch_margins="always")


def settle(seiko, ticks):
    for _ in range(ticks):
        desired = seiko.step()
    assert desired.solves["failures"] == 0
    return desired


def on_the_right_foot(name, settings, offset):
    """The trunk's tilt, the height, and the left foot's place beside the right one."""
    robot = load_robot(name)
    seiko = Retargeter(robot, settings)
    seiko.remove_contact("left_foot")
    assert not settle(seiko, 2000).in_contact[0]
    seiko.set_target("left_foot", seiko.pose("left_foot").translation() + offset)
    desired = settle(seiko, 5000)
    up = Rotation.from_quat(desired.q[:4], scalar_first=True).as_matrix()[2, 2]
    left, right = desired.effectors["position"][:2]
    return np.arccos(up), desired.com[2] / robot.height, left - right, seiko.status.active_limits()


@pytest.mark.parametrize("name", ["talos", "g1"])
def test_a_foot_that_is_flung_across_stays_on_its_side_under_an_upright_trunk(name):
    robot, behind = load_robot(name), [-1.5, -1.0, 0.2]
    tilt, _, apart, _ = on_the_right_foot(name, Settings(), behind)
    assert tilt > 0.3 and apart[1] < 0

    tilt, height, apart, limits = on_the_right_foot(name, ALWAYS, behind)
    assert tilt < 0.201 and height > 0.879
    assert apart[1] > 2 * robot.effectors[1].half_size[1] + 0.049 * robot.height
    assert apart[0] < -0.2 * robot.height  # it still goes where it may
    assert "left foot: the foot stays on its own side, ready to catch a push" in limits


def test_a_far_reach_leaves_weight_on_the_other_foot_and_room_on_the_near_sole():
    robot = load_robot("talos")
    seiko = Retargeter(robot, ALWAYS)
    seiko.set_target("left_hand", [0, 3, 1])
    left, right = settle(seiko, 6000).wrenches[:2]
    assert 0.15 < right[5] / robot.weight < 0.2
    assert left[0] / left[5] < 0.13 * robot.effectors[0].half_size[1]


def test_a_push_with_a_foot_may_be_lighter_than_the_margin():
    robot = load_robot("talos")
    seiko = Retargeter(robot, ALWAYS)
    seiko.push("left_foot", 0.08 * robot.weight)
    assert settle(seiko, 3000).wrenches[0, 5] == pytest.approx(0.08 * robot.weight, rel=0.1)


@pytest.mark.parametrize(
    ("name", "settings"),
    [("go2", ALWAYS), ("g1", Settings(catch_margins="always", catch_steps=False))],
)
def test_they_are_only_for_a_biped_that_catches(name, settings):
    postures = []
    for own in (settings, Settings()):
        seiko = Retargeter(load_robot(name), own)
        seiko.set_com_target([0, 1, 0.3])
        postures.append(settle(seiko, 1500).q)
    assert np.array_equal(*postures)


def test_an_unknown_choice_is_refused():
    with pytest.raises(InputError, match=r"catch_margins.*always"):
        Settings(catch_margins="allways")


def test_a_reach_for_the_floor_leaves_the_hips_and_the_waist_torque_for_a_step():
    robot, seen = load_robot("talos"), []
    for settings in (Settings(), ALWAYS):
        seiko = Retargeter(robot, settings)
        for hand in ("left_hand", "right_hand"):
            seiko.set_target(hand, [1.0, 0, 0])
        desired = settle(seiko, 4000)
        up = Rotation.from_quat(desired.q[:4], scalar_first=True).as_matrix()[2, 2]
        waist = robot.joints.index("torso_2_joint")
        seen.append((np.arccos(up), abs(desired.tau[waist]) / robot.effort_limit[waist]))
    assert seen[0][0] > 0.3 and seen[0][1] > 0.6
    assert seen[1][0] < 0.21 and seen[1][1] < 0.501
    assert "the trunk stays upright, ready to catch a push" in seiko.status.active_limits()


def test_a_hand_keeps_further_from_a_knee():
    robot, above, gaps = load_robot("talos"), np.array([0, 0, 0.2]), []
    context, knee = (
        robot.plant.CreateDefaultContext(),
        robot.plant.GetFrameByName("leg_left_4_link"),
    )
    for settings in (Settings(), ALWAYS):
        seiko = Retargeter(robot, settings)
        seiko.set_target("left_hand", knee.CalcPoseInWorld(context).translation() + above)
        seiko.set_com_target(seiko.desired.com)
        gaps.append(least_gap(robot, settle(seiko, 4000).q, ("arm_left", "gripper"), ("leg_",)))
    assert gaps[0] < 0.03 and gaps[1] > 0.06


def test_on_one_foot_a_far_reach_keeps_the_weight_off_the_toe():
    robot, ahead = load_robot("valkyrie"), []
    for settings in (Settings(), ALWAYS):
        seiko = Retargeter(robot, settings)
        seiko.remove_contact("left_foot")
        assert not settle(seiko, 2000).in_contact[0]
        seiko.set_target("right_hand", [3, -0.3, 1])
        wrench = settle(seiko, 4000).wrenches[1]
        ahead.append(-wrench[1] / wrench[5] / robot.effectors[1].half_size[0])
    assert ahead[0] > 0.5 and ahead[1] < 0.101


@pytest.mark.parametrize(("target", "when"), [([3, 0.3, 0.8], 0), ([1, 0.2, -1], 900)])
def test_a_margin_that_sets_in_during_a_reach_brakes_it_without_a_jolt(target, when):
    seiko, velocities = Retargeter(load_robot("g1"), ALWAYS), []
    seiko.set_target("left_hand", target)
    for tick in range(2500):
        if tick == when:
            seiko.remove_contact("right_foot")
        velocities.append(seiko.step().v.copy())
    assert not seiko.desired.in_contact[1]
    assert np.abs(np.diff(velocities, axis=0)).max() / ALWAYS.period < 35


def test_the_head_keeps_further_from_a_wall_that_the_hands_still_reach():
    robot, gaps = load_robot("valkyrie"), []
    context, wall = robot.plant.CreateDefaultContext(), Box("wall", (0.1, 3, 3), (0.55, 0, 1.5))
    head = np.array(["Neck" in sphere.body for sphere in robot.spheres])
    radii = np.array([sphere.radius for sphere in robot.spheres])
    for settings in (Settings(), ALWAYS):
        seiko = Retargeter(robot, settings, terrain=[wall])
        seiko.set_com_target([0.5, 0, robot.height])
        seiko.set_target("left_hand", [3, 0.3, 1.2])
        robot.plant.SetPositions(context, settle(seiko, 4000).q)
        fronts = sphere_centers(robot.plant, context, robot.spheres)[:, 0] + radii
        gaps.append(0.5 - fronts[head].max())
        assert fronts.max() == pytest.approx(0.5, abs=0.002)
    assert gaps[0] < 0.08 and gaps[1] > 0.1 * robot.height


def least_gap(robot, q, *prefixes):
    context = robot.plant.CreateDefaultContext()
    robot.plant.SetPositions(context, q)
    centres = sphere_centers(robot.plant, context, robot.spheres)
    radii = np.array([sphere.radius for sphere in robot.spheres])
    a, b = ([sphere.body.startswith(own) for sphere in robot.spheres] for own in prefixes)
    return (cdist(centres[a], centres[b]) - radii[a, None] - radii[b]).min()
