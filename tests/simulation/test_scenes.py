"""A user's own world, from SDFormat, URDF or model directives."""

import json

import numpy as np
import pytest
import trimesh

from seiko_drake import InputError, Simulation, scenario_from_data, simulate
from seiko_drake.files import Node
from seiko_drake.view.props import Drawing

MASS = "<inertial><mass>1</mass></inertial>"


def model(name, pose, shape, static=True):
    return f"""<model name="{name}"><static>{str(static).lower()}</static><pose>{pose} 0 0 0</pose>
      <link name="link">{MASS}<collision name="c"><geometry>{shape}</geometry></collision></link>
    </model>"""


def pillar(place, radius=0.15):
    shape = f"<cylinder><radius>{radius}</radius><length>2</length></cylinder>"
    return model("pillar", f"{place} 1", shape)


@pytest.fixture
def load(tmp_path):
    def load(*models, encoding="utf-8", **keys):
        text = f'<sdf version="1.9"><world name="w"><light name="sun" type="directional"/>{"".join(models)}</world></sdf>'  # noqa: E501
        (tmp_path / "my scene.sdf").write_text(text, encoding)
        return scenario_from_data({"robot": "go2", "scene": "my scene.sdf"} | keys, folder=tmp_path)

    return load


@pytest.mark.slow
def test_walk_to_goes_round_a_pillar(load):
    log = simulate(load(pillar("0.9 0"), commands=[{"walk_to": [1.8, 0]}]))
    assert log.summary.ok and not log.summary.collisions, str(log.summary)
    assert log.q_measured[-1, 4:6] == pytest.approx([1.8, 0], abs=0.05)
    assert np.linalg.norm(log.q_measured[:, 4:6] - [0.9, 0], axis=1).min() > 0.3


@pytest.mark.slow
def test_a_hand_leans_on_a_pillar(load):
    hand = {"effector": "right_hand"}
    commands = [
        hand | {"contact": "on_touch", "move_to": [0.45, -0.3, 0.9], "over": 1},
        hand | {"push": 25, "over": 0.5},
    ]
    keys = {"robot": "g1", "commands": commands, "goal": [hand | {"force": 20}]}
    summary = simulate(load(pillar("0.55 -0.37"), **keys)).summary
    assert summary.ok and not summary.collisions and summary.slip < 0.002, str(summary)


def test_what_is_fixed_is_terrain_and_what_can_move_is_an_object(load, caplog):
    ground = model("ground", "0 0 0", "<plane><normal>0 0 1</normal><size>9 9</size></plane>")
    ball = model("ball", "0 2 0.1", "<sphere><radius>0.1</radius></sphere>", static=False)
    scenario = load(ground, pillar("2 0"), ball, encoding="utf-16", duration=0.2)
    assert {box.name for box in scenario.terrain} == {"pillar"} and not scenario.true_terrain
    assert scenario.props.names == ("ball",) and not caplog.records
    assert scenario_from_data(scenario.data).terrain == scenario.terrain
    summary = simulate(scenario).summary
    assert summary.ok and not summary.collisions


def test_the_robot_stands_inside_a_concave_stl_and_a_ball_rests_on_its_step(load, tmp_path, caplog):
    outline = [(-1, 0), (-1, 1), (-1.2, 1), (-1.2, -0.1), (2, -0.1), (2, 0.2), (1, 0.2), (1, 0)]
    triangles = [(0, 1, 2), (0, 2, 3), (0, 3, 7), (3, 4, 7), (4, 5, 7), (5, 6, 7)]
    mesh = trimesh.creation.extrude_triangulation(np.array(outline), np.array(triangles), 2)
    mesh.apply_transform(trimesh.transformations.rotation_matrix(np.pi / 2, [1, 0, 0]))
    mesh.export(tmp_path / "Pit.STL")
    pit = model("pit", "0 1 0", "<mesh><uri>pit.stl</uri></mesh>")
    ball = {"name": "ball", "sphere": 0.1, "mass": 1, "position": [1.2, 0, 0.302]}
    goal = [{"object": "ball", "at": [1.2, 0, 0.3], "within": 0.003}]
    scenario = load(pit, objects=[ball], goal=goal, duration=0.3)
    summary = simulate(scenario).summary
    assert summary.ok and not summary.collisions and abs(summary.displacement["base"][2]) < 0.002

    data = json.loads(json.dumps(scenario.props.describe()))
    assert [type(v.shape).__name__ for v in Drawing.read(Node(data)).visuals] == ["Mesh", "Sphere"]
    data["shapes"][0]["file"] = str(tmp_path / "gone.obj")
    assert Drawing.read(Node(data)).visuals[0].shape.size() == pytest.approx([3.2, 2, 1.1])
    assert "is drawn as a box" in caplog.text


def test_model_directives_may_name_files_beside_them(tmp_path):
    (tmp_path / "post.urdf").write_text(
        '<robot name="post"><link name="post"><collision><geometry><box size="0.1 0.2 1"/>'
        "</geometry></collision></link></robot>"
    )
    (tmp_path / "yard.dmd.yaml").write_text(
        "directives:\n- add_model: {name: gate, file: post.urdf}\n"
        "- add_weld: {parent: world, child: 'gate::post', X_PC: {translation: [2, 1, 0.5]}}\n"
    )
    scenario = scenario_from_data({"robot": "go2", "scene": "yard.dmd.yaml"}, folder=tmp_path)
    (box,) = scenario.terrain
    assert (box.name, box.size, box.position) == ("gate", (0.1, 0.2, 1), (2, 1, 0.5))
    assert Simulation(scenario).parts.object_poses is None
    with pytest.raises(InputError, match="scene: post can move, and has no inertia"):
        scenario_from_data({"robot": "go2", "scene": "post.urdf"}, folder=tmp_path)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (pillar("0.1 0"), "scene: pillar is .* inside base at the start"),
        (model("m", "2 0 0", "<mesh><uri>gone.obj</uri></mesh>"), "my scene.sdf.*gone.obj"),
        ("<model>", "my scene.sdf, line 1: not valid XML"),
        ("<include><uri>my scene.sdf</uri></include>", "does it include itself"),
    ],
)
def test_a_wrong_scene_is_named(load, text, message):
    with pytest.raises(InputError, match=message):
        load(text)
