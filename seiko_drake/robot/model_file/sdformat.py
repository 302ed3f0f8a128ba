"""Reading an SDFormat model.

Its frame semantics are intricate, so Drake's parser resolves the poses, on a copy of the model
that has been stripped of all that the parser might refuse. The rest is read from the XML.
"""

from __future__ import annotations

import copy
import math
from functools import partial
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np
from pydrake.multibody.parsing import Parser
from pydrake.multibody.plant import MultibodyPlant

from seiko_drake.errors import InputError
from seiko_drake.robot.model_file.tree import (
    GREY,
    Joint,
    Link,
    Shape,
    Tree,
    make_tree,
    pose_matrix,
    shape_size,
)

_KINDS = {"revolute": "revolute", "continuous": "revolute", "prismatic": "prismatic"}


def read_sdformat(sdf: Element, source: str) -> Tree:
    """The one model under an `<sdf>` element. `source` names the file in errors."""
    models = list(sdf.iter("model"))
    if len(models) != 1 or models[0].find("include") is not None:
        raise InputError(f"{source}: must hold one <model>, with no other nested or included")
    model, version = models[0], sdf.get("version", "1.7")
    try:
        poses = _Poses(model, version)
        links = [_link(element, poses) for element in model.findall("link")]
        joints = [_joint(element, poses) for element in poses.joints]
    except (RuntimeError, ValueError) as error:
        raise InputError(f"{source}: {str(error).splitlines()[0]}") from None
    return make_tree(links, joints, source)


class _Poses:
    """The pose in the model's frame of each link, joint, visual and collision."""

    def __init__(self, model: Element, version: str) -> None:
        self.joints = [j for j in model.findall("joint") if _text(j, "parent") != "world"]
        self.is_old = tuple(map(int, version.split("."))) < (1, 7)
        self.is_oldest = tuple(map(int, version.split("."))) < (1, 5)
        self._names: dict[Element, str] = {}
        # Frames alone: each joint becomes a frame on its child, and each shape one on its link.
        sdf = Element("sdf", version="1.9")
        bare = SubElement(sdf, "model", name="model")
        bare.extend([] if self.is_old else map(copy.deepcopy, model.findall("frame")))
        taken = {link.get("name") for link in model.findall("link")}
        for link in model.findall("link"):
            self._add(bare, link, "link", link.get("name", ""))
            for shape in link.findall("visual") + link.findall("collision"):
                name = f"shape {len(self._names)}"
                self._add(bare, shape, "frame", name, attached_to=link.get("name", ""))
        for joint in self.joints:
            name = joint.get("name", "")
            name = f"joint {name}" if name in taken else name  # allowed before version 1.7
            self._add(bare, joint, "frame", name, attached_to=_text(joint, "child"))
        self._plant = MultibodyPlant(0.0)
        Parser(self._plant).AddModelsFromString(tostring(sdf, encoding="unicode"), "sdf")
        self._plant.Finalize()
        self._context = self._plant.CreateDefaultContext()

    def _add(self, bare: Element, element: Element, tag: str, name: str, **more: str) -> None:
        self._names[element] = name
        added = SubElement(bare, tag, more, name=name)
        if (pose := element.find("pose")) is not None:
            keys = {key: value for key, value in pose.attrib.items() if key != "frame"}
            SubElement(added, "pose", keys).text = pose.text

    def of(self, what: Element | str) -> np.ndarray:
        if what == "__model__":
            return np.eye(4)
        frame = self._plant.GetFrameByName(what if isinstance(what, str) else self._names[what])
        return frame.CalcPoseInWorld(self._context).GetAsMatrix4()

    def between(self, a: Element | str, b: Element | str) -> np.ndarray:
        return np.linalg.inv(self.of(a)) @ self.of(b)


def _text(element: Element, path: str) -> str:
    return element.findtext(path, "").strip()


def _numbers(element: Element, path: str, *default: float) -> tuple[float, ...]:
    try:
        values = tuple(map(float, _text(element, path).split())) or default
    except ValueError:
        values = ()
    if len(values) != len(default) or not all(
        math.isfinite(x) or ("limit" in path and math.isinf(x)) for x in values
    ):
        raise ValueError(f"<{path}> of {element.get('name')!r} must be {len(default)} number(s)")
    return values


def _link(element: Element, poses: _Poses) -> Link:
    name = element.get("name", "")
    pose = np.array(_numbers(element, "inertial/pose", 0, 0, 0, 0, 0, 0))
    in_degrees = element.find("inertial/pose[@degrees='true']") is not None
    X_BI = pose_matrix(list(pose[:3]), list(np.radians(pose[3:]) if in_degrees else pose[3:]))
    # The format's defaults are a unit mass and a unit inertia.
    (mass,) = _numbers(element, "inertial/mass", 1.0)
    if mass < 0:
        raise ValueError(f"the mass of link {name!r} is {mass:g}; it must not be negative")
    inertia = [
        [_numbers(element, f"inertial/inertia/i{min(a, b)}{max(a, b)}", a == b)[0] for a in "xyz"]
        for b in "xyz"
    ]
    R_BI = X_BI[:3, :3]
    visuals, collisions = (_shapes(element, tag, poses) for tag in ("visual", "collision"))
    return Link(name, mass, X_BI[:3, 3], R_BI @ np.array(inertia) @ R_BI.T, visuals, collisions)


def _shapes(link: Element, tag: str, poses: _Poses) -> tuple[Shape, ...]:
    shapes = []
    for element in link.findall(tag):
        colour = _text(element, "material/diffuse").split()
        rgba = tuple(np.clip([*map(float, colour), 1.0][:4], 0, 1)) if len(colour) > 2 else GREY
        for form in element.findall("geometry/*"):
            if size := shape_size(form.tag, partial(_numbers, form), absent=1):
                X_BG = poses.between(link, element)
                shapes.append(Shape(form.tag, size, X_BG, rgba, _text(form, "uri")))  # type: ignore[arg-type]
    return tuple(shapes)


def _joint(element: Element, poses: _Poses) -> Joint:
    name, kind = element.get("name", ""), element.get("type", "")
    parent, child = _text(element, "parent"), _text(element, "child")
    X_PF, X_CM = poses.between(parent, element), poses.between(child, element)
    if kind not in _KINDS:
        return Joint(name, kind, parent, child, X_PF, X_CM)

    axis = np.array(_numbers(element, "axis/xyz", 0, 0, 1), dtype=float)
    if not axis.any():
        raise ValueError(f"the axis of joint {name!r} is zero")
    xyz, mimic = element.find("axis/xyz"), element.find("axis/mimic")
    frame = "" if xyz is None else xyz.get("expressed_in", "")
    if poses.is_oldest or _text(element, "axis/use_parent_model_frame") in ("1", "true"):
        frame = "__model__"
    if frame:
        axis = poses.between(element, frame)[:3, :3] @ axis
    (lower,) = _numbers(element, "axis/limit/lower", -math.inf)
    (upper,) = _numbers(element, "axis/limit/upper", math.inf)
    follows = None
    if mimic is not None:
        (gain,), (offset,) = _numbers(mimic, "multiplier", 1), _numbers(mimic, "offset", 0)
        follows = (mimic.get("joint", ""), gain, offset - gain * _numbers(mimic, "reference", 0)[0])
    return Joint(
        *(name, _KINDS[kind], parent, child, X_PF, X_CM),
        axis=axis / np.linalg.norm(axis),
        lower=-math.inf if kind == "continuous" or lower <= -1e15 else lower,
        upper=math.inf if kind == "continuous" or upper >= 1e15 else upper,
        velocity=_numbers(element, "axis/limit/velocity", 0.0)[0],
        effort=_numbers(element, "axis/limit/effort", 0.0)[0],
        damping=max(0.0, _numbers(element, "axis/dynamics/damping", 0.0)[0]),
        friction=max(0.0, _numbers(element, "axis/dynamics/friction", 0.0)[0]),
        mimic=follows,
    )
