"""Mending the joints and the transmissions of a URDF file so that Drake reads them."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Any
from xml.etree.ElementTree import Element, SubElement

from seiko_drake.files import unknown_name
from seiko_drake.robot.model_file.formats.repairs import naming
from seiko_drake.robot.model_file.formats.xml_file import attributes, keep_only, numbers, spelt
from seiko_drake.robot.model_file.losses import Losses

_MOVING = ("revolute", "continuous", "prismatic")
_PLACING = ("parent", "child", "origin")
_MOTION = (
    "axis",
    "limit",
    "dynamics",
    "mimic",
    "drake:mimic",
    "safety_controller",
    "seiko:keyframe",
)
_INERT = ("calibration", "controller_gains")
_LIMITS = dict.fromkeys(["lower", "upper", "velocity", "effort"], 1)
_ROTOR = ("drake:rotor_inertia", "drake:gear_ratio")


def mend_joint(joint: Element, losses: Losses, place: str) -> dict[str, Any]:
    """Returns the fields of the `Joint` that are withheld from Drake."""
    kind = joint.get("type", "").strip()
    if not kind:
        raise ValueError("<joint type=...> is missing")
    joint.tag = "joint"
    joint.attrib = {"name": joint.attrib["name"], "type": kind if kind in _MOVING else "fixed"}
    if kind not in _MOVING:  # it is a weld, or has to be locked
        keep_only(joint, _PLACING, losses, place, inert=_MOTION + _INERT)
        return {"kind": kind}
    keep_only(joint, _PLACING + _MOTION, losses, place, inert=_INERT)
    if not any(attributes(joint.find("axis"), {"xyz": 3}, losses, place).get("xyz", [1])):
        raise ValueError("its axis is zero")
    for axis in joint.findall("axis"):
        axis.attrib.setdefault("xyz", "1 0 0")

    withheld = _mend_limit(joint, losses, place)
    dynamics = attributes(joint.find("dynamics"), {"damping": 1, "friction": 1}, losses, place)
    for key, (value,) in dynamics.items():
        if value < 0:
            losses.add(key, place, "is negative, and counts as zero; correct it")
        withheld[key] = max(0.0, value)
    for mimic in joint.findall("mimic") + joint.findall("drake:mimic"):
        leader = mimic.attrib.pop("joint", "")
        given = attributes(mimic, {"multiplier": 1, "offset": 1}, losses, place)
        withheld["mimic"] = (leader, *given.get("multiplier", [1.0]), *given.get("offset", [0.0]))
    for keyframe in joint.findall("seiko:keyframe"):
        (withheld["keyframe"],) = numbers(keyframe.get("position", ""), 1, "the keyframe")
    joint[:] = [child for child in joint if child.tag in (*_PLACING, "axis", "limit")]
    return withheld


def _mend_limit(joint: Element, losses: Losses, place: str) -> dict[str, Any]:
    given = {k: v for k, (v,) in attributes(joint.find("limit"), _LIMITS, losses, place).items()}
    lower, upper = given.get("lower", -math.inf), given.get("upper", math.inf)
    if joint.get("type") == "continuous":
        if lower < upper and upper - lower < 2 * math.pi - 0.01:
            problem = "has no position limits, so those given are left out; make it `revolute`"
            losses.add("continuous", place, problem)
        lower, upper = -math.inf, math.inf
    elif ("lower" in given) != ("upper" in given):
        losses.add("limit", place, "has one end only, so the other is unlimited; give both")
    for safety in joint.findall("safety_controller"):
        soft = [safety.get(f"soft_{end}_limit", "").strip() for end in ("lower", "upper")]
        if all(soft):
            low, high = numbers(" ".join(soft), 2, "the soft limits", infinite=True)
            if low < high and (low > lower or high < upper):
                problem = "has soft limits, which are not used; give them in `joint_limits`"
                losses.add("safety_controller", place, problem)

    # What Drake would refuse may yet be mended by the description's `joint_limits`.
    kept = {key: given[key] for key in ("velocity", "effort") if 0 < given.get(key, 0) < math.inf}
    ends = {"lower": lower, "upper": upper}
    if lower <= upper:
        kept |= {key: ends.pop(key) for key in list(ends) if math.isfinite(ends[key])}
    for limit in joint.findall("limit"):
        limit.attrib = {key: spelt([value]) for key, value in kept.items()}
    return ends


def motors(
    joints: Sequence[Element], transmissions: Sequence[Element], losses: Losses
) -> Iterator[Element]:
    """A plain transmission for each moving joint, with the rotor that the vendor's gives it.

    Drake keeps a joint's effort limit only in an actuator, and makes one only for a transmission.
    """
    names = [joint.attrib["name"] for joint in joints]
    rotors: dict[str, list[Element]] = {}
    for transmission in transmissions:
        rotor = [part for part in transmission.findall("actuator/*") if part.tag in _ROTOR]
        with naming(transmission, losses) as place:
            for name in (joint.get("name", "") for joint in transmission.findall("joint")):
                if rotor and name not in names:
                    problem = f"names an {unknown_name('joint', name, names)}; correct it"
                    losses.refuse("transmission", place, problem)
                for part in rotor:
                    attributes(part, {"value": 1}, losses, place)
                rotors.setdefault(name, []).extend(rotor)
    for name, joint in zip(names, joints, strict=True):
        if joint.get("type") in _MOVING:
            transmission = Element("transmission", type="SimpleTransmission")
            SubElement(transmission, "joint", name=name)
            SubElement(transmission, "actuator", name=name).extend(rotors.get(name, []))
            yield transmission
