"""Applying a description's joint keys to a vendor's model, and mending what cannot be simulated."""

from __future__ import annotations

import logging
import math
from collections.abc import Collection, Iterator
from dataclasses import replace
from fnmatch import fnmatchcase

import numpy as np

from seiko_drake.files import Node, unknown_name
from seiko_drake.robot.model_file.tree import Joint, Link, Tree

_log = logging.getLogger("seiko_drake")
_DEFAULT_VELOCITY = {"revolute": 10.0, "prismatic": 1.0}  # rad/s and m/s
_TOLERATED = 0.1  # rad or m past a limit: a start from which the controller comes back
_TRACE_MASS = 1e-6  # kg: too light to show in the equilibrium
_TRACE_ARMATURE = 1e-3  # kg m² or kg


def mend(tree: Tree, description: Node) -> tuple[Tree, dict[str, float], np.ndarray]:
    """The model to simulate, the values of its locked joints, and the posture of the others."""
    joints = {joint.name: joint for joint in tree.moving}
    for name, entry in _by_joint(description.get("joint_limits"), tree, joints):
        joints[name] = _overridden(joints[name], entry)
    wanted = dict(_by_joint(description.get("posture"), tree, joints))
    locked = {
        name: _position(joints[name], entry)
        for name, entry in _by_joint(description.get("locked_joints"), tree, joints)
    }
    locked |= {n: j.lower for n, j in joints.items() if j.lower == j.upper and n not in locked}

    posture = {}
    for name, joint in joints.items():
        if name in locked or joint.mimic:
            continue
        joints[name] = _checked(joint, description)
        if name in wanted:
            posture[name] = _position(joint, wanted[name])
        else:
            posture[name] = min(max(0.0, joint.lower), joint.upper)
    if not posture:
        raise description["urdf"].error("the model has no joint left to move")
    locked |= _followers(joints, locked | posture, posture, description)

    mended = [
        joint.locked_at(locked[joint.name])
        if joint.name in locked
        else joints.get(joint.name, joint)
        for joint in tree.joints
    ]
    if not any(link.mass for link in tree.links):
        raise description["urdf"].error("the model has no mass; give its links an <inertial>")
    tree = _with_no_massless_limb(Tree(tuple(map(_valid_inertia, tree.links)), tuple(mended)))
    return tree, locked, np.array(list(posture.values()))


def _by_joint(node: Node, tree: Tree, moving: Collection[str]) -> Iterator[tuple[str, Node]]:
    """The entries of a mapping by joint name. A name may hold the wildcards * and ?."""
    for key, entry in node.items():
        names = [key] if key in moving else [name for name in moving if fnmatchcase(name, key)]
        if not names and all(joint.name != key for joint in tree.joints):
            hint = "; write decimals with a point" if key.isdigit() else ""
            raise entry.error(unknown_name("joint", key, moving) + hint)
        if not names and entry.value != 0:
            raise entry.error(f"{key!r} is a fixed joint in the model; leave it out")
        yield from ((name, entry) for name in names)


def _overridden(joint: Joint, entry: Node) -> Joint:
    entry.mapping(["position", "velocity", "effort", "damping", "friction", "armature"])
    if "position" in entry:
        lower, upper = entry["position"].vector(2)
        if lower >= upper:
            raise entry["position"].error("must be [lower, upper], with lower below upper")
        joint = replace(joint, lower=lower, upper=upper)
    if "velocity" in entry:
        joint = replace(joint, velocity=entry["velocity"].number(above=0))
    if "effort" in entry:
        joint = replace(joint, effort=entry["effort"].number(above=0))
    return replace(
        joint,
        damping=entry.get("damping", joint.damping).number(at_least=0),
        friction=entry.get("friction", joint.friction).number(at_least=0),
        armature=entry.get("armature", joint.armature).number(at_least=0),
    )


def _position(joint: Joint, entry: Node) -> float:
    value = entry.number()
    excess = max(joint.lower - value, value - joint.upper)
    if excess > 1e-9 and joint.lower <= joint.upper:
        problem = (
            f"{value:g} is outside the limits of {joint.name!r}, "
            f"[{joint.lower:.4g}, {joint.upper:.4g}] {'m' if joint.kind == 'prismatic' else 'rad'}"
        )
        if excess > _TOLERATED:
            raise entry.error(f"{problem}; give a value within them")
        _log.warning("%s: %s", entry.where, problem)
    return value


def _checked(joint: Joint, description: Node) -> Joint:
    name, model = joint.name, description["urdf"]
    lock = f"weld it with `locked_joints: {{{name}: 0}}`"
    if joint.kind not in _DEFAULT_VELOCITY:
        raise model.error(f"joint {name!r} is of the unsupported type {joint.kind!r}; {lock}")
    if joint.lower > joint.upper:
        raise model.error(
            f"the lower limit of joint {name!r} is above its upper; "
            f"give `joint_limits: {{{name}: {{position: [LOWER, UPPER]}}}}`"
        )
    if not 0 < joint.effort < math.inf:
        raise model.error(
            f"joint {name!r} has no effort limit in the model; give it one with "
            f"`joint_limits: {{{name}: {{effort: VALUE}}}}`, or {lock}"
        )
    if not 0 < joint.velocity < math.inf:
        return replace(joint, velocity=_DEFAULT_VELOCITY[joint.kind])
    return joint


def _followers(
    joints: dict[str, Joint], known: dict[str, float], moving: Collection[str], description: Node
) -> dict[str, float]:
    """Where each mimic joint is welded: at the value that its leader gives it."""
    values = {}
    for name in (name for name in joints if name not in known):
        gain, value, leader, seen = 1.0, 0.0, name, set()
        while leader in joints and leader not in known and (mimic := joints[leader].mimic):
            if leader in seen:
                raise description["urdf"].error(f"joint {name!r} mimics itself; lock it")
            seen.add(leader)
            leader, gain, value = mimic[0], gain * mimic[1], value + gain * mimic[2]
        values[name] = value + gain * known.get(leader, 0.0)
    loose = [name for name in values if (m := joints[name].mimic) and m[0] in moving]
    if loose:
        _log.warning(
            "%s: %d mimic joint(s), such as %r, are welded and will not follow their leader. "
            "Put the leader in `locked_joints`.",
            *(description.source, len(loose), loose[0]),
        )
    return values


def _valid_inertia(link: Link) -> Link:
    """The link with principal moments that a real body can have. Mass and centre stay."""
    if link.mass == 0:
        return replace(link, inertia=np.zeros((3, 3)))
    moments, axes = np.linalg.eigh(link.inertia)
    if moments[0] > 1e-9 * moments[2] > 0 and moments[0] + moments[1] >= moments[2] * (1 + 1e-9):
        return link
    moments = np.maximum(moments, max(link.mass * 1e-6, moments[2] * 1e-6))
    moments[:2] += max(0.0, moments[2] * (1 + 1e-6) - moments[0] - moments[1]) / 2
    return replace(link, inertia=axes @ np.diag(moments) @ axes.T)


def _with_no_massless_limb(tree: Tree) -> Tree:
    """Gives inertia to each joint that moves nothing, which would make the mass matrix singular."""
    carried = {link.name: link.mass for link in tree.links}
    for joint in reversed(tree.joints):
        carried[joint.parent] += carried[joint.child]
    empty = {joint.child for joint in tree.moving if carried[joint.child] < _TRACE_MASS}
    links = tuple(
        replace(link, mass=_TRACE_MASS, inertia=np.eye(3) * _TRACE_MASS * 1e-4)
        if link.name in empty
        else link
        for link in tree.links
    )
    joints = tuple(
        replace(joint, armature=joint.armature or _TRACE_ARMATURE)
        if joint.child in empty
        else joint
        for joint in tree.joints
    )
    return Tree(links, joints)
