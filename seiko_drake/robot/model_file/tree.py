"""A vendor's model as plain data, whatever format it came in. Poses are 4x4 matrices."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
from pydrake.math import RigidTransform, RollPitchYaw

from seiko_drake.errors import InputError

GREY = (0.7, 0.7, 0.7, 1.0)
_LEAST_SPAN = 0.1  # m, for a model whose frames all but coincide


def pose_matrix(xyz: Sequence[float], rpy: Sequence[float]) -> np.ndarray:
    """The pose at `xyz` (m) with roll, pitch and yaw `rpy` (rad)."""
    return RigidTransform(RollPitchYaw(np.array(rpy)), np.array(xyz)).GetAsMatrix4()


@dataclass(frozen=True, eq=False)
class Shape:
    """A visual or collision shape G on a link B."""

    kind: Literal["box", "sphere", "cylinder", "capsule", "ellipsoid", "mesh"]
    size: tuple[float, ...]
    """A box's sides, (radius,), (radius, length), an ellipsoid's radii, or a mesh's scales."""
    X_BG: np.ndarray
    rgba: tuple[float, ...] = GREY
    file: str = ""
    """A mesh's address as the vendor wrote it, and its path once the model is read."""


class UnusableMesh(Exception):
    """Its text says what is wrong with a mesh file, and the mend."""


@dataclass(frozen=True, eq=False)
class Link:
    name: str
    mass: float
    com: np.ndarray
    inertia: np.ndarray
    """About the centre of mass, in the link's axes."""
    visuals: tuple[Shape, ...] = ()
    collisions: tuple[Shape, ...] = ()


@dataclass(frozen=True, eq=False)
class Joint:
    """Moves a frame M on the child C relative to a frame F on the parent P."""

    name: str
    kind: str
    """`fixed`, `revolute` or `prismatic`. Any other kind has to be locked."""
    parent: str
    child: str
    X_PF: np.ndarray
    X_CM: np.ndarray = field(default_factory=lambda: np.eye(4))
    axis: np.ndarray = field(default_factory=lambda: np.array([1.0, 0, 0]))
    lower: float = -np.inf
    upper: float = np.inf
    velocity: float = 0.0
    """Zero if the vendor gives none; so is `effort`."""
    effort: float = 0.0
    damping: float = 0.0
    armature: float = 0.0
    mimic: tuple[str, float, float] | None = None
    """The leading joint, the multiplier and the offset."""
    friction: float = 0.0
    """Dry, N·m or N."""
    keyframe: float | None = None
    """The position that the model itself gives the joint, if it does."""

    def locked_at(self, value: float) -> Joint:
        """This joint as a weld."""
        return replace(self, kind="fixed", X_PF=self.X_PF @ self._X_FM(value), mimic=None)

    def X_PC(self, value: float) -> np.ndarray:
        """The child's pose in the parent's frame, with the joint at `value`."""
        return self.X_PF @ self._X_FM(value) @ np.linalg.inv(self.X_CM)

    def _X_FM(self, value: float) -> np.ndarray:
        X_FM = np.eye(4)
        if self.kind == "prismatic":
            X_FM[:3, 3] = value * self.axis
        elif self.kind == "revolute":
            K = np.cross(np.eye(3), self.axis)
            X_FM[:3, :3] += np.sin(value) * K + (1 - np.cos(value)) * K @ K
        return X_FM


@dataclass(frozen=True, eq=False)
class Tree:
    """Links and joints, parents before children."""

    links: tuple[Link, ...]
    joints: tuple[Joint, ...]
    base_rpy: tuple[float, ...] = (0.0, 0.0, 0.0)
    """The orientation that the model itself gives the root link, rad."""

    @property
    def root(self) -> str:
        return self.links[0].name

    @property
    def moving(self) -> list[Joint]:
        return [joint for joint in self.joints if joint.kind != "fixed"]

    def poses(self, positions: Mapping[str, float]) -> dict[str, np.ndarray]:
        """Each link's pose in the root's frame. A joint that is not named is at zero."""
        poses = {self.root: np.eye(4)}
        for joint in self.joints:
            poses[joint.child] = poses[joint.parent] @ joint.X_PC(positions.get(joint.name, 0.0))
        return poses

    def span(self) -> float:
        """The diagonal of the box around all the links' frames and centres of mass, m."""
        poses = self.poses({})
        points = [poses[k.name] @ [*p, 1] for k in self.links for p in (k.com, np.zeros(3))]
        return max(float(np.linalg.norm(np.ptp(points, axis=0))), _LEAST_SPAN)

    def chains(self) -> dict[str, tuple[Joint, ...]]:
        """For each link, the moving joints from the root down to it."""
        chains: dict[str, tuple[Joint, ...]] = {self.root: ()}
        for joint in self.joints:
            chains[joint.child] = chains[joint.parent] + (() if joint.kind == "fixed" else (joint,))
        return chains


def make_tree(links: list[Link], joints: list[Joint], source: str) -> Tree:
    """Orders a model depth first, as Drake orders positions, and frees it from any `world`."""
    by_name = {link.name: link for link in links if link.name != "world"}
    below: dict[str, list[Joint]] = {name: [] for name in by_name}
    roots = dict(by_name)
    for joint in joints:
        if joint.parent == "world":
            continue
        if joint.child == joint.parent or roots.pop(joint.child, None) is None:
            raise InputError(
                f"{source}: joint {joint.name!r} closes a loop; the model must be a tree"
            )
        below[joint.parent].append(joint)
    if len(roots) != 1:
        found = ", ".join(list(roots)[:6]) or "none"
        raise InputError(f"{source}: the model must have one root link, but has: {found}")

    root = next(iter(roots))
    ordered: list[Joint] = []
    stack = below[root][::-1]
    while stack:
        ordered.append(stack.pop())
        stack += below[ordered[-1].child][::-1]
    if len(ordered) + 1 < len(by_name):
        raise InputError(f"{source}: some links form a loop apart from {root!r}; join them to it")
    return Tree((by_name[root], *(by_name[joint.child] for joint in ordered)), tuple(ordered))
