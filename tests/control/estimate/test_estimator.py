"""The estimator and the observer on made-up readings whose truth is known."""

import numpy as np
import pytest
from pydrake.multibody.tree import JacobianWrtVariable
from scipy.spatial.transform import Rotation

from seiko_drake import Retargeter, StateEstimator, load_robot
from seiko_drake.control.estimate.estimator import Estimator
from seiko_drake.control.settings.tuning import resolve
from seiko_drake.robot import robot_from_description


def imu_pose(robot, q):
    context = robot.plant.CreateDefaultContext()
    robot.plant.SetPositions(context, q)
    X_WB = robot.plant.GetBodyByName(robot.imu.body).EvalPoseInWorld(context).GetAsMatrix4()
    return X_WB @ robot.imu.X_BI


def imu_at_rest(robot, q, heading=0.0, askew=(0, 0, 0)):
    R_WI = Rotation.from_matrix(imu_pose(robot, q)[:3, :3]) * Rotation.from_rotvec(askew)
    orientation = (Rotation.from_euler("z", heading) * R_WI).as_quat(scalar_first=True)
    return np.r_[orientation, np.zeros(3), R_WI.inv().apply([0, 0, 9.81])]


def standing(robot, desired, **imu):
    estimator = Estimator(resolve(robot).every(1e-3))
    estimator.inputs.joint_state[: len(robot.joints)] = desired.q[7:]
    estimator.inputs.imu[:] = imu_at_rest(robot, desired.q, **imu)
    estimator.inputs.joint_torque[:] = desired.tau
    return estimator


def advance(estimator, ticks):
    for _ in range(ticks):
        estimator.step(has_torque=True, has_command=False)


@pytest.mark.parametrize("name", ["g1", "go2"])
@pytest.mark.parametrize("seed", range(2))
def test_it_starts_from_any_posture_and_heading_with_the_imu_askew(robots, name, seed):
    robot, rng = robots(name), np.random.default_rng(seed)
    seiko = Retargeter(robot)
    seiko.set_com_target(
        seiko.desired.com + robot.height * rng.uniform([-0.03, -0.1, -0.2], [0.03, 0.1, -0.1])
    )
    for _ in range(600):
        desired = seiko.step()
    estimator = standing(
        robot, desired, heading=rng.uniform(-3, 3), askew=rng.uniform(-0.007, 0.007, 3)
    )
    advance(estimator, 100)
    found, true = (
        Rotation.from_quat(q[:4], scalar_first=True) for q in (estimator.state, desired.q)
    )
    assert found.inv().apply([0, 0, 1]) == pytest.approx(true.inv().apply([0, 0, 1]), abs=2e-4)
    assert found.as_euler("ZYX")[0] == pytest.approx(0, abs=1e-3)
    assert estimator.state[4:7] == pytest.approx([0, 0, desired.q[6]], abs=2e-4)


def test_an_imu_on_a_moving_link_gives_the_base_s_motion():
    """G1's waist swings, with its IMU in the torso, while the pelvis stays."""
    description = load_robot("g1").description | {
        "imu": {"body": "torso_link", "position": [0.05, 0, 0.2], "rpy_deg": [180, 0, 90]}
    }
    robot = robot_from_description(description)
    j, dt = robot.joints.index("waist_pitch_joint"), 1e-3

    def posture(t):
        q = robot.q_nominal.copy()
        q[7 + j] += 0.1 * (1 - np.cos(6 * t))
        return q

    estimator, fastest = Estimator(resolve(robot).every(1e-3)), 0.0
    poses = [imu_pose(robot, posture(k * dt)) for k in range(-1, 501)]
    for k, (before, now, after) in enumerate(zip(poses, poses[1:], poses[2:], strict=False)):
        R_WI, q = Rotation.from_matrix(now[:3, :3]), posture(k * dt)
        spin = Rotation.from_matrix(before[:3, :3].T @ after[:3, :3]).as_rotvec() / (2 * dt)
        force = R_WI.inv().apply((after - 2 * now + before)[:3, 3] / dt**2 + [0, 0, 9.81])
        estimator.inputs.imu[:] = np.r_[R_WI.as_quat(scalar_first=True), spin, force]
        v = (posture((k + 1) * dt) - posture((k - 1) * dt)) / (2 * dt)
        estimator.inputs.joint_state[:] = np.r_[q[7:], v[7:]]
        estimator.step(has_torque=False, has_command=False)
        fastest = max(fastest, np.abs(estimator.state[len(q) :][:6]).max())
    assert fastest < 0.02  # the IMU's own is 0.6 rad/s and 0.12 m/s
    assert estimator.state[:7] == pytest.approx(robot.q_nominal[:7], abs=2e-3)


@pytest.mark.parametrize(
    ("name", "body"), [("g1", "left_elbow_link"), ("anymal", "base"), ("go2", "base")]
)
def test_the_net_outside_wrench_is_found_wherever_it_acts(robots, name, body):
    """The torques that balance a known force come from Drake's statics."""
    robot, rng = robots(name), np.random.default_rng(1)
    plant, desired = robot.plant, Retargeter(robot).desired
    context, world = plant.CreateDefaultContext(), plant.world_frame()
    plant.SetPositions(context, desired.q)

    def jacobian(frame, point=(0, 0, 0)):
        wrt = JacobianWrtVariable.kV
        return plant.CalcJacobianSpatialVelocity(context, wrt, frame, point, world, world)

    force = 0.1 * robot.weight * np.r_[rng.uniform(-1, 1, 2), 0]
    outside = force @ jacobian(plant.GetFrameByName(body), [0.05, 0, 0.05])[3:]
    rows = []
    for foot in (effector for effector in robot.effectors if effector.in_contact):
        frame = robot.effector_frame(foot.name)
        bottom = -foot.radius * frame.CalcPoseInWorld(context).rotation().matrix()[2]
        rows.append(jacobian(frame, bottom)[0 if foot.kind == "plane" else 3 :])
    J, needed = np.vstack(rows), -plant.CalcGravityGeneralizedForces(context) - outside
    estimator = standing(robot, desired)
    estimator.inputs.joint_torque[:] = (needed - np.linalg.lstsq(J.T[:6], needed[:6])[0] @ J)[6:]
    advance(estimator, 400)
    found = estimator.estimate.head["outside"][0]
    assert found[:3] == pytest.approx(outside[:3], abs=0.002 * robot.weight * robot.height)
    # Vertically, it shares with the error of the mass.
    assert found[3:5] == pytest.approx(outside[3:5], abs=0.01 * robot.weight)


def test_the_system_alone_says_which_effectors_touch(robots):
    robot = robots("g1")
    desired, system = Retargeter(robot).desired, StateEstimator(robot)
    context = system.CreateDefaultContext()
    system.GetInputPort("joint_state").FixValue(context, np.r_[desired.q[7:], 0 * desired.tau])
    system.GetInputPort("imu").FixValue(context, imu_at_rest(robot, desired.q, heading=2.0))
    system.GetInputPort("joint_torque").FixValue(context, desired.tau)
    for _ in range(60):
        context.SetDiscreteState(system.EvalUniquePeriodicDiscreteUpdate(context))
    assert list(system.GetOutputPort("touching").Eval(context)) == [1, 1, 0, 0]
    state = system.GetOutputPort("estimated_state").Eval(context)
    assert state == pytest.approx(np.r_[desired.q, desired.v], abs=1e-6)


def test_feet_that_pivot_in_a_walk_do_not_turn_the_heading_back(robots):
    robot = robots("g1")
    desired = Retargeter(robot).desired
    advance(estimator := standing(robot, desired), 5000)
    desired.effectors["timed"][:2] = 1
    estimator.follow(desired.vector)
    up = imu_pose(robot, desired.q)[2, :3]
    for k in range(1000):  # the whole robot turns by 0.05 rad in 0.1 s
        estimator.inputs.imu[:] = imu_at_rest(robot, desired.q, heading=5e-4 * min(k, 100))
        estimator.inputs.imu[4:7] = 0.5 * up * (k < 100)
        advance(estimator, 1)
    heading = Rotation.from_quat(estimator.state[:4], scalar_first=True).as_euler("ZYX")[0]
    assert heading == pytest.approx(0.05, rel=0.2)
