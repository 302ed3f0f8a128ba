"""Mending a URDF file so that Drake reads it.

Drake refuses most vendor files over things that do not matter here (transmissions, materials, mesh
formats, extensions), and passes over some that do. Whatever is neither handed to it nor known to
be without effect is reported as a loss.
"""

from __future__ import annotations

import math
from dataclasses import replace
from xml.etree.ElementTree import Element, SubElement

import numpy as np
from pydrake.common.eigen_geometry import Quaternion
from pydrake.math import RollPitchYaw

from seiko_drake.files import unknown_name
from seiko_drake.robot.model_file.formats import repairs
from seiko_drake.robot.model_file.formats.parsed import Withheld, parse_with_drake
from seiko_drake.robot.model_file.formats.urdf_joints import mend_joint, motors
from seiko_drake.robot.model_file.formats.xml_file import attributes, keep_only, numbers, spelt
from seiko_drake.robot.model_file.losses import Losses
from seiko_drake.robot.model_file.tree import GREY, Tree

_JOINTS = ("joint", "drake:joint")
_LOOPS = ("drake:ball_constraint", "loop_joint", "constraint")
_INERT = ("material", "transmission", "gazebo", "sensor", "ros2_control", "mujoco", *_LOOPS)
_INERT_IN_LINK = (
    *("material", "sensor", "self_filter", "collision_checking", "self_collision_checking"),
    *repairs.CONTACT_TAGS,
)
_INERT_IN_SHAPE = ("material", "verbose", "drake:accepting_renderer", *repairs.CONTACT_TAGS)
_FORMS = {
    "box": {"size": 3},
    "sphere": {"radius": 1},
    "cylinder": {"radius": 1, "length": 1},
    "capsule": {"radius": 1, "length": 1},
    "drake:capsule": {"radius": 1, "length": 1},
    "drake:ellipsoid": {"a": 1, "b": 1, "c": 1},
}

_Colours = dict[str | None, tuple[float, ...]]


def read_urdf(robot: Element, losses: Losses) -> Tree:
    """The model under a `<robot>` element, which is changed on the way."""
    colours: _Colours = {}
    for material in robot.iter("material"):
        if colour := _colour(material):
            colours.setdefault(material.get("name"), colour)
    _report_extensions(robot, losses)
    keyframe, transmissions = robot.find("seiko:keyframe"), robot.findall("transmission")
    for element in list(robot):
        if element.get("drake_ignore") == "true" or element is keyframe:
            robot.remove(element)
    keep_only(robot, (), losses, "the robot", many=("link", "frame", *_JOINTS), inert=_INERT)
    robot.attrib = {"name": "robot"}
    links, joints = robot.findall("link"), [child for child in robot if child.tag in _JOINTS]
    link_names = [link.get("name", "") for link in links]
    repairs.check_names(link_names, [joint.get("name", "") for joint in joints], losses)

    for frame in robot.findall("frame"):
        if frame.get("name") in link_names:
            losses.add("frame", f"frame {frame.get('name')!r}", "has a link's name; rename it")
            robot.remove(frame)
    withheld = Withheld(frames=[frame.get("name", "") for frame in robot.findall("frame")])
    for link in links:
        with repairs.naming(link, losses) as place:
            _mend_link(link, colours, withheld, losses, place)
    _check_ends(joints, link_names, losses)
    for joint in joints:
        with repairs.naming(joint, losses) as place:
            withheld.joints[joint.attrib["name"]] = mend_joint(joint, losses, place)
            _mend_origin(joint, losses, place)
    robot.extend(motors(joints, transmissions, losses))
    tree = parse_with_drake(robot, withheld, losses)
    if keyframe is None:
        return tree
    with repairs.naming(keyframe, losses):
        return replace(tree, base_rpy=numbers(keyframe.get("rpy", ""), 3, "rpy"))


def _check_ends(joints: list[Element], links: list[str], losses: Losses) -> None:
    children = set()
    for joint in joints:
        with repairs.naming(joint, losses):
            parent, child = (
                next((part.get("link") for part in joint.findall(end)), None)
                for end in ("parent", "child")
            )
            for end, name in (("parent", parent), ("child", child)):
                if not name:
                    raise ValueError(f"<{end} link=...> is missing")
                if name not in links and (end, name) != ("parent", "world"):
                    raise ValueError(f"<{end}> names no link: {unknown_name('link', name, links)}")
            if parent != "world":
                if child in children or child in (parent, "world"):
                    raise ValueError(f"it closes a loop at {child!r}; the model must be a tree")
                children.add(child)


def _report_extensions(robot: Element, losses: Losses) -> None:
    for element in robot:
        if element.tag in _LOOPS:
            names = [part.get("name") or part.get("link") for part in element.iter()]
            losses.loop(element.tag, f"at {', '.join(map(repr, filter(None, names)))}")
        elif element.tag == "gazebo":
            place = f"<gazebo> of {element.get('reference', 'the robot')!r}"
            for child in element:
                is_on = (child.text or "").strip().lower() not in ("", "0", "0.0", "false")
                if child.tag in ("joint", "link") or (
                    is_on and child.tag in ("springStiffness", "turnGravityOff")
                ):
                    losses.add(
                        "gazebo", place, f"holds a <{child.tag}> that is left out; remove it"
                    )
        elif element.tag == "mujoco":
            for child in element:
                if child.tag in ("equality", "tendon", "default", "actuator"):
                    losses.add(
                        "mujoco", f"<{child.tag}>", "is left out; give the MJCF file instead"
                    )


def _mend_origin(parent: Element, losses: Losses, place: str) -> None:
    """Drake passes over URDF 1.1's quaternion, so it becomes roll, pitch and yaw."""
    if (origin := parent.find("origin")) is None:
        return
    given = attributes(origin, {"xyz": 3, "rpy": 3, "quat_xyzw": 4}, losses, place)
    if "quat_xyzw" in given and any(given.get("rpy", ())):
        losses.add("quat_xyzw", place, "stands beside `rpy`, which alone counts; remove one")
    elif "quat_xyzw" in given:
        if (length := math.hypot(*given["quat_xyzw"])) == 0:
            raise ValueError("<origin quat_xyzw=...> is zero; no rotation is 0 0 0 1")
        wxyz = np.roll(given["quat_xyzw"], 1) / length
        origin.set("rpy", spelt(RollPitchYaw(Quaternion(wxyz)).vector()))


def _mend_link(
    link: Element, colours: _Colours, withheld: Withheld, losses: Losses, place: str
) -> None:
    link.attrib = {"name": link.attrib["name"]}
    if link.get("name") == "world":
        if link.find("collision") is not None:
            losses.add("world", place, "has shapes, which are left out; make them `terrain`")
        link[:] = []
    keep_only(link, ["inertial"], losses, place, many=["visual", "collision"], inert=_INERT_IN_LINK)
    for inertial in link.findall("inertial"):
        keep_only(inertial, ["origin", "mass", "inertia"], losses, place)
        _mend_origin(inertial, losses, place)
        mass_element, inertia = inertial.find("mass"), inertial.find("inertia")
        (mass,) = attributes(mass_element, {"value": 1}, losses, place).get("value", [0.0])
        if mass_element is None or "value" not in mass_element.attrib:
            losses.add("inertial", place, "has no <mass value=...>, so it weighs nothing; add one")
        given = attributes(inertia, dict.fromkeys(repairs.MOMENTS, 1), losses, place)
        entries = [given.get(key, [0.0])[0] for key in repairs.MOMENTS]
        moments = repairs.possible_inertia(mass, entries, place)
        inertial[:] = inertial.findall("origin")
        SubElement(inertial, "mass", value=spelt([mass]))
        SubElement(inertial, "inertia", {key: spelt([value]) for key, value in moments.items()})

    for element in link.findall("visual") + link.findall("collision"):
        link.remove(element)
        material, rgba = element.find("material"), None
        if material is not None:
            rgba = _colour(material) or colours.get(material.get("name"))
        keep_only(element, ["origin"], losses, place, many=["geometry"], inert=_INERT_IN_SHAPE)
        _mend_origin(element, losses, place)
        if element.find("geometry/*") is None:
            losses.add(element.tag, place, "has no shape in a <geometry>; give it one")
        for form in element.findall("geometry/*"):
            if (fields := _mend_form(form, losses, place)) is not None:
                shape = SubElement(link, element.tag)
                shape.extend(element.findall("origin"))
                SubElement(shape, "geometry").append(form)
                withheld.name_shape(shape, rgba=rgba or GREY, **fields)


def _mend_form(form: Element, losses: Losses, place: str) -> dict | None:
    """What is withheld of a shape. None if the shape is lost."""
    tag, fields = form.tag, {}
    if tag == "mesh":
        file = form.attrib.pop("filename", "")
        if len(form.get("scale", "").split()) == 1:
            form.attrib["scale"] = f"{form.attrib['scale']} " * 3
        scale = attributes(form, {"scale": 3}, losses, place).get("scale", (1.0, 1.0, 1.0))
        fields, is_solid = {"kind": "mesh", "size": scale, "file": file}, all(scale)
        form.tag, form.attrib = "sphere", {"radius": "1"}
    elif tag in _FORMS:
        given = attributes(form, _FORMS[tag], losses, place)
        is_solid = len(given) == len(_FORMS[tag]) and min(map(min, given.values())) > 0
        form.tag = "drake:capsule" if tag == "capsule" else tag
    else:
        losses.add(tag, place, "is not a shape that can be read, and is left out; use a mesh")
        return None
    form[:] = []
    if not is_solid:
        losses.add(tag, place, repairs.FLAT)
    return fields if is_solid else None


def _colour(material: Element) -> tuple[float, ...] | None:
    try:
        text = next((colour.get("rgba", "") for colour in material.findall("color")), "")
        return tuple(np.clip(numbers(text, 4, "rgba"), 0, 1).tolist())
    except ValueError:
        return None  # a colour changes no motion, and grey will do
