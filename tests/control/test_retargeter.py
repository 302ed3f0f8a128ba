"""SEIKO with no simulator."""

from dataclasses import replace

import numpy as np
import pytest
from pydrake.math import RigidTransform, RollPitchYaw, RotationMatrix
from pydrake.multibody.tree import JacobianWrtVariable

from seiko_drake import Box, InputError, Retargeter, Settings, load_robot
from seiko_drake.control.contact.cones import cone
from seiko_drake.control.signals.limits import Limit, describe_limits

both_presets = pytest.mark.parametrize("preset", ["default", "paper"])


def run(seiko, ticks):
    return [seiko.step() for _ in range(ticks)]


def move_by(seiko, effector, offset):
    seiko.set_target(effector, seiko.pose(effector).translation() + offset)


def assert_feasible(robot, desired):
    """Recomputes the paper's constraints on the full model."""
    plant, context = robot.plant, robot.plant.CreateDefaultContext()
    plant.SetPositions(context, desired.q)
    world = plant.world_frame()
    force = plant.CalcGravityGeneralizedForces(context) + np.r_[np.zeros(6), desired.tau]
    for effector, entry in zip(robot.effectors, desired.effectors, strict=True):
        frame = robot.effector_frame(effector.name)
        force += entry["wrench"] @ plant.CalcJacobianSpatialVelocity(
            context, JacobianWrtVariable.kV, frame, np.zeros(3), world, world
        )
        if entry["in_contact"]:
            position = frame.CalcPoseInWorld(context).translation()
            assert np.linalg.norm(position - entry["anchor_position"]) < 1e-5
            local = (entry["wrench"].reshape(2, 3) @ entry["contact_rotation"]).ravel()
            assert np.delete(cone(effector.friction, effector.half_size) @ local, 1).min() > -1e-3
    assert np.abs(force).max() < 1e-3
    assert (np.abs(desired.tau) <= robot.effort_limit).all()
    assert (robot.lower - 1e-9 <= desired.q[7:]).all() and (
        desired.q[7:] <= robot.upper + 1e-9
    ).all()
    assert (np.abs(desired.v[6:]) <= robot.velocity_limit + 1e-9).all()


def limits_met(robot, history):
    return {limit for desired in history for limit in describe_limits(robot, desired.limits)}


def sphere_centres(robot, q):
    plant, context = robot.plant, robot.plant.CreateDefaultContext()
    plant.SetPositions(context, q)
    poses = [plant.GetBodyByName(sphere.body).EvalPoseInWorld(context) for sphere in robot.spheres]
    return np.array([X @ np.array(s.center) for X, s in zip(poses, robot.spheres, strict=True)])


def least_self_distance(robot, q):
    centres, radii = sphere_centres(robot, q), np.array([s.radius for s in robot.spheres])
    i, j = np.transpose(list(robot.collision_pairs))
    return (np.linalg.norm(centres[i] - centres[j], axis=1) - radii[i] - radii[j]).min()


@pytest.mark.parametrize("name", ["valkyrie", "anymal", "talos", "g1", "go2", "stilts"])
def test_nothing_moves_until_it_is_told_to(robots, name):
    robot = robots(name)
    last = run(Retargeter(robot), 1000)[-1]
    assert np.abs(last.q - robot.q_nominal).max() < 1e-4
    assert_feasible(robot, last)


@pytest.mark.parametrize("name", ["valkyrie", "anymal"])
@pytest.mark.parametrize("seed", range(2))
@pytest.mark.slow
def test_random_targets_keep_every_constraint(robots, name, seed):
    robot, rng = robots(name), np.random.default_rng(seed)
    seiko = Retargeter(robot)
    seiko.remove_contact(robot.effectors[seed].name)
    for _ in range(6):
        for effector in robot.effectors:
            rotation = RollPitchYaw(rng.uniform(-3, 3, 3))
            seiko.set_target(effector.name, RigidTransform(rotation, rng.uniform(-2, 2, 3)))
        for desired in run(seiko, 900)[::30]:
            assert_feasible(robot, desired)
            assert least_self_distance(robot, desired.q) > 0
    assert seiko.status.failures == 0


@both_presets
def test_a_reachable_pose_is_reached(robots, preset):
    seiko = Retargeter(robots("anymal"), Settings.preset(preset))
    X = seiko.pose("hand")
    target = RigidTransform(RotationMatrix.MakeZRotation(0.3) @ X.rotation(), X.translation() + 0.1)
    seiko.set_target("hand", target)
    run(seiko, 3000)
    assert seiko.pose("hand").IsNearlyEqualTo(target, 0.01)
    assert not seiko.status.active_limits()


@both_presets
def test_the_period_does_not_change_the_motion(robots, preset):
    ends = []
    for period in (0.001, 0.0005):
        seiko = Retargeter(robots("valkyrie"), Settings.preset(preset, period=period))
        move_by(seiko, "left_hand", [0.4, 0, 0])
        run(seiko, round(0.6 / period))
        ends.append(seiko.pose("left_hand").translation())
    assert np.linalg.norm(ends[0] - ends[1]) < 0.02


def test_the_centre_of_mass_takes_a_target(robots):
    seiko = Retargeter(robots("valkyrie"))
    target = seiko.desired.com + np.array([0.02, 0.06, -0.05])
    seiko.set_com_target(target)
    assert np.linalg.norm(run(seiko, 3000)[-1].com - target) < 0.003


@pytest.mark.slow
def test_a_pelvis_takes_targets_and_refuses_contact():
    robot = load_robot("valkyrie", effectors={"pelvis": {"body": "pelvis", "kind": "free"}})
    seiko = Retargeter(robot)
    target = seiko.pose("pelvis").translation() - [0, 0, 0.1]
    seiko.set_target("pelvis", target)
    seiko.add_contact("pelvis")
    run(seiko, 2500)
    assert np.linalg.norm(seiko.pose("pelvis").translation() - target) < 0.003
    assert "no contact surface" in seiko.status.message("pelvis")


@pytest.mark.slow
def test_limits_can_be_set_for_one_joint_and_one_effector(robots):
    robot = robots("valkyrie")
    joints = {"torsoYaw": {"range": [-0.1, 0.1]}, "leftElbowPitch": {"max_speed": 0.1}}
    seiko = Retargeter(robot, Settings(joints=joints, effectors={"left_foot": {"max_force": 750}}))
    move_by(seiko, "left_hand", [1, 1, 0])
    history = run(seiko, 3000)
    yaw, elbow = (robot.joints.index(name) for name in joints)
    assert 0.06 < max(abs(d.q[7 + yaw]) for d in history) <= 0.1
    assert max(abs(d.v[6 + elbow]) for d in history) == pytest.approx(0.1)
    assert 730 < max(d.wrenches[0, 5] for d in history) <= 750


@pytest.mark.slow
def test_a_torque_limit_holds_and_is_named(robots):
    robot = robots("anymal")
    shoulder = robot.joints.index("j2s6s200_joint_2")
    limit = 1.3 * abs(Retargeter(robot).desired.tau[shoulder]) + 1
    seiko = Retargeter(robot, Settings(joints={robot.joints[shoulder]: {"max_torque": limit}}))
    move_by(seiko, "hand", [0.6, 0, 0])
    seiko.command.set_load("hand", [0, 0, 0, 0, 0, -2])
    history = run(seiko, 4000)
    assert 0.75 * limit < max(abs(d.tau[shoulder]) for d in history) <= limit
    assert "j2s6s200_joint_2: torque limit" in limits_met(robot, history)


@both_presets
def test_a_joint_past_its_limit_comes_back_smoothly(robots, preset):
    robot = robots("valkyrie")
    j = robot.joints.index("leftElbowPitch")
    q = robot.q_nominal.copy()
    q[7 + j] = robot.lower[j] - 0.05
    seiko = Retargeter(robot, Settings.preset(preset), q=q)
    angles = np.array([d.q[7 + j] for d in run(seiko, 1500)])
    assert angles[-1] >= robot.lower[j] - 1e-9 and seiko.status.failures == 0
    assert np.diff(angles).min() + 1e-9 >= 0 and np.diff(angles).max() < 0.3e-3


@both_presets
@pytest.mark.slow
def test_a_joint_held_against_its_stop_stays_solvable(robots, preset):
    robot = robots("valkyrie")
    seiko = Retargeter(robot, Settings.preset(preset))
    move_by(seiko, "left_hand", [0, 0, 3])
    last = run(seiko, 13000)[-1]
    assert np.minimum(last.q[7:] - robot.lower, robot.upper - last.q[7:]).min() < 0.031
    assert seiko.status.failures == 0
    assert_feasible(robot, last)


@both_presets
def test_straight_knees_and_a_far_target_stay_solvable(robots, preset):
    robot = robots("valkyrie")
    q = robot.q_nominal.copy()
    q[
        [
            7 + j
            for j, name in enumerate(robot.joints)
            if name[-7:] in ("ipPitch", "eePitch", "lePitch")
        ]
    ] = 0
    q[6] -= Retargeter(robot, q=q).pose("left_foot").translation()[2]
    seiko = Retargeter(robot, Settings.preset(preset), q=q)
    move_by(seiko, "right_hand", [1, 0, 2])
    assert_feasible(robot, run(seiko, 3000)[-1])
    assert seiko.status.failures == 0


@pytest.mark.parametrize("avoid", [True, False])
@pytest.mark.slow
def test_a_hand_does_not_enter_the_body(robots, avoid):
    robot = robots("valkyrie")
    seiko = Retargeter(robot, Settings(avoid_collisions=avoid))
    seiko.set_target("left_hand", seiko.desired.com)
    history = run(seiko, 2500)[::50]
    assert (min(least_self_distance(robot, d.q) for d in history) > 0.005) == avoid
    assert any("too near" in limit for limit in limits_met(robot, history)) == avoid


@pytest.mark.slow
def test_a_pairs_slack_follows_its_true_distance(robots):
    robot = robots("valkyrie")
    robot = replace(robot, spheres=tuple(replace(sphere, corners=()) for sphere in robot.spheres))
    seiko, radii = Retargeter(robot), np.array([sphere.radius for sphere in robot.spheres])
    seiko.set_target("left_hand", seiko.desired.com)
    memory, margins = seiko._seiko.memory, {}
    for desired in (seiko.step() for _ in range(600)):
        centres = sphere_centres(robot, desired.q)
        for (kind, i, j), slack in zip(memory.pairs.tolist(), memory.pair_slack, strict=True):
            if kind == Limit.SELF_COLLISION:
                i, j = int(i), int(j)
                distance = np.linalg.norm(centres[i] - centres[j]) - radii[i] - radii[j]
                margins.setdefault((i, j), []).append((distance, distance - slack))
    moved, strayed = np.max([np.ptp(history, axis=0) for history in margins.values()], axis=0)
    assert moved > 0.03 and strayed < 1e-4


def test_a_held_effector_keeps_its_last_target(robots):
    seiko = Retargeter(robots("anymal"))
    target = seiko.pose("hand").translation() + np.array([0, 0.05, 0])
    seiko.set_target("hand", target)
    seiko.step()
    seiko.command.hold("hand")
    run(seiko, 1500)
    np.testing.assert_allclose(seiko.pose("hand").translation(), target, atol=0.003)


@pytest.mark.parametrize("gap", [0.2, -0.01])
@pytest.mark.slow
def test_a_hand_comes_gently_to_a_wall_or_out_of_it(robots, gap):
    robot = robots("valkyrie")
    radius = robot.effectors[2].radius
    x = Retargeter(robot).pose("left_hand").translation()[0] + radius + gap
    seiko = Retargeter(robot, terrain=[Box("wall", (0.1, 2, 2), (x + 0.05, 0, 1))])
    move_by(seiko, "left_hand", [1, 0, 0])
    history = run(seiko, 3000)
    gaps = np.array([x - radius - d.effectors["position"][2, 0] for d in history])
    assert -1e-4 < gaps[-1] < 0.002 and seiko.status.failures == 0
    assert (-np.diff(gaps)[gaps[1:] < 0.005]).max() < 0.03e-3
    assert any("too near wall" in limit for limit in seiko.status.active_limits())


@pytest.mark.slow
def test_an_announced_load_is_balanced_and_shortens_the_reach(robots):
    robot, reaches = robots("valkyrie"), []
    for weight in (0, 80):
        seiko = Retargeter(robot)
        seiko.command.set_load("left_hand", [0, 0, 0, 0, 0, -weight])
        move_by(seiko, "left_hand", [2, 0, 0])
        last = run(seiko, 6000)[-1]
        assert last.wrenches[2, 5] == pytest.approx(-weight)
        assert_feasible(robot, last)
        reaches.append(seiko.pose("left_hand").translation()[0])
    assert reaches[1] < reaches[0] - 0.02


@pytest.mark.parametrize("bad", [np.nan, np.inf, 1e300])
def test_no_bad_number_in_a_command_reaches_the_posture(robots, bad):
    robot = robots("anymal")
    seiko = Retargeter(robot)
    seiko.set_target("hand", seiko.pose("hand"))
    seiko.set_com_target(seiko.desired.com)
    seiko.push("lf_foot", seiko.desired.wrenches[0, 5])
    good = seiko.command.vector.copy()
    for k in range(len(good)):
        seiko.command.vector[:] = good
        seiko.command.vector[k] = bad
        assert_feasible(robot, seiko.step())
    assert np.abs(seiko.desired.q - robot.q_nominal).max() < 0.01
    assert seiko.status.head["bad_commands"][0] > 10 and seiko.status.failures == 0


def test_a_quaternion_counts_by_its_rotation_alone(robots):
    ends = []
    for scale in (1, -1, 7, 0):
        seiko = Retargeter(robots("anymal"))
        X = seiko.pose("hand")
        seiko.set_target(
            "hand",
            RigidTransform(RotationMatrix.MakeZRotation(0.5) @ X.rotation(), X.translation()),
        )
        seiko.command.effectors["quaternion"] *= scale
        ends.append(run(seiko, 300)[-1].q)
    np.testing.assert_allclose(ends[1:3], [ends[0]] * 2, atol=1e-9)
    np.testing.assert_allclose(ends[3], robots("anymal").q_nominal, atol=1e-4)
    assert np.abs(ends[0] - ends[3]).max() > 0.01


def test_bad_arguments_are_refused(robots):
    seiko = Retargeter(robots("valkyrie"))
    for call, message in [
        (lambda: seiko.pose("left_hnd"), "left_hand"),
        (lambda: seiko.set_target("left_hand", [0, np.nan, 0]), "3 finite numbers"),
        (lambda: seiko.add_contact("left_hand", [0, 0, 0]), "zero"),
        (lambda: seiko.push("left_foot", -1), "cannot pull"),
        (lambda: seiko.max_normal_force("left_hand"), "not in contact"),
    ]:
        with pytest.raises(InputError, match=message):
            call()


@pytest.mark.slow
def test_a_stop_brakes_and_forgets_the_target(robots):
    seiko = Retargeter(robots("valkyrie"))
    move_by(seiko, "left_hand", [2, 0, 0])
    run(seiko, 500)
    seiko.command.stop()
    assert np.abs(run(seiko, 800)[-1].v).max() < 1e-3
    stopped = seiko.pose("left_hand")
    seiko.command.stop(False)
    run(seiko, 500)
    assert np.linalg.norm(seiko.pose("left_hand").translation() - stopped.translation()) < 0.002
    seiko.command.home()
    assert np.abs(run(seiko, 4000)[-1].q - seiko.robot.q_nominal).max() < 0.01


@pytest.mark.parametrize("solver", ["daqp", "osqp", "clarabel"])
@pytest.mark.slow
def test_an_extension_holds_with_each_solver(robots, solver):
    robot = robots("valkyrie")
    floor, yaw = robot.q_nominal[6] - 0.004, robot.joints.index("torsoYaw")

    def keep_the_pelvis_up_and_the_torso_still(qp):
        qp.program.AddQuadraticCost(1e9 * qp.velocity[6 + yaw] ** 2)
        bound = qp.program.AddLinearConstraint([[1.0]], [0.0], [np.inf], qp.velocity[5:6])
        return lambda: bound.evaluator().UpdateLowerBound([(floor - qp.desired.q[6]) / 0.05])

    ends = []
    for extensions in ([], [keep_the_pelvis_up_and_the_torso_still]):
        seiko = Retargeter(
            robot, Settings(solver=solver if extensions else "daqp"), extensions=extensions
        )
        move_by(seiko, "left_hand", [0.5, 0, -1])
        ends.append(run(seiko, 700)[-1].q)
    assert ends[0][6] < floor - 0.004 and ends[1][6] > floor - 1e-6
    assert abs(ends[1][7 + yaw]) < 0.02 * abs(ends[0][7 + yaw])
    assert seiko.status.failures == 0 and seiko.status.fallbacks < 35


def test_an_infeasible_program_holds_the_posture_and_is_counted(robots):
    def impossible(qp):
        qp.program.AddLinearConstraint(qp.velocity[6] + qp.velocity[7] >= 100)

    seiko = Retargeter(robots("anymal"), extensions=[impossible])
    before = seiko.desired
    after = run(seiko, 3)[-1]
    assert not after.solved and seiko.status.failures == 3
    assert (after.q == before.q).all() and (after.wrenches == before.wrenches).all()
