"""Descriptions guessed from small models whose right answers are known, and `init`."""

import re

import numpy as np
import pytest
from pydrake.math import RollPitchYaw

from seiko_drake.cli.main import main
from seiko_drake.files import read_yaml
from seiko_drake.robot import load_robot
from seiko_drake.robot.guess.guess import guess
from seiko_drake.robot.guess.text import description_text
from seiko_drake.simulation.drive import load_stage


def rooted(text, rpy_deg):
    """The model under a root link in which the trunk is turned."""
    rpy = " ".join(map(str, np.radians(rpy_deg)))
    joint = f'<parent link="root"/><child link="trunk"/><origin rpy="{rpy}"/>'
    return text.replace(
        "</robot>", f'<link name="root"/><joint name="turn" type="fixed">{joint}</joint></robot>'
    )


def rotation(rpy_deg):
    return RollPitchYaw(np.radians(rpy_deg)).ToRotationMatrix().matrix()


@pytest.mark.parametrize("turn", [(0, 0, 0), (-90, 0, 0), (0, 0, 180), (180, 0, 90), (0, 90, 0)])
def test_a_humanoid_in_any_axes(read, humanoid, turn):
    vendor = read(rooted(humanoid, turn))
    data = guess(vendor).data()
    R_WB = rotation(data.get("base_rpy_deg", [0, 0, 0]))
    np.testing.assert_allclose(R_WB @ rotation(turn), np.eye(3), atol=1e-6)
    bodies = {name: entry["body"] for name, entry in data["effectors"].items()}
    assert bodies == dict(left_foot="pl5", right_foot="ql5", left_hand="pa4", right_hand="qa4")
    sole = data["effectors"]["left_foot"]
    assert (sole["position"], sole["half_size"]) == ([0.03, 0, -0.05], [0.085, 0.034])
    assert set(data["locked_joints"]) == {"pf_0", "pf_1", "qf_0", "qf_1"}
    assert data["posture"]["pl_3"] == pytest.approx(0.8, abs=0.1)
    assert abs(data["posture"]["pa_3"]) > 0.5
    poses = vendor.tree.poses(data["posture"])
    com = sum(k.mass * poses[k.name][:3] @ [*k.com, 1] for k in vendor.tree.links)
    com /= sum(link.mass for link in vendor.tree.links)
    assert abs((R_WB @ (com - poses["pl5"][:3] @ [*sole["position"], 1]))[0]) < 0.005


@pytest.mark.parametrize("turn", [(0, 0, 0), (90, 0, 0), (0, 0, 90), (180, 0, 0)])
def test_a_quadruped_in_any_axes(read, quadruped, turn):
    data = guess(read(rooted(quadruped, turn))).data()
    R_WB = rotation(data.get("base_rpy_deg", [0, 0, 0]))
    np.testing.assert_allclose(R_WB @ rotation(turn), np.eye(3), atol=1e-6)
    assert list(data["effectors"]) == ["lf_foot", "rf_foot", "lh_foot", "rh_foot"]
    for k, foot in enumerate(data["effectors"].values()):
        assert (foot["body"], foot["position"], foot["radius"]) == (f"c{k}", [0, 0, -0.15], 0.018)
        assert data["posture"][f"knee{k}"] == pytest.approx(-1.4, abs=0.1)


def test_wheels_are_locked_and_stood_on(read, quadruped):
    wheel = (
        '<link name="w{k}"><inertial><mass value="0.3"/></inertial><collision>'
        '<origin rpy="1.5708 0 0"/><geometry><cylinder radius="0.05" length="0.02"/></geometry>'
        '</collision></link><joint name="axle{k}" type="continuous"><parent link="c{k}"/>'
        '<child link="w{k}"/><origin xyz="0 0 -0.15"/><axis xyz="0 1 0"/></joint>'
    )
    wheels = "".join(wheel.format(k=k) for k in range(4))
    data = guess(read(quadruped.replace("</robot>", f"{wheels}</robot>"))).data()
    assert list(data["locked_joints"]) == [f"axle{k}" for k in range(4)]
    foot = data["effectors"]["lf_foot"]
    assert (foot["position"], foot["radius"]) == ([0, 0, -0.15], pytest.approx(0.05, abs=1e-3))


@pytest.mark.parametrize(("last_knee", "expected"), [(-1.0, -1.0), (-2.2, -1.4)])
def test_an_srdf_gives_the_posture_if_it_stands(read, quadruped, tmp_path, last_knee, expected):
    values = {f"pitch{k}": 0.5 for k in range(4)} | {f"knee{k}": -1.0 for k in range(3)}
    values |= {"knee3": last_knee, "root_joint": "0 0 0.3 0 0 0 1"}
    state = "".join(f'<joint name="{name}" value="{value}"/>' for name, value in values.items())
    (tmp_path / "srdf").mkdir()
    (tmp_path / "srdf" / "a.srdf").write_text(
        f'<robot><group_state name="standing">{state}</group_state></robot>'
    )
    found = guess(read(quadruped, "urdf/a.urdf"))
    assert found.data()["posture"]["knee0"] == pytest.approx(expected, abs=0.1)
    assert "a.srdf" in found.reasons["posture"][0]


def test_any_name_survives_the_text(read, quadruped, tmp_path):
    for old, new in (("knee0", "no"), ("knee1", "1e3"), ("knee2", "a: #b"), ("c3", "足, {x}")):
        quadruped = quadruped.replace(f'"{old}"', f'"{new}"')
    found = guess(read(quadruped))
    (tmp_path / "a.yaml").write_text(description_text(found, {"urdf": "a b"}), "utf-8")
    assert read_yaml(tmp_path / "a.yaml").plain() == {"urdf": "a b"} | found.data()


@pytest.mark.slow
def test_init_writes_what_stands_and_overwrites_nothing(quadruped, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "out").mkdir()
    from_cad = re.sub(r"<limit [^>]*>", '<limit lower="0" upper="0" effort="0"/>', quadruped)
    (tmp_path / "a.urdf").write_text(from_cad)
    assert main(["init", "a.urdf", "-o", "out/a.yaml"]) == 0
    assert "Efforts that the model lacks are made up" in capsys.readouterr().out
    assert "urdf: ../a.urdf" in (tmp_path / "out" / "a.yaml").read_text()
    assert main(["check", "out/a.yaml"]) == 0

    (tmp_path / "out" / "a.yaml").write_text("mine")
    assert main(["init", "a.urdf", "-o", "out/a.yaml"]) == 2
    assert main(["init", "a.urdf", "-o", "a.urdf", "--force"]) == 2
    assert (tmp_path / "out" / "a.yaml").read_text() == "mine"
    assert (tmp_path / "a.urdf").read_text() == from_cad
    assert main(["init", "a.urdf", "-o", "out/a.yaml", "--force"]) == 0
    assert len(load_robot("out/a.yaml").effectors) == 4


@pytest.mark.slow
def test_a_model_file_goes_where_a_robot_does(humanoid, tmp_path, caplog, capsys):
    (tmp_path / "a.urdf").write_text(humanoid)
    assert main(["check", str(tmp_path / "a.urdf")]) == 0
    assert "is guessed" in caplog.text and "seiko-drake init" in caplog.text
    assert len(load_stage(tmp_path / "a.urdf").robot.joints) == 22
    assert main(["run", str(tmp_path / "a.urdf"), "--headless"]) == 2
    assert "this is a robot's model" in capsys.readouterr().err


def test_a_model_with_no_legs_is_said_to_be_one(tmp_path, capsys):
    body = '<body><freejoint/><geom size="1"/></body>'
    (tmp_path / "a.xml").write_text(f"<mujoco><worldbody>{body}</worldbody></mujoco>")
    assert main(["check", str(tmp_path / "a.xml")]) == 2
    assert re.search("this is a model.*seiko-drake init.*no legs", capsys.readouterr().err)


def test_a_lidar_is_locked_and_a_neck_is_no_arm(read, humanoid):
    head = (
        '<link name="head"><inertial><mass value="2"/></inertial></link>'
        '<joint name="neck" type="revolute"><parent link="trunk"/><child link="head"/>'
        '<origin xyz="0 0 0.45"/><limit lower="-1" upper="1" effort="5"/></joint>'
        '<link name="lidar"><inertial><mass value="0.1"/></inertial></link>'
        '<joint name="spin" type="continuous"><parent link="head"/><child link="lidar"/></joint>'
    )
    data = guess(read(humanoid.replace("</robot>", f"{head}</robot>"))).data()
    assert "spin" in data["locked_joints"] and "neck" not in data["locked_joints"]
    assert len(data["effectors"]) == 4


def with_arm(quadruped, last_range):
    """A folded arm of 0.2 m twice, and then a light flap of 4 cm."""
    parts = []
    places = ["0 0 0.05", "0 0 0", "-0.2 0 0", "0.2 0 0.03", "0.04 0 0"]
    for k, (xyz, axis) in enumerate(zip(places, "zyyxy", strict=True)):
        mass, (lower, upper) = (0.05, last_range) if k == 4 else (0.3, (-3, 3))
        parts.append(
            f'<link name="arm{k}"><inertial><origin xyz="0.02 0 0"/><mass value="{mass}"/>'
            f'</inertial></link><joint name="arm_{k}" type="revolute"><origin xyz="{xyz}"/>'
            f'<parent link="{f"arm{k - 1}" if k else "trunk"}"/><child link="arm{k}"/>'
            f'<axis xyz="{" ".join(str(int(a == axis)) for a in "xyz")}"/>'
            f'<limit lower="{lower}" upper="{upper}" effort="1000"/></joint>'
        )
    return quadruped.replace("</robot>", "".join(parts) + "</robot>")


@pytest.mark.parametrize(
    ("last_range", "locked", "body"),
    [((-1.57, 0), ["arm_4"], "arm3"), ((-0.1, 1.7), ["arm_4"], "arm3"), ((-0.7, 0.7), [], "arm4")],
)
def test_one_jaw_is_locked_and_a_wrist_is_not(read, quadruped, last_range, locked, body):
    data = guess(read(with_arm(quadruped, last_range))).data()
    assert data.get("locked_joints", {}) == dict.fromkeys(locked, 0)
    assert data["effectors"]["hand"]["body"] == body


def test_an_effort_that_no_such_robot_has_is_replaced(read, quadruped):
    text = with_arm(quadruped, (-1, 0)).replace('effort="40"', 'effort="1000"', 1)
    found = guess(read(text))
    limits = found.data()["joint_limits"]
    assert list(limits) == ["roll0", "arm_0", "arm_1", "arm_2", "arm_3"]
    assert "1000 N·m at roll0" in found.reasons["joint_limits"][0]
    assert 10 < limits["roll0"]["effort"] < 20
    # The shoulder holds the arm out level, which takes 1.9 N·m, though it is described folded.
    assert 2 * 1.9 < limits["arm_1"]["effort"] < 10


def test_check_names_such_an_effort(describe, quadruped, capsys):
    for more, count in [("", 0), ("joint_limits: {knee1: {effort: 1000}}", 1)]:
        assert main(["check", str(describe(quadruped, more))]) == 0
        assert capsys.readouterr().out.count("1000 N·m at knee1, are too large") == count


def test_check_names_an_effector_in_the_floor(describe, quadruped, capsys):
    path = describe(quadruped)
    with path.open("a") as file:
        file.write("  toe: {body: c0, position: [0, 0, -0.15], kind: point, radius: 0.02}")
    assert main(["check", str(path)]) == 2
    assert "effector 'toe' starts 0.0020 m inside the floor" in capsys.readouterr().err


def test_a_hexapod_sprawls(read):
    parts = ['<link name="body"><inertial><mass value="2"/></inertial></link>']
    for k, yaw in enumerate(np.radians([45, 90, 135, -135, -90, -45])):
        origins = [f'xyz="{0.1 * np.cos(yaw)} {0.1 * np.sin(yaw)} 0" rpy="0 0 {yaw}"']
        origins += ['xyz="0.03 0 0"', 'xyz="0.1 0 0"']
        for n, (origin, axis) in enumerate(zip(origins, ["0 0 1", "0 1 0", "0 1 0"], strict=True)):
            parts.append(
                f'<link name="l{k}{n}"><inertial><origin xyz="{0.03 * n} 0 0"/><mass value="0.1"/>'
                f'</inertial></link><joint name="j{k}{n}" type="revolute"><origin {origin}/>'
                f'<parent link="{f"l{k}{n - 1}" if n else "body"}"/><child link="l{k}{n}"/>'
                f'<axis xyz="{axis}"/><limit lower="-2" upper="2" effort="5"/></joint>'
            )
    vendor = read(f"<robot>{''.join(parts)}</robot>")
    data = guess(vendor).data()
    poses = vendor.tree.poses(data["posture"])
    feet = np.array(
        [poses[e["body"]][:3] @ [*e["position"], 1] for e in data["effectors"].values()]
    )
    assert len(feet) == 6 and np.ptp(feet[:, 2]) < 0.002 and feet[0, 2] < -0.08
    assert np.linalg.norm(feet[:, :2], axis=1).min() > 0.18
    assert all(poses[f"l{k}2"][2, 3] > feet[0, 2] + 0.08 for k in range(6))  # knees up
