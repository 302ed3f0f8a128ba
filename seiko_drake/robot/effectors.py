"""Effectors, and reading them from a description."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from seiko_drake.files import Node
from seiko_drake.robot.model_file.tree import pose_matrix

_CONTACT_KEYS = ("friction", "in_contact", "min_force", "max_force")
_KIND_KEYS = {
    "plane": ("half_size", "sole_half_size", *_CONTACT_KEYS),
    "point": ("radius", *_CONTACT_KEYS),
    "free": (),
}
_COMMON_KEYS = ("body", "kind", "position", "rpy_deg", "released")
_KEYS = (*_COMMON_KEYS, "radius", *_KIND_KEYS["plane"])
_LONGEST = 10.0  # m: a larger length is surely in other units

# An effector's keys, each with its own place, since some may come from a scenario.
Entry = tuple[Node, dict[str, Node]]


@dataclass(frozen=True)
class Effector:
    """A frame E that the operator commands, and that may bear on a surface."""

    name: str
    body: str
    position: tuple[float, float, float]
    """Centre of the sole or of the contact sphere, in the body's frame, m."""
    rpy_deg: tuple[float, float, float]
    """E's orientation in the body's frame. Its z axis is a sole's normal."""
    kind: Literal["plane", "point", "free"]
    """A `free` effector (a head, a pelvis) takes targets and never makes contact."""
    half_size: tuple[float, float]
    """Bounds of a plane's centre of pressure along E's x and y, m. Otherwise zero."""
    radius: float
    """A point's contact sphere, m. Otherwise zero."""
    friction: float
    in_contact: bool
    min_force: float
    """Least normal force of a loaded contact, N."""
    max_force: float
    sole_half_size: tuple[float, float] | None = None
    """Half sizes of the real sole, m, if the description gives them."""
    released: bool = False
    """Whether it starts with no target, and so moves with the body. Else it keeps its place."""

    @property
    def X_BE(self) -> np.ndarray:
        """E's pose in the body's frame, as a 4x4 matrix."""
        return pose_matrix(self.position, np.radians(self.rpy_deg).tolist())


def with_spares(
    overrides: Node, own: Node, spares: Node, in_use: Collection[str]
) -> list[tuple[str, Node]]:
    """The spare effectors that are asked for or `in_use`, and then the entries of `overrides`.

    `overrides` may be a list of names. An entry with a `body` is the user's own, and no spare.
    """
    spare, usual = dict(spares.items()), dict(own.items())
    if isinstance(overrides.value, list | tuple):
        names = {node.name([*spare, *usual], "effector") for node in overrides.elements()}
        in_use, overrides = {*in_use, *names}, Node(None)
    given = dict(overrides.items())
    wanted = {*in_use, *given} - {name for name, node in given.items() if "body" in node}
    used = [entry for entry in spare.items() if entry[0] in wanted - usual.keys()]
    # Until it is commanded, a spare one must not hold the body back.
    idle = [(name, Node({"released": True})) for name, _ in used]
    return [*idle, *used, *given.items()]


def effector_entries(own: Node, overrides: Sequence[tuple[str, Node]] = ()) -> dict[str, Entry]:
    """The description's effectors, with the keys and effectors of `overrides` laid over them."""
    entries: dict[str, Entry] = {}
    for name, node in [*own.items(), *overrides]:
        if not name.strip() or "::" in name or "/" in name:
            raise node.error("an effector's name must not be blank or hold '/' or '::'")
        keys = {key: value for key, value in node.mapping(_KEYS).items() if key in node}
        kept = entries[name][1] if name in entries else {}
        if "kind" in keys:
            fitting = _COMMON_KEYS + _KIND_KEYS[keys["kind"].name(_KIND_KEYS, "kind")]
            kept = {key: value for key, value in kept.items() if key in fitting}
        entries[name] = (node, kept | keys)
    return entries


def read_effector(name: str, entry: Entry, bodies: Collection[str], weight: float) -> Effector:
    """One effector. Default forces scale with the robot's `weight`, N."""
    node, keys = entry

    def value(key: str, default: object = None) -> Node:
        if key in keys:
            return keys[key]
        return node[key] if default is None else node.get(key, default)

    body = value("body").name(bodies, "body")
    kind = value("kind").name(_KIND_KEYS, "kind")
    for key, given in keys.items():
        # A false `in_contact` or a zero size is true of any kind.
        if key not in _COMMON_KEYS + _KIND_KEYS[kind] and given.plain() not in (0, [0, 0]):
            raise given.error(f"an effector of kind {kind!r} has no {key}; leave it out")

    half_size, sole_half_size, radius = (0.0, 0.0), None, 0.0
    if kind == "plane":
        half_size = value("half_size").vector(2, above=0, at_most=_LONGEST)
        if "sole_half_size" in keys:
            sole_half_size = keys["sole_half_size"].vector(2, above=0, at_most=_LONGEST)
            if sole_half_size[0] < half_size[0] or sole_half_size[1] < half_size[1]:
                raise keys["sole_half_size"].error(f"must be at least half_size, {[*half_size]}")
    elif kind == "point":
        radius = value("radius").number(above=0, at_most=_LONGEST)

    in_contact, friction, min_force, max_force = False, 0.0, 0.0, 0.0
    if kind != "free":
        in_contact = value("in_contact", False).boolean()
        friction = value("friction", 0.5).number(above=0)
        max_force = value("max_force", 2 * weight).number(above=0)
        usual = min((0.02 if in_contact else 0.005) * weight, max_force / 2)
        min_force = value("min_force", usual).number(at_least=0)
        if min_force >= max_force:
            raise value("min_force").error(f"must be below max_force, {max_force:.4g} N")
    return Effector(
        name=name,
        body=body,
        position=value("position", [0, 0, 0]).vector(3, at_least=-_LONGEST, at_most=_LONGEST),
        rpy_deg=value("rpy_deg", [0, 0, 0]).vector(3),
        kind=kind,  # type: ignore[arg-type]
        half_size=half_size,
        radius=radius,
        friction=friction,
        in_contact=in_contact,
        min_force=min_force,
        max_force=max_force,
        sole_half_size=sole_half_size,
        released=value("released", kind == "free").boolean(),
    )
