import functools

import numpy as np
import pytest

from seiko_drake import load_robot

_LINK = """<link name="{name}"><inertial><origin xyz="0.02 0.01 -0.1"/><mass value="{mass}"/>
<inertia ixx="0.03" iyy="0.03" izz="0.02" ixy="0" ixz="0" iyz="0"/></inertial></link>"""
_JOINT = """<joint name="{child}" type="{kind}"><parent link="{parent}"/><child link="{child}"/>
<origin xyz="{xyz}" rpy="0 0 0"/><axis xyz="{axis}"/>
<limit lower="-1" upper="1" effort="200" velocity="5"/></joint>"""


@pytest.fixture(scope="session")
def robots(tmp_path_factory):
    """Shipped robots by name, and `stilts`: four telescopic legs, and a tail with no effector."""
    folder = tmp_path_factory.mktemp("stilts")
    parts, feet = [_LINK.format(name="trunk", mass=8)], []

    def attach(parent, child, kind, xyz, axis):
        parts.append(_LINK.format(name=child, mass=0.5))
        parts.append(_JOINT.format(parent=parent, child=child, kind=kind, xyz=xyz, axis=axis))

    for k, (x, y) in enumerate([(0.3, 0.2), (0.3, -0.2), (-0.3, 0.2), (-0.3, -0.2)]):
        attach("trunk", f"hip{k}", "revolute", f"{x} {y} 0", "1 0 0")
        attach(f"hip{k}", f"thigh{k}", "revolute", "0 0 -0.05", "0 1 0")
        attach(f"thigh{k}", f"shin{k}", "prismatic", "0 0 -0.2", "0 0 1")
        feet.append(
            f"  foot{k}: {{body: shin{k}, position: [0, 0, -0.2], kind: point, radius: 0.02,"
            " friction: 0.5, in_contact: true}"
        )
    attach("trunk", "boom", "prismatic", "-0.4 0 0.2", "1 0 0")
    attach("boom", "tail", "revolute", "-0.1 0 0", "0 1 0")
    (folder / "stilts.urdf").write_text(f'<robot name="stilts">{"".join(parts)}</robot>')
    (folder / "stilts.yaml").write_text("urdf: stilts.urdf\neffectors:\n" + "\n".join(feet))
    return functools.cache(
        lambda name: load_robot(folder / "stilts.yaml" if name == "stilts" else name)
    )


@pytest.fixture
def random_posture():
    def draw(robot, rng):
        q = robot.q_nominal + rng.normal(scale=0.4, size=len(robot.q_nominal))
        q[:4] /= np.linalg.norm(q[:4])
        return q

    return draw
