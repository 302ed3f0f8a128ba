"""From a model to the keys of a description, with a reason for each."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from pydrake.math import RollPitchYaw, RotationMatrix

from seiko_drake.errors import InputError
from seiko_drake.robot.efforts import placeholder_efforts, spoken_effort
from seiko_drake.robot.guess.contacts import Contact, find_sole, find_tip, find_wheel
from seiko_drake.robot.guess.grippers import find_gripper
from seiko_drake.robot.guess.limbs import (
    Anatomy,
    Limb,
    are_even,
    find_forward,
    find_legs,
    nearest_axis,
)
from seiko_drake.robot.guess.posture import Poser, room, rounded
from seiko_drake.robot.guess.srdf import srdf_posture
from seiko_drake.robot.model import GRAVITY
from seiko_drake.robot.model_file.mend import without_anchor
from seiko_drake.robot.model_file.solids import Solids
from seiko_drake.robot.model_file.tree import Joint, Tree
from seiko_drake.robot.model_file.vendor import Vendor

_ANKLE = 0.3  # of a leg's length: a last joint that is lower than this is an ankle
_ARM = 0.35  # of a leg's length: a shorter limb is a neck or a tail
_TOES = 0.01  # of a leg's length: a sole this far ahead of its ankle shows which way is forward
_LEG_LEVER = 0.4  # of a leg's length: at this lever, a guessed motor holds the whole weight
_ARM_RESERVE = 3.0  # times the torque that holds a limb out level
_FINGER_FORCE = 0.05  # of the weight
_MADE_UP = "efforts that the model lacks are made up from the weight: give the real ones"
_ORDER = (
    "base_rpy_deg",
    "imu",
    "effectors",
    "grippers",
    "posture",
    "locked_joints",
    "joint_limits",
)


@dataclass
class Guess:
    """A description's keys, in groups that each get a line, and why they are so."""

    groups: dict[str, list[Any]] = field(default_factory=dict)
    reasons: dict[str, list[str]] = field(default_factory=dict)

    def add(self, key: str, group: Any, reason: str = "") -> None:
        if group:
            self.groups.setdefault(key, []).append(group)
            if reason and reason not in self.reasons.setdefault(key, []):
                self.reasons[key].append(reason)

    def data(self) -> dict[str, Any]:
        """The keys, as a description has them."""
        data: dict[str, Any] = {}
        for key in filter(self.groups.__contains__, _ORDER):
            if key == "base_rpy_deg":
                (data[key],) = self.groups[key]
                continue
            entries = data[key] = {}
            for name, value in (item for group in self.groups[key] for item in group.items()):
                entries[name] = entries.get(name, {}) | value if isinstance(value, dict) else value
        return data


def guess(vendor: Vendor) -> Guess:
    """Raises `InputError` if the model has no legs to be found."""
    found, tree = Guess(), without_anchor(vendor.tree)
    if not any(link.mass for link in tree.links):
        raise InputError(f"{vendor.path}: the model has no mass; give its links an <inertial>")
    given = {joint.name: joint.keyframe for joint in tree.moving if joint.keyframe is not None}
    source = "the model's keyframe"
    if not given:
        given, source = srdf_posture(vendor.path, [joint.name for joint in tree.moving])
    whole = _with_ranges(tree, found)
    tree = _without_fingers(whole, given, found)
    # A sole is level at the vendor's posture, or else at zero, even if that is past a limit.
    reference = {joint.name: given.get(joint.name, 0.0) for joint in tree.moving}
    R_usual = RollPitchYaw(np.array(tree.base_rpy)).ToRotationMatrix().matrix()
    legs, up = find_legs(Anatomy(tree, reference).limbs, R_usual[2])
    if legs and any(given.values()) and not are_even(legs, up):
        found.reasons["posture"] = [f"{source} is not used, since its feet are uneven"]
        given, reference = {}, dict.fromkeys(reference, 0.0)
        legs, up = find_legs(Anatomy(tree, reference).limbs, R_usual[2])
    if not legs:
        raise InputError(
            f"{vendor.path}: this is a model, not a description, and `seiko-drake init` finds no "
            "legs in it to guess one from: no two limbs of two or more joints are alike. Write a "
            "description that names it under `urdf`"
        )
    forward = find_forward(legs, up, nearest_axis(R_usual[0]))
    tree, wheels = _without_wheels_and_toes(tree, legs, up, reference, found)
    hips = [leg.joints[0].name for leg in legs]
    tree = _without_spinners(tree, hips, found)
    tree = _without_jaws(tree, hips, reference, found)
    tree = _without_placeholders(tree, legs[0].length, found)

    anatomy = Anatomy(tree, reference)
    legs = [limb for limb in anatomy.limbs if limb.joints[0].name in hips]
    ends = _Ends(tree, reference, wheels)
    feet = {leg: ends.foot(leg, len(legs), _upright(forward, up)) for leg in legs}
    if np.mean([ends.toes(leg, foot) @ forward for leg, foot in feet.items()]) < -_TOES:
        forward = -forward
        feet = {leg: ends.foot(leg, len(legs), _upright(forward, up)) for leg in legs}
    R_WB = _upright(forward, up)
    if not np.allclose(R_WB, R_usual, atol=1e-4):
        reason = f"in the root link, {_axis(up)} is up and {_axis(forward)} is forward"
        found.add("base_rpy_deg", _degrees(R_WB), reason)
    hands = {
        limb: ends.tip(limb)
        for limb in anatomy.limbs
        if limb not in legs and _is_arm(limb, legs, anatomy.limbs)
    }

    poser = _posed(anatomy, R_WB, feet, hands, given, source, found)
    _add_efforts(anatomy, legs, found)
    for what, contacts in (("foot", feet), ("hand", hands)):
        places = np.array([poser.place(contact)[:2, 3] for contact in contacts.values()])
        named = zip(_names(what, places), contacts.values(), strict=True)
        for name, contact in sorted(named, key=lambda pair: (pair[0][1] == "h", pair[0])):
            entry = _effector(contact) | ({"in_contact": True} if what == "foot" else {})
            found.add("effectors", {name: entry}, f"each {what} is {contact.source}")
            if what == "hand":
                _add_gripper(whole, name, contact.link, found)
    imus = [name for name, chain in tree.chains().items() if "imu" in name.lower() and not chain]
    if imus:  # in MJCF, a sensor is at a site
        body = f"{imus[0]} site" if f"{imus[0]} site" in imus else imus[0]
        found.add("imu", {"body": body}, "the IMU is the link that is named so")
    return found


def _welded(tree: Tree, values: Mapping[str, float]) -> Tree:
    joints = (j.locked_at(values[j.name]) if j.name in values else j for j in tree.joints)
    return replace(tree, joints=tuple(joints))


def _lock(
    tree: Tree, joints: Sequence[Joint], given: Mapping[str, float], found: Guess, reason: str
) -> Tree:
    values = {j.name: min(max(given.get(j.name, 0.0), j.lower), j.upper) for j in joints}
    found.add("locked_joints", values, reason)
    return _welded(tree, values)


def _with_ranges(tree: Tree, found: Guess) -> Tree:
    """CAD exporters leave every limit at zero, and people swap the two."""
    moving = [joint for joint in tree.moving if math.isfinite(joint.lower)]
    are_unset = sum(joint.lower == joint.upper for joint in moving) > len(moving) / 2
    joints = []
    for joint in tree.joints:
        if joint.lower > joint.upper or (are_unset and joint.lower == joint.upper):
            half = 3.14 if joint.kind == "revolute" else round(0.1 * tree.span(), 3)
            ends = [joint.upper, joint.lower] if joint.lower > joint.upper else [-half, half]
            joint = replace(joint, lower=ends[0], upper=ends[1])
            reason = "ranges that the model leaves empty are made up: give the real ones"
            found.add("joint_limits", {joint.name: {"position": ends}}, reason)
        joints.append(joint)
    return replace(tree, joints=tuple(joints))


def _without_fingers(tree: Tree, given: Mapping[str, float], found: Guess) -> Tree:
    odd = [j for j in tree.moving if j.kind not in ("revolute", "prismatic") or j.lower == j.upper]
    tree = _lock(tree, odd, {}, found, "joints that have no range or no single axis are locked")
    names = {joint.name for joint in tree.joints}
    strays = [joint for joint in tree.moving if joint.mimic and joint.mimic[0] not in names]
    tree = _lock(tree, strays, {}, found, "joints that mimic no known joint are locked")
    followers = {joint.name: joint.mimic for joint in tree.moving if joint.mimic}
    tree = _welded(tree, {name: mimic[2] for name, mimic in followers.items()})
    anatomy, leaders = Anatomy(tree, given), {mimic[0] for mimic in followers.values()}
    # No arm needs more than seven joints, and a short slide at a limb's end is a gripper.
    beyond = [joint for limb in anatomy.limbs for joint in limb.joints[7:]]
    beyond += [m.joints[-1] for m in anatomy.limbs if m.joints[-1].kind == "prismatic"]
    small = anatomy.small + [
        joint
        for joint in anatomy.rigid.joints
        if joint not in anatomy.small
        and anatomy.is_small(joint)
        and (joint.name in leaders or joint in beyond or not anatomy.carried(joint)[0])
    ]
    return _lock(tree, small, given, found, "fingers, grippers and other small parts are locked")


def _without_wheels_and_toes(
    tree: Tree, legs: Sequence[Limb], up: np.ndarray, reference: Mapping[str, float], found: Guess
) -> tuple[Tree, dict[str, Contact]]:
    """Also returns each wheel, on the link that holds it once it is locked."""
    solids, wheels, axles, toes = Solids(tree), {}, [], []
    for leg in legs:
        last, step = leg.joints[-1], leg.pivots[-1] - leg.pivots[-2]
        if len(leg.joints) > 2 and (wheel := find_wheel(last, solids.outer(last.child))):
            X_LE = last.X_PC(0.0) @ wheel.X_LE
            X_LE[:3, :3] = np.eye(3)
            wheels[last.parent] = replace(wheel, link=last.parent, X_LE=X_LE)
            axles.append(last)
        elif len(leg.joints) > 6 and np.linalg.norm(np.cross(step, up)) > abs(step @ up) + 1e-3:
            toes.append(last)
    tree = _lock(tree, axles, {}, found, "wheels are locked")
    return _lock(tree, toes, reference, found, "toes are locked"), wheels


def _without_spinners(tree: Tree, hips: Sequence[str], found: Guess) -> Tree:
    """A small part that turns without end and has no motor is a sensor, such as a lidar."""
    anatomy = Anatomy(tree, {})
    ends = [limb.joints[-1] for limb in anatomy.limbs if limb.joints[0].name not in hips]
    idle = [j for j in ends if not j.effort and j.upper - j.lower > 6.28 and anatomy.is_small(j)]
    return _lock(tree, idle, {}, found, "small parts that spin with no motor are locked")


def _without_jaws(
    tree: Tree, hips: Sequence[str], reference: Mapping[str, float], found: Guess
) -> Tree:
    """A gripper's one jaw is in line with the arm's joints, and would pass for a wrist."""
    anatomy = Anatomy(tree, reference)
    arms = [limb for limb in anatomy.limbs if limb.joints[0].name not in hips]
    jaws = [arm.joints[-1] for arm in arms if anatomy.ends_in_jaw(arm)]
    return _lock(tree, jaws, reference, found, "a gripper's jaw is locked")


def _without_placeholders(tree: Tree, leg: float, found: Guess) -> Tree:
    """With such a limit, the controllers would ask for torques that the robot does not have."""
    mass = sum(link.mass for link in tree.links)
    if joints := placeholder_efforts(tree, mass * GRAVITY, leg):
        found.reasons.setdefault("joint_limits", []).append(
            f"{len(joints)} effort limit(s), such as {spoken_effort(joints[0])} at "
            f"{joints[0].name}, are too large for a robot of {mass:.3g} kg, and count as lacking"
        )
    return replace(
        tree, joints=tuple(replace(j, effort=0.0) if j in joints else j for j in tree.joints)
    )


class _Ends:
    """Finds the contact at the end of each limb."""

    def __init__(self, tree: Tree, reference: Mapping[str, float], wheels: dict) -> None:
        self._tree, self._wheels = tree, wheels
        self._solids, self._poses = Solids(tree), tree.poses(reference)

    def foot(self, leg: Limb, legs: int, R_WB: np.ndarray) -> Contact:
        last = leg.joints[-1]
        if last.child in self._wheels:
            return self._wheels[last.child]
        if legs == 2:
            R_LW = (R_WB @ self._poses[last.child][:3, :3]).T
            sole = find_sole(self._tree, last, self._solids.outer(last.child), R_LW, leg.length)
            if -self.toes(leg, sole) @ R_WB[2] < _ANKLE:
                return sole
        return self.tip(leg)

    def tip(self, limb: Limb) -> Contact:
        last = limb.joints[-1]
        p_LK = np.linalg.inv(self._poses[last.child])[:3] @ [*limb.pivots[limb.knee], 1]
        return find_tip(self._tree, last, self._solids.outer(last.child), p_LK, limb.length)

    def toes(self, leg: Limb, foot: Contact) -> np.ndarray:
        """From the last joint to a sole's centre, in leg lengths. Zero for a sphere."""
        p_BE = (self._poses[foot.link] @ foot.X_LE)[:3, 3]
        return (p_BE - leg.pivots[-1]) / leg.length * (foot.half_size is not None)


def _is_arm(limb: Limb, legs: Sequence[Limb], limbs: Sequence[Limb]) -> bool:
    if len(limb.joints) < 3 or limb.length < _ARM * legs[0].length:
        return False
    # A biped's arms are a pair, and its odd limb is the spine.
    alike = [other for other in limbs if math.isclose(other.length, limb.length, rel_tol=0.3)]
    return len(legs) > 2 or sum(o not in legs and len(o.joints) >= 3 for o in alike) > 1


def _posed(
    anatomy: Anatomy,
    R_WB: np.ndarray,
    feet: Mapping[Limb, Contact],
    hands: Mapping[Limb, Contact],
    given: Mapping[str, float],
    source: str,
    found: Guess,
) -> Poser:
    q = {
        joint.name: np.clip(given[joint.name], joint.lower, joint.upper)
        if joint.name in given
        else np.clip(0.0, *room(joint))
        for joint in anatomy.rigid.joints
    }
    poser, reasons = Poser(anatomy.rigid, R_WB, q), []
    for arm, hand in hands.items():
        if not any(given.get(joint.name) for joint in arm.joints):
            poser.bend_arm(arm, hand, hangs=len(hands) > 1)
            reasons = ["the elbows are bent"]
    in_legs = [joint for leg in feet for joint in leg.joints]
    if poser.relieve([joint for joint in anatomy.rigid.joints if joint not in in_legs]):
        reasons.append("the upper body is moved to spare its weakest motors")
    if not (given and poser.stands(feet)):
        poser.crouch(feet)
        reasons.append("the knees are bent, with the centre of mass over the feet")
    if given:
        reasons.insert(0, f"the posture {'starts from' if reasons else 'is'} {source}")
    in_limbs = [joint for limb in anatomy.limbs for joint in limb.joints]
    trunk = [joint for joint in anatomy.rigid.joints if joint not in in_limbs]
    for joints in (trunk, *(limb.joints for limb in anatomy.limbs)):
        values = {joint.name: rounded(poser.q[joint.name], joint) for joint in joints}
        moved = {
            joint.name: values[joint.name]
            for joint in joints
            if values[joint.name] or joint.keyframe
        }
        found.add("posture", moved)
    found.reasons.setdefault("posture", []).extend(reasons)
    return poser


def _add_efforts(anatomy: Anatomy, legs: Sequence[Limb], found: Guess) -> None:
    weight = GRAVITY * sum(link.mass for link in anatomy.rigid.links)
    leg_joints = [joint for leg in legs for joint in leg.joints]
    stretched = {j: m.length_from(k) for m in anatomy.limbs for k, j in enumerate(m.joints)}
    for joint in anatomy.rigid.joints:
        if not 0 < joint.effort < math.inf:
            mass, reach = anatomy.carried(joint)
            reach = stretched.get(joint, reach)
            force, lever = _ARM_RESERVE * max(mass * GRAVITY, 0.02 * weight), max(reach / 2, 0.05)
            if joint in leg_joints:
                force, lever = weight, _LEG_LEVER * legs[0].length
            effort = force * (lever if joint.kind == "revolute" else 2)
            found.add("joint_limits", {joint.name: {"effort": float(f"{effort:.2g}")}}, _MADE_UP)


def _add_gripper(tree: Tree, name: str, link: str, found: Guess) -> None:
    if not (strokes := find_gripper(tree, link, found.data().get("locked_joints", {}))):
        return
    reason = "a hand's fingers or jaws are its gripper, each [open, closed], and so not locked"
    found.add("grippers", {name: {"joints": strokes}}, reason)
    anatomy, weight = Anatomy(tree, {}), GRAVITY * sum(own.mass for own in tree.links)
    for joint in anatomy.rigid.joints:
        if joint.name in strokes and not 0 < joint.effort < math.inf:
            lever = max(anatomy.carried(joint)[1], 0.05) if joint.kind == "revolute" else 2
            effort = float(f"{_FINGER_FORCE * weight * lever:.2g}")
            found.add("joint_limits", {joint.name: {"effort": effort}}, _MADE_UP)


def _upright(forward: np.ndarray, up: np.ndarray) -> np.ndarray:
    return np.array([forward, np.cross(up, forward), up])


def _axis(direction: np.ndarray) -> str:
    return ("-" if direction.sum() < 0 else "+") + "xyz"[int(np.argmax(np.abs(direction)))]


def _degrees(R: np.ndarray) -> list[float]:
    return (np.degrees(RotationMatrix(R).ToRollPitchYaw().vector()).round(2) + 0.0).tolist()


def _names(what: str, places: np.ndarray) -> list[str]:
    """As the shipped robots have them, where they fit."""
    if len(places) < 2:
        return [what] * len(places)
    ahead, left = (places > places.mean(axis=0)).T
    if len(places) == 2:
        names = [f"{'left' if side else 'right'}_{what}" for side in left]
    else:
        names = [f"{'rl'[int(y)]}{'hf'[int(x)]}_{what}" for x, y in zip(ahead, left, strict=True)]
    is_unique = len(set(names)) == len(names)
    return names if is_unique else [f"{what}_{k + 1}" for k in range(len(names))]


def _effector(contact: Contact) -> dict[str, Any]:
    entry = {"body": contact.link, "position": (contact.X_LE[:3, 3].round(4) + 0.0).tolist()}
    if contact.half_size is None:
        return entry | {"kind": "point", "radius": round(float(contact.radius), 4)}
    if any(rpy := _degrees(contact.X_LE[:3, :3])):
        entry["rpy_deg"] = rpy
    return entry | {"kind": "plane", "half_size": np.round(contact.half_size, 4).tolist()}
