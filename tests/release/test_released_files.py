"""Files of a release open in every later one. Between them, the fixtures use every key."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import trimesh

from seiko_drake import load_log, load_robot, load_scenario, scenario_from_data
from seiko_drake.files import read_yaml

FORMAT_1 = Path(__file__).parents[1] / "fixtures" / "format1"


def test_the_description_opens(tmp_path):
    folder = shutil.copytree(FORMAT_1 / "robot", tmp_path / "biped")
    (folder / "parts").mkdir()
    trimesh.creation.box([0.2, 0.2, 0.1]).export(folder / "parts" / "trunk.stl")
    robot = load_robot(folder / "biped.yaml")
    assert [e.name for e in robot.effectors] == ["left_foot", "right_foot", "nose", "trunk"]
    assert robot.locked_joints == {"jaw": 0.25, "follow": pytest.approx(0.6)}  # it mimics the jaw
    assert robot.effort_limit[robot.joints.index("left_ankle")] == 10


def test_the_scenario_opens():
    scenario = load_scenario(FORMAT_1 / "scenario.yaml")
    assert (len(scenario.commands), len(scenario.goals), scenario.seed) == (18, 4, 3)
    assert scenario.settings.velocity_weight == 2e4 and scenario.link.delay == 0.1


def test_every_setting_and_every_other_form_opens():
    path = FORMAT_1 / "every-setting.yaml"
    scenario, written = load_scenario(path), read_yaml(path).plain()["settings"]
    assert (len(scenario.commands), scenario.payloads[0].mass, written.pop("preset")) == (
        9,
        0.5,
        "default",
    )
    checks = [
        (scenario.settings.joints["FL_hip_joint"], written.pop("joints")["FL_hip_joint"]),
        (scenario.settings.effectors["lf_foot"], written.pop("effectors")["lf_foot"]),
        (scenario.settings, written),
    ]
    for settings, values in checks:
        for key, value in values.items():
            assert np.array_equal(getattr(settings, key), value), key


def test_the_log_opens_whole_and_its_scenario_too():
    log = load_log(FORMAT_1 / "log.npz")
    with np.load(FORMAT_1 / "log.npz") as stored:
        for name in set(stored) - {"meta"}:
            np.testing.assert_array_equal(getattr(log, name), stored[name])
        meta = json.loads(str(stored["meta"]))
    assert set(meta) <= set(log.meta)
    for name in set(meta["summary"]) - {"events"}:
        assert getattr(log.summary, name) == meta["summary"][name], name
    assert list(scenario_from_data(log.meta["scenario"]).robot.joints) == log.meta["joints"]


def test_a_log_of_format_2_opens_whole():
    path = FORMAT_1.with_name("format2") / "log.npz"
    log = load_log(path)
    with np.load(path) as stored:
        assert {"base_estimated", "walking"} < set(stored)
        for name in set(stored) - {"meta"}:
            np.testing.assert_array_equal(getattr(log, name), stored[name])
    assert scenario_from_data(log.meta["scenario"]).hardware.sensing == "onboard"


def test_a_log_of_format_3_opens_whole():
    path = FORMAT_1.with_name("format3") / "log.npz"
    log = load_log(path)
    with np.load(path) as stored:
        assert {"imu", "motor_command", "object_pose", "q_fingers"} < set(stored)
        for name in set(stored) - {"meta"}:
            np.testing.assert_array_equal(getattr(log, name), stored[name])
    scenario = scenario_from_data(log.meta["scenario"])
    assert list(scenario.props.names) == log.meta["objects"] == ["ball"]
    assert [take.outcome for take in log.summary.takes] == ["kept"]
    assert scenario.cameras["side"].size == (64, 48) and scenario.props.objects[0].scatter


def test_the_log_of_a_killed_run_opens_whole(tmp_path):
    shutil.unpack_archive(FORMAT_1.with_name("format2") / "unfinished.zip", tmp_path)
    log = load_log(tmp_path / "log.npz")
    assert log.summary.cut_short and log.t[-1] == pytest.approx(0.004)
    for file in (tmp_path / "log.npz.part").glob("*.rows"):
        assert getattr(log, file.stem).tobytes() == file.read_bytes()
    assert log.wrench_desired[0, :, 5].sum() == pytest.approx(load_robot("go2").weight)
