"""Contact switches under full dynamics."""

import numpy as np
import pytest

from seiko_drake.control.signals.status import Phase

pytestmark = pytest.mark.slow

FEET = {"valkyrie": "left_foot", "anymal": "rf_foot"}
both_robots = pytest.mark.parametrize("robot", FEET)


def kinds(log):
    return [event.kind for event in log.summary.events if event.kind != "requested"]


def assert_lifted(log, foot, height=0.1):
    e = log.effector_index(foot)
    z, fz = log.position_measured[:, e, 2], log.wrench_measured[:, e, 5]
    assert kinds(log) == ["removed", "added"]
    assert z.max() - z[0] == pytest.approx(height, abs=0.005)
    assert fz[z.argmax()] == 0
    assert z[-1] == pytest.approx(z[0], abs=0.001)
    assert fz[log.t > log.t[-1] - 0.1].mean() > 0.5 * log.wrench_desired[0, e, 5]


@both_robots
def test_a_foot_is_lifted_and_put_back(run, assert_clean, robot):
    log = run(f"{robot}-lift")
    assert_clean(log)
    assert_lifted(log, FEET[robot])
    assert max(log.summary.tracking_rms.values()) < 0.005
    unloading = log.phase[:, log.effector_index(FEET[robot])] == Phase.UNLOADING
    assert 0 < unloading.sum() <= 3000


@both_robots
def test_the_desired_forces_never_jump(run, robot):
    forces = run(f"{robot}-lift").wrench_desired[..., 3:]
    assert np.abs(np.diff(forces, axis=0)).max() < 0.005 * forces[0, :, 2].sum()


@both_robots
def test_every_tick_of_a_lift_is_feasible(run, assert_feasible, robot):
    assert_feasible(run(f"{robot}-lift"))


@both_robots
def test_as_published_the_unloading_takes_2309_ticks(run, robot):
    remove = {"at": 0.1, "effector": FEET[robot], "contact": "remove"}
    log = run(robot=robot, settings="paper", duration=2.8, commands=[remove])
    assert log.summary.ok, str(log.summary)
    assert kinds(log) == ["removed"]
    assert (log.phase[:, log.effector_index(FEET[robot])] == Phase.UNLOADING).sum() == 2309


@pytest.mark.parametrize(("robot", "mass_error"), [("valkyrie", -0.05), ("anymal", 0.05)])
def test_the_lift_passes_with_noise_and_a_mass_error(run, assert_clean, robot, mass_error):
    log = run(f"{robot}-lift", noise="encoder", mass_error=mass_error, duration=6.5)
    assert_clean(log)
    assert_lifted(log, FEET[robot])


@pytest.mark.parametrize(
    ("robot", "foot", "height"),
    [("talos", "left_foot", 0.1), ("g1", "left_foot", 0.1), ("go2", "rf_foot", 0.05)],
)
def test_other_robots_lift_a_foot_with_no_tuning(run, assert_clean, robot, foot, height):
    log = run(f"{robot}-lift")
    assert_clean(log)
    assert_lifted(log, foot, height)


@pytest.mark.parametrize(("robot", "second"), [("valkyrie", "right_foot"), ("anymal", "rh_foot")])
def test_a_contact_that_cannot_be_spared_is_kept_and_the_step_is_dropped(run, robot, second):
    commands = [
        {"at": 0.1, "effector": FEET[robot], "contact": "remove"},
        {"effector": second, "step_to": [0, -0.2]},
    ]
    log = run(robot=robot, commands=commands, duration=3)
    e = log.effector_index(second)
    assert kinds(log) == ["removed", "refused"]
    assert log.in_contact[:, e].all()
    assert np.ptp(log.position_desired[:, e], axis=0).max() < 1e-3
    assert not log.summary.fell and not log.summary.ok and not log.summary.unfinished
    assert "commands[1] was refused" in str(log.summary) and "contact kept" in str(log.summary)


def test_the_robot_never_leans_on_air(run):
    commands = [
        {"at": 0.1, "effector": "left_hand", "contact": "add", "normal": [-1, 0, 0]},
        {"at": 0.1, "effector": "right_hand", "contact": "add"},
    ]
    log = run(robot="valkyrie", commands=commands, may_be_refused=True, duration=4.5)
    assert kinds(log) == ["refused", "refused"]
    assert not log.in_contact[:, 2:].any()
    assert log.summary.ok and str(log.summary).count("it touches nothing") == 2


def test_a_switch_is_cancelled_midway(run, assert_clean):
    commands = [
        {"at": 0.1, "effector": "left_foot", "contact": "remove"},
        {"at": 0.3, "effector": "left_foot", "contact": "remove"},
        {"at": 0.55, "effector": "left_foot", "contact": "cancel"},
    ]
    log = run(robot="valkyrie", commands=commands, duration=3.5)
    assert_clean(log)
    fz = log.wrench_measured[log.t > 0.1, 0, 5]
    assert kinds(log) == ["cancelled"] and log.in_contact[:, 0].all()
    assert fz.min() < 0.8 * fz[0] < fz[-1]


@pytest.mark.parametrize(
    ("name", "steps"),
    [
        ("valkyrie", {"left_foot": [0.25, 0.14], "right_foot": [0.25, -0.14]}),
        ("go2", {"lh_foot": [-0.15, 0.14]}),
    ],
)
def test_each_step_takes_3_s_and_keeps_the_margins(name, steps, run, assert_clean):
    commands = [{"effector": foot, "step_to": to} for foot, to in steps.items()]
    log = run(robot=name, commands=commands, duration=3 * len(steps))
    assert_clean(log)
    added = [event.t for event in log.summary.events if event.kind == "added"]
    assert len(added) == len(steps) and np.diff([0, *added]).max() < 3
    assert min(log.summary.margins.get(key, 1) for key in ("sole", "friction", "torque")) > 0.199
