"""Applying a description's joint keys to a vendor's model, and mending what cannot be simulated."""

from __future__ import annotations

import logging
import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase

import numpy as np

from seiko_drake.files import Node, unknown_name
from seiko_drake.robot.model_file.tree import Joint, Tree
from seiko_drake.robot.model_file.vendor import model_key

_log = logging.getLogger("seiko_drake")
_DEFAULT_VELOCITY = {"revolute": 10.0, "prismatic": 1.0}  # rad/s and m/s
_TOLERATED = 0.1  # rad or m past a limit: a start from which the controller comes back
_TRACE_MASS = 1e-6  # kg: too light to show in the equilibrium
_TRACE_ARMATURE = 1e-3  # kg m² or kg

Mimic = tuple[str, float, float]
Strokes = dict[str, tuple[str, list[float]]]
"""By joint: its gripper, and where it is when that is open and closed."""


@dataclass(frozen=True, eq=False)
class Finger:
    """A gripper's joint, and its positions at the grips 0 and 1."""

    joint: Joint
    """If it is a mimic, its leader is none."""
    open: float
    closed: float


def mend(
    tree: Tree, description: Node, stored: bool = False
) -> tuple[Tree, dict[str, float], np.ndarray, dict[str, list[Finger]]]:
    """The model to control, the values of its locked joints, and the posture of the others.

    Last come the joints of each gripper, which are among the locked ones.
    """
    model = model_key(description)
    tree = without_anchor(tree, [key for key, _ in description.get("locked_joints").items()])
    joints = {joint.name: joint for joint in tree.moving}
    for name, entry in _by_joint(description.get("joint_limits"), tree, joints):
        joints[name] = _overridden(joints[name], entry)
    wanted = dict(_by_joint(description.get("posture"), tree, joints))
    locked = {
        name: _position(joints[name], entry)
        for name, entry in _by_joint(description.get("locked_joints"), tree, joints)
    }
    stuck = {n: j.lower for n, j in joints.items() if j.lower == j.upper and n not in locked}
    locked |= stuck
    strokes = _strokes(description.get("grippers"), tree, joints)
    # A wildcard that locks a hand must not leave its mimics behind.
    locked = {n: x for n, x in locked.items() if not ((m := joints[n].mimic) and m[0] in strokes)}
    locked |= {name: ends[0] for name, (_, ends) in strokes.items()}

    posture = {}
    for name, joint in joints.items():
        if name in locked or joint.mimic:
            continue
        joints[name] = _checked(joint, model)
        if name in wanted:
            posture[name] = _position(joint, wanted[name])
        else:
            posture[name] = min(max(joint.keyframe or 0.0, joint.lower), joint.upper)
    if stuck:
        name = next(iter(stuck))
        problem = (
            f"the lower and upper limits of {len(stuck)} joint(s), such as {name!r}, are equal, "
            f"which welds them. Give `joint_limits: {{{name}: {{position: [LOWER, UPPER]}}}}`"
        )
        if not posture:
            raise model.error(f"no joint is left to move: {problem}")
        _log.warning("%s: %s, or put them in `locked_joints`.", model.where, problem)
    if not posture:
        raise model.error("the model has no joint left to move")
    followers = _followers(tree, joints, locked | posture, posture, model, stored)
    known = locked | posture
    locked |= {
        name: gain * known.get(k, 0.0) + offset for name, (k, gain, offset) in followers.items()
    }
    for name, entry in description.get("posture").items():
        if name in locked and entry.number() != locked[name]:
            _log.warning("%s: the joint is welded at %g; leave it out", entry.where, locked[name])

    mended = [
        joint.locked_at(locked[joint.name])
        if joint.name in locked
        else joints.get(joint.name, joint)
        for joint in tree.joints
    ]
    if not any(link.mass for link in tree.links):
        raise model.error("the model has no mass; give its links an <inertial>")
    tree = _with_no_massless_limb(replace(tree, joints=tuple(mended)))
    fingers = _fingers(joints, strokes, followers, model)
    return tree, locked, np.array(list(posture.values())), fingers


def without_anchor(tree: Tree, locked: Collection[str] = ()) -> Tree:
    """Takes off massless links from which the robot hangs by a floating joint, as from `world`."""
    for k, joint in enumerate(tree.joints):
        is_alone = sum(other.parent == joint.parent for other in tree.joints) == 1
        if tree.links[k].mass or not is_alone or any(fnmatchcase(joint.name, n) for n in locked):
            break
        if joint.kind == "floating":
            return replace(tree, links=tree.links[k + 1 :], joints=tree.joints[k + 1 :])
        if joint.kind != "fixed":
            break
    return tree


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


def _checked(joint: Joint, model: Node) -> Joint:
    name = joint.name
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
        _log.info("joint %r has no velocity limit, and gets the default", name)
        return replace(joint, velocity=_DEFAULT_VELOCITY[joint.kind])
    return joint


def _followers(
    tree: Tree,
    joints: dict[str, Joint],
    known: dict[str, float],
    moving: Collection[str],
    model: Node,
    stored: bool,
) -> dict[str, Mimic]:
    """How each mimic joint follows a joint that is `known`, through any others between."""
    values = {}
    for name in (name for name in joints if name not in known):
        gain, value, leader, seen = 1.0, 0.0, name, set()
        while leader in joints and leader not in known and (mimic := joints[leader].mimic):
            if leader in seen:
                raise model.error(f"joint {name!r} mimics itself; lock it")
            seen.add(leader)
            leader, gain, value = mimic[0], gain * mimic[1], value + gain * mimic[2]
        if all(joint.name != leader for joint in tree.joints) and not stored:
            raise model.error(
                f"joint {name!r} mimics an {unknown_name('joint', leader, joints)}; "
                f"correct the model, or give `locked_joints: {{{name}: 0}}`"
            )
        values[name] = leader, gain, value
    loose = [name for name in values if (m := joints[name].mimic) and m[0] in moving]
    if loose:
        _log.warning(
            "%s: %d mimic joint(s), such as %r, are welded and will not follow their leader. "
            "Put the leader in `locked_joints`, or in a gripper.",
            *(model.source, len(loose), loose[0]),
        )
    return values


def _strokes(grippers: Node, tree: Tree, joints: dict[str, Joint]) -> Strokes:
    strokes: Strokes = {}
    for gripper, entry in grippers.items():
        listed = entry.mapping(["joints", "max_force", "max_pull"])["joints"]
        for name, ends in _by_joint(listed, tree, joints):
            ends.vector(2)
            if (mimic := joints[name].mimic) and name in listed:
                raise ends.error(f"{name} mimics {mimic[0]}, and follows by itself; leave it out")
            if strokes.get(name, (gripper,))[0] != gripper:
                raise ends.error(f"{name} is in the gripper of {strokes[name][0]} too")
            if not mimic:
                strokes[name] = gripper, [_position(joints[name], end) for end in ends.elements()]
        if not any(own == gripper and a != b for own, (a, b) in strokes.values()):
            raise listed.error("none moves; give `JOINT: [OPEN, CLOSED]`")
    return strokes


def _fingers(
    joints: dict[str, Joint], strokes: Strokes, followers: dict[str, Mimic], model: Node
) -> dict[str, list[Finger]]:
    fingers: dict[str, list[Finger]] = {}
    for name, joint in joints.items():
        leader, gain, offset = followers.get(name, (name, 1.0, 0.0))
        if leader in strokes:
            gripper, ends = strokes[leader]
            # A mimic needs no motor, and limits of its own could only fight the coupler.
            own = _checked(joint if leader == name else replace(joint, effort=1.0), model)
            if leader != name:
                own = replace(own, mimic=followers[name], lower=-math.inf, upper=math.inf)
            finger = Finger(own, *(gain * end + offset for end in ends))
            fingers.setdefault(gripper, []).append(finger)
    return fingers


def _with_no_massless_limb(tree: Tree) -> Tree:
    """Gives inertia to each joint that moves nothing, which would make the mass matrix singular."""
    carried = {link.name: link.mass for link in tree.links}
    for joint in reversed(tree.joints):
        carried[joint.parent] += carried[joint.child]
    empty = {joint.child for joint in tree.moving if carried[joint.child] < _TRACE_MASS}
    for name in sorted(empty):
        _log.info("link %r moves and has no mass, and gets a trace", name)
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
    return replace(tree, links=links, joints=joints)
