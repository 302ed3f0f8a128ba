"""MJCF against MuJoCo's own kinematics and dynamics, and xacro with no ROS."""

import json
import sys

import mujoco
import numpy as np
import pytest
import trimesh

from seiko_drake.errors import InputError
from seiko_drake.files.node import Blank
from seiko_drake.robot import load_robot, robot_from_description
from seiko_drake.robot.model_file.meshes import shape_vertices
from seiko_drake.robot.skeleton import bare_plant

LEG = """
<body name="thigh{k}" pos="{x} {y} 0"><joint name="roll{k}" axis="1 0 0" range="-40 40"/>
  <joint name="pitch{k}" pos="0 0 0.01" ref="10"/><geom class="bone"/>
  <body name="shank{k}" pos="0 0 -0.2"><joint name="knee{k}" range="-150 0"/><geom class="bone"/>
    <geom size="0.02" pos="0 0 -0.2" group="3"/>
    <site name="toe{k}" pos="0 0 -0.2"/></body></body>"""
MOTORS = """
<motor joint="roll{k}" gear="20" ctrlrange="-1 1"/>
<position joint="pitch{k}" kp="50" ctrlrange="-1 1" forcerange="-15 15" gear="2"/>
<motor joint="knee{k}" gear="-10" ctrlrange="-9 9" forcerange="-4 4"/>"""
CORNERS = list(enumerate([(0.2, 0.12), (0.2, -0.12), (-0.2, 0.12), (-0.2, -0.12)]))
MJCF = f"""<mujoco><compiler meshdir="assets"/>
<default><default class="pup"><joint axis="0 1 0" armature="0.01" damping="0.5" frictionloss="0.2"/>
  <default class="bone"><geom type="capsule" size="0.015" fromto="0 0 0 0 0 -0.17"/></default>
</default></default>
<asset><mesh name="shell" file="shell.stl" scale="0.001 0.002 0.001"/>
  <mesh name="fin" vertex="0 0 0  0.1 0 0  0 0.05 0  0 0 0.02"/></asset>
<worldbody><body name="trunk" pos="0 0 0.4" childclass="pup"><freejoint/>
  <geom type="mesh" mesh="shell" euler="0 0 90"/><geom type="mesh" mesh="fin" pos="0 0 0.1"/>
  {"".join(LEG.format(k=k, x=x, y=y) for k, (x, y) in CORNERS)}</body></worldbody>
<actuator>{"".join(MOTORS.format(k=k) for k, _ in CORNERS)}</actuator>
<keyframe><key name="low" qpos="0 0 0.2 1 0 0 0 {"0 1.2 -2 " * 4}"/>
  <key name="home" qpos="0 0 0.3 1 0 0 0 {"0 0.9 -1.4 " * 4}"/></keyframe></mujoco>"""
SCENE = """<mujoco><include file="pup.xml"/>
<worldbody><geom type="plane" size="0 0 1"/></worldbody>{}</mujoco>"""


@pytest.fixture
def pup(tmp_path):
    (tmp_path / "assets").mkdir()
    shell = trimesh.creation.box(bounds=[[-50, -70, -20], [50, 80, 60]])
    shell.export(tmp_path / "assets" / "shell.stl")
    (tmp_path / "pup.xml").write_text(MJCF)
    return tmp_path / "pup.xml"


@pytest.mark.parametrize(
    ("name", "encoding"), [("scene.xml", "utf-8"), ("scene.xml", "utf-16"), ("scene.mjcf", "utf-8")]
)
def test_mjcf_moves_as_in_mujoco(read, pup, name, encoding, caplog):
    tree = read(SCENE.format("").encode(encoding), name).tree
    assert not caplog.records
    model = mujoco.MjModel.from_xml_path(str(pup))
    data, plant = mujoco.MjData(model), bare_plant("pup", tree, ())
    context = plant.CreateDefaultContext()
    data.qpos[:] = [1, 2, 3, 1, 0, 0, 0, *np.random.default_rng(0).normal(size=12)]
    mujoco.mj_forward(model, data)
    plant.SetPositions(context, np.r_[1, 0, 0, 0, 1, 2, 3, data.qpos[7:]])
    for k, _ in CORNERS:
        for name, theirs in ((f"toe{k}", data.site), (f"thigh{k}", data.body)):
            ours = plant.GetBodyByName(name).EvalPoseInWorld(context).translation()
            assert ours == pytest.approx(theirs(name).xpos)
    M = np.zeros((18, 18))
    for row, unit in zip(M, np.eye(18), strict=True):
        mujoco.mj_mulM(model, data, row, unit)
    np.testing.assert_allclose(plant.CalcMassMatrix(context)[6:, 6:], M[6:, 6:], atol=1e-10)
    np.testing.assert_allclose(-plant.CalcGravityGeneralizedForces(context)[6:], data.qfrc_bias[6:])
    assert sum(link.mass for link in tree.links) == pytest.approx(model.body_mass.sum())

    roll, pitch, knee = tree.moving[:3]
    assert (roll.effort, pitch.effort, knee.effort) == (20, 30, 40)
    assert (knee.lower, pitch.upper) == (pytest.approx(np.radians(-150)), np.inf)
    assert (knee.damping, knee.friction, knee.armature) == (0.5, 0.2, 0.01)
    shank = next(link for link in tree.links if link.name == "shank0")
    assert [shape.kind for shape in shank.collisions] == ["capsule", "sphere"]
    assert [shape.size for shape in shank.visuals] == [pytest.approx((0.015, 0.17))]
    boxes = [[[-0.16, -0.05, -0.02], [0.14, 0.05, 0.06]], [[0, 0, 0.1], [0.1, 0.05, 0.12]]]
    for shape, box in zip(tree.links[0].collisions, boxes, strict=True):
        points = shape_vertices(shape, 1.0)
        np.testing.assert_allclose([points.min(axis=0), points.max(axis=0)], box, atol=1e-6)


@pytest.mark.slow
def test_a_keyframe_is_the_posture_and_a_log_needs_no_mujoco(pup, tmp_path, monkeypatch):
    feet = [
        f"f{k}: {{body: toe{k}, kind: point, radius: 0.02, in_contact: true}}" for k in range(4)
    ]
    path = tmp_path / "pup.yaml"
    path.write_text(f"model: pup.xml\neffectors: {{{', '.join(feet)}}}\n")
    assert load_robot(path).q_nominal[7:10] == pytest.approx([0, 0.9, -1.4])
    path.write_text(path.read_text() + 'keyframe: low\nposture: {"knee?": -1.9}')
    robot = load_robot(path)
    assert robot.q_nominal[7:10] == pytest.approx([0, 1.2, -1.9])

    monkeypatch.setitem(sys.modules, "seiko_drake.robot.model_file.formats.mjcf", None)
    with pytest.raises(InputError, match=r"pip install 'seiko-drake\[mjcf\]'"):
        load_robot(path)
    again = robot_from_description(json.loads(json.dumps(robot.description)))
    assert np.array_equal(again.q_nominal, robot.q_nominal) and again.spheres == robot.spheres


def test_a_keyframe_is_the_guessed_posture(pup):
    robot = load_robot(pup)
    assert robot.q_nominal[7:10] == pytest.approx([0, 0.9, -1.4], abs=1e-3)
    assert [effector.radius for effector in robot.effectors] == [0.02] * 4


def test_a_linear_equality_is_a_mimic_joint(read, pup):
    coupled = '<equality><joint joint1="knee0" joint2="pitch0" polycoef="0.1 -2 0 0 0"/></equality>'
    knee = read(SCENE.format(coupled), "scene.xml").tree.moving[2]
    assert knee.mimic == ("pitch0", -2, pytest.approx(0.1 + 2 * np.radians(10)))


@pytest.mark.parametrize(
    ("more", "element"),
    [
        ('<tendon><fixed name="t"><joint joint="knee0" coef="1"/></fixed></tendon>', "tendon"),
        ('<actuator><motor joint="roll0" ctrlrange="0 1"/></actuator>', "forcerange"),
        ('<actuator><motor site="toe0"/></actuator>', "actuator"),
        ('<worldbody><geom size="1"/></worldbody>', "worldbody"),
    ],
)
def test_mjcf_losses_are_named(read, pup, caplog, more, element):
    read(SCENE.format(more), "scene.xml")
    (message,) = caplog.messages
    assert "scene.xml" in message and f"`{element}`" in message


@pytest.mark.parametrize(
    ("more", "keys", "words"),
    [
        (
            '<equality><connect body1="shank0" body2="trunk" anchor="0 0 0"/></equality>',
            {},
            "'shank0', 'trunk': `connect` closes a loop",
        ),
        ('<actuator><motor joint="elbow"/></actuator>', {}, "MuJoCo refuses.*elbow"),
        ("", {"keyframe": "hom"}, "nearest is 'home'"),
    ],
)
def test_mjcf_faults_are_named(read, pup, more, keys, words):
    with pytest.raises(InputError, match=words):
        read(SCENE.format(more), "scene.xml", **keys)


XACRO = """<robot xmlns:xacro="http://www.ros.org/wiki/xacro" name="r">
<xacro:arg name="pack" default="false"/><xacro:arg name="mass" default="2"/>
<xacro:include filename="$(find parts)/part.xacro"/><xacro:include filename="near.xacro"/>
<xacro:part name="trunk" mass="${twice * $(arg mass)}"/>
<xacro:if value="$(arg pack)"><xacro:part name="pack" mass="3"/>
  <joint name="j" type="fixed"><parent link="trunk"/><child link="pack"/></joint></xacro:if>
</robot>"""


@pytest.fixture
def expand(read, tmp_path):
    wrap = '<robot xmlns:xacro="http://www.ros.org/wiki/xacro">{}</robot>'.format
    (tmp_path / "elsewhere").mkdir()
    (tmp_path / "elsewhere" / "part.xacro").write_text(
        wrap(
            '<xacro:macro name="part" params="name mass"><link name="${name}"><inertial>'
            '<mass value="${mass}"/></inertial></link></xacro:macro>'
        )
    )
    (tmp_path / "near.xacro").write_text(wrap('<xacro:property name="twice" value="2"/>'))
    return lambda text=XACRO, name="r.urdf.xacro", **keys: read(
        text, name, **{"packages": {"parts": "elsewhere"}} | keys
    )


@pytest.mark.parametrize("name", ["r.urdf.xacro", "r.urdf"])
def test_xacro_takes_its_arguments_and_a_log_keeps_the_result(expand, name):
    assert [link.mass for link in expand(name=name).tree.links] == [4]
    vendor = expand(name=name, xacro_args={"pack": True, "mass": 2.5})
    assert [link.mass for link in vendor.tree.links] == [5, 3]
    assert "$" not in vendor.origin["urdf_text"]


@pytest.mark.parametrize(
    ("text", "keys", "words"),
    [
        (XACRO, {"xacro_args": {"mas": 1}}, r"xacro_args.mas: .*nearest is 'mass'"),
        (XACRO, {"xacro_args": {"pack": Blank()}}, "xacro_args.pack: has no value"),
        (XACRO, {"packages": {}}, r"packages: \{parts: FOLDER\}"),
        (XACRO.replace("twice", "thrice"), {}, r"r.urdf.xacro: .*thrice"),
        (XACRO.replace("arg pack", "arg lid"), {}, r"lid.*`xacro_args`"),
    ],
    ids=range(5),
)
def test_xacro_faults_are_named(expand, text, keys, words):
    with pytest.raises(InputError, match=words):
        expand(text, **keys)


def test_a_missing_xacro_extra_gives_the_command(expand, monkeypatch):
    monkeypatch.setitem(sys.modules, "xacrodoc", None)
    with pytest.raises(InputError, match=r"pip install 'seiko-drake\[xacro\]'"):
        expand()
