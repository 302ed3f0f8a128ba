"""A vendor's model as plain data, whatever format it came in. Poses are 4x4 matrices."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
from pydrake.math import RigidTransform, RollPitchYaw

from seiko_drake.errors import InputError

GREY = (0.7, 0.7, 0.7, 1.0)


def pose_matrix(xyz: Sequence[float], rpy: Sequence[float]) -> np.ndarray:
    """The pose at `xyz` (m) with roll, pitch and yaw `rpy` (rad)."""
    return RigidTransform(RollPitchYaw(np.array(rpy)), np.array(xyz)).GetAsMatrix4()


@dataclass(frozen=True, eq=False)
class Shape:
    """A visual or collision shape G on a link B."""

    kind: Literal["box", "sphere", "cylinder", "capsule", "mesh"]
    size: tuple[float, ...]
    """A box's sides, (radius,), (radius, length), or a mesh's three scales."""
    X_BG: np.ndarray
    rgba: tuple[float, ...] = GREY
    file: str = ""
    """A mesh's address as the vendor wrote it, and its path once the model is read."""


def shape_size(
    kind: str, numbers: Callable[..., tuple[float, ...]], absent: float
) -> tuple[float, ...]:
    """`Shape.size`, read by `numbers(key, *defaults)`. Empty for a flat or an unknown shape."""
    if kind == "mesh":
        scale = numbers("scale", 1, 1, 1)
        return scale if all(scale) else ()  # a negative one mirrors
    size: tuple[float, ...] = ()
    if kind == "box":
        size = numbers("size", absent, absent, absent)
    elif kind == "sphere":
        size = numbers("radius", absent)
    elif kind in ("cylinder", "capsule"):
        size = numbers("radius", absent) + numbers("length", absent)
    return size if all(length > 0 for length in size) else ()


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

    def locked_at(self, value: float) -> Joint:
        """This joint as a weld."""
        X_FM = RigidTransform().GetAsMatrix4()
        if self.kind == "prismatic":
            X_FM[:3, 3] = value * self.axis
        elif self.kind == "revolute":
            K = np.cross(np.eye(3), self.axis)
            X_FM[:3, :3] += np.sin(value) * K + (1 - np.cos(value)) * K @ K
        return replace(self, kind="fixed", X_PF=self.X_PF @ X_FM, mimic=None)


@dataclass(frozen=True, eq=False)
class Tree:
    """Links and joints, parents before children."""

    links: tuple[Link, ...]
    joints: tuple[Joint, ...]

    @property
    def root(self) -> str:
        return self.links[0].name

    @property
    def moving(self) -> list[Joint]:
        return [joint for joint in self.joints if joint.kind != "fixed"]

    def chains(self) -> dict[str, tuple[Joint, ...]]:
        """For each link, the moving joints from the root down to it."""
        chains: dict[str, tuple[Joint, ...]] = {self.root: ()}
        for joint in self.joints:
            chains[joint.child] = chains[joint.parent] + (() if joint.kind == "fixed" else (joint,))
        return chains


def make_tree(links: list[Link], joints: list[Joint], source: str) -> Tree:
    """Orders a model depth first, as Drake orders positions, and frees it from any `world`."""
    for what, names in (("link", [x.name for x in links]), ("joint", [x.name for x in joints])):
        if len(set(names)) < len(names):
            twice = next(name for name in names if names.count(name) > 1)
            raise InputError(f"{source}: two {what}s are named {twice!r}; rename one")
    by_name = {link.name: link for link in links if link.name != "world"}
    below: dict[str, list[Joint]] = {name: [] for name in by_name}
    roots = dict(by_name)
    for joint in joints:
        if joint.parent == "world":
            continue
        for name in (joint.parent, joint.child):
            if name not in by_name:
                raise InputError(f"{source}: joint {joint.name!r} names no link: {name!r}")
        if roots.pop(joint.child, None) is None:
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
