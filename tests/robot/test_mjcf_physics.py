"""All that changes an MJCF model's physics is taken as MuJoCo has it, or named in a warning."""

import itertools

import mujoco
import numpy as np
import pytest
import trimesh

from seiko_drake.robot.model_file.solids import Solids

SCHEMA = mujoco.mj_printSchema(False, False)
ARM = """<mujoco>{top}<worldbody><geom name="floor" type="plane" size="0 0 1" {floor}/>
<body name="trunk">{base}<geom name="trunk" size="0.1"/>
 <body name="upper" pos="0.3 0 0"><joint name="shoulder"/><geom size="0.05"/>
  <body name="lower" pos="0.3 0 0" {body}><joint name="elbow" {joint}/>
   <geom name="lower" size="0.05" {geom}/>{inside}</body></body></body></worldbody>
<actuator><motor joint="shoulder" ctrlrange="-1 1"/>{motor}</actuator></mujoco>"""
MOTOR = '<general joint="elbow" ctrlrange="-1 1" {}/>'.format


def arm(**parts):
    usual = dict.fromkeys(["top", "floor", "body", "joint", "geom", "inside"], "")
    return ARM.format(**usual | {"base": "<freejoint/>", "motor": MOTOR("")} | parts)


def random_actuator(rng):
    def sometimes(text):
        return text * (rng.random() < 0.5)

    def ends(name):
        return f' {name}="{-rng.uniform(0.5, 3)} {rng.uniform(0.5, 3)}"'

    gear, gain = rng.uniform(1, 5, 2) * rng.choice([-1, 1], 2)
    text = f'{rng.choice(["joint", "jointinparent"])}="elbow" gear="{gear}"'
    text += f' group="{rng.integers(3)}"'
    if hasattr(mujoco.MjModel, "actuator_damping"):
        text += sometimes(f' damping="{rng.random()}" armature="{rng.random()}"')
    if rng.random() < 0.2:
        return f"<{rng.choice(['position', 'velocity'])} {text}{ends('forcerange')}/>"
    dynamics = rng.choice(["none", "filter", "filterexact", "integrator"])
    text += f' gainprm="{gain}" dyntype="{dynamics}" dynprm="1"{ends("ctrlrange")}'
    text += sometimes(ends("forcerange")) + sometimes(' biastype="affine" biasprm="0.3"')
    if dynamics != "none":
        text += ends("actrange") if dynamics == "integrator" else sometimes(ends("actrange"))
    return f"<general {text}/>"


def held_torques(model):
    """The least and the greatest that MuJoCo gives the elbow, held at rest, once it has settled."""
    data, torques = mujoco.MjData(model), []
    model.opt.timestep = 1.0  # the filters' time constant
    for signs in itertools.product([-1e6, 1e6], repeat=model.nu - 1):
        mujoco.mj_resetData(model, data)
        data.ctrl[1:] = signs
        for _ in range(25):
            mujoco.mj_step(model, data)
            data.qpos, data.qvel = model.qpos0, 0
        mujoco.mj_forward(model, data)
        torques.append(data.qfrc_actuator[-1])
    return min(torques), max(torques)


def test_effort_damping_and_armature_are_mujocos(read):
    rng, limited = np.random.default_rng(0), 0
    for _ in range(150):
        text = arm(
            top=f'<option actuatorgroupdisable="{rng.integers(5)}" gravity="0 0 0">'
            '<flag contact="disable"/></option>',
            joint='damping="0.1" armature="0.2"' + ' actuatorfrcrange="-9 8"' * rng.integers(2),
            motor="".join(random_actuator(rng) for _ in range(rng.integers(1, 4))),
        ).replace('ctrlrange="-1 1"', 'ctrlrange="-1 1" group="5"')
        elbow, model = read(text, "a.xml").tree.moving[1], mujoco.MjModel.from_xml_string(text)
        data, column = mujoco.MjData(model), np.zeros(8)
        data.qvel[-1] = 1
        mujoco.mj_forward(model, data)
        mujoco.mj_mulM(model, data, column, np.eye(8)[-1])
        assert elbow.damping == pytest.approx(-data.qfrc_passive[-1]), text
        assert elbow.armature == pytest.approx(column[-1] - model.body_inertia[-1, 2]), text
        low, high = held_torques(model)
        assert elbow.effort == pytest.approx(max(0, min(-low, high)), abs=1e-6), text
        limited += elbow.effort > 0
    assert limited > 100


def test_a_stop_acts_from_its_margin_on(read):
    text = arm(joint='range="-60 60" margin="0.2"')
    elbow, model = read(text, "a.xml").tree.moving[1], mujoco.MjModel.from_xml_string(text)
    data = mujoco.MjData(model)
    for angle, stops in [(elbow.upper - 1e-6, 0), (elbow.upper + 1e-6, 1), (elbow.lower - 1e-6, 1)]:
        data.qpos[-1] = angle
        mujoco.mj_forward(model, data)
        assert data.nl == stops


def flag(name):
    return name, {"top": f'<option><flag {name}="disable"/></option>'}


FOLLOWS = '<joint joint1="elbow" joint2="shoulder"/>'
LOSSES = [
    ("gravity", {"top": '<option gravity="0 0 -1.62"/>'}),
    ("gravity", {"top": '<option gravity="0 -9.81 0"/>'}),
    ("density", {"top": '<option density="1000"/>'}),
    ("viscosity", {"top": '<option viscosity="0.1" wind="1 0 0"/>'}),
    *map(flag, ["gravity", "limit", "damper", "frictionloss", "contact", "actuation", "clampctrl"]),
    ("exclude", {"top": '<contact><exclude body1="trunk" body2="lower"/></contact>'}),
    ("contype", {"geom": 'contype="2" conaffinity="2"'}),
    ("worldbody", {"floor": 'euler="0 10 0"'}),
    ("gravcomp", {"body": 'gravcomp="1"'}),
    ("stiffness", {"joint": 'stiffness="3"'}),
    ("stiffness", {"joint": 'springdamper="1 1"'}),
    ("damping", {"base": '<joint type="free" damping="1"/>'}),
    ("armature", {"base": '<joint type="free" armature="1"/>'}),
    ("actuator", {"base": '<freejoint name="f"/>', "motor": MOTOR("") + '<motor joint="f"/>'}),
    (
        "actuatorgroupdisable",
        {"top": '<option actuatorgroupdisable="1"/>', "motor": MOTOR('group="1"')},
    ),
    ("dyntype", {"motor": MOTOR('dyntype="filter" dynprm="0.1"')}),
    ("gainprm", {"motor": MOTOR("") + '<damper joint="elbow" kv="1" ctrlrange="0 1"/>'}),
    ("muscle", {"motor": '<muscle joint="elbow" lengthrange="0 1" forcerange="-1 1"/>'}),
    ("equality", {"top": f"<equality>{FOLLOWS * 2}</equality>"}),
]
NEWER_LOSSES = [
    ("stiffness", {"joint": 'stiffness="0 0 5"'}),
    ("damping", {"joint": 'damping="1 2"'}),
    ("damping", {"motor": MOTOR('damping="0 0 2"')}),
    ("delay", {"motor": MOTOR('delay="0.02" nsample="10"')}),
    ("dcmotor", {"motor": '<dcmotor joint="elbow" motorconst="1" resistance="1" saturation="3"/>'}),
    ("adhesion", {"geom": 'adhesion="5"'}),
    ("adhesion", {"top": '<contact><pair geom1="floor" geom2="lower" adhesion="5"/></contact>'}),
    ("surfacevel", {"floor": 'surfacevel="1 0 0 0 0 0"'}),
]


@pytest.mark.parametrize(("element", "parts"), LOSSES + NEWER_LOSSES)
def test_a_loss_is_one_warning_until_it_is_accepted(read, caplog, element, parts):
    if (element, parts) in NEWER_LOSSES and "surfacevel" not in SCHEMA:
        pytest.skip("this version of MuJoCo may not have it")
    read(arm(**parts), "a.xml")
    read(arm(**parts), "a.xml", ignore=[element])
    (message,) = caplog.messages
    assert "a.xml" in message and f"`{element}`" in message


@pytest.mark.parametrize(
    "parts",
    [
        {"top": '<option gravity="0 0 -9.8" timestep="0.01" cone="elliptic" wind="1 0 0"/>'},
        {"top": '<option><flag eulerdamp="disable" energy="enable"/></option>'},
        {"top": '<asset><texture type="2d" file="t.png"/><material name="m" texture="t"/></asset>'},
        {"geom": 'friction="0.3" solref="0.1 1"', "floor": 'pos="0 0 -1" euler="0 0 30"'},
        {"geom": 'contype="0" conaffinity="0"'},
        {"motor": '<position joint="elbow" kp="9" timeconst="0.1" forcerange="-2 2"/>'},
        {"inside": '<site name="lower"/>'},
    ],
)
def test_what_changes_nothing_gives_no_warning(read, caplog, parts):
    read(arm(**parts), "a.xml")
    assert not caplog.records


def test_every_named_site_and_body_can_be_pointed_at(read, caplog):
    sites = '<site name="elbow" pos="0.1 0 0"/><site name="lower" pos="0.2 0 0"/>'
    inside = sites + '<body name="tip" pos="0.3 0 0"><geom size="0.01"/></body>'
    poses = read(arm(top='<compiler fusestatic="true"/>', inside=inside), "a.xml").tree.poses({})
    ahead = [poses[name][0, 3] for name in ("lower", "elbow", "lower site", "tip")]
    assert ahead == pytest.approx([0.6, 0.7, 0.8, 0.9])
    (message,) = caplog.messages
    assert "site 'lower'" in message and "` site`" in message


def meshed(file, geom):
    asset = f'<asset><mesh name="m" file="{file}" scale="1 2 1"/></asset>'
    return arm(top=asset, inside=f'<geom type="mesh" mesh="m" pos="0 0 1" {geom}/>')


@pytest.mark.parametrize(
    ("geom", "words"),
    [
        ('contype="0" conaffinity="0" density="0"', ["a visual shape of link 'lower'"]),
        ('mass="0" group="3"', ["a collision shape of link 'lower'"]),
        ("", ["lacks its inertia", "not found"]),
    ],
)
def test_a_missing_mesh_is_left_out_with_a_warning(read, caplog, geom, words):
    link, whole = (read(text, "a.xml").tree.links[2] for text in (meshed("gone.stl", geom), arm()))
    assert link.mass == pytest.approx(whole.mass, abs=1e-5)
    assert [shape.kind for shape in link.visuals + link.collisions] == ["sphere"] * 2
    for message, word in zip(caplog.messages, words, strict=True):
        assert "gone.stl" in message and word in message


@pytest.mark.parametrize(
    ("file", "kind", "geom", "mass"),
    [
        ("box.stl", "stl", 'mass="0"', 0),
        ("box.stl", "stl_ascii", 'mass="0"', 0),
        ("box.stl", "stl", "", 2),
        ("BOX.STL", "stl", "", 2),
    ],
)
def test_a_mesh_keeps_its_place_and_its_mass(read, tmp_path, caplog, file, kind, geom, mass):
    trimesh.creation.box(bounds=[[0, 0, 0], [0.1] * 3]).export(tmp_path / "box.stl", kind)
    tree = read(meshed(file, geom), "a.xml").tree
    assert tree.links[2].mass - tree.links[1].mass == pytest.approx(mass)
    points = Solids(tree).of("lower", "collisions")[1]
    box = [points.min(axis=0), points.max(axis=0)]
    np.testing.assert_allclose(box, [[0, 0, 1], [0.1, 0.2, 1.1]], atol=1e-6)
    assert not caplog.records
