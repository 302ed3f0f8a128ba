"""Merging welded links into their parents.

Vendor files weld many links together (Valkyrie has three times as many as joints), and Drake pays
for each one in every call. Merging them changes no motion.
"""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from seiko_drake.robot.model_file.tree import Link, Tree

Hosts = dict[str, tuple[str, np.ndarray]]
"""For each link B before the merging, the link H that holds it now, and X_HB."""


def fuse(tree: Tree, keep: Collection[str] = ()) -> tuple[Tree, Hosts]:
    """The tree without the welded links that are not in `keep`, and without shapes."""
    hosts, joints = {tree.root: (tree.root, np.eye(4))}, []
    for joint in tree.joints:
        host, X_HP = hosts[joint.parent]
        if joint.kind == "fixed" and joint.child not in keep:
            hosts[joint.child] = host, X_HP @ joint.X_PF @ np.linalg.inv(joint.X_CM)
        else:
            hosts[joint.child] = joint.child, np.eye(4)
            joints.append(replace(joint, parent=host, X_PF=X_HP @ joint.X_PF))
    members: dict[str, list[tuple[Link, np.ndarray]]] = {}
    for link in tree.links:
        host, X_HB = hosts[link.name]
        members.setdefault(host, []).append((link, X_HB))
    return Tree(tuple(_merge(*entry) for entry in members.items()), tuple(joints)), hosts


def _merge(name: str, members: list[tuple[Link, np.ndarray]]) -> Link:
    masses = np.array([link.mass for link, _ in members])
    centres = np.array([X[:3, :3] @ link.com + X[:3, 3] for link, X in members])
    com = masses @ centres / (masses.sum() or 1.0)
    inertia = np.zeros((3, 3))
    for (link, X), arm in zip(members, centres - com, strict=True):
        inertia += X[:3, :3] @ link.inertia @ X[:3, :3].T
        inertia += link.mass * (arm @ arm * np.eye(3) - np.outer(arm, arm))
    return Link(name, float(masses.sum()), com, inertia)
