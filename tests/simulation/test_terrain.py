"""Crossing uneven blocks by `step_to` alone."""

import numpy as np
import pytest

pytestmark = pytest.mark.slow


def steps(log):
    return [e for e in log.summary.events if e.kind == "added" and e.effector.endswith("foot")]


@pytest.mark.parametrize(("robot", "least_steps"), [("valkyrie", 6), ("anymal", 12)])
def test_the_robot_crosses_the_blocks(run, assert_clean, robot, least_steps):
    log = run(f"{robot}-terrain")
    assert_clean(log)
    assert len(steps(log)) >= least_steps
    assert log.q_measured[-1, 4] - log.q_measured[0, 4] >= 1.0
    feet = [e for e, effector in enumerate(log.meta["effectors"]) if effector["in_contact"]]
    loaded = log.in_contact[:, feet] & (log.wrench_measured[:, feet, 5] > 50)
    rise = log.position_measured[:, feet, 2] - log.position_measured[0, feet, 2]
    assert rise[loaded].max() > 0.099
    assert np.degrees(np.arccos(log.normal[:, feet, 2][loaded].min())) > 9.99


def test_valkyries_hand_bears_load_while_a_foot_swings(run):
    log = run("valkyrie-terrain")
    leaning = log.wrench_measured[:, log.effector_index("right_hand"), 4] > 10
    for foot in (0, 1):
        assert np.gradient(log.t)[leaning & ~log.in_contact[:, foot]].sum() > 1


@pytest.mark.parametrize(
    ("robot", "footholds"),
    [
        ("valkyrie", {"left_foot": [0.38, 0.14, 0.06], "right_foot": [0.38, -0.14, 0.06]}),
        ("anymal", {"lf_foot": [0.56, 0.2, 0.06], "rf_foot": [0.56, -0.2, 0.06]}),
    ],
)
def test_steps_land_on_blocks_that_are_1_cm_off(run, assert_clean, robot, footholds):
    terrain, commands, errors = [], [], [0.01, -0.01]
    for (foot, (x, y, z)), error in zip(footholds.items(), errors, strict=True):
        block = {"size": [0.3, 0.26, z], "position": [x + 0.01, y, z / 2], "error": error}
        terrain.append(block)
        commands.append({"effector": foot, "step_to": [x, y, z]})
    log = run(robot=robot, terrain=terrain, commands=commands)
    assert_clean(log)
    rise = log.position_measured[-1, :2, 2] - log.position_measured[0, :2, 2]
    assert rise == pytest.approx(0.06 + np.array(errors), abs=0.001)
    assert (log.wrench_measured[-1, :2, 5] > 30).all()


def test_a_landing_finds_a_surface_exactly_2_cm_low(run):
    """Valkyrie's ankle is so near its sole that it has to enter the expected block's margin."""
    block = {"size": [0.3, 0.26, 0.1], "position": [0.37, 0.14, -0.02], "error": -0.02}
    step = {"effector": "left_foot", "step_to": [0.37, 0.14]}
    log = run(robot="valkyrie", terrain=[block], commands=[step], duration=7.5)
    assert log.summary.ok and log.phase[-1, 0] == 5 and not log.summary.collisions
    rise = log.position_measured[-1, 0, 2] - log.position_measured[0, 0, 2]
    assert rise == pytest.approx(0.01, abs=0.001)
