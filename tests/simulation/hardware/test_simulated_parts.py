"""The simulated sensors and motors, each against what it should read or do."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from seiko_drake import InputError, load_robot, scenario_from_data
from seiko_drake.robot.load import robot_from_description
from seiko_drake.scenario.file import with_hardware
from seiko_drake.scenario.hardware import Hardware, ImuError
from seiko_drake.simulation.hardware.imu import Imu
from seiko_drake.simulation.hardware.motors import DryFriction, ImpedanceMotors


def tick(system, context):
    context.SetDiscreteState(system.EvalUniquePeriodicDiscreteUpdate(context))


def test_the_imu_of_a_spinning_robot_feels_gravity_and_the_pull_inward():
    robot, rate = load_robot("go2"), 3.0
    imu = Imu(robot, ImuError(), 0, 1e-3)
    context, state = imu.CreateDefaultContext(), np.r_[robot.q_nominal, np.zeros(18)]
    state[19:22] = 0, 0, rate
    headings = []
    for k in range(3):
        state[:4] = Rotation.from_euler("z", rate * k * 1e-3).as_quat(scalar_first=True)
        imu.get_input_port().FixValue(context, state)
        tick(imu, context)
        reading = imu.get_output_port().Eval(context).copy()
        headings.append(Rotation.from_quat(reading[:4], scalar_first=True).as_euler("zyx")[0])
    at_rest = robot.plant.CreateDefaultContext()
    x, y, _ = robot.plant.GetBodyByName("imu").EvalPoseInWorld(at_rest).translation()
    assert abs(x) > 0.01
    assert reading[4:] == pytest.approx(
        [0, 0, rate, -(rate**2) * x, -(rate**2) * y, 9.81], abs=1e-3
    )
    assert np.diff(headings) == pytest.approx(rate * 1e-3) and abs(headings[0]) > 0.1


@pytest.mark.parametrize("seed", range(8))
def test_an_imu_at_the_end_of_a_limb_reads_what_drake_s_kinematics_give(seed):
    rng, mount = np.random.default_rng(seed), {"position": [0.1, 0, 0.2], "rpy_deg": [30, 60, 90]}
    description = load_robot("go2").description | {"imu": {"body": "FL_foot", **mount}}
    robot = robot_from_description(description)
    state, plant = rng.normal(size=37), robot.plant
    state[:4] /= np.linalg.norm(state[:4])
    imu = Imu(robot, ImuError(), 0, 1.0)
    context, truth = imu.CreateDefaultContext(), plant.CreateDefaultContext()
    context.SetDiscreteState(1, np.zeros(4))  # at rest before, and with a true heading
    imu.get_input_port().FixValue(context, state)
    tick(imu, context)
    plant.SetPositionsAndVelocities(truth, state)
    body = plant.GetBodyByName("FL_foot")
    R_WB = body.EvalPoseInWorld(truth).rotation().matrix()
    V_WI = body.EvalSpatialVelocityInWorld(truth).Shift(R_WB @ mount["position"])
    R_WI = Rotation.from_matrix(R_WB @ robot.imu.X_BI[:3, :3])
    rates = R_WI.inv().apply([V_WI.rotational(), V_WI.translational() + np.array([0, 0, 9.81])])
    expected = np.r_[R_WI.as_quat(canonical=True, scalar_first=True), *rates]
    assert imu.get_output_port().Eval(context) == pytest.approx(expected, abs=1e-9)


def test_the_imu_has_the_errors_that_it_is_given():
    robot = load_robot("go2")
    imu = Imu(robot, ImuError(gyro_bias=0.002, accelerometer_bias=0.03), 5, 1e-3)
    context = imu.CreateDefaultContext()
    imu.get_input_port().FixValue(context, np.r_[robot.q_nominal, np.zeros(18)])
    tick(imu, context)
    reading = imu.get_output_port().Eval(context)
    assert np.linalg.norm(reading[4:7]) == pytest.approx(0.002)
    assert np.linalg.norm(reading[7:] - [0, 0, 9.81]) == pytest.approx(0.03)
    # Its own filter takes the specific force at rest for straight up.
    up = Rotation.from_quat(reading[:4], scalar_first=True).apply(reading[7:])
    assert up[:2] == pytest.approx(0, abs=1e-3)


@pytest.mark.parametrize(("torque", "acceleration"), [(0.15, 0.0), (0.3, 10.0), (-0.3, -10.0)])
def test_dry_friction_sticks_below_its_limit_and_slides_above(torque, acceleration):
    friction, speeds = DryFriction(np.array([0.2]), np.array([0.01]), 1e-3), [0.0]
    context = friction.CreateDefaultContext()
    for _ in range(200):
        friction.get_input_port().FixValue(context, np.r_[np.zeros(14), speeds[-1]])
        tick(friction, context)
        net = torque + friction.get_output_port().Eval(context)[-1]
        speeds.append(speeds[-1] + 1e-3 * net / 0.01)
    assert (speeds[-1] - speeds[-101]) / 0.1 == pytest.approx(acceleration, abs=1e-3)
    assert acceleration or abs(speeds[-1]) < 1e-6


def test_a_motor_applies_its_law_within_its_limit():
    robot = load_robot("go2")
    motors = ImpedanceMotors(robot)
    context, command = motors.CreateDefaultContext(), np.repeat([0.3, 1.0, 2.0, 10.0, 0.5], 12)
    command[24] = 1e3
    motors.GetInputPort("motor_command").FixValue(context, command)
    motors.GetInputPort("joint_state").FixValue(context, np.repeat([0.1, -1.0], 12))
    assert motors.get_output_port().Eval(context) == pytest.approx([23.7] + [2 + 2 + 1] * 11)


def test_the_realistic_preset_is_unitree_s_model_on_g1_and_gives_way_to_other_keys():
    scenario = scenario_from_data({"robot": "g1", "hardware": "realistic", "floor_friction": 0.6})
    hardware, joints = scenario.hardware, scenario.robot.joints
    assert (hardware.sensing, hardware.motors, hardware.delay) == ("onboard", "impedance", 0.004)
    assert not hardware.force_sensors
    friction = dict(zip(joints, hardware.joint_friction, strict=True))
    assert friction["left_knee_joint"] == pytest.approx(0.2, rel=0.01)
    assert friction["left_wrist_yaw_joint"] == pytest.approx(0.1)
    assert hardware.armature == pytest.approx([0.01] * len(joints), rel=0.01)
    assert (scenario.mass_error, scenario.floor_friction) == (0.05, 0.6)
    assert scenario.noise.joint_velocity == 0.02
    assert with_hardware(scenario, "ideal").hardware == Hardware()


def test_single_keys_leave_the_rest_ideal():
    keys = {"motors": "position", "joint_friction": {"FL_hip_joint": 0.3}, "armature": 0.02}
    scenario = scenario_from_data({"robot": "go2", "hardware": keys})
    assert scenario.hardware.sensing == "ideal" and scenario.mass_error == 0
    assert scenario.settings.motors == "position"
    assert sum(scenario.hardware.joint_friction) == 0.3 and set(scenario.hardware.armature) == {
        0.02
    }


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"hardware": "realistc"}, "hardware.*realistic"),
        ({"hardware": {"motor": "position"}}, "hardware.motor.*motors"),
        ({"hardware": {"motors": "servo"}}, "hardware.motors.*position"),
        ({"hardware": {"delay": 4}}, "hardware.delay.*0.1"),
        ({"hardware": {"armature": -1}}, "hardware.armature"),
        ({"hardware": {"joint_friction": {"FL_hip": 1}}}, "FL_hip_joint"),
        ({"hardware": {"imu_error": {"gyro": 1}}}, "imu_error.gyro.*gyro_bias"),
        ({"hardware": [1]}, "hardware"),
        ({"hardware": "realistic", "settings": {"motors": "torque"}}, "settings.motors.*impedance"),
    ],
)
def test_a_wrong_key_is_named(keys, words):
    with pytest.raises(InputError, match=words):
        scenario_from_data({"robot": "go2"} | keys)
