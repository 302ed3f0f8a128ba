"""The far reach under full dynamics: as shipped, as published, with a payload, and in a hurry."""

import numpy as np
import pytest

pytestmark = pytest.mark.slow

HANDS = {"valkyrie": ("left_hand", 0.45), "anymal": ("hand", 0.40)}
both_robots = pytest.mark.parametrize("robot", HANDS)


def advance(log, effector, row=-1):
    x = log.position_measured[:, log.effector_index(effector), 0]
    return x[row] - x[0]


def final_speed(log, effector):
    p = log.position_measured[:, log.effector_index(effector)]
    return np.linalg.norm(p[-1] - p[np.searchsorted(log.t, log.t[-1] - 0.2 - 1e-6)]) / 0.2


@both_robots
def test_the_hand_comes_to_rest_against_a_named_limit(run, assert_clean, robot):
    log, (hand, least) = run(f"{robot}-reach"), HANDS[robot]
    assert_clean(log)
    e = log.effector_index(hand)
    assert np.diff(
        log.position_target[np.searchsorted(log.t, [0.999, 1.999]), e, 0]
    ) == pytest.approx(0.1)
    assert np.ptp(log.position_target[:, e, 0]) == pytest.approx(2)
    assert advance(log, hand) >= least
    assert final_speed(log, hand) < 0.005
    assert log.summary.final_limits[0] in str(log.summary)
    error = log.position_measured[:, e] - log.position_desired[:, e]
    rms = np.sqrt((error**2).sum(axis=1).mean())
    assert rms < 0.005
    assert log.summary.tracking_rms[hand] == pytest.approx(rms)


@both_robots
def test_every_tick_of_a_reach_is_feasible(run, assert_feasible, robot):
    assert_feasible(run(f"{robot}-reach"))


def published(run, robot):
    return run(f"{robot}-reach", duration=11, settings="paper", link_collisions=False)


def test_as_published_the_centre_of_pressure_saturates_at_11_cm(run, assert_feasible):
    log = published(run, "valkyrie")
    assert log.summary.ok, str(log.summary)
    wrench = log.wrench_desired[-1, :2]
    assert (-wrench[:, 1] / wrench[:, 5]).max() == pytest.approx(0.11, abs=1e-4)
    assert any("centre of pressure at the toe" in limit for limit in log.summary.final_limits)
    assert_feasible(log)


@both_robots
def test_safety_costs_under_a_tenth_of_the_published_reach(run, robot):
    paper, hand = published(run, robot), HANDS[robot][0]
    assert paper.summary.ok, str(paper.summary)
    log = run(f"{robot}-reach")
    assert advance(log, hand, np.searchsorted(log.t, paper.t[-1])) >= 0.9 * advance(paper, hand)


@pytest.mark.parametrize(("robot", "mass_error"), [("valkyrie", 0.05), ("anymal", -0.05)])
def test_the_reach_passes_with_noise_and_a_mass_error(run, assert_clean, robot, mass_error):
    log = run(f"{robot}-reach", noise="encoder", mass_error=mass_error, duration=8)
    assert_clean(log)
    assert log.summary.tracking_rms[HANDS[robot][0]] < 0.005


@both_robots
def test_an_unannounced_payload_ends_the_reach_earlier(run, assert_clean, robot):
    log, hand = run(f"{robot}-payload"), HANDS[robot][0]
    assert_clean(log)
    assert advance(log, hand) < advance(run(f"{robot}-reach"), hand) - 0.01
    assert final_speed(log, hand) < 0.01
    weight = 9.81 * log.meta["scenario"]["payloads"][0]["mass"]
    assert log.wrench_desired[-1, log.effector_index(hand), 5] == pytest.approx(-weight, rel=0.1)


def test_a_reachable_jump_is_brisk(run, assert_clean):
    jump = {"at": 0.1, "effector": "left_hand", "move_by": [0.24, 0, 0.18]}
    log = run(robot="valkyrie", duration=2.1, commands=[jump])
    assert_clean(log)
    p = log.position_measured[:, log.effector_index("left_hand")]
    assert np.linalg.norm(p[20:] - p[:-20], axis=1).max() / 0.02 >= 0.3
    assert np.linalg.norm(p[-1] - p[0] - jump["move_by"]) < 0.01


@pytest.mark.parametrize("name", ["talos-reach", "g1-reach", "go2-lean"])
def test_other_robots_reach_with_no_tuning(run, assert_clean, name):
    log = run(name)
    assert_clean(log)
    assert log.summary.final_limits
    assert max(log.summary.tracking_rms.values()) < 0.005
