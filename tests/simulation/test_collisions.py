"""Collisions as the plant and the links' hulls have them, and their avoidance."""

import numpy as np
import pytest
from pydrake.math import RigidTransform, RollPitchYaw

from seiko_drake import Box, Retargeter, load_robot
from seiko_drake.simulation.judge.hulls import Hulls


def position(robot, effector):
    context = robot.plant.CreateDefaultContext()
    return robot.effector_frame(effector).CalcPoseInWorld(context).translation()


@pytest.mark.parametrize("name", ["valkyrie", "talos", "g1", "anymal", "go2"])
def test_standing_is_no_collision_and_a_sunken_point_foot_is(name):
    robot = load_robot(name)
    hulls, sunk = Hulls(robot, ()), robot.q_nominal.copy()
    assert hulls.depths(robot.q_nominal) == {}
    sunk[6] -= 0.012
    points = sum(effector.in_contact and effector.kind == "point" for effector in robot.effectors)
    assert list(hulls.depths(sunk).values()) == pytest.approx([0.012] * points, abs=0.003)


def test_a_toe_in_a_riser_is_a_collision():
    robot = load_robot("valkyrie")
    x, y, _ = position(robot, "left_foot")
    kerb = Box("kerb", (0.2, 0.1, 0.2), (x + 0.21, y, 0.1))
    assert list(Hulls(robot, [kerb]).depths(robot.q_nominal)) == [("leftFoot", "")]


def test_links_whose_hulls_cannot_meet_cost_no_reach():
    robot = load_robot("valkyrie")
    kept = {(robot.spheres[i].body, robot.spheres[j].body) for i, j in robot.collision_pairs}
    assert ("leftHipYawLink", "leftHipPitchLink") not in kept
    assert ("pelvis", "leftHipPitchLink") in kept


def test_crossed_legs_overlap():
    robot = load_robot("g1")
    q = robot.q_nominal.copy()
    q[7 + robot.joints.index("left_hip_roll_joint")] = -0.45
    assert any(
        a.startswith("left") and b.startswith("right") for a, b in Hulls(robot, ()).depths(q)
    )


@pytest.mark.slow
def test_a_shank_pressed_into_a_box_is_a_collision(run):
    x, y, _ = position(load_robot("anymal"), "lf_foot").tolist()
    beam = {"size": [0.05, 0.1, 0.05], "position": [x + 2.1, y, 0.2], "error": [-2.0, 0, 0]}
    lean = {"at": 0.1, "com": [0.3, 0, 0.5]}
    summary = run(robot="anymal", terrain=[beam], commands=[lean], duration=2.5).summary
    assert "LF_SHANK met the terrain" in summary.collisions and summary.terrain_collisions > 0


@pytest.mark.slow
@pytest.mark.parametrize(("name", "hand"), [("valkyrie", "left_hand"), ("anymal", "hand")])
def test_no_finger_enters_a_wall_however_the_hand_is_turned(name, hand):
    robot = load_robot(name)
    start = position(robot, hand)
    wall = [Box("wall", (0.1, 3, 3), (start[0] + 0.25, 0, 1.5))]
    seiko, hulls, random = (
        Retargeter(robot, terrain=wall),
        Hulls(robot, wall),
        np.random.default_rng(0),
    )
    nearest = np.inf
    for _ in range(4):
        turn = RollPitchYaw(random.uniform(-2, 2, 3))
        seiko.set_target(hand, RigidTransform(turn, start + np.array([0.5, 0, 0])))
        for _ in range(25):
            q = [seiko.step() for _ in range(100)][-1].q
            assert not any(other == "" for _, other in hulls.depths(q))
            nearest = min(nearest, start[0] + 0.2 - seiko.pose(hand).translation()[0])
    assert nearest < 0.09


@pytest.mark.slow
@pytest.mark.parametrize(("name", "hand"), [("talos", "left_hand"), ("anymal", "hand")])
def test_the_patch_is_first_at_a_wall_that_is_nearer_than_told(name, hand):
    robot = load_robot(name)
    start, error = position(robot, hand), 0.015 * robot.height
    told, real = ([Box("wall", (0.1, 3, 3), (start[0] + 0.25 - e, 0, 1.5))] for e in (0, error))
    seiko, hulls = Retargeter(robot, terrain=told), Hulls(robot, real)
    way = 0.2 - robot.effectors[robot.effector_index(hand)].radius - 1.1 * error
    goal = start + np.array([way, 0, 0])
    for turn in np.random.default_rng(0).uniform(-2, 2, (2, 3)):
        seiko.set_target(hand, RigidTransform(RollPitchYaw(turn), goal))
        for _ in range(30):
            q = [seiko.step() for _ in range(100)][-1].q
            assert not any(other == "" for _, other in hulls.depths(q))
        assert abs(seiko.pose(hand).translation()[0] - goal[0]) < 0.005
