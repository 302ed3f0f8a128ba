"""Ground that the controllers are not told of, on realistic hardware."""

import numpy as np
import pytest

from seiko_drake import load_robot

pytestmark = pytest.mark.slow


def walk(run, name, terrain, over, speed=0.4):
    commands = [{"walk": [speed, 0], "over": over}]
    return run(
        robot=name, hardware="realistic", terrain=[terrain | {"known": False}], commands=commands
    )


@pytest.mark.parametrize(("name", "share", "over"), [("g1", 0.08, 3.6), ("go2", 0.18, 3.6)])
def test_it_crosses_a_plank(name, share, over, run):
    height = share * load_robot(name).height
    log = walk(run, name, {"size": [0.4, 2, height], "position": [0.6, 0, height / 2]}, over)
    assert log.summary.ok and not log.walking[-1], str(log.summary)
    feet = log.position_measured[:, log.in_contact[0]]
    assert feet[-1, :, 0].min() > 0.8
    assert (feet[..., 2] - feet[0, :, 2])[log.in_contact[:, log.in_contact[0]]].max() > 0.9 * height


@pytest.mark.parametrize("name", ["g1", "go2"])
def test_it_climbs_a_slope(name, run):
    ramp = {"size": [3, 2, 0.2], "position": [1.9, 0, 0.214], "rpy_deg": [0, -12, 0]}
    log = walk(run, name, ramp, 3)
    assert log.summary.ok and log.q_measured[-1, 6] > log.q_measured[0, 6] + 0.08, str(log.summary)


@pytest.mark.parametrize(("name", "speed", "x", "by"), [("go2", 0.7, 0.55, 4), ("g1", 0.4, 0.7, 6)])
def test_it_says_that_a_wall_blocks_it(name, speed, x, by, run):
    log = walk(run, name, {"size": [0.1, 2, 2], "position": [x, 0, 1]}, 9, speed)
    assert "blocked" in log.summary.missed[0] and not log.summary.fell
    assert not log.walking[log.t > by].any()
    assert log.q_measured[-1, 4] < log.q_measured[:, 4].max() - 0.05


def test_it_learns_the_friction_from_a_slip(run):
    keys = {"robot": "g1", "hardware": "realistic", "commands": [{"walk": [2, 0], "over": 5}]}
    log = run(**keys, floor_friction=0.3, floor_friction_known=False)
    assert log.summary.ok, str(log.summary)
    assert 0.1 < np.mean(log.base_velocity_measured[(log.t > 4) & (log.t < 5), 3]) < 0.8
