"""Writes a robot as the URDF that the peers are given: the same joints and masses, no meshes."""

from __future__ import annotations

import numpy as np
from pydrake.math import RollPitchYaw, RotationMatrix

from seiko_drake import Robot
from seiko_drake.robot.model_file.fuse import fuse


def _words(values: object) -> str:
    return " ".join(repr(float(value)) for value in np.ravel(values))


def _joint(name: str, kind: str, parent: str, child: str, X: np.ndarray, more: str = "") -> str:
    rpy = RollPitchYaw(RotationMatrix(X[:3, :3])).vector()
    return (
        f'<joint name="{name}" type="{kind}"><parent link="{parent}"/><child link="{child}"/>'
        f'<origin xyz="{_words(X[:3, 3])}" rpy="{_words(rpy)}"/>{more}</joint>'
    )


def peer_urdf(robot: Robot) -> str:
    """Each effector is a link of its own name."""
    tree, hosts = fuse(robot.tree)
    parts = []
    for link in tree.links:
        inertia = " ".join(
            f'i{"xyz"[i]}{"xyz"[j]}="{float(link.inertia[i, j])!r}"'
            for i, j in zip(*np.triu_indices(3), strict=True)
        )
        parts.append(
            f'<link name="{link.name}"><inertial><origin xyz="{_words(link.com)}"/>'
            f'<mass value="{link.mass!r}"/><inertia {inertia}/></inertial></link>'
        )
    for joint in tree.joints:
        more = (
            f'<axis xyz="{_words(joint.axis)}"/><limit lower="{joint.lower}" '
            f'upper="{joint.upper}" effort="{joint.effort}" velocity="{joint.velocity}"/>'
        )
        parts.append(_joint(joint.name, joint.kind, joint.parent, joint.child, joint.X_PF, more))
    for effector in robot.effectors:
        host, X_HB = hosts[effector.body]
        parts.append(f'<link name="{effector.name}"/>')
        parts.append(
            _joint(f"{effector.name}_weld", "fixed", host, effector.name, X_HB @ effector.X_BE)
        )
    return f'<robot name="{robot.name}">{"".join(parts)}</robot>'
