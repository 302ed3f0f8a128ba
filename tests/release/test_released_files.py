"""Files of a release open in every later one. Between them, the fixtures use every key."""

import shutil
from pathlib import Path

import numpy as np
import trimesh

from seiko_drake import load_log, load_robot, load_scenario, scenario_from_data

TESTS = Path(__file__).parents[1]
FORMAT_1 = TESTS / "fixtures" / "format1"


def test_the_description_opens(tmp_path):
    folder = shutil.copytree(TESTS / "robot" / "data", tmp_path / "biped")
    (folder / "parts").mkdir()
    trimesh.creation.box([0.2, 0.2, 0.1]).export(folder / "parts" / "trunk.stl")
    robot = load_robot(folder / "biped.yaml")
    assert [e.name for e in robot.effectors] == ["left_foot", "right_foot", "nose", "trunk"]
    assert robot.locked_joints == {"jaw": 0.25}
    assert robot.effort_limit[robot.joints.index("left_ankle")] == 10


def test_the_scenario_opens():
    scenario = load_scenario(FORMAT_1 / "scenario.yaml")
    assert (len(scenario.commands), len(scenario.goals), scenario.seed) == (18, 4, 3)
    assert scenario.settings.velocity_weight == 2e4 and scenario.link.delay == 0.1


def test_the_log_opens_whole_and_its_scenario_too():
    log = load_log(FORMAT_1 / "log.npz")
    with np.load(FORMAT_1 / "log.npz") as stored:
        for name in set(stored) - {"meta"}:
            np.testing.assert_array_equal(getattr(log, name), stored[name])
    assert list(scenario_from_data(log.meta["scenario"]).robot.joints) == log.meta["joints"]
