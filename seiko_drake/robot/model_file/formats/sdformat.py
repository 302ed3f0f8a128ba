"""Mending an SDFormat model so that Drake reads it.

Whatever is neither handed to Drake nor known to be without effect is reported as a loss.
"""

from __future__ import annotations

import logging
import math
import re
from typing import Any
from xml.etree.ElementTree import Element, SubElement

import numpy as np

from seiko_drake.errors import InputError
from seiko_drake.robot.model_file.formats import repairs
from seiko_drake.robot.model_file.formats.parsed import Withheld, parse_with_drake
from seiko_drake.robot.model_file.formats.xml_file import keep_only, numbers, spelt
from seiko_drake.robot.model_file.losses import Losses
from seiko_drake.robot.model_file.tree import GREY, Tree

_log = logging.getLogger("seiko_drake")
_VERSION = "1.11"  # the first with `<inertial auto="true">`
_MOVING = ("revolute", "continuous", "prismatic")
_JOINTS = ("joint", "drake:joint")
_PLACING = ("parent", "child", "pose")
_ROTOR = ("drake:rotor_inertia", "drake:gear_ratio")
_INERT = (
    *("plugin", "sensor", "light", "self_collide", "static", "enable_wind", "allow_auto_disable"),
    *("material", "transparency", "cast_shadows", "laser_retro", "meta", "visibility_flags"),
    *("physics", "must_be_base_link", "drake:controller_gains", "drake:accepting_renderer"),
    *("drake:illustration_properties", "drake:perception_properties", *repairs.CONTACT_TAGS),
)
_FORMS = {
    "box": {"size": 3},
    "sphere": {"radius": 1},
    "cylinder": {"radius": 1, "length": 1},
    "capsule": {"radius": 1, "length": 1},
    "ellipsoid": {"radii": 3},
    "drake:capsule": {"radius": 1, "length": 1},
    "drake:ellipsoid": {"a": 1, "b": 1, "c": 1},
}
_TRUE = ("1", "true")


def read_sdformat(sdf: Element, losses: Losses) -> Tree:
    """The one model under an `<sdf>` element, which is changed on the way."""
    models = list(sdf.iter("model"))
    if len(models) != 1 or models[0].find("include") is not None:
        raise InputError(f"{losses.path}: must hold one <model>, with no other nested or included")
    (model,) = models
    for loop in model.findall("drake:ball_constraint"):
        bodies = [_text(loop, f"drake:ball_constraint_body_{end}") for end in "AB"]
        losses.loop(loop.tag, f"at {bodies[0]!r}, {bodies[1]!r}")
    inert = ("pose", "drake:ball_constraint", *_INERT)
    keep_only(model, (), losses, "the model", many=("link", "frame", *_JOINTS), inert=inert)
    model.attrib = {"name": "robot"}
    _modernise(model, tuple(map(int, re.findall(r"\d+", sdf.get("version", "1.7")))))

    links, joints = model.findall("link"), [child for child in model if child.tag in _JOINTS]
    link_names = [link.get("name", "") for link in links]
    repairs.check_names(link_names, [joint.get("name", "") for joint in joints], losses)
    withheld = Withheld(frames=[frame.get("name", "") for frame in model.findall("frame")])
    for link in links:
        with repairs.naming(link, losses) as place:
            _mend_link(link, withheld, losses, place)
    for joint in joints:
        with repairs.naming(joint, losses) as place:
            name = joint.attrib["name"]
            # Before version 1.7, a joint could have a link's name.
            joint.set("name", f"joint {name}" if name in link_names else name)
            fields = _mend_joint(joint, losses, place)
            withheld.joints[joint.attrib["name"]] = fields | {"name": name}
    mended = Element("sdf", {"version": _VERSION, "xmlns:drake": "http://drake.mit.edu"})
    mended.append(model)
    return parse_with_drake(mended, withheld, losses)


def _modernise(model: Element, version: tuple[int, ...]) -> None:
    """Says in today's words in which frames old versions give their poses and axes."""
    for pose in model.iter("pose"):
        if frame := pose.attrib.pop("frame", ""):
            pose.attrib.setdefault("relative_to", frame)
    if version < (1, 7):
        used = {pose.get("relative_to") for pose in model.iter("pose")}
        model[:] = [part for part in model if part.tag != "frame" or part.get("name") in used]
    for axis in model.findall("joint/axis"):
        if version < (1, 5) or _text(axis, "use_parent_model_frame") in _TRUE:
            xyz = _child(axis, "xyz")
            xyz.text = (xyz.text or "").strip() or "0 0 1"
            xyz.set("expressed_in", "__model__")


def _text(element: Element, path: str) -> str:
    return element.findtext(path, "").strip()


def _child(element: Element, tag: str) -> Element:
    found = element.find(tag)
    return SubElement(element, tag) if found is None else found


def _numbers(element: Element, path: str, *default: float) -> tuple[float, ...]:
    if not (text := _text(element, path)):
        return default
    return numbers(text, len(default), f"<{path}>", infinite="limit" in path)


def _fill(element: Element, values: dict[str, tuple[float, ...]]) -> None:
    element[:] = []
    for tag, entry in values.items():
        SubElement(element, tag).text = spelt(entry)


def _mend_link(link: Element, withheld: Withheld, losses: Losses, place: str) -> None:
    for tag, usual in (("gravity", True), ("kinematic", False)):
        if _text(link, tag) and (_text(link, tag).lower() in _TRUE) != usual:
            losses.add(tag, place)
    if any(_numbers(link, f"velocity_decay/{part}", 0)[0] for part in ("linear", "angular")):
        losses.add("velocity_decay", place)
    inert = ("gravity", "kinematic", "velocity_decay", *_INERT)
    keep_only(link, ["pose", "inertial"], losses, place, many=["visual", "collision"], inert=inert)
    if link.find("inertial/mass") is None and link.find("inertial[@auto]") is None:
        _log.info("%s gives no mass, so it has SDFormat's default of 1 kg", place)
    for inertial in link.findall("inertial"):
        _mend_inertial(inertial, link, losses, place)

    for element in link.findall("visual") + link.findall("collision"):
        colour = re.findall(r"\d*\.?\d+(?:[eE][-+]?\d+)?", _text(element, "material/diffuse"))
        rgba = tuple(np.clip([*map(float, colour), 1.0][:4], 0, 1)) if len(colour) > 2 else GREY
        keep_only(element, ["pose", "geometry", "density"], losses, place, inert=_INERT)
        forms = element.findall("geometry/*")
        for form in forms[1:]:
            losses.add(form.tag, place, "is a second shape in one <geometry>; give it its own")
        if not forms:
            losses.add(element.tag, place, "has no shape in a <geometry>; give it one")
        if forms and (fields := _mend_form(forms[0], losses, place)) is not None:
            _child(element, "geometry")[:] = forms[:1]
            withheld.name_shape(element, rgba=rgba, **fields)
        else:
            link.remove(element)


def _mend_inertial(inertial: Element, link: Element, losses: Losses, place: str) -> None:
    keep_only(inertial, ["pose", "mass", "inertia", "density"], losses, place)
    if inertial.attrib.pop("auto", "").lower() in _TRUE:
        forms = {form.tag for form in link.findall("collision/geometry/*")}
        if forms and all(tag in _FORMS and ":" not in tag for tag in forms):
            inertial.set("auto", "true")
            return
        report = losses.add if _text(inertial, "mass") else losses.refuse
        report("auto", place, "needs plain collision shapes; give the <mass> and the <inertia>")
    # The format's defaults are a unit mass and a unit inertia.
    (mass,) = _numbers(inertial, "mass", 1.0)
    entries = [_numbers(inertial, f"inertia/{key}", key[1] == key[2])[0] for key in repairs.MOMENTS]
    moments = repairs.possible_inertia(mass, entries, place)
    _child(inertial, "mass").text = spelt([mass])
    _fill(_child(inertial, "inertia"), {key: (value,) for key, value in moments.items()})


def _mend_form(form: Element, losses: Losses, place: str) -> dict[str, Any] | None:
    """What is withheld of a shape. None if the shape is lost."""
    tag, fields = form.tag, {}
    sizes: dict[str, tuple[float, ...]]
    if tag == "mesh":
        keep_only(form, ["uri", "scale"], losses, place, inert=["drake:declare_convex"])
        scale = _numbers(form, "scale", 1, 1, 1)
        fields, is_solid = {"kind": "mesh", "size": scale, "file": _text(form, "uri")}, all(scale)
        form.tag, form.attrib, sizes = "sphere", {}, {"radius": (1.0,)}
    elif tag in _FORMS:
        keep_only(form, _FORMS[tag], losses, place)
        # A size that is left out stays out, and gets the format's default.
        sizes = {k: _numbers(form, k, *[0] * n) for k, n in _FORMS[tag].items() if _text(form, k)}
        is_solid = all(min(size) > 0 for size in sizes.values())
    else:
        if tag != "empty":
            losses.add(tag, place, "is not a shape that can be read, and is left out; use a mesh")
        return None
    _fill(form, sizes)
    if not is_solid:
        losses.add(tag, place, repairs.FLAT)
    return fields if is_solid else None


def _mend_joint(joint: Element, losses: Losses, place: str) -> dict[str, Any]:
    """Returns the fields of the `Joint` that are withheld from Drake."""
    kind = joint.get("type", "")
    joint.tag = "joint"
    joint.attrib = {"name": joint.attrib["name"], "type": kind if kind in _MOVING else "fixed"}
    for child in joint:
        if child.tag.removeprefix("drake:") in _PLACING:
            child.tag, child.text = child.tag.removeprefix("drake:"), (child.text or "").strip()
    if kind not in _MOVING:  # it is a weld, or has to be locked
        joint[:] = [child for child in joint if child.tag in _PLACING]
        return {"kind": kind}

    withheld: dict[str, Any] = {}
    for mimic in joint.findall("drake:mimic"):
        text = f"{mimic.get('multiplier', 1)} {mimic.get('offset', 0)}"
        withheld["mimic"] = (mimic.get("joint", ""), *numbers(text, 2, "<drake:mimic>"))
    keep_only(joint, [*_PLACING, *_ROTOR, "axis"], losses, place, inert=["drake:mimic", *_INERT])
    axis = _child(joint, "axis")
    inert = ["use_parent_model_frame", "initial_position"]
    keep_only(axis, ["xyz", "limit", "dynamics", "mimic"], losses, place, inert=inert)
    if not any(direction := _numbers(axis, "xyz", 0, 0, 1)):
        raise ValueError("its axis is zero")
    _child(axis, "xyz").text = spelt(direction)
    for mimic in axis.findall("mimic"):
        (gain,), (offset,) = _numbers(mimic, "multiplier", 1), _numbers(mimic, "offset", 0)
        offset -= gain * _numbers(mimic, "reference", 0)[0]
        withheld["mimic"] = (mimic.get("joint", ""), gain, offset)
    if _numbers(axis, "dynamics/spring_stiffness", 0)[0]:
        losses.add("spring_stiffness", place, repairs.SPRING)
    for key in ("damping", "friction"):
        withheld[key] = max(0.0, *_numbers(axis, f"dynamics/{key}", 0))

    limit = _child(axis, "limit")
    known = ["lower", "upper", "velocity", "effort"]
    keep_only(limit, known, losses, place, inert=["stiffness", "dissipation"])
    given = {key: _numbers(axis, f"limit/{key}", 0) for key in known if _text(limit, key)}
    # What Drake would refuse may yet be mended by the description's `joint_limits`.
    kept = {k: v for k, v in given.items() if math.isfinite(*v) and (k in known[:2] or v > (0,))}
    if kept.get("lower", (-math.inf,)) > kept.get("upper", (math.inf,)):
        ends = {key: kept.pop(key)[0] for key in known[:2]}
        withheld |= {} if kind == "continuous" else ends
    _fill(limit, kept)
    axis[:] = [_child(axis, "xyz"), limit]
    return withheld
