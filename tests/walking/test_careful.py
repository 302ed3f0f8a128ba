"""Walking to a goal over ground that is too hard for the gait."""

import numpy as np
import pytest

from seiko_drake.control.signals.walk import Gait

pytestmark = pytest.mark.slow


def block(length, height, x, **keys):
    """So wide that the way round it is not tried."""
    return [{"name": "block", "size": [length, 40, height], "position": [x, 0, height / 2], **keys}]


def test_g1_steps_up_18_cm_and_down_and_walks_where_it_can(run, assert_clean, angles, in_base):
    log = run(robot="g1", terrain=block(0.66, 0.18, 0.73), commands=[{"walk_to": [1.45, 0]}])
    assert_clean(log)
    assert np.linalg.norm(log.q_measured[-1, 4:6] - [1.45, 0]) < 0.05
    assert abs(angles(log)[-1, 2]) < 5
    gaits = log.gait[np.flatnonzero(np.diff(log.gait, prepend=-1))]
    assert [gait for gait in gaits if gait in (Gait.WALKING, Gait.STEPPING)] == [1, 4, 1, 4, 1]
    careful = log.gait == Gait.STEPPING
    assert not (log.walking & careful)[1:][careful[:-1]].any()  # SEIKO keeps the balance
    hands = in_base(log, -1)[2:] - in_base(log, 0)[2:]
    assert np.linalg.norm(hands, axis=1).max() < 0.05


def test_go2_puts_its_front_feet_on_12_cm_on_its_own_senses(run, assert_clean):
    keys = {"robot": "go2", "hardware": "realistic", "terrain": block(1, 0.12, 0.8)}
    log = run(**keys, commands=[{"walk_to": [0.25, 0], "yaw_deg": 0}])
    assert_clean(log)
    assert np.linalg.norm(log.q_measured[-1, 4:6] - [0.25, 0]) < 0.05
    assert log.in_contact[-1].all() and (log.position_measured[-1, :, 2] > 0.12).sum() == 2


def test_it_does_not_climb_what_it_could_not_come_down(run):
    """Valkyrie's ankle lets it up 28 cm, but not down again."""
    log = run(robot="valkyrie", terrain=block(2, 0.28, 1.5), commands=[{"walk_to": [1.2, 0]}])
    assert log.summary.missed and not log.walking.any(), str(log.summary)


TOO_LOW = {"robot": "g1", "terrain": block(1, 0.17, 0.75, error=-0.1)}


def test_a_foot_that_finds_no_ground_goes_back(run):
    log = run(**TOO_LOW, commands=[{"walk_to": [0.7, 0]}])
    assert "no foothold" in log.summary.missed[0] and not log.summary.fell
    assert log.position_measured[:, :2, 2].max() > 0.17
    assert log.in_contact[-1, :2].all() and abs(log.position_measured[-1, :2, 2]).max() < 0.005


def test_a_stop_freezes_a_careful_step(run):
    log = run(**TOO_LOW, commands=[{"walk_to": [0.7, 0]}])
    k = int((log.position_measured[:, :2, 2].max(axis=1) > 0.1).argmax())
    commands = [{"walk_to": [0.7, 0]}, {"at": float(log.t[k]), "stop": True}]
    log = run(**TOO_LOW, commands=commands, duration=float(log.t[k]) + 2.5)
    assert log.gait[k - 50] == Gait.STEPPING and log.gait[k + 50] == Gait.STANDING
    assert not log.summary.fell and log.in_contact[-1, :2].sum() == 1
    assert np.ptp(log.position_measured[log.t > log.t[-1] - 0.5], axis=0).max() < 0.005


def test_a_walk_by_velocity_takes_none_and_ends_with_its_knees_clear(run):
    log = run(robot="talos", terrain=block(1, 0.24, 1.04), commands=[{"walk": [0.3, 0], "over": 8}])
    assert "an edge ahead" in log.summary.missed[0] and Gait.STEPPING not in log.gait
    assert log.t[-1] < 6 and log.summary.slip < 0.005 and not log.summary.collisions
