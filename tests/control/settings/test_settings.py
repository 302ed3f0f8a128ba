import dataclasses
import re
from pathlib import Path

import pytest

from seiko_drake import EffectorSettings, InputError, JointSettings, Retargeter, Settings


def test_the_preset_paper_is_table_one():
    table = {
        "velocity_weight": 1e4,
        "posture_weight": 1,
        "position_weight": 1e3,
        "idle_orientation_weight": 1,
        "orientation_weight": 1e2,
        "torque_weight": 1e-5,
        "contact_weight": 1e-5,
        "unloaded_weight": 1,
        "posture_clamp": 0.1,
        "position_clamp": 0.01,
        "orientation_clamp": 0.1,
        "switch_factor": 1.005,
    }
    assert {key: getattr(Settings.preset("paper"), key) for key in table} == table


@pytest.mark.parametrize(
    "values, message",
    [
        ({"posture_wieght": 1}, "posture_weight"),
        ({"solver": "ospq"}, "'osqp'"),
        ({"period": 0}, "more than 0"),
        ({"sole_margin": 1}, "less than 1"),
        ({"torque_weight": float("nan")}, "write a number"),
        ({"torque_weight": float("inf")}, "finite"),
        ({"avoid_collisions": "no"}, "true or false"),
        ({"contact_weight": 2}, "unloaded_weight"),
        ({"joints": {"torsoYaw": {"range": [1, 0]}}}, "joints.torsoYaw: range"),
        ({"joints": {"torsoYaw": {"max_sped": 1}}}, "max_speed"),
        ({"joints": {"torsoyaw": {}}}, "'torsoYaw'"),
        ({"joints": {"torsoYaw": {"range": [5, 6]}}}, "outside the joint's own"),
        ({"effectors": {"left_fot": {}}}, "'left_foot'"),
        ({"effectors": {"left_foot": {"max_force": 1}}}, "raise max_force"),
    ],
)
def test_a_bad_setting_is_named(robots, values, message):
    with pytest.raises(InputError, match=message):
        Retargeter(robots("valkyrie"), Settings.preset(**values))


@pytest.mark.parametrize("kind", [Settings, JointSettings, EffectorSettings])
def test_the_manual_gives_every_setting_and_its_default(kind):
    page = (Path(__file__).parents[3] / "docs" / "settings.md").read_text(encoding="utf-8")
    for spec in dataclasses.fields(kind):
        assert f"`{spec.name}`" in page
        if isinstance(spec.default, float):
            row = re.search(rf"^\| `{spec.name}` \| (\S+) \| (\S*) ?\|", page, re.M)
            assert float(row[1]) == spec.default
            assert float(row[2] or row[1]) == getattr(Settings.preset("paper"), spec.name)
