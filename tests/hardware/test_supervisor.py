"""The safety logic, with a stand-in for the controllers and no simulator."""

import numpy as np
import pytest

from seiko_drake import InputError, Settings
from seiko_drake.hardware.laws import KD, KP, TAU, Limits, Q, V, blend, torque
from seiko_drake.hardware.reading import Vitals
from seiko_drake.hardware.supervisor import Mode, Supervisor
from seiko_drake.simulation.judge.watch import fall_sign


class FakeBalance:
    def __init__(self, robot):
        n = len(robot.joints)
        self.command = np.vstack([robot.q_nominal[7:], *np.outer([0, 2, 20, 1], np.ones(n))])
        self.restarts, self.fallen, self.error = 0, "", None

    def restart(self, *, home):
        self.restarts, self.ticks, self.home = self.restarts + 1, 0, home

    def step(self, reading):
        if self.error:
            raise self.error
        self.ticks += 1
        return self.command.ravel() * (self.ticks > 3)

    def fall(self):
        return self.fallen


def supervise(robot, say=lambda text: None):
    balance = FakeBalance(robot)
    return Supervisor(robot, Settings(), balance, say), balance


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
    assert supervisor.engage(reading) == "" and supervisor.mode is Mode.STARTING
    sent = [supervisor.step(reading) for _ in range(60)]
    assert sent[:3] == [None] * 3 and supervisor.mode is Mode.BALANCE and not balance.home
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
    assert np.abs(sent[:, Q] - robot.q_nominal[7:]).max(axis=1).min() < 1e-5
    for borne, mode in ((0.5, Mode.WAITING), (1.0, Mode.BALANCE)):
        reading = reading_of(robot, borne)
        for _ in range(100):
            assert supervisor.step(reading) is not None
        assert supervisor.mode is mode
    assert balance.restarts == 1 and balance.home


def test_waiting_legs_keep_the_feet_under_the_body_and_stiffen_under_load(robots, reading_of):
    robot, plant = robots["g1"], robots["g1"].plant
    (supervisor, _), context = supervise(robot), plant.CreateDefaultContext()
    supervisor.engage(reading_of(robot, borne=0))

    def held(borne, cycles):
        """An ankle's kp, and how far a foot is sent ahead, for a robot that leans forward."""
        reading = reading_of(robot, borne, pitch=0.08)
        command = [supervisor.step(reading) for _ in range(cycles)][-1]
        plant.SetPositions(context, np.r_[robot.q_nominal[:7], command[Q]])
        foot = robot.effector_frame("left_foot").CalcPoseInWorld(context)
        assert foot.rotation().ToAngleAxis().angle() < 0.01 and supervisor.mode is Mode.WAITING
        return command[KP, robot.joints.index("left_ankle_pitch_joint")], foot.translation()[0]

    (_, x), (kp, hanging_x), (loaded_kp, loaded_x) = held(0, 751), held(0, 800), held(0.4, 500)
    assert kp == 40 and robot.weight * robot.height / 2 < loaded_kp < 143
    assert [hanging_x - x, loaded_x - x] == pytest.approx([0.08 * robot.height] * 2, abs=0.02)
    assert held(0, 800)[0] == pytest.approx(kp, rel=0.01)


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
    assert words in supervisor.reason and words in supervisor.fall

    balance.command, balance.fallen, balance.error = command, "", None
    assert all(is_damping(supervisor.step(good)) for _ in range(100))
    assert is_damping(supervisor.lose("again")) and words in supervisor.reason
    assert supervisor.engage(good) == "" and not supervisor.fall
    assert supervisor.step(good)[KP].all() and balance.restarts == 2


def test_a_controller_that_cannot_start_leaves_the_robot_as_it_is(robots, reading_of):
    supervisor, balance = supervise(robots["g1"])
    reading, balance.error = reading_of(robots["g1"]), ValueError("cannot stand")
    supervisor.engage(reading)
    assert supervisor.step(reading) is None
    assert supervisor.mode is Mode.IDLE and "cannot stand" in supervisor.reason


def test_it_hands_over_during_the_ramp_once_the_feet_bear(robots, reading_of):
    robot, said = robots["g1"], []
    supervisor, balance = supervise(robot, said.append)
    supervisor.engage(reading_of(robot, borne=0))
    slack, loaded = reading_of(robot, borne=0), reading_of(robot)
    for reading in [slack] * 20 + [loaded] * 8 + [slack] * 20:  # a knock on the floor
        supervisor.step(reading)
    assert supervisor.mode is Mode.RAMP
    for _ in range(20):
        supervisor.step(loaded)
    assert said == ["Moving to the standing posture.", "Balancing."] and balance.home


def test_a_balance_that_cannot_start_is_never_announced_and_is_tried_again(robots, reading_of):
    robot, said = robots["g1"], []
    supervisor, balance = supervise(robot, said.append)
    supervisor.engage(reading_of(robot, borne=0))
    reading, balance.error = reading_of(robot), InputError("blames the description")
    assert all(supervisor.step(reading)[KP].all() for _ in range(50))
    assert said[1:] == [
        "Moving to the standing posture: the robot leans too far for its feet to bear it."
    ]
    balance.error = None
    for _ in range(120):
        supervisor.step(reading)
    assert said[-1] == "Balancing."


def test_a_robot_that_topples_in_the_ramp_has_fallen(robots, reading_of):
    robot, said = robots["g1"], []
    supervisor, balance = supervise(robot, said.append)
    leaning = reading_of(robot, pitch=0.25)
    assert "leans too far" in supervisor.engage(leaning)
    supervisor.engage(reading_of(robot, borne=0))
    for reading in [leaning] * 50 + [reading_of(robot, roll=0.7)]:
        command = supervisor.step(reading)
    assert is_damping(command) and not balance.restarts and "leans too far" in said[1]
    assert supervisor.fall == "it tipped over before it could balance, and is tilted by 40°"


def report(robot, joint="left_knee_joint", casing=40, winding=50, error=0, charge=80):
    temperatures, errors = np.full((2, len(robot.joints)), 30), np.zeros(len(robot.joints), int)
    j = robot.joints.index(joint)
    temperatures[:, j], errors[j] = (casing, winding), error
    return Vitals(temperatures, errors, charge)


@pytest.mark.parametrize(
    ("vitals", "level", "words"),
    [
        ({"casing": 69, "winding": 99, "charge": 36}, 0, ""),
        ({"charge": None}, 0, ""),
        ({"casing": 70}, 1, "casing of the left leg's knee is at 70 °C"),
        ({"casing": 84}, 2, "84 °C, and its limit is 85 °C"),
        ({"casing": 85}, 3, "85 °C"),
        ({"winding": 100}, 1, "winding of the left leg's knee"),
        ({"winding": 119}, 2, "119 °C, and its limit is 120 °C"),
        ({"winding": 120}, 3, "120 °C"),
        ({"charge": 35}, 1, "battery is at 35%"),
        ({"charge": 21}, 2, "21%, and its limit is 20%"),
        ({"charge": 0}, 3, "at 0%"),
        ({"error": 0x200, "joint": "left_wrist_yaw_joint"}, 2, "left arm's wrist yaw (0x200)"),
        ({"error": 4, "joint": "right_ankle_roll_joint"}, 3, "right leg's ankle roll (0x4)"),
    ],
)
def test_it_warns_then_stops_then_damps(robots, reading_of, vitals, level, words):
    robot = robots["g1"]
    (supervisor, _), reading = supervise(robot), reading_of(robot)
    supervisor.engage(reading)

    def after(*reports):
        for changes in reports:
            command = supervisor.step(reading._replace(vitals=report(robot, **changes)))
        return command

    assert after(*[{}] * 5, vitals, {}, vitals)[KP].all() and not supervisor.caution  # glitches
    assert is_damping(after(vitals)) == (level == 3)
    assert supervisor.health.worst.level == level and words in supervisor.health.worst.sentence
    assert bool(supervisor.caution) == (level >= 2)
    supervisor.damp("enough")
    assert bool(supervisor.engage(reading)) == (level >= 2)


@pytest.mark.parametrize(
    ("hertz", "speed", "seconds", "chatters"),
    [
        *((250, 10, 0.4, True), (83, 3, 0.4, True), (25, 3, 0.5, True)),
        *((83, 10, 0.2, False), (8, 10, 2, False), (83, 1, 1, False)),  # a ringing, a gait, a hum
    ],
)
def test_sustained_chatter_damps(balancing, hertz, speed, seconds, chatters):
    supervisor, _, reading = balancing
    for t in np.arange(0, seconds, 0.002):
        reading.joint_state[12 + 2] = speed * np.cos(2 * np.pi * hertz * t)
        command = supervisor.step(reading)
    assert is_damping(command) == chatters == ("FL_calf_joint chatters" in supervisor.reason)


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
