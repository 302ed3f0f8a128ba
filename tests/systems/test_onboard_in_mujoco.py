"""A second simulator as the judge: `OnboardStack` on G1 and Go2, with a real robot's faults."""

import itertools
import runpy
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from seiko_drake import Phase, load_robot, load_scenario, scenario_from_data

pytestmark = pytest.mark.slow
EXAMPLE = Path(__file__).parents[2] / "diagrams" / "mujoco_loop.py"
TRUNK = {"trunk": {"body": "base", "kind": "free"}}


def play(data, delay, duration=None, corrupt=None):
    """Runs until the commands are done, or for `duration`. The robot must stay up throughout."""
    example, scenario = runpy.run_path(str(EXAMPLE)), scenario_from_data(data)
    robot = scenario.robot
    machine = example["MujocoRobot"](robot, delay, seed=delay)
    state, rows, messages = machine.data, [], set()
    if corrupt:
        read = machine.read
        machine.read = lambda: corrupt(state.time, read())
    bodies = [state.body(effector.body) for effector in robot.effectors]
    for estimate, status, done in itertools.islice(example["drive"](scenario, machine), 60_000):
        p = [
            body.xpos + body.xmat.reshape(3, 3) @ effector.position
            for body, effector in zip(bodies, robot.effectors, strict=True)
        ]
        drift, velocity = estimate[4:7] - state.qpos[:3], estimate[-len(state.qvel) :][3:6]
        rows.append(
            (
                p,
                drift,
                velocity - state.qvel[:3],
                state.qvel[6:].copy(),
                state.qfrc_applied[6:].copy(),
            )
        )
        messages.update(status.sensor_faults())
        assert state.qpos[2] > 0.4 * robot.q_nominal[6], f"it fell at {state.time:.2f} s"
        if state.time >= duration if duration else done:
            break
    assert status.failures == 0 and (duration or done)
    names = "position", "drift", "velocity_error", "joint_velocity", "torque"
    arrays = dict(zip(names, map(np.array, zip(*rows, strict=True)), strict=True))
    return SimpleNamespace(**arrays, status=status, faults=messages, robot=robot)


def assert_estimated(run, drift):
    assert np.linalg.norm(run.drift[-1]) < drift
    assert np.sqrt(np.mean(np.sum(run.velocity_error[10:] ** 2, axis=1))) < 0.03
    assert not run.faults


@pytest.mark.parametrize(
    ("name", "delay", "effector", "reach"), [("g1-reach", 6, 2, 0.3), ("go2-lean", 2, 4, 0.08)]
)
def test_it_stands_and_reaches(name, delay, effector, reach):
    data = load_scenario(name).data
    run = play(data | {"commands": [data["commands"][0] | {"at": 1.0}]}, delay, duration=4)
    assert np.ptp(run.position[200:1000], axis=0).max() < 0.005
    assert (run.position[-1] - run.position[0])[effector, 0] > reach
    assert_estimated(run, 0.005)


@pytest.mark.parametrize(
    ("name", "delay", "foot"), [("g1-lift", 4, "left_foot"), ("go2-lift", 6, "rf_foot")]
)
def test_it_lifts_a_foot_and_puts_it_back(name, delay, foot):
    scenario = load_scenario(name)
    run = play(scenario.data, delay)
    path = run.position[:, run.robot.effector_index(foot)]
    assert path[:, 2].max() - path[0, 2] > 0.9 * scenario.goals[0].peak[2]
    assert path[-1] == pytest.approx(path[0], abs=0.01)
    assert run.status.phase(foot) == Phase.CONTACT, run.status.message(foot)
    assert_estimated(run, 0.005)


@pytest.mark.parametrize(
    ("name", "delay", "steps"),
    [
        (
            "g1",
            2,
            [("left_foot", 0.1), ("right_foot", 0.2), ("left_foot", 0.3), ("right_foot", 0.3)],
        ),
        ("go2", 4, [("lh_foot", 0.08), ("lf_foot", 0.08), ("rh_foot", 0.08), ("rf_foot", 0.08)]),
    ],
)
def test_it_takes_four_steps(name, delay, steps):
    robot = load_robot(name)
    context = robot.plant.CreateDefaultContext()
    start = {
        foot: robot.effector_frame(foot).CalcPoseInWorld(context).translation() for foot, _ in steps
    }
    commands = [{"effector": foot, "step_to": np.add(start[foot][:2], [x, 0])} for foot, x in steps]
    run = play({"robot": name, "commands": commands}, delay)
    for foot, x in dict(steps).items():
        assert run.status.phase(foot) == Phase.CONTACT, run.status.message(foot)
        landed = run.position[-1, robot.effector_index(foot)]
        assert landed == pytest.approx(start[foot] + [x, 0, 0], abs=0.025)
    assert_estimated(run, 0.01)


@pytest.mark.parametrize(
    ("keys", "delay", "effectors"),
    [
        ({"robot": "g1"}, 6, ["left_hand", "right_hand"]),
        ({"robot": "go2", "effectors": TRUNK}, 4, ["trunk"]),
    ],
)
def test_random_jumps_whip_no_joint(keys, delay, effectors):
    rng = np.random.default_rng(7)
    commands = [
        {
            "at": at,
            "effector": name,
            "move_to": rng.uniform([-1, -1, 0], 1.5),
            "rpy_deg": rng.uniform(-90, 90, 3),
        }
        for at in np.arange(0.2, 5, 0.8)
        for name in effectors
    ]
    run = play(keys | {"commands": commands}, delay, duration=6)
    assert 0.5 < np.abs(run.joint_velocity).max() < 2 * 1.5
    assert_estimated(run, 0.015)


class Corruption:
    """Spoils some numbers of one reading from 0.5 s, for a time."""

    def __init__(self, port, entries, how, over):
        self.port, self.entries, self.how, self.over = port, entries, how, over

    def __call__(self, t, readings):
        reading = readings[self.port]
        if t < 0.5:
            self.last = reading.copy()
        elif t < 0.5 + self.over:
            frozen = self.how == "frozen"
            reading[self.entries] = (
                self.last[self.entries] if frozen else reading[self.entries] + self.how
            )
        return readings


@pytest.mark.parametrize(
    ("port", "entries", "how", "over", "words"),
    [
        ("joint_state", [2], np.nan, 0.3, "encoder of FL_calf_joint: the reading is not finite"),
        ("joint_state", [1], 1.0, 0.3, "encoder of FL_thigh_joint: the reading jumped"),
        ("joint_state", [13], 30.0, 0.002, "encoder of FL_thigh_joint: the reading jumped"),
        (
            "joint_state",
            slice(None),
            "frozen",
            0.3,
            "encoder of FL_hip_joint: the reading is frozen",
        ),
        ("imu", slice(None), np.inf, 0.3, "IMU: the reading is not finite"),
        ("imu", slice(None), "frozen", 0.3, "IMU: the reading is frozen"),
        ("imu", [1, 2], 0.4, 0.3, "IMU: the reading jumped"),
        ("imu", [5], 20.0, 0.05, "IMU: the reading jumped"),
        ("joint_torque", [2], np.nan, 0.3, "torque of FL_calf_joint: the reading is not finite"),
        ("joint_torque", [2], 500.0, 0.3, "torque of FL_calf_joint: the reading jumped"),
        (
            "joint_torque",
            slice(None),
            "frozen",
            0.3,
            "torque of FL_hip_joint: the reading is frozen",
        ),
    ],
)
def test_a_bad_reading_is_named_and_jolts_no_motor(port, entries, how, over, words):
    commands = [{"at": 0.1, "effector": "trunk", "move_by": [0.05, 0.03, -0.05]}]
    data = {"robot": "go2", "effectors": TRUNK, "commands": commands}
    run = play(data, 4, duration=1.1, corrupt=Corruption(port, entries, how, over))
    assert run.faults == {words}
    assert np.abs(np.diff(run.torque[400:], axis=0) / run.robot.effort_limit).max() < 0.05
    assert np.abs(run.joint_velocity[400:]).max() < 1.0
    assert np.linalg.norm(run.drift[-1]) < 0.005
