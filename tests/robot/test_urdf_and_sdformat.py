"""What the readers honour, what they report, and that they agree with Drake's own reading."""

import json
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import trimesh
from pydrake.geometry import SceneGraph
from pydrake.multibody.parsing import Parser
from pydrake.multibody.plant import MultibodyPlant

from seiko_drake import scenario_from_data, simulate
from seiko_drake.errors import InputError
from seiko_drake.files import Node
from seiko_drake.robot import load_robot, robot_from_description, robot_visuals
from seiko_drake.robot.model_file.addresses import find_package
from seiko_drake.robot.model_file.vendor import read_vendor

BOX = '<box size="0.3 0.1 0.06"/>'
LOOP = (
    '<drake:ball_constraint><drake:ball_constraint_body_A name="c0"/>'
    '<drake:ball_constraint_body_B name="a0"/></drake:ball_constraint>'
)
LEGGED = "a1 alexander anymal b1 bolt centauro g1 go1 go2 human hyq icub laikago quadruped romeo"
LEGGED += " simple_humanoid solo talos cassie"
ROBOTS = find_package("example-robot-data", Path(), {}) / "robots"
FILES = {
    f"{path.parts[-3]}/{path.name}": path
    for name in LEGGED.split()
    for path in sorted(ROBOTS.glob(f"{name}_*/*/*"))
    if path.suffix in (".urdf", ".sdf")
}


def swap(text, old, new):
    assert old in text
    return text.replace(old, new, 1)


def added(text, element):
    return swap(text, "</robot>", f"{element}</robot>")


def named(parts, name):
    return next(part for part in parts if part.name == name)


@pytest.mark.parametrize("name", FILES)
def test_every_legged_model_is_as_drake_reads_it(name):
    description = Node({"urdf": str(FILES[name])})
    if name.startswith("cassie"):
        with pytest.raises(InputError, match=r"joint '[\w-]+' closes a loop"):
            read_vendor(description, Path())
        return
    tree = read_vendor(description, Path()).tree

    # Drake gets the vendor's own text, less what it cannot take: materials, motors and meshes.
    root = ElementTree.parse(FILES[name]).getroot()
    root[:] = [part for part in root if part.tag in ("link", "joint")]
    for k, shape in enumerate(root.findall("link/visual") + root.findall("link/collision")):
        shape[:], shape.attrib = [p for p in shape if p.tag != "material"], {"name": str(k)}
        for mesh in shape.findall("geometry/mesh"):
            mesh.tag, mesh.attrib = "drake:ellipsoid", {"a": "1", "b": "1", "c": "1"}
    plant, scene_graph = MultibodyPlant(1e-3), SceneGraph()
    plant.RegisterAsSourceForSceneGraph(scene_graph)
    for joint in root.findall("joint"):
        joint[:] = [part for part in joint if part.tag != "mimic"]
    Parser(plant).AddModelsFromString(ElementTree.tostring(root, encoding="unicode"), "urdf")
    plant.Finalize()
    context, inspector = plant.CreateDefaultContext(), scene_graph.model_inspector()
    assert len(tree.links) == plant.num_bodies() - 1

    q = dict(
        zip([j.name for j in tree.moving], np.random.default_rng(0).normal(size=99), strict=False)
    )
    for joint in tree.moving:
        theirs = plant.GetJointByName(joint.name)
        theirs.set_angle(context, q[joint.name])
        element = root.find(f"joint[@name='{joint.name}']")
        if element.get("type") != "continuous":
            ends = [*theirs.position_lower_limits(), *theirs.position_upper_limits()]
            assert np.clip([joint.lower, joint.upper], -1e15, 1e15) == pytest.approx(
                np.clip(ends, -1e15, 1e15)
            )
        if (limit := element.find("limit")) is not None:
            assert joint.effort == float(limit.get("effort"))
            assert joint.velocity == theirs.velocity_upper_limits()[0]
        assert joint.damping == theirs.default_damping()
    poses, base = tree.poses(q), plant.GetBodyByName(tree.root).body_frame()
    for link in tree.links:
        body = plant.GetBodyByName(link.name)
        X_RB = body.body_frame().CalcPose(context, base).GetAsMatrix4()
        np.testing.assert_allclose(poses[link.name], X_RB, atol=1e-12)
        # Drake makes up 1 kg for a link that has an inertia and no mass, as Bolt's feet do.
        if link.mass or "bolt" not in name:
            assert link.mass == pytest.approx(body.default_mass(), rel=1e-12)
        np.testing.assert_allclose(link.mass * (link.com - body.default_com()), 0, atol=1e-12)
        for ours, ids in (
            (link.visuals, plant.GetVisualGeometriesForBody(body)),
            (link.collisions, plant.GetCollisionGeometriesForBody(body)),
        ):
            if "laas" in name:  # its meshes are not shipped
                ids = [i for i in ids if type(inspector.GetShape(i)).__name__ != "Ellipsoid"]
            for shape, i in zip(ours, ids, strict=True):
                kind = type(inspector.GetShape(i)).__name__.lower()
                assert shape.kind == {"ellipsoid": "mesh"}.get(kind, kind)
                np.testing.assert_allclose(shape.X_BG, inspector.GetPoseInFrame(i).GetAsMatrix4())


def test_a_quaternion_turns_a_joint_an_inertia_and_a_shape(read, quadruped, caplog):
    text = quadruped.replace('rpy="0 0 0"', "").replace("<origin ", '<origin quat_xyzw="0 1 0 1" ')
    tree = read(swap(text, 'ixx="0.025"', 'ixx="0.04"')).tree
    R = [[0, 0, 1], [0, 1, 0], [-1, 0, 0]]
    np.testing.assert_allclose(tree.joints[0].X_PF[:3, :3], R, atol=1e-12)
    np.testing.assert_allclose(tree.links[0].collisions[0].X_BG[:3, :3], R, atol=1e-12)
    np.testing.assert_allclose(tree.links[0].inertia, np.diag([0.025, 0.025, 0.04]), atol=1e-12)
    assert not caplog.records


def test_drakes_extensions_are_honoured(read, quadruped, caplog):
    text = swap(quadruped, BOX, '<drake:ellipsoid a="0.1" b="0.2" c="0.3"/>')
    motor = (
        '<transmission name="t"><joint name="knee1"/><actuator name="m">'
        '<drake:rotor_inertia value="1e-4"/><drake:gear_ratio value="9"/></actuator></transmission>'
        '<frame name="nose" link="trunk" xyz="0.2 0 0"/>'
    )
    tree = read(added(swap(text, "<cylinder", "<drake:capsule"), motor)).tree
    shapes = [(s.kind, s.size) for link in tree.links[:3] for s in link.collisions]
    assert shapes == [("ellipsoid", (0.1, 0.2, 0.3)), ("capsule", (0.01, 0.1))]
    assert named(tree.joints, "knee1").armature == pytest.approx(81e-4)
    assert tree.poses({})["nose"][0, 3] == 0.2 and not caplog.records


@pytest.mark.parametrize(
    ("old", "new", "element"),
    [
        (BOX, '<cone radius="1" length="1"/>', "cone"),
        (BOX, '<box size="0.3 0 0.1"/>', "box"),
        ("<collision>", '<collision><orign xyz="1 0 0"/>', "orign"),
        ('rpy="0 0 0"', 'rpy_deg="0 0 90"', "rpy_deg"),
        ('rpy="0 0 0"', 'rpy="1 0 0" quat_xyzw="0 0 0 1"', "quat_xyzw"),
        ("</inertial>", "</inertial><inertial/>", "inertial"),
        ('<mass value="5"/>', "", "inertial"),
        ('lower="-1" ', "", "limit"),
        ('"revolute"', '"continuous"', "continuous"),
        ("<limit ", '<dynamics spring_stiffness="5"/><limit ', "spring_stiffness"),
        ("<limit ", '<dynamics damping="-5"/><limit ', "damping"),
        (
            "<limit ",
            '<safety_controller soft_lower_limit="0" soft_upper_limit="1"/><limit ',
            "safety_controller",
        ),
        ("</robot>", "<drake:linear_bushing_rpy/></robot>", "drake:linear_bushing_rpy"),
        ("</robot>", '<gazebo><joint name="rod"/></gazebo></robot>', "gazebo"),
        ("</robot>", '<xacro:leg side="left"/></robot>', "xacro:leg"),
    ],
)
def test_what_is_not_honoured_is_one_warning_until_it_is_accepted(
    read, quadruped, caplog, old, new, element
):
    read(swap(quadruped, old, new))
    read(swap(quadruped, old, new), ignore=[element])
    (message,) = caplog.messages
    assert "robot.urdf, " in message and f"`ignore: [{element}]`" in message


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("</robot>", f"{LOOP}</robot>", r"'c0', 'a0': `drake:ball_constraint` closes a loop"),
        ('<child link="a0"/>', '<child link="a00"/>', r"joint 'roll0': .*nearest is 'a0'"),
        ("<limit ", '<mimic joint="rol1"/><limit ', r"'roll0' mimics .*nearest is 'roll1'"),
        ('rpy="0 0 0"', 'quat_xyzw="0 0 0 0"', r"link 'trunk': .*is zero"),
        ('value="5"', 'value="5,5"', r"link 'trunk': .*decimals with a point"),
        ('value="5"', 'value="1e300"', r"link 'trunk': .*too large"),
        ('name="b0"', 'name="a0"', r"two links are named 'a0'"),
    ],
)
def test_faults_are_refused_by_name(describe, quadruped, old, new, words):
    with pytest.raises(InputError, match=words):
        load_robot(describe(swap(quadruped, old, new)))


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ("ignore: [cone]", r"line 3, ignore\[0\]: nothing of that name"),
        ("keyframe: home", "only an MJCF file"),
        ("xacro_args: {a: 1}", "has no xacro arguments"),
        ("urdf: robot.urdf", "another name for `urdf`"),
    ],
)
def test_keys_that_refer_to_nothing_are_refused(describe, quadruped, more, words):
    with pytest.raises(InputError, match=words):
        load_robot(describe(quadruped, more))


def test_equal_limits_point_to_joint_limits(describe, quadruped):
    for ends in ('"-1" upper="1"', '"-2" upper="2"', '"-2.5" upper="0"'):
        quadruped = quadruped.replace(ends, '"0" upper="0"')
    with pytest.raises(InputError, match=r"12 joint.*are equal.*joint_limits: \{roll0: \{position"):
        load_robot(describe(quadruped))


def test_a_floating_root_is_the_world_unless_it_is_locked(describe, quadruped):
    anchor = (
        '<link name="odom"/><joint name="free" type="floating"><parent link="odom"/>'
        '<child link="trunk"/><origin xyz="0 0 1"/></joint>'
    )
    robot = load_robot(describe(added(quadruped, anchor)))
    assert robot.tree.root == "trunk"
    assert robot.q_nominal[6] == pytest.approx(0.3 * np.cos(0.7) + 0.018)
    assert (
        load_robot(describe(added(quadruped, anchor), "locked_joints: {free: 0}")).tree.root
        == "odom"
    )


def test_a_stored_model_opens_as_it_did_and_runs_no_expression(describe, quadruped, caplog):
    stored = json.loads(json.dumps(load_robot(describe(quadruped)).description))
    hidden = '<xacro:if value="${1/0}"><link name="pack"/></xacro:if>'
    stored["urdf_text"] = added(quadruped, LOOP + hidden)
    assert robot_from_description(stored).mass == pytest.approx(9) and not caplog.records


@pytest.mark.slow
def test_huge_limits_give_no_numpy_warning(describe, quadruped, recwarn):
    text = quadruped.replace('"-2" upper="2"', '"-1.79769e+308" upper="1.79769e+308"')
    text = text.replace('"-1" upper="1"', '"-1e9" upper="1e9"')
    path = describe(text.replace('"40" velocity="9"', '"1e308" velocity="1e308"'))
    log = simulate(scenario_from_data({"robot": str(path), "duration": 0.1}))
    assert log.summary.ok and log.summary.failed_solves == 0
    assert not [warning for warning in recwarn if warning.category is RuntimeWarning]


@pytest.mark.parametrize(
    ("head", "encoding", "name"),
    [
        ('<?xml version="1.0" encoding="GBK"?>', "gbk", "躯干"),
        ('<?xml version="1.0" encoding="Shift_JIS"?>', "shift_jis", "胴体"),
        ("<?xml version='1.0' encoding='ISO-8859-1'?>", "latin-1", "Körper"),
        ('<?xml version="1.0" encoding="ISO-8859-1"?>', "utf-8", "Körper"),
        ('<?xml version="1.0" encoding="UTF-16"?>', "utf-16", "躯干"),
        ('<!-- a -- b ---->\n<?xml version="1.0"?>', "utf-8-sig", "R&D"),
    ],
)
def test_encodings_and_untidy_xml(read, quadruped, head, encoding, name):
    assert read((head + quadruped.replace("trunk", name)).encode(encoding)).tree.root == name


@pytest.mark.parametrize(
    "address",
    [
        "parts/My Trunk.stl",
        "../parts/My%20Trunk.stl",
        "..\\PARTS\\my trunk.STL",
        "package://renamed/parts/my%20trunk.stl",
        "$(find pup)/parts/My Trunk.stl",
    ],
)
def test_meshes_are_found_as_other_tools_find_them(read, quadruped, tmp_path, address):
    mesh = tmp_path / "pup" / "parts" / "My Trunk.stl"
    mesh.parent.mkdir(parents=True)
    mesh.touch()
    tree = read(swap(quadruped, BOX, f'<mesh filename="{address}"/>'), "pup/urdf/a.urdf").tree
    assert tree.links[0].collisions[0].file == str(mesh)


@pytest.mark.parametrize(
    ("size", "scale", "words"),
    [
        (0, 1, "unreadable"),
        (300, 1, 'millimetres; give it scale="0.001 0.001 0.001"'),
        (0.3, 0.001, 'scale="1 1 1"'),
    ],
)
def test_an_unusable_mesh_is_named_at_every_load(
    describe, quadruped, tmp_path, caplog, size, scale, words
):
    mesh = tmp_path / "t.stl"
    trimesh.creation.box([size] * 3).export(mesh) if size else mesh.write_text("no mesh")
    path = describe(swap(quadruped, BOX, f'<mesh filename="t.stl" scale="{scale}"/>'))
    for _ in range(2):
        robot = load_robot(path)
        robot_visuals(robot)
        assert max(sphere.radius for sphere in robot.spheres) < 0.1
    first, second = caplog.messages
    assert first == second and "t.stl" in first and words in first
    assert "collision shape of link 'trunk'" in first


def test_a_failure_of_the_mesh_library_is_told_and_not_cached(
    describe, quadruped, tmp_path, monkeypatch, caplog, own_cache
):
    trimesh.creation.box([0.3, 0.1, 0.06]).export(tmp_path / "t.stl")
    path = describe(swap(quadruped, BOX, '<mesh filename="t.stl"/>'))
    with monkeypatch.context() as patch:
        patch.setattr(trimesh, "load_scene", lambda: None)
        assert all(sphere.body != "trunk" for sphere in load_robot(path).spheres)
    assert "TypeError" in caplog.text
    assert any(sphere.body == "trunk" for sphere in load_robot(path).spheres)


SDF = """<sdf version="1.11"><model name="m">
<link name="body"><inertial auto="true"/>
  <collision name="c"><density>500</density>
    <geometry><box><size>0.2 0.2 0.1</size></box></geometry></collision></link>
<frame name="mount" attached_to="body"><pose>0.1 0 0 0 0 0</pose></frame>
<link name="leg"><pose relative_to="mount" rotation_format="quat_xyzw">0 0 -0.2 0 0 1 0</pose>
  <inertial><pose rotation_format="quat_xyzw">0 0.1 0 0 0 0 1</pose><mass>2</mass></inertial>
  <collision name="c"><geometry><ellipsoid><radii>0.1 0.2 0.3</radii></ellipsoid></geometry>
  </collision></link>
<joint name="hip" type="revolute"><parent>mount</parent><child>leg</child>
  <drake:rotor_inertia>1e-4</drake:rotor_inertia><drake:gear_ratio>10</drake:gear_ratio>
  <axis><xyz>0 1 0</xyz><dynamics><friction>0.3</friction></dynamics>
    <limit><lower>-1e16</lower><upper>2</upper><effort>7</effort></limit></axis></joint>
</model></sdf>"""


def test_sdformats_newer_features(read, caplog):
    tree = read(SDF, "a.sdf").tree
    body, leg, hip = named(tree.links, "body"), named(tree.links, "leg"), named(tree.joints, "hip")
    assert body.mass == pytest.approx(2) and body.inertia[2, 2] == pytest.approx(2 * 0.08 / 12)
    expected = [[-1, 0, 0, 0.1], [0, -1, 0, 0], [0, 0, 1, -0.2]]
    np.testing.assert_allclose(tree.poses({})["leg"][:3], expected, atol=1e-12)
    assert (leg.collisions[0].kind, leg.collisions[0].size) == ("ellipsoid", (0.1, 0.2, 0.3))
    assert list(leg.com) == [0, 0.1, 0]
    assert (hip.parent, hip.lower, hip.upper, hip.effort) == ("body", -np.inf, 2, 7)
    assert (hip.armature, hip.friction) == pytest.approx((0.01, 0.3)) and not caplog.records


def test_an_old_sdformat_file_with_a_joint_named_as_its_link(read, caplog):
    tree = read(
        """<sdf version="1.4"><model name="m"><link name="a"/>
        <link name="b"><pose frame="">0 0 1 0 0 1.5707963267948966</pose></link>
        <joint name="w" type="fixed"><parent>world</parent><child>a</child></joint>
        <joint name="b" type="revolute"><parent>a</parent><child>b</child><axis><xyz>1 0 0</xyz>
        <dynamics><spring_stiffness>9</spring_stiffness></dynamics></axis></joint></model></sdf>""",
        "a.sdf",
    ).tree
    (joint,) = tree.joints
    assert joint.name == "b" and joint.axis == pytest.approx([0, -1, 0])
    assert "joint 'b': `spring_stiffness`" in caplog.text


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("<box><size>0.2 0.2 0.1</size></box>", "<mesh><uri>a.stl</uri></mesh>", "`auto` needs"),
        ('relative_to="mount"', 'relative_to="mont"', "mont"),
        ("<child>leg", "<child>lag", "lag"),
    ],
)
def test_sdformat_faults_are_named(read, old, new, words):
    with pytest.raises(InputError, match=f"a.sdf.*{words}"):
        read(swap(SDF, old, new), "a.sdf")
