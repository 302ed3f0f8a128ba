import json
import re
import shutil
import time
from pathlib import Path

import numpy as np
import pytest
import yaml

from seiko_drake.errors import InputError
from seiko_drake.robot import load_robot
from seiko_drake.scenario import load_scenario, save_scenario, scenario_from_data

FIXTURES = Path(__file__).parents[1] / "fixtures" / "format1"
MOVE = "effector: lf_foot, move_by: [0, 0, 0.1]"
TOE = "{body: FL_foot, kind: point, radius: 0.03}"
FOLDED = ", ".join(f"{leg}_thigh_joint: -0.5" for leg in ("FL", "FR", "RL", "RR"))
BOX = "size: [1, 1, 1], position: [2, 0, 0]"


@pytest.fixture
def one_robot(monkeypatch):
    """Loads the robot again only when its keys have changed."""
    robots = {}

    def load(address, effectors, in_use):
        key = repr((address, effectors.value, sorted(in_use)))
        if key not in robots:
            robots[key] = load_robot(address, effectors=effectors, in_use=in_use)
        return robots[key]

    monkeypatch.setattr("seiko_drake.scenario.file.load_robot", load)


def test_a_scenario_of_the_first_release_loads_and_can_be_saved_anywhere(tmp_path):
    scenario = load_scenario(FIXTURES / "scenario.yaml")
    assert " ".join(type(command).__name__ for command in scenario.commands) == (
        "Move Move Switch Switch Switch Switch Push Push StepTo Follow Release Com Com Load Home "
        "Stop Stop Wait"
    )
    assert scenario.settings.position_clamp == 0.01 and scenario.settings.velocity_weight == 2e4
    assert scenario.settings.joints["FL_hip_joint"].range == (-0.02, 0.05)
    assert scenario.true_terrain[0].position == pytest.approx((0.5, 0, 0.03))
    assert scenario.terrain[0].position == (0.5, 0, 0.02)
    assert scenario.link.freezes == ((3, 3.5), (9, np.inf))

    save_scenario(scenario.data, tmp_path / "copy.yaml")
    copy = load_scenario(tmp_path / "copy.yaml")
    assert copy.data == scenario.data == json.loads(json.dumps(scenario.data))
    assert np.array_equal(
        copy.commands[9].positions["nose"], scenario.commands[9].positions["nose"]
    )


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("durration: 2", "durration: unknown key.*nearest is 'duration'"),
        ("duration: -1", "duration: must be above 0"),
        ("duration: .nan", "duration: must be a finite number"),
        ("duration: 1e9", "duration: must be at most 7200"),
        ("duration: 1,5", "write decimals with a point"),
        ("robot: go2", "duplicate key 'robot'"),
        ("floor_friction: -0.1", "floor_friction: must be at least 0"),
        ("mass_error: 5", "mass_error: must be at most 1"),
        ("noise: {forse: 1}", "nearest is 'force'"),
        ("link: {delay: 500}", r"link.delay: must be at most 5"),
        ("start: {FL_calf: 0}", "nearest is 'FL_calf_joint'"),
        ("start: {FL_calf_joint: 3}", "start.FL_calf_joint: must be at most"),
        ("settings: {preset: papr}", "settings.preset: .*nearest is 'paper'"),
        ("settings: {sole_margn: 0}", "nearest is 'sole_margin'"),
        ("settings: {sole_margin: 2}", "settings.sole_margin: .*less than 1"),
        ("settings: {solver: gurobi}", "settings.solver: unknown solver"),
        ("settings: {joints: {FL_hip: {}}}", "nearest is 'FL_hip_joint'"),
        ("settings: {joints: {FL_hip_joint: {range: [1, 0]}}}", "FL_hip_joint.range: "),
        ("settings: {effectors: {lf_fot: {}}}", "nearest is 'lf_foot'"),
        ("effectors: {trunk: {body: bass, kind: free}}", "nearest is 'base'"),
        (f"terrain: [{{{BOX}, friction: -1}}]", r"terrain\[0\].friction"),
        (f"terrain: [{{name: a, {BOX}}}, {{name: a, {BOX}}}]", "another box is named 'a'"),
        ("terrain: [{size: [1, 0, 1], position: [2, 0, 0]}]", r"size\[1\]: must be above 0"),
        ("terrain: [{size: [1, 1, 0.1], position: [0, 0, 0]}]", "inside .* at the start"),
        ("disturbances: [{at: 1, body: bas, force: [1, 0, 0], over: 1}]", "nearest is 'base'"),
        ("disturbances: [{at: 1, body: base, force: [1, 0, 0]}]", "'over' is missing"),
        ("payloads: [{effector: lf_foot, mass: -1}]", "mass: must be above 0"),
        ("goal: [{advance: [0, 0, 0]}]", "advance: is zero"),
        ("commands: [{effector: lf_fot, move_by: [0, 0, 1]}]", "nearest is 'lf_foot'"),
        ("commands: [{effector: lf_foot, moveby: [0, 0, 1]}]", "nearest is 'move_by'"),
        ("commands: [{effector: lf_foot, move_by: }]", "move_by: has no value"),
        ("commands: [{effector: lf_foot, move_by: [0, nan, 1]}]", r"move_by\[1\]: .*NaN"),
        ("commands: [{effector: lf_foot}]", "says nothing to do"),
        (f"commands: [{{{MOVE}, over: -1}}]", "over: must be at least 0"),
        (f"commands: [{{{MOVE}, move_to: [0, 0, 0]}}]", "both move_by and move_to"),
        (f"commands: [{{{MOVE}, push: 3}}]", "a command of its own"),
        (f"commands: [{{{MOVE}, contact: add}}]", "only `contact: on_touch` takes a move"),
        ("commands: [{effector: lf_foot, contact: ad}]", "nearest is 'add'"),
        ("commands: [{effector: lf_foot, contact: add, normal: [0, 0, 0]}]", "normal: is zero"),
        ("commands: [{effector: lf_foot, push: -3}]", "push: must be at least 0"),
        ("commands: [{effector: lf_foot, step_to: [0.3, 0, 0.4]}]", "0.40 m off the terrain"),
        ("commands: [{walk: [0.3, 0], over: }]", "over: has no value; give a number"),
        ("commands: [{walk: [0.3, 0], over}]", "over: has no value"),
        ("hardware:", "hardware: has no value"),
        ("noise:", "noise: has no value"),
        ("hardware: {preset: realistic, delay: }", "hardware.delay: has no value"),
        (
            f"effectors: {{toe: {TOE}}}",
            "effectors: the effector 'toe' starts 0.0080 m inside the fl",
        ),
        (f"start: {{{FOLDED}}}", "start: .* starts .* m inside the floor"),
        ("commands: [{wait: 5000}, {wait: 5000}]", r"commands\[1\]: .*limit of 7200 s"),
    ],
)
def test_a_wrong_line_is_named_with_its_mend(tmp_path, one_robot, line, message):
    path = tmp_path / "wrong.yaml"
    path.write_text(f"robot: go2\n{line}\n")
    with pytest.raises(InputError, match=f"wrong.yaml, line 2.*{message}"):
        load_scenario(path)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("robot: valkyre", "nearest is 'valkyrie'"),
        ("robot: absent.yaml", "line 1, robot: no such file"),
        ("duration: 1", "'robot' is missing"),
        ("urdf: a.urdf", "a robot's description"),
        ("- 1", "must be a mapping"),
    ],
)
def test_a_file_that_is_no_scenario(tmp_path, text, message):
    (tmp_path / "a.yaml").write_text(text)
    with pytest.raises(InputError, match=message):
        load_scenario(tmp_path / "a.yaml")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_an_untidy_file_reads_as_the_clean_one(tmp_path, encoding):
    text = "robot: go2\r\nduration: 1e1\r\n\r\nsettings:\r\n  contact_weight: 1e-4\r\ncommands:\r\n"
    text += "- {effector: lf_foot, push: off}\r\n- {effector: lf_foot, push: null}\r\n"
    (tmp_path / "a.yaml").write_bytes(f"```yaml\r\n{text}```\r\n".encode(encoding))
    scenario = load_scenario(tmp_path / "a.yaml")
    assert (scenario.duration, scenario.settings.contact_weight) == (10, 0.0001)
    assert [command.force for command in scenario.commands] == [None, None]


def test_a_blank_section_is_an_empty_one(tmp_path):
    keys = "about effectors start settings terrain commands goal disturbances payloads link"
    (tmp_path / "a.yaml").write_text("robot: go2\n" + ":\n".join([*keys.split(), ""]))
    blank, plain = load_scenario(tmp_path / "a.yaml"), scenario_from_data({"robot": "go2"})
    for scenario in (blank, scenario_from_data(json.loads(json.dumps(blank.data)))):
        for key in ("about", "settings", "terrain", "commands", "goals", "payloads", "link"):
            assert getattr(scenario, key) == getattr(plain, key)


def blanked(text):
    """For each key of a YAML text that holds a value or a vector, the text without that."""
    nodes = [yaml.compose(text)]
    for node in nodes:
        if isinstance(node, yaml.SequenceNode):
            nodes += node.value
        for key, value in node.value if isinstance(node, yaml.MappingNode) else ():
            parts = value.value if isinstance(value, yaml.SequenceNode) else [value]
            if all(isinstance(part, yaml.ScalarNode) for part in parts):
                yield key.value, text[: value.start_mark.index] + text[value.end_mark.index :]
            nodes.append(value)


@pytest.mark.parametrize(
    ("name", "load", "least"), [("scenario", load_scenario, 100), ("robot/biped", load_robot, 30)]
)
def test_no_value_can_be_left_blank(tmp_path, one_robot, name, load, least):
    path = shutil.copytree(FIXTURES, tmp_path / "copy") / f"{name}.yaml"
    (path.parent / "parts").mkdir()
    texts = [(key, text) for key, text in blanked(path.read_text()) if key != "about"]
    assert len(texts) > least
    for key, text in texts:
        path.write_text(text)
        with pytest.raises(InputError, match=f"yaml, line .*{re.escape(key)}: has no value"):
            load(path)


def test_a_far_target_is_named_with_its_likely_unit(caplog):
    far = {"effector": "lf_foot", "move_to": [200, 140, 80]}
    scenario_from_data({"robot": "go2", "commands": [far, far]})
    (message,) = caplog.messages
    assert "commands[0].move_to" in message and "millimetres" in message
    caplog.clear()
    walked = [{"walk_to": [200, 140]}, far | {"move_to": [200, 140, 0.1]}]
    scenario_from_data({"robot": "go2", "commands": walked})
    assert not caplog.records


@pytest.mark.slow
def test_any_value_in_any_place_is_read_or_refused_in_words(one_robot):
    rng, good = np.random.default_rng(0), load_scenario(FIXTURES / "scenario.yaml").data
    odd = [None, True, -1, 0, 1e300, float("nan"), "x", "", [], [[]], [1, "a", 2], {}, {"a": 1}]
    refused = 0
    for _ in range(150):
        holder = data = json.loads(json.dumps(good))
        while True:
            keys = list(holder) if isinstance(holder, dict) else range(len(holder))
            key = keys[rng.integers(len(keys))]
            if not (holder[key] and isinstance(holder[key], dict | list)) or rng.random() < 0.15:
                break
            holder = holder[key]
        holder[key] = odd[rng.integers(len(odd))]
        try:
            scenario_from_data(data)
        except InputError:
            refused += 1
    assert refused > 75


@pytest.mark.slow
def test_a_long_recording_is_saved_and_read_in_linear_time(tmp_path, one_robot):
    def seconds(count):
        commands = [
            {"at": 0.02 * k, "effector": "lf_foot", "move_to": [0.1, 1e-5 * k, 0.1], "over": 0.02}
            for k in range(count)
        ]
        start = time.process_time()
        save_scenario({"robot": "go2", "commands": commands}, tmp_path / "long.yaml")
        assert load_scenario(tmp_path / "long.yaml").commands[-1].to[1] == 1e-5 * (count - 1)
        return time.process_time() - start

    seconds(1)  # loads the robot
    assert seconds(5000) < 25 * seconds(500)


def test_a_stored_scenario_with_a_dropped_setting_still_loads(tmp_path):
    path = tmp_path / "stored.yaml"
    path.write_text("robot: go2\nsettings: {catch_margins: never, walk_speed: 0.5}\n")
    assert load_scenario(path).settings.walk_speed == 0.5
