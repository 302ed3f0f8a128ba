"""Quick arms on a slow body."""

import numpy as np
import pytest

from seiko_drake import Box, Retargeter, Settings
from seiko_drake.control.settings.tuning import resolve
from seiko_drake.robot.model import sphere_centers

PERIOD = 0.004
HAND = "left_hand"


def follow(robot, way, seconds, terrain=(), **settings):
    """The times, and the hand's offset and the velocities, as its target goes along `way(t)`."""
    seiko = Retargeter(robot, Settings(period=PERIOD, **settings), terrain=terrain)
    start, times, steps = seiko.pose(HAND).translation(), np.arange(0, seconds, PERIOD), []
    for t in times:
        if (offset := way(t)) is None:
            seiko.command.stop()
        else:
            seiko.set_target(HAND, start + offset)
        steps.append(seiko.step())
    assert not seiko.status.failures
    path = np.array([step.pose(HAND).translation() for step in steps]) - start
    return times, path, np.array([step.v for step in steps])


def wave(t):
    return 0.075 * (1 - np.cos(2 * np.pi * t)) * np.array([0, 1, 1])


def speeds(path):
    return np.linalg.norm(np.diff(path, axis=0), axis=1) / PERIOD


@pytest.mark.parametrize("name", ["g1", "valkyrie"])
def test_the_arm_follows_a_wave_and_the_trunk_moves_no_faster_for_it(robots, name):
    t, path, v = follow(robots(name), wave, 2)
    _, slow_path, slow_v = follow(robots(name), wave, 2, arm_speed=0)
    wanted = np.array([wave(one) for one in t])
    assert np.abs(path - wanted)[t > 1].max() < 0.01 < 0.05 < np.abs(slow_path - wanted).max()
    assert np.abs(v[:, :6]).max() < 1.25 * np.abs(slow_v[:, :6]).max()


@pytest.mark.parametrize("size", [0.004, 0.007, 0.01, 0.03, 0.1, 0.3, 3.0])
@pytest.mark.parametrize("lasts", [0.016, 1.0])
def test_a_jump_or_a_glitch_is_approached_at_under_half_a_metre_a_second(robots, size, lasts):
    jump = size * np.array([0.6, 0, 0.8])
    _, path, _ = follow(robots("valkyrie"), lambda t: jump * (0.2 < t < 0.2 + lasts), 0.7)
    assert 0 < speeds(path).max() < 0.5


def test_a_glitch_in_a_fast_motion_hardly_shows(robots):
    _, clean, _ = follow(robots("g1"), wave, 1)
    _, path, _ = follow(robots("g1"), lambda t: wave(t) + 0.5 * (0.25 < t < 0.266), 1)
    assert np.abs(path - clean).max() < 0.015


@pytest.mark.parametrize("hertz", [10, 30, 60])
def test_a_stream_s_steps_and_noise_do_not_reach_the_hand(robots, hertz):
    noise = np.random.default_rng(0).normal(0, 0.001, (200, 3))

    def stream(t):
        sample = int(t * hertz)
        return np.array([0, 0, 0.2 * min(sample / hertz, 1.2)]) + noise[sample]

    t, path, _ = follow(robots("g1"), stream, 3)
    assert np.abs(speeds(path)[(t[1:] > 0.7) & (t[1:] < 1.2)] - 0.2).max() < 0.08
    assert np.sqrt(np.mean(speeds(path)[t[1:] > 2.4] ** 2)) < 0.02  # the samples' own is over 0.1


def test_a_stop_ends_a_fast_motion_within_4_cm(robots):
    t, path, _ = follow(robots("g1"), lambda t: wave(t) if t < 1.25 else None, 2)
    assert speeds(path)[t[1:] < 1.25][-1] > 0.6
    assert np.linalg.norm(path[t >= 1.25] - path[t >= 1.25][0], axis=1).max() < 0.04
    assert speeds(path)[-1] < 0.002


def test_a_hand_that_is_thrown_at_a_wall_stops_short_of_it(robots):
    robot = robots("g1")
    face = Retargeter(robot).pose(HAND).translation()[0] + 0.15
    wall = Box(name="wall", size=(0.1, 2, 2), position=(face + 0.05, 0, 1))
    _, path, _ = follow(robot, lambda t: np.array([1.2, 0, 0.4]) * min(t, 0.4), 1.5, [wall])
    assert speeds(path).max() > 0.6 and 0.08 < path[:, 0].max() < 0.15


@pytest.mark.parametrize(
    ("settings", "fastest"),
    [({"joint_speed": 0.5}, 0.5), ({"arm_speed": 1.6}, 1.6), ({"joint_speed": 1.5}, 1.5)],
)
def test_a_speed_limit_that_is_given_holds_for_the_arms(robots, settings, fastest):
    v = follow(robots("g1"), lambda t: 1.5 * wave(1.5 * t), 0.7, **settings)[2]
    assert 0.9 * fastest < np.abs(v[:, 6:]).max() < fastest + 1e-4


def test_the_posture_at_rest_is_that_of_the_slow_response(robots):
    def ramp(t):
        return np.array([0.15, 0.05, 0.15]) * min(2 * t, 1)

    quick, slow = (follow(robots("g1"), ramp, 3, arm_speed=speed)[2] for speed in (8, 0))
    assert PERIOD * quick.sum(axis=0) == pytest.approx(PERIOD * slow.sum(axis=0), abs=0.04)


def test_a_hand_settles_after_its_target_has_turned_back_at_once(robots):
    def way(t):
        return np.array([0.0, 0.0, max(min(1.2 * t, 0.6 - 1.2 * t), 0.0)])

    t, path, _ = follow(robots("g1"), way, 2.0)
    assert np.abs(path[t > 1.5]).max() < 0.005


def test_a_brisk_person_s_hand_is_followed(robots):
    def way(t):
        return 0.2 * (1 - np.cos(2 * np.pi * 1.8 * t)) * np.array([0, 0.3, 0.95])

    t, path, _ = follow(robots("g1"), way, 1.6)
    assert speeds(path).max() > 2.1
    assert np.sqrt(np.mean((path - [way(one) for one in t])[t > 0.5] ** 2) * 3) < 0.03


def flung(robot, seed, seconds):
    """SEIKO's steps while both hands' targets go far and fast, sampled at 60 Hz."""
    seiko, random = Retargeter(robot, Settings(period=PERIOD)), np.random.default_rng(seed)
    hands = {name: seiko.pose(name).translation() for name in ("left_hand", "right_hand")}
    rates = 2 * np.pi * 2 ** random.uniform(-2, 1, (2, 3, 3))
    sizes = random.normal(0, 0.3 * robot.height, rates.shape)
    for t in np.floor(60 * np.arange(0, seconds, PERIOD)) / 60:
        for name, offset in zip(hands, (sizes * np.sin(rates * t)).sum(axis=2), strict=True):
            seiko.set_target(name, hands[name] + offset)
        yield seiko.step()


def least_gap(robot, steps):
    context, pairs = robot.plant.CreateDefaultContext(), np.array([*robot.collision_pairs])
    reach, gaps = np.array([sphere.radius for sphere in robot.spheres])[pairs].sum(axis=1), []
    for step in steps:
        robot.plant.SetPositions(context, step.q)
        centres = sphere_centers(robot.plant, context, robot.spheres)[pairs]
        gaps.append((np.linalg.norm(centres[:, 0] - centres[:, 1], axis=1) - reach).min())
    return min(gaps)


@pytest.mark.parametrize(("name", "seed"), [("talos", 8), ("g1", 6)])
def test_flung_arms_keep_their_margins_and_their_motors_limits(robots, name, seed):
    robot = robots(name)
    steps = list(flung(robot, seed, 2.5))
    assert least_gap(robot, steps[::5]) > 0.01
    context, used = robot.plant.CreateDefaultContext(), []
    for step in steps[::5]:
        robot.plant.SetPositions(context, step.q)
        torque = (robot.plant.CalcMassMatrix(context) @ step.a)[6:] + step.tau
        used.append(np.abs(torque / robot.effort_limit)[arms(robot)].max())
    assert np.quantile(used, 0.99) < 1.0


def arms(robot):
    return resolve(robot).tuning.joints["arm"] > 0


def test_an_arm_at_its_speed_limits_does_not_chatter(robots):
    seiko, steps = Retargeter(robots("anymal"), Settings(period=PERIOD)), []
    start = seiko.pose("hand").translation()
    for t in np.arange(0, 1.6, PERIOD):
        seiko.set_target("hand", start + np.array([0.25 * t, 0, 0]))
        steps.append(seiko.step().v)
    assert np.abs(np.diff(steps[50:], axis=0)).max() < 0.1  # once it has set off
