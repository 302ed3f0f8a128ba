"""Hands that bear on walls, tables and slopes."""

import numpy as np
import pytest

from seiko_drake import Retargeter, load_scenario

pytestmark = pytest.mark.slow

HANDS = {"valkyrie": "right_hand", "anymal": "hand"}
both_robots = pytest.mark.parametrize("robot", HANDS)


def normal_force(log, hand):
    e = log.effector_index(hand)
    return np.einsum("ni,ni->n", log.wrench_measured[:, e, 3:], log.normal[:, e])


def steady_rows(log, hand):
    """The last 0.2 s of the first push that is held."""
    target = log.push_target[:, log.effector_index(hand)]
    held = np.flatnonzero(np.diff(target) == 0)
    return np.flatnonzero(target == target[held[0]])[-50:]


def assert_follows(log, hand):
    rows = steady_rows(log, hand)
    asked = log.push_target[rows[0], log.effector_index(hand)]
    assert normal_force(log, hand)[rows].mean() == pytest.approx(asked, rel=0.05, abs=2)


@both_robots
def test_a_feasible_push_is_followed_and_an_impossible_one_saturates(run, assert_clean, robot):
    log, hand = run(f"{robot}-push"), HANDS[robot]
    assert_clean(log)
    assert_follows(log, hand)
    force, asked = normal_force(log, hand), log.push_target[-1, log.effector_index(hand)]
    assert force[-1] < 0.6 * asked
    assert force[-1] == pytest.approx(force[np.searchsorted(log.t, log.t[-1] - 0.5)], rel=0.02)
    assert log.summary.final_limits


@both_robots
def test_every_tick_of_a_push_is_feasible(run, assert_feasible, robot):
    assert_feasible(run(f"{robot}-push"))


@both_robots
def test_adapting_the_posture_pushes_beyond_the_starting_postures_maximum(run, robot):
    log, hand, scenario = run(f"{robot}-push"), HANDS[robot], load_scenario(f"{robot}-push")
    start = np.argmax(log.push_target[:, log.effector_index(hand)] >= 0)
    seiko = Retargeter(scenario.robot, terrain=scenario.terrain, q=log.q_desired[start])
    seiko.add_contact(hand)
    for _ in range(2000):
        if seiko.step().in_contact[log.effector_index(hand)]:
            break
    assert normal_force(log, hand)[-1] > 1.1 * seiko.max_normal_force(hand)


@pytest.mark.parametrize(("robot", "mass_error"), [("valkyrie", 0.05), ("anymal", 0.05)])
def test_the_push_passes_with_noise_and_a_mass_error(run, assert_clean, robot, mass_error):
    log = run(f"{robot}-push", noise="encoder", mass_error=mass_error, duration=9)
    assert_clean(log)
    assert_follows(log, HANDS[robot])


def test_hands_bear_on_a_table_and_a_slope(run, assert_clean):
    terrain = [
        {"name": "table", "size": [0.3, 0.3, 0.04], "position": [0.45, 0.45, 0.82]},
        {"size": [0.3, 0.3, 0.04], "position": [0.45, -0.45, 0.82], "rpy_deg": [0, -20, 0]},
    ]
    commands = [
        {"at": 0.1, "effector": "left_hand", "move_to": [0.45, 0.42, 0.95], "over": 0.5},
        {"effector": "left_hand", "move_by": [0, 0, -0.08], "over": 0.5},
        {"effector": "left_hand", "contact": "add", "normal": [0, 0, 1]},
        {"effector": "left_hand", "push": 30},
        {"at": 0.1, "effector": "right_hand", "move_to": [0.45, -0.42, 0.95], "over": 0.5},
        {"effector": "right_hand", "contact": "on_touch"},
        {"effector": "right_hand", "move_by": [0, 0, -0.1], "over": 0.5},
        {"effector": "right_hand", "push": 30},
    ]
    log = run(robot="valkyrie", terrain=terrain, commands=commands, duration=5.5)
    assert_clean(log)
    tilt = np.radians(20)
    assert log.normal[-1, 3] == pytest.approx([-np.sin(tilt), 0, np.cos(tilt)])
    for hand in ("left_hand", "right_hand"):
        assert normal_force(log, hand)[-1] == pytest.approx(30, abs=2)
