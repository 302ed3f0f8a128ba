"""The fitted spheres: where they touch, what they cover, and which motions they allow."""

import functools

import numpy as np
import pytest
from pydrake.multibody.tree import JacobianWrtVariable
from scipy.spatial.distance import cdist

from seiko_drake.robot import load_robot, shipped_robots

load = functools.cache(load_robot)
every_robot = pytest.mark.parametrize("name", shipped_robots())


def centres(robot, context):
    bodies = [robot.plant.GetBodyByName(sphere.body) for sphere in robot.spheres]
    return np.array(
        [
            body.EvalPoseInWorld(context) @ np.array(sphere.center)
            for body, sphere in zip(bodies, robot.spheres, strict=True)
        ]
    )


def gaps(robot, context):
    p, radii = centres(robot, context), np.array([sphere.radius for sphere in robot.spheres])
    return cdist(p, p) - radii - radii[:, None]


def least_gap(robot, context):
    gap = gaps(robot, context)
    i, j = min(robot.collision_pairs, key=gap.__getitem__)
    return gap[i, j], robot.spheres[i].body, robot.spheres[j].body


def moved(robot, base, offsets):
    """A context with the base and some effectors displaced, and the other feet where they were."""
    plant, world = robot.plant, robot.plant.world_frame()
    context, q = plant.CreateDefaultContext(), robot.q_nominal.copy()
    held = [e for e in robot.effectors if e.in_contact or e.name in offsets]
    start = [robot.effector_frame(e.name).CalcPoseInWorld(context) for e in held]
    for share in np.minimum(np.arange(1, 31) / 20, 1) * robot.height:
        q[4:7] = robot.q_nominal[4:7] + share * np.array(base)
        plant.SetPositions(context, q)
        rows, errors = [], []
        for effector, X_WS in zip(held, start, strict=True):
            frame = robot.effector_frame(effector.name)
            X_WE = frame.CalcPoseInWorld(context)
            J = plant.CalcJacobianSpatialVelocity(
                context, JacobianWrtVariable.kV, frame, np.zeros(3), world, world
            )[:, 6:]
            goal = X_WS.translation() + share * np.array(offsets.get(effector.name, [0, 0, 0]))
            turn = (X_WS.rotation() @ X_WE.rotation().inverse()).ToAngleAxis()
            first = 0 if effector.kind == "plane" else 3
            rows.append(J[first:])
            errors.append(np.r_[turn.angle() * turn.axis(), goal - X_WE.translation()][first:])
        J, error = np.vstack(rows), np.concatenate(errors)
        q[7:] += J.T @ np.linalg.solve(J @ J.T + 1e-4 * np.eye(len(J)), error)
        q[7:] = np.clip(q[7:], robot.lower, robot.upper)
    assert np.abs(error).max() < 0.02
    plant.SetPositions(context, q)
    return context


@every_robot
def test_only_the_feet_touch_the_floor(name):
    robot = load(name)
    assert 45 <= len(robot.spheres) <= 70
    feet = {e.name for e in robot.effectors if e.in_contact}
    p = centres(robot, robot.plant.CreateDefaultContext())
    for sphere, centre in zip(robot.spheres, p, strict=True):
        if sphere.touches and sphere.effector in feet:
            assert centre[2] - sphere.radius == pytest.approx(0, abs=1e-9)
        else:
            assert centre[2] - sphere.radius >= 0.025 * robot.height


def test_sole_corners_are_those_of_the_vendors_box():
    spheres = load("valkyrie").spheres
    box = np.array([s.center for s in spheres if s.touches and s.body == "leftFoot"])
    assert box[:, :2].max(axis=0) == pytest.approx([0.045 + 0.135, 0.08])
    assert box[:, :2].min(axis=0) == pytest.approx([0.045 - 0.135, -0.08])


@pytest.mark.parametrize(
    ("name", "effector", "joint"),
    [
        ("valkyrie", "left_hand", "leftForearmYaw"),
        ("anymal", "hand", "j2s6s200_joint_6"),
        ("anymal", "lf_foot", "LF_KFE"),
        ("talos", "right_hand", "arm_right_7_joint"),
        ("g1", "left_hand", "left_wrist_yaw_joint"),
        ("go2", "rh_foot", "RR_calf_joint"),
    ],
)
def test_a_tip_touches_before_the_rest_of_its_link(name, effector, joint):
    robot = load(name)
    context = robot.plant.CreateDefaultContext()
    tip = robot.effector_frame(effector).CalcPoseInWorld(context).translation()
    pivot = robot.plant.GetJointByName(joint).frame_on_child().CalcPoseInWorld(context)
    limb = (tip - pivot.translation()) / np.linalg.norm(tip - pivot.translation())
    directions = np.random.default_rng(0).normal(size=(500, 3))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    own = [k for k, sphere in enumerate(robot.spheres) if sphere.effector == effector]
    radii = np.array([robot.spheres[k].radius for k in own])
    reach = directions[directions @ limb > 0.5] @ centres(robot, context)[own].T + radii
    assert len(own) > 1
    assert all(robot.spheres[own[k]].touches for k in reach.argmax(axis=1))


@every_robot
def test_ordinary_motions_are_not_blocked(name):
    robot = load(name)
    assert least_gap(robot, robot.plant.CreateDefaultContext())[0] >= 0.01
    motions = [([0, 0, -0.15], {}), ([0.1, 0, -0.05], {}), ([-0.1, 0, -0.05], {})]
    for effector in robot.effectors:
        away = -1 if effector.name.startswith("l") else 1
        if effector.in_contact:
            for step in ([0, 0, 0.15], [0.2, 0, 0.15], [-0.15, 0, 0.1]):
                motions.append(([0, 0.13 * away, -0.04], {effector.name: step}))
        else:
            for step in ([0.35, 0, 0.15], [0.1, 0, 0.3], [0, -0.15 * away, 0]):
                motions.append(([0, 0, 0], {effector.name: step}))
    for base, offsets in motions:
        gap, *bodies = least_gap(robot, moved(robot, base, offsets))
        assert gap > 0.005 * robot.height, (base, offsets, bodies)


@pytest.mark.parametrize(
    ("name", "one", "others"),
    [
        ("valkyrie", "leftPalm", ["torso", "pelvis", "lowerNeckPitchLink", "rightPalm"]),
        ("valkyrie", "leftForearmLink", ["torso", "leftHipPitchLink", "rightForearmLink"]),
        ("valkyrie", "leftFoot", ["rightFoot", "rightKneePitchLink"]),
        ("valkyrie", "leftKneePitchLink", ["rightKneePitchLink", "rightHipPitchLink"]),
        ("anymal", "j2s6s200_end_effector", ["base", "LF_THIGH", "RF_SHANK"]),
        ("anymal", "LF_SHANK", ["RF_SHANK", "LH_SHANK"]),
        ("talos", "leg_left_4_link", ["leg_right_4_link"]),
        ("g1", "left_ankle_roll_link", ["right_ankle_roll_link"]),
        ("go2", "FL_foot", ["FR_foot", "RL_foot"]),
    ],
)
def test_limbs_that_can_meet_are_paired(name, one, others):
    robot = load(name)
    paired = {frozenset(robot.spheres[k].body for k in pair) for pair in robot.collision_pairs}
    assert [other for other in others if {one, other} not in paired] == []


@every_robot
def test_no_overlap_of_two_feet_or_hands_goes_unseen(name):
    robot, rng = load(name), np.random.default_rng(1)
    context, q = robot.plant.CreateDefaultContext(), robot.q_nominal.copy()
    owners, met = [sphere.effector for sphere in robot.spheres], set()
    for _ in range(300):
        q[7:] = np.clip(
            robot.q_nominal[7:] + rng.normal(0, 0.6, len(q) - 7), robot.lower, robot.upper
        )
        robot.plant.SetPositions(context, q)
        for i, j in np.argwhere(np.triu(gaps(robot, context) < 0)):
            if owners[i] and owners[j] and owners[i] != owners[j]:
                met.add((i, j))
    assert met
    assert met <= robot.collision_pairs
