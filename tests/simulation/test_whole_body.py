"""Knees, toes, forearms and the seat, which a description keeps as spare effectors."""

import numpy as np
import pytest

from seiko_drake import InputError, load_robot, load_scenario, scenario_from_data

SPARES = [f"{side}_{part}" for part in ("knee", "toe", "forearm") for side in ("left", "right")]


@pytest.mark.parametrize("name", ["g1", "g1-hands", "talos", "valkyrie"])
def test_a_humanoid_has_them_and_pays_nothing_for_them(name):
    robot = load_robot(name)
    assert list(robot.description["spare_effectors"]) == [*SPARES, "seat"]
    assert len(robot.effectors) == 4


def test_a_spare_is_added_by_its_name_and_starts_with_no_target():
    named = load_scenario("g1-sit").robot
    assert [(e.name, e.released) for e in named.effectors[3:]] == [
        ("right_hand", False),
        ("seat", True),
    ]
    for effectors in (["seat"], {"seat": None}):
        assert load_robot("g1", effectors=effectors).effectors == named.effectors
    assert load_robot("g1", effectors={"seat": {"friction": 0.3}}).effectors[4].friction == 0.3
    with pytest.raises(InputError, match=r"effectors\[0\]: .*nearest is 'seat'"):
        scenario_from_data({"robot": "g1", "effectors": ["seet"]})


def test_a_users_own_effector_takes_nothing_from_a_spare_of_its_name():
    own = load_robot("g1", effectors={"seat": {"body": "pelvis", "kind": "free"}}).effectors[4]
    assert own.position == (0, 0, 0)


def test_a_knee_leaves_its_shin_covered():
    robot = load_scenario("g1-kneel").robot
    shin = [s.center[2] for s in robot.spheres if s.body == "right_knee_link" and not s.touches]
    assert min(shin) < -0.2


def test_a_sole_keeps_its_force_from_the_toe_on_its_link(run):
    log = run(robot="g1", effectors=["right_knee", "right_toe"], duration=0.2)
    forces = log.wrench_measured[-1, :, 5]
    assert forces[:2] == pytest.approx([163.5, 163.5], abs=5) and not forces[2:].any()


@pytest.mark.slow
def test_g1_sits_and_rises(run, assert_clean):
    assert_clean(log := run("g1-sit"))
    assert log.q_measured[:, 6].min() < 0.6 and log.q_measured[-1, 6] > 0.72


@pytest.mark.slow
def test_g1_leans_on_its_forearm(run, assert_clean):
    commands = load_scenario("g1-forearm").data["commands"][:6]
    goal = [{"effector": "left_forearm", "force": 45}]
    keys = {"hardware": "realistic", "mass_error": 0.04}
    assert_clean(log := run("g1-forearm", commands=commands, goal=goal, **keys))
    assert np.abs(log.wrench_measured[:, log.effector_index("left_hand")]).max() == 0
