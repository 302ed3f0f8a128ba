"""The gait's mathematics against independent answers, with no simulator."""

import itertools

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import lsq_linear

from seiko_drake import Command, Desired, InputError, Retargeter, Status, load_robot
from seiko_drake.control.settings.tuning import resolve
from seiko_drake.control.signals.estimate import Estimate
from seiko_drake.control.signals.plan import Plan
from seiko_drake.control.signals.walk import WalkOutcome
from seiko_drake.control.walk.feet import cubic
from seiko_drake.control.walk.gait import tune_gait
from seiko_drake.control.walk.state import SWING
from seiko_drake.control.walk.support import nearest_in_hull
from seiko_drake.control.walk.walker import Walker


@pytest.mark.parametrize("count", [1, 2, 4, 8])
def test_the_nearest_point_of_the_hull_is_that_of_least_squares(count):
    random = np.random.default_rng(count)
    for _ in range(30):
        corners, point = random.normal(size=(count, 3)) * [1, 1, 0], random.normal(size=3)
        rows = np.vstack([corners.T[:2], np.full(count, 1e5)])
        shares = lsq_linear(rows, [*point[:2], 1e5], (0, np.inf), "bvls", tol=1e-14).x
        assert nearest_in_hull(corners, count, point) == pytest.approx(shares @ corners, abs=1e-6)


def test_a_swing_arrives_on_time_though_its_target_moves():
    position = speed = 0.0
    for time in np.arange(0.4, 0, -0.001):
        speed = cubic((0.2 if time > 0.25 else 0.35) - position, speed, 0.0, time, 0.001)
        position += 0.001 * speed
    assert position == pytest.approx(0.35, abs=0.002)


def planned(name, *velocity):
    """The walker of a robot in its nominal posture, just after it has been asked to walk."""
    robot = load_robot(name)
    command, estimate, plan, status = Command(robot), Estimate(robot), Plan(robot), Status(robot)
    desired = Desired(robot, Retargeter(robot).desired.vector)
    for key in ("position", "rotation"):
        estimate.effectors[key] = desired.effectors[key]
    estimate.head["com"], estimate.head["ready"], plan.head["ready"] = desired.com, 1, 1
    plan.effectors["in_contact"] = desired.in_contact
    walker = Walker(resolve(robot), (), (command, desired, estimate, plan, status))
    command.walking["mode"], command.walking["request_id"] = 1, 1
    command.walking["target"] = velocity
    walker.step()
    return walker, tune_gait(resolve(robot)).head[0], status


@pytest.mark.parametrize("name", ["g1", "go2"])
def test_the_planned_capture_points_obey_the_pendulum(name):
    walker, gait, _ = planned(name, 0.3, 0.1, 0.3)
    for before, step, after in zip(*(walker.memory.steps[k:] for k in range(3)), strict=False):

        def rate(t, dcm, before=before, step=step):
            cop = before["cop"] + min(t / step["transfer"], 1) * (step["cop"] - before["cop"])
            return gait["omega"] * (dcm - cop)

        end = step["transfer"] + step["swing"]
        found = solve_ivp(rate, (0, end), step["dcm"], rtol=1e-9, atol=1e-10).y[:, -1]
        assert found == pytest.approx(after["dcm"], abs=1e-5)


def test_no_velocity_crosses_the_feet_or_passes_the_limits():
    for velocity in itertools.product((-50, 0.1), (-50, 50), (-50, 0.0)):
        walker, gait, status = planned("g1", *velocity)
        assert "limited by" in status.walk_message()
        assert (abs(walker.memory.steps["velocity"]) <= gait["top_speed"] + 1e-9).all()
        for step, places in zip(
            walker.memory.steps, walker.memory.footholds["position"], strict=True
        ):
            yaw = step["frame"][2]
            assert (places[0] - places[1])[:2] @ [-np.sin(yaw), np.cos(yaw)] > 0.8 * gait[
                "least_width"
            ]


def test_a_velocity_that_is_no_number_moves_nothing():
    with pytest.raises(InputError, match="the walking velocity"):
        Command(load_robot("go2")).walk(np.nan, 0)
    status = planned("go2", np.nan, 0, 0)[2]
    assert not status.gait and status.head["bad_commands"][0] == 1


def test_without_measurements_a_walk_is_refused():
    seiko = Retargeter(load_robot("go2"))
    seiko.command.walk(0.3, 0)
    seiko.step()
    assert seiko.status.walk_outcome == WalkOutcome.NO_MEASUREMENTS


@pytest.mark.parametrize(("request_id", "lost"), [(2, False), (7, False), (0, True)])
def test_a_stop_at_a_touchdown_is_no_lost_link_but_a_dropped_command_is(request_id, lost):
    walker, _, status = planned("go2", 0.3, 0, 0)
    walker.memory.head["phase"] = SWING  # with all feet down, so that the next tick ends it
    walker._command.walking["mode"], walker._command.walking["request_id"] = 0, request_id
    walker.step()
    assert status.walking["steps"][0] == 1
    assert (walker.memory.head["ending"][0] == WalkOutcome.LINK_LOST) == lost
