"""Small models for the tests of the readers and of the guesses."""

import pytest

from seiko_drake.files import Node
from seiko_drake.robot.model_file.vendor import read_vendor


def _link(name, mass, com="0 0 0", shapes=""):
    return (
        f'<link name="{name}"><inertial><origin xyz="{com}"/><mass value="{mass}"/>'
        f'<inertia ixx="{mass / 200}" iyy="{mass / 200}" izz="{mass / 200}"/></inertial>'
        f"{shapes}</link>\n"
    )


def _shape(form, xyz="0 0 0", rpy="0 0 0"):
    return f'<collision><origin xyz="{xyz}" rpy="{rpy}"/><geometry><{form}/></geometry></collision>'


def _joint(name, parent, child, xyz, axis, lower=-2, upper=2, effort=40):
    return (
        f'<joint name="{name}" type="revolute"><parent link="{parent}"/><child link="{child}"/>'
        f'<origin xyz="{xyz}"/><axis xyz="{axis}"/>'
        f'<limit lower="{lower}" upper="{upper}" effort="{effort}" velocity="9"/></joint>\n'
    )


def _quadruped():
    """9 kg. Each leg is 0.15 m and 0.15 m, and ends in a ball of 0.018 m."""
    text = _link("trunk", 5, shapes=_shape('box size="0.3 0.1 0.06"'))
    for k, (x, y) in enumerate([(1, 1), (1, -1), (-1, 1), (-1, -1)]):
        rod = _shape('cylinder radius="0.01" length="0.1"', "0 0 -0.07")
        ball = _shape('sphere radius="0.018"', "0 0 -0.15")
        text += _link(f"a{k}", 0.3) + _link(f"b{k}", 0.5, "0 0 -0.07", rod)
        text += _link(f"c{k}", 0.2, "0 0 -0.07", ball)
        text += _joint(f"roll{k}", "trunk", f"a{k}", f"{0.17 * x} {0.06 * y} 0", "1 0 0", -1, 1)
        text += _joint(f"pitch{k}", f"a{k}", f"b{k}", f"0 {0.05 * y} 0", "0 1 0")
        text += _joint(f"knee{k}", f"b{k}", f"c{k}", "0 0 -0.15", "0 1 0", -2.5, 0)
    return f'<robot name="quadruped">\n{text}</robot>\n'


def _humanoid():
    """Its soles are 0.2 m by 0.08 m, 0.03 m ahead of the ankles. Each hand has two fingers."""
    text = _link("trunk", 12, "0 0 0.2", _shape('box size="0.12 0.2 0.3"', "0 0 0.25"))
    x, y, z, here = "1 0 0", "0 1 0", "0 0 1", "0 0 0"
    for side, s in (("p", 1), ("q", -1)):
        leg = [
            (f"0 {0.09 * s} 0", z),
            (here, x),
            (here, y),
            ("0 0 -0.3", y),
            ("0 0 -0.3", y),
            (here, x),
        ]
        arm = [(f"0 {0.18 * s} 0.35", y), (here, x), (here, z), ("0 0 -0.2", y), ("0 0 -0.2", z)]
        for limb, joints, mass in ((f"{side}l", leg, 1.0), (f"{side}a", arm, 0.4)):
            for k, (xyz, axis) in enumerate(joints):
                sole = _shape('box size="0.2 0.08 0.02"', "0.03 0 -0.04") if k == 5 else ""
                text += _link(f"{limb}{k}", mass, shapes=sole)
                ends = (-0.05, 2.4) if (joints, k) == (leg, 3) else (-2, 2)
                parent = f"{limb}{k - 1}" if k else "trunk"
                text += _joint(f"{limb}_{k}", parent, f"{limb}{k}", xyz, axis, *ends, effort=90)
        for k in range(2):
            finger = _shape('box size="0.01 0.01 0.04"', "0 0 -0.02")
            text += _link(f"{side}f{k}", 0.02, "0 0 -0.02", finger)
            text += _joint(f"{side}f_{k}", f"{side}a4", f"{side}f{k}", f"{k / 50} 0 -0.05", y)
    return f'<robot name="humanoid">\n{text}</robot>\n'


@pytest.fixture
def quadruped():
    return _quadruped()


@pytest.fixture
def humanoid():
    return _humanoid()


@pytest.fixture
def own_cache(tmp_path, monkeypatch):
    """An empty cache. Pairs of spheres are chosen from few postures, as these tests check none."""
    monkeypatch.setenv("SEIKO_DRAKE_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr("seiko_drake.robot.collision.pairs._SAMPLES", 10)


@pytest.fixture
def read(tmp_path):
    """`read(text, name, **keys)` writes a model file, and reads it with those description keys."""

    def read(text, name="robot.urdf", **keys):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return read_vendor(Node({"urdf": name} | keys, "robot.yaml"), tmp_path)

    return read


@pytest.fixture
def describe(tmp_path):
    """`describe(text, more)` writes the quadruped's model and a description with more lines."""

    def describe(text, more="", name="robot.urdf"):
        (tmp_path / name).write_text(text)
        feet = [
            f"  f{k}: {{body: c{k}, position: [0, 0, -0.15], kind: point, radius: 0.018, "
            "in_contact: true}\n"
            for k in range(4)
        ]
        path = tmp_path / "robot.yaml"
        posture = 'posture: {"pitch?": 0.7, "knee?": -1.4}'
        path.write_text(f"model: {name}\n{posture}\n{more}\neffectors:\n{''.join(feet)}")
        return path

    return describe
