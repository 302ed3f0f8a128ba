"""Disturbances, a bad link, the emergency stop, and other targets than hands."""

import numpy as np
import pytest

from seiko_drake.control.signals.status import Phase

pytestmark = pytest.mark.slow


def assert_rests(log):
    assert np.ptp(log.q_measured[log.t > log.t[-1] - 0.2], axis=0).max() < 0.2 * 0.02


def test_a_foot_that_slips_3_cm_is_anchored_anew(run):
    log = run("valkyrie-slip")
    assert log.summary.ok and log.summary.failed_solves == 0, str(log.summary)
    slid = np.linalg.norm(log.position_measured[-1, 0] - log.position_measured[0, 0])
    assert slid >= 0.03
    assert np.linalg.norm(log.position_desired[-1, 0] - log.position_measured[-1, 0]) < 0.006
    assert_rests(log)


def test_an_arm_that_is_pushed_aside_comes_back_gently(run, assert_clean):
    log = run("valkyrie-nudge")
    assert_clean(log)
    p = log.position_measured[:, log.effector_index("left_hand")]
    assert np.linalg.norm(p - p[0], axis=1).max() > 0.03
    assert np.linalg.norm(p[-1] - p[0]) < 0.005
    assert np.linalg.norm(np.gradient(p, log.t, axis=0)[log.t > 1.3], axis=1).max() < 1.0
    assert_rests(log)


def test_a_shove_of_20_newton_seconds_is_absorbed(run, assert_clean):
    log = run("valkyrie-shove")
    assert_clean(log)
    # The feet give back exactly the impulse, so the shove was real.
    assert np.trapezoid(log.wrench_measured[..., 3].sum(axis=1), log.t) == pytest.approx(
        -20, abs=0.5
    )
    assert np.linalg.norm(log.q_measured[-1, 4:7] - log.q_measured[0, 4:7]) < 0.005
    assert_rests(log)


def test_valkyrie_drifts_by_under_1_mm_a_minute(run):
    """What it settles by in 4 s, and 14 times what it moves in the next 4."""
    log = run("valkyrie-stand", duration=8)
    places = np.concatenate([log.position_measured, log.q_measured[:, None, 4:7]], axis=1)
    settled, drift = np.linalg.norm(np.diff(places[[0, len(log.t) // 2, -1]], axis=0), axis=2)
    assert log.summary.ok and (settled + 14 * drift).max() < 0.001
    assert log.summary.slip < 0.001 * 8 / 60


def test_anymal_creeps_at_under_1_mm_a_minute(run):
    log = run(robot="anymal", duration=3)
    moved = log.position_measured[-1] - log.position_measured[np.searchsorted(log.t, 1.0)]
    assert 30 * np.linalg.norm(moved, axis=1).max() < 0.001


def test_the_pelvis_and_the_head_take_targets_and_a_crouch_is_no_fall(run, assert_clean):
    log = run("valkyrie-crouch")
    assert_clean(log)
    for name in ("pelvis", "head"):
        e = log.effector_index(name)
        assert np.linalg.norm(log.position_measured[-1, e] - log.position_target[-1, e]) < 0.01
        assert not log.in_contact[:, e].any()


def test_both_hands_follow_a_file(run, assert_clean):
    log = run("valkyrie-follow")
    assert_clean(log)
    sent = log.position_target[:, 2:] - log.position_target[0, 2:]
    # The right hand's sample at 0.9 s was dropped, so it lies between its neighbours.
    between = np.array([0.05, 0.01, 0.01]) + 4 / 7 * np.array([0.1, 0.03, 0.02])
    row = np.searchsorted(log.t, 0.2 + 0.9)
    assert sent[row] == pytest.approx(np.array([[0.1, 0.02, 0.14], between]), abs=1e-3)
    assert np.abs(log.position_measured[-1, 2:] - log.position_target[-1, 2:]).max() < 0.005


def test_the_robot_comes_to_rest_on_a_bad_link(run, assert_clean):
    log = run("valkyrie-bad-link")
    assert_clean(log)
    assert_rests(log)
    assert 1.5 <= log.summary.events[0].t < 1.7
    # The hand stops at the last target that got through, 1.4 s into a motion of 0.25 m/s.
    assert log.summary.displacement["left_hand"][0] == pytest.approx(0.35, abs=0.03)
    assert log.position_target[-1, 2, 0] - log.position_target[0, 2, 0] == pytest.approx(1)


@pytest.mark.parametrize(
    ("robot", "hand", "foot", "at", "phase"),
    [
        ("valkyrie", "left_hand", "right_foot", 0.6, Phase.UNLOADING),
        ("valkyrie", "left_hand", "right_foot", 1.3, Phase.FREE),
        ("anymal", "hand", "lh_foot", 0.4, Phase.UNLOADING),
    ],
)
def test_an_emergency_stop_ends_at_rest(run, assert_clean, robot, hand, foot, at, phase):
    commands = [
        {"at": max(at - 0.7, 0.1), "effector": hand, "move_by": [1, 1, 0]},
        {"at": 0.1, "effector": foot, "step_to": [0, -0.25 if robot == "valkyrie" else 0.2]},
        {"at": at, "stop": True},
    ]
    log = run(robot=robot, commands=commands, duration=at + 3)
    row, e = np.searchsorted(log.t, at), log.effector_index(foot)
    assert log.phase[row, e] == phase
    assert log.phase[-1, e] == (Phase.CONTACT if phase == Phase.UNLOADING else Phase.FREE)
    assert_clean(log)
    assert_rests(log)


def test_a_joint_that_starts_past_its_limit_comes_back_smoothly(run):
    log = run(robot="valkyrie", start={"lowerNeckPitch": -0.05}, duration=1.5)
    assert log.summary.ok and log.summary.failed_solves == 0, str(log.summary)
    j = 7 + log.meta["joints"].index("lowerNeckPitch")
    assert log.q_measured[0, j] < 0 <= min(log.q_measured[-1, j], log.q_desired[-1, j])
    assert np.abs(np.diff(log.q_desired[:, j]) / np.diff(log.t)).max() <= 1.5
