"""A user's own description and vendor file: what loads, and what is refused with which words."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import trimesh
from pydrake.multibody.parsing import Parser
from pydrake.multibody.plant import MultibodyPlant

from seiko_drake.errors import InputError
from seiko_drake.robot import load_robot, robot_from_description, robot_visuals

DATA = Path(__file__).parent / "data"


@pytest.fixture
def biped(tmp_path, tmp_path_factory, monkeypatch, own_cache):
    monkeypatch.setenv("SEIKO_DRAKE_CACHE", str(tmp_path_factory.getbasetemp() / "robot-cache"))
    folder = shutil.copytree(DATA, tmp_path / "my robot")
    (folder / "parts").mkdir()
    trimesh.creation.box([0.2, 0.2, 0.1]).export(folder / "parts" / "trunk.stl")
    return folder / "biped.yaml"


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new, 1))


@pytest.mark.slow
def test_every_key_takes_effect(biped, caplog):
    robot = load_robot(biped)
    assert not caplog.records
    assert robot.joints == ("wag", "left_lift", "left_ankle", "right_lift", "right_ankle")
    assert robot.locked_joints == {"jaw": 0.25, "follow": pytest.approx(0.6)}
    assert robot.q_nominal == pytest.approx([1, 0, 0, 0, 0, 0, 0.4, 0, 0.02, 0, 0.02, 0])
    assert list(robot.lower) == [-np.inf, -0.1, -0.5, -0.1, -1]
    assert list(robot.effort_limit) == [1, 200, 10, 200, 20]
    assert list(robot.velocity_limit) == [10, 1, 2, 1, 5]
    assert list(robot.damping) == [0, 0, 0.2, 0, 0.1]
    assert robot.mass == pytest.approx(7.1, abs=1e-5)
    left, right, nose, _ = robot.effectors
    weight = robot.mass * 9.81
    assert (left.friction, left.min_force, left.max_force) == (0.6, 2, 90)
    assert (right.min_force, right.max_force) == pytest.approx((0.02 * weight, 2 * weight))
    assert nose.min_force == pytest.approx(0.005 * weight)
    corners = [sphere.center[:2] for sphere in robot.spheres if sphere.touches]
    assert corners[0] == pytest.approx((0.1, 0.05))
    assert corners[4] == pytest.approx((0.09, 0.045))

    context = robot.plant.CreateDefaultContext()
    com_x = (4 * 0.01 + 0.1 * 0.1 * np.cos(0.6)) / 7.1
    assert robot.plant.CalcCenterOfMassPositionInWorld(context)[0] == pytest.approx(com_x)
    assert np.linalg.eigvalsh(robot.plant.CalcMassMatrix(context))[0] > 1e-4


def test_a_description_outlives_its_files(biped):
    robot = load_robot(biped, effectors={"left_foot": {"friction": np.float64(0.2)}})
    stored = json.dumps(robot.description)
    biped.with_suffix(".urdf").unlink()
    biped.unlink()
    again = robot_from_description(json.loads(stored))
    assert again.effectors[0].friction == 0.2
    assert (again.name, again.effectors, again.spheres) == ("biped", robot.effectors, robot.spheres)
    shutil.rmtree(biped.parent)
    assert np.array_equal(robot_from_description(json.loads(stored)).q_nominal, robot.q_nominal)


def test_an_override_can_change_the_kind(biped):
    robot = load_robot(biped, effectors={"nose": {"kind": "free"}})
    assert (robot.effectors[2].position, robot.effectors[2].radius) == ((0.12, 0, 0), 0)
    with pytest.raises(InputError, match=r"effectors.head.body: .*nearest is 'chin'"):
        load_robot(biped, effectors={"head": {"kind": "free", "body": "chinn"}})


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.slow
def test_uneven_feet_are_settled(biped, seed):
    a, b, c = np.random.default_rng(seed).uniform(-0.05, 0.05, 3)
    edit(biped, '"*_lift": 0.02', f"left_lift: {a / 5}, left_ankle: {b}, right_ankle: {c}")
    robot = load_robot(biped)
    context = robot.plant.CreateDefaultContext()
    for foot in ("left_foot", "right_foot"):
        X_WE = robot.effector_frame(foot).CalcPoseInWorld(context).GetAsMatrix4()
        assert X_WE[2] == pytest.approx([0, 0, 1, 0], abs=1e-9)
    assert np.abs(robot.q_nominal[7:] - [0, a / 5, b, 0, c]).max() < 0.06


@pytest.mark.parametrize(
    ("suffix", "old", "new", "words"),
    [
        (".yaml", "posture:", "postrue:", r"line 6, postrue: .*nearest is 'posture'"),
        (".yaml", "jaw: 0.25", "jaws: 0.25", r"line 7, locked_joints.jaws: .*nearest is 'jaw'"),
        (".yaml", "body: trunk", "body: Trunk", r"line 15, effectors.nose.body: .*is 'trunk'"),
        (".yaml", "friction: 0.6", "friction: -1", r"left_foot.friction: must be above 0"),
        (".yaml", "friction: 0.6", "friction: .nan", r"finite number, not NaN"),
        (".yaml", "friction: 0.6", "friction: 0,6", r"decimals with a point"),
        (".yaml", ", radius: 0.02", "", r"effectors.nose: the key 'radius' is missing"),
        (".yaml", "kind: free", "kind: free, radius: 1", r"kind 'free' has no radius"),
        (".yaml", "min_force: 2", "min_force: 200", r"must be below max_force"),
        (".yaml", "[0.09, 0.045]", "[0.09, 0.01]", r"at least half_size"),
        (".yaml", '"*_lift": 0.02', "left_ankle: 30", r"outside the limits .*\[-0.5, 0.6\] rad"),
        (".yaml", " rpy_deg: [0, 0, 0]", " rpy_deg: [180, 0, 0]", r"tilted by 180°"),
        (".yaml", "radius: 0.02", "radius: 0.02, in_contact: yes", r"'nose' is 0.380 m higher"),
        (".yaml", "biped.urdf", "other.urdf", r"line 3, urdf: no such file"),
        (".yaml", "biped.urdf", "package://absent/a.urdf", r"packages: \{NAME: FOLDER\}"),
        (".yaml", ": parts", ": absent", r"packages.biped_parts: .* is not a folder"),
        (".urdf", 'effort="200"', 'effort="0"', r"joint_limits: \{left_lift: \{effort"),
        (".urdf", '<limit effort="1"/>', "", r"'wag' has no effort limit"),
        (".urdf", '"continuous"', '"planar"', r"unsupported type 'planar'"),
        (".urdf", 'value="4"', 'value="${m}"', r"link 'trunk': .*xacro"),
        (".urdf", 'value="4"', 'value="nan"', r"link 'trunk': .*must be 1 number"),
        (".urdf", '<child link="tail"/>', '<child link="tip"/>', r"closes a loop"),
        (".urdf", '<link name="tail"/>', '<link name="tail">', r"line \d+: not valid XML"),
        (".urdf", "<robot ", '<!DOCTYPE r [<!ENTITY a "b">]><robot ', r"entities"),
        (".urdf", "<gazebo>", "<a>" * 100, r"nested deeper"),
    ],
)
def test_faults_are_named(biped, suffix, old, new, words):
    edit(biped.with_suffix(suffix), old, new)
    with pytest.raises(InputError, match=words) as caught:
        load_robot(biped)
    assert "biped." in str(caught.value)


def test_wrong_names_get_the_nearest(biped):
    with pytest.raises(InputError, match="nearest is 'valkyrie'"):
        load_robot("valkirie")
    with pytest.raises(InputError, match="nearest is 'left_foot'"):
        load_robot(biped).effector_index("leftfoot")


def test_a_missing_or_broken_mesh_is_one_warning(biped, caplog):
    mesh = biped.parent / "parts" / "trunk.stl"
    mesh.write_bytes(b"no mesh")
    robot_visuals(load_robot(biped))
    mesh.unlink()
    assert robot_visuals(load_robot(biped))
    broken, missing = caplog.messages
    assert "unreadable" in broken and "not found" in missing and "trunk.stl" in missing


@pytest.mark.parametrize("suffix", ["stl", "obj", "dae"])
def test_meshes_keep_their_size_and_axes(biped, suffix):
    mesh = biped.parent / "parts" / f"trunk.{suffix}"
    box = trimesh.creation.box(bounds=[[0, 0, 0], [0.1, 0.2, 0.15]])
    box.apply_scale(1000 if suffix == "dae" else 1).export(mesh)
    if suffix == "dae":
        edit(mesh, "<up_axis>", '<unit name="mm" meter="0.001"/><up_axis>')
    edit(biped.with_suffix(".urdf"), "trunk.stl", mesh.name)
    (visual,) = robot_visuals(load_robot(biped))
    hull = visual.shape.GetConvexHull()
    centre, size = hull.CalcBoundingBox()
    assert centre == pytest.approx([0.05, -0.1, 0.15], abs=1e-6)
    assert size == pytest.approx([0.1, 0.2, 0.3], abs=1e-6)


@pytest.mark.slow
def test_the_cache_follows_content_and_survives_damage(biped, tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("SEIKO_DRAKE_CACHE", str(tmp_path / "cache"))
    first = load_robot(biped).spheres
    assert load_robot(biped).spheres == first
    assert capsys.readouterr().err.count("Preparing") == 1
    (stored,) = (tmp_path / "cache").iterdir()
    stored.write_bytes(stored.read_bytes()[:50])
    assert load_robot(biped).spheres == first
    trimesh.creation.box([0.1, 0.3, 0.1]).export(biped.parent / "parts" / "trunk.stl")
    assert load_robot(biped).spheres != first


def test_a_cache_that_cannot_be_written_is_done_without(biped, monkeypatch, caplog):
    monkeypatch.setenv("SEIKO_DRAKE_CACHE", str(biped / "below a file"))
    assert robot_visuals(load_robot(biped))[0].shape.source().path().exists()
    assert len(caplog.messages) == 1


@pytest.mark.slow
def test_two_cold_processes_agree_and_a_warm_one_imports_no_mesh_library(
    biped, tmp_path, monkeypatch
):
    monkeypatch.setenv("SEIKO_DRAKE_CACHE", str(tmp_path / "cache"))
    code = (
        "import sys; from seiko_drake.robot import *; r = load_robot(sys.argv[1]);"
        "robot_visuals(r); print(r.spheres); print('trimesh' in sys.modules)"
    )
    command = [sys.executable, "-c", code, biped]
    cold = [subprocess.Popen(command, stdout=subprocess.PIPE, text=True) for _ in range(2)]
    a, b = (process.communicate()[0].splitlines() for process in cold)
    warm = subprocess.run(command, capture_output=True, text=True, check=True)
    assert warm.stdout.splitlines() == [a[0], "False"] == [b[0], "False"]
    assert warm.stderr == ""


def test_sdformat_agrees_with_drakes_own_reading(biped):
    biped.write_text(
        "urdf: hopper.sdf\n"
        "effectors: {foot: {body: foot, kind: point, radius: 0.02, in_contact: true}}"
    )
    robot, reference = load_robot(biped), MultibodyPlant(1e-3)
    Parser(reference).AddModels(DATA / "hopper.sdf")
    reference.Finalize()
    assert (robot.joints, list(robot.effort_limit)) == (("hip", "spring"), [30, 100])
    assert any(sphere.body == "leg" for sphere in robot.spheres)
    found = []
    for plant in (robot.plant, reference):
        context = plant.CreateDefaultContext()
        plant.SetPositions(context, [0.6, 0, 0.8, 0, 1, 2, 3, 0.7, 0.05])
        X_WF = plant.GetBodyByName("foot").EvalPoseInWorld(context).GetAsMatrix4()
        found.append(np.r_[X_WF.ravel(), plant.CalcMassMatrix(context).ravel()])
    assert found[0] == pytest.approx(found[1], abs=1e-9)


def test_a_model_without_geometry_stands_on_its_contact_spheres(biped):
    urdf = biped.with_suffix(".urdf")
    urdf.write_text(urdf.read_text().replace("geometry>", "unused>"))
    robot = load_robot(biped)
    assert [sphere.touches for sphere in robot.spheres] == 9 * [True]
    assert robot.spheres[0].center[:2] == pytest.approx((0.08, 0.04))
    assert len(robot_visuals(robot)) == 9


def test_a_start_just_past_a_limit_is_kept_with_a_warning(biped, caplog):
    edit(biped, "0.02}", "0.02, wag: 0.55}")
    edit(biped, "joint_limits:", "joint_limits:\n  wag: {position: [-0.5, 0.5]}")
    assert load_robot(biped).q_nominal[7] == pytest.approx(0.55)
    assert "outside the limits of 'wag'" in caplog.text


def test_the_imu_is_the_root_links_frame_unless_it_is_placed(biped):
    imu = load_robot(biped).imu
    assert imu.body == "trunk" and np.array_equal(imu.X_BI, np.eye(4))
    placed = "imu: {body: chin, position: [1, 2, 3], rpy_deg: [0, 0, 90]}"
    edit(biped, "posture:", f"{placed}\nposture:")
    imu = robot_from_description(load_robot(biped).description).imu
    assert imu.body == "chin"
    assert list(imu.X_BI @ [1, 0, 0, 1]) == pytest.approx([1, 3, 3, 1])


def test_dry_friction_and_armature_come_from_the_model_or_the_description(biped):
    edit(biped.with_suffix(".urdf"), 'damping="0.1"', 'damping="0.1" friction="0.3"')
    edit(biped, "joint_limits:", "joint_limits:\n  right_lift: {friction: 4, armature: 0.5}")
    robot = load_robot(biped)
    assert list(robot.friction) == [0, 0, 0.3, 4, 0]
    assert robot.armature[3] == 0.5
