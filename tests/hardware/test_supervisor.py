"""The safety logic, with a stand-in for the controllers and no simulator."""

import numpy as np
import pytest

from seiko_drake import Settings
from seiko_drake.hardware.laws import KD, KP, TAU, Limits, Q, V, blend, torque
from seiko_drake.hardware.supervisor import Mode, Supervisor
from seiko_drake.simulation.judge.watch import fall_sign


class FakeBalance:
    def __init__(self, robot):
        n = len(robot.joints)
        self.command = np.vstack([robot.q_nominal[7:], *np.outer([0, 2, 20, 1], np.ones(n))])
        self.restarts, self.fallen, self.error = 0, "", None

    def restart(self):
        self.restarts, self.ticks = self.restarts + 1, 0

    def step(self, reading):
        if self.error:
            raise self.error
        self.ticks += 1
        return self.command.ravel() * (self.ticks > 3)

    def fall(self):
        return self.fallen


def supervise(robot):
    balance = FakeBalance(robot)
    return Supervisor(robot, Settings(), balance, lambda text: None), balance


@pytest.fixture
def balancing(robots, reading_of):
    supervisor, balance = supervise(robots["go2"])
    reading = reading_of(robots["go2"])
    assert supervisor.engage(reading) == ""
    for _ in range(60):
        supervisor.step(reading)
    return supervisor, balance, reading


def is_damping(command):
    return not command[[V, TAU, KP]].any() and (command[KD] > 0).all()


def test_nothing_is_sent_before_engaging(robots, reading_of):
    supervisor, _ = supervise(robots["go2"])
    reading = reading_of(robots["go2"], roll=3)
    assert supervisor.step(reading) is None and supervisor.lose("gone") is None


@pytest.mark.parametrize("name", ["g1", "go2"])
def test_a_standing_robot_is_taken_over_with_no_jump_in_torque(robots, reading_of, name):
    supervisor, balance = supervise(robots[name])
    reading = reading_of(robots[name])
    assert supervisor.engage(reading) == "" and supervisor.mode is Mode.BALANCE
    sent = [supervisor.step(reading) for _ in range(60)]
    torques = [reading.joint_torque, *(torque(c, reading.joint_state) for c in sent[3:])]
    assert np.abs(np.diff(torques, axis=0)).max() < 0.021 * np.abs(torques[0] - 2).max()
    np.testing.assert_array_equal(sent[-1], balance.command)


@pytest.mark.parametrize("name", ["g1", "go2"])
def test_it_ramps_from_the_measured_posture_and_waits_for_the_feet(robots, reading_of, name):
    robot = robots[name]
    supervisor, balance = supervise(robot)
    start = np.clip(robot.q_nominal[7:] * 1.7, robot.lower, robot.upper)
    hanging = reading_of(robot, borne=0, joints=start)
    assert supervisor.engage(hanging) == "" and supervisor.mode is Mode.RAMP
    sent = np.array([supervisor.step(hanging) for _ in range(900)])
    first = torque(sent[0], hanging.joint_state)
    np.testing.assert_allclose(first, hanging.joint_torque, atol=0.01)
    assert np.abs(np.diff(sent[:, Q], axis=0)).max() / 0.002 < 1.1
    np.testing.assert_allclose(sent[-1, Q], robot.q_nominal[7:])
    for borne, mode in ((0.5, Mode.WAITING), (1.0, Mode.BALANCE)):
        reading = reading_of(robot, borne)
        for _ in range(100):
            assert supervisor.step(reading) is not None
        assert supervisor.mode is mode
    assert balance.restarts == 1


def test_a_stop_holds_a_ramp(robots, reading_of):
    robot = robots["go2"]
    supervisor, _ = supervise(robot)
    lying = reading_of(robot, borne=0, joints=robot.q_nominal[7:] * 1.7)
    supervisor.engage(lying)
    before = [supervisor.step(lying) for _ in range(100)][-1]
    supervisor.paused = True
    np.testing.assert_array_equal([supervisor.step(lying) for _ in range(100)][-1], before)


@pytest.mark.parametrize(
    ("part", "index", "value", "words"),
    [
        (0, 2, 0.5, "FL_calf_joint reads 0.50, outside its range"),
        (0, 13, 5.0, "FL_thigh_joint is moving"),
        (2, 0, np.nan, "FL_hip_joint is not finite"),
        (1, slice(4), 0.0, "no unit quaternion"),
        (1, slice(4), [0, 1, 0, 0], "tilted by 180°"),
    ],
)
def test_a_state_that_does_not_fit_is_refused(robots, reading_of, part, index, value, words):
    supervisor, _ = supervise(robots["go2"])
    reading = reading_of(robots["go2"])
    reading[part][index] = value
    assert words in supervisor.engage(reading)
    assert supervisor.step(reading) is None


@pytest.mark.parametrize(
    "words",
    [
        *("no state", "FL_hip_joint is not finite", "the IMU is not finite", "tilted by"),
        *("its base sank", "raised KeyError", "command is not finite", "gives no command"),
        *("jumped by 0.200", "jumped by -9.000"),
    ],
)
def test_each_fault_damps_until_it_is_engaged_again(balancing, robots, reading_of, words):
    supervisor, balance, good = balancing
    bad, command = reading_of(robots["go2"], roll=1.4 * (words == "tilted by")), balance.command
    match words.split():
        case ["FL_hip_joint", *_]:
            bad.joint_state[0] = np.inf
        case ["the", "IMU", *_]:
            bad.imu[8] = np.nan
        case ["its", *_]:
            balance.fallen = words
        case ["raised", _]:
            balance.error = KeyError("bug")
        case ["command", *_]:
            balance.command = command * np.nan
        case ["gives", *_]:
            balance.command = command * 0
        case ["jumped", _, seconds]:
            bad = bad._replace(elapsed=float(seconds))
    assert is_damping(supervisor.lose(words) if words == "no state" else supervisor.step(bad))
    assert words in supervisor.reason

    balance.command, balance.fallen, balance.error = command, "", None
    assert all(is_damping(supervisor.step(good)) for _ in range(100))
    assert is_damping(supervisor.lose("again")) and words in supervisor.reason
    assert supervisor.engage(good) == "" and balance.restarts == 2
    assert supervisor.step(good)[KP].all()


def test_a_controller_that_cannot_start_leaves_the_robot_as_it_is(robots, reading_of):
    supervisor, balance = supervise(robots["g1"])
    reading, balance.error = reading_of(robots["g1"]), ValueError("cannot stand")
    supervisor.engage(reading)
    assert supervisor.step(reading) is None
    assert supervisor.mode is Mode.IDLE and "cannot stand" in supervisor.reason


def test_what_is_sent_is_within_the_limits(balancing, robots):
    supervisor, balance, reading = balancing
    robot, random = robots["go2"], np.random.default_rng(0)
    for _ in range(100):
        balance.command = random.normal(size=(5, 12)) * [[3], [50], [40], [100], [5]]
        sent = supervisor.step(reading)
        assert (robot.lower <= sent[Q]).all() and (sent[Q] <= robot.upper).all()
        assert (np.abs(sent[V]) <= robot.velocity_limit).all() and (sent[KP:] >= 0).all()
        for tau in (sent[TAU], torque(sent, reading.joint_state)):
            assert (np.abs(tau) <= robot.effort_limit + 1e-9).all()
    np.testing.assert_allclose(Limits(robot).clamp(sent, reading.joint_state), sent)


def test_a_blend_of_commands_blends_their_torques():
    random = np.random.default_rng(1)
    old, new = random.uniform(0, 3, (2, 5, 7))
    state, new[KP:, 0], old[KP:, :2] = random.normal(size=14), 0, 0
    expected = 0.7 * torque(old, state) + 0.3 * torque(new, state)
    np.testing.assert_allclose(torque(blend(old, new, 0.3), state), expected)


@pytest.mark.parametrize(
    ("pose", "sign"),
    [
        ([-1, 0, 0, 0, 0.1, 0, 0.9], ""),
        ([0.92, 0.39, 0, 0, 0, 0, 1], "its base tipped over"),
        ([1, 0, 0, 0, 0, 0, 0.7], "its base sank"),
        ([1, 0, 0, 0, 0, 0.5, 1], "its base left its place"),
    ],
)
def test_the_signs_of_a_fall(pose, sign):
    assert fall_sign(pose, [1, 0, 0, 0, 0, 0, 1], 1.0) == sign
