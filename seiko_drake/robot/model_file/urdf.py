"""Reading the links, joints and shapes of a URDF file.

Drake's parser refuses most vendor files over things that do not matter here (transmissions,
materials, mesh formats, extensions), and alters invalid inertias. This reads only what is used.
"""

from __future__ import annotations

import math
from functools import partial
from xml.etree.ElementTree import Element

import numpy as np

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

_Colours = dict[str | None, tuple[float, ...]]


def read_urdf(robot: Element, source: str) -> Tree:
    """The model under a `<robot>` element. `source` names the file in errors."""
    colours: _Colours = {}
    for material in robot.iter("material"):
        if (colour := _colour(material)) is not None:
            colours.setdefault(material.get("name"), colour)
    links, joints = [], []
    for element in robot:
        try:
            if element.tag == "link":
                links.append(_link(element, colours))
            elif element.tag == "joint":
                joints.append(_joint(element))
        except ValueError as error:
            raise InputError(f"{source}, {element.tag} {element.get('name')!r}: {error}") from None
    return make_tree(links, joints, source)


def _numbers(element: Element | None, key: str, *default: float) -> tuple[float, ...]:
    """An attribute's numbers, as many as `default` has. Only a limit may be infinite."""
    if element is None or not element.get(key, "").strip():
        return default
    text = element.attrib[key]
    try:
        values = tuple(float(word) for word in text.split())
    except ValueError:
        values = ()
    if key == "scale" and len(values) == 1:
        values *= 3
    usable = [math.isfinite(x) or (element.tag == "limit" and math.isinf(x)) for x in values]
    if len(values) != len(default) or not all(usable):
        hint = "; expand the file with xacro first" if "$" in text else ""
        raise ValueError(f"<{element.tag} {key}={text!r}> must be {len(default)} number(s){hint}")
    return values


def _required(element: Element | None, tag: str, key: str) -> str:
    if element is None or not element.get(key):
        raise ValueError(f"<{tag} {key}=...> is missing")
    return element.attrib[key]


def _origin(element: Element | None) -> np.ndarray:
    origin = None if element is None else element.find("origin")
    return pose_matrix(_numbers(origin, "xyz", 0, 0, 0), _numbers(origin, "rpy", 0, 0, 0))


def _colour(material: Element) -> tuple[float, ...] | None:
    if material.find("color") is None:
        return None
    try:
        return tuple(np.clip(_numbers(material.find("color"), "rgba", *GREY), 0, 1).tolist())
    except ValueError:
        return None


def _link(element: Element, colours: _Colours) -> Link:
    X_BI = _origin(element.find("inertial"))
    (mass,) = _numbers(element.find("inertial/mass"), "value", 0.0)
    if mass < 0:
        raise ValueError(f"its mass is {mass:g}; it must not be negative")
    moments = element.find("inertial/inertia")
    inertia = [[_numbers(moments, f"i{min(a, b)}{max(a, b)}", 0)[0] for a in "xyz"] for b in "xyz"]
    R_BI = X_BI[:3, :3]
    return Link(
        name=_required(element, "link", "name"),
        mass=mass,
        com=X_BI[:3, 3],
        inertia=R_BI @ np.array(inertia) @ R_BI.T,
        visuals=_shapes(element.findall("visual"), colours),
        collisions=_shapes(element.findall("collision"), colours),
    )


def _shapes(elements: list[Element], colours: _Colours) -> tuple[Shape, ...]:
    shapes = []
    for element in elements:
        X_BG, material, rgba = _origin(element), element.find("material"), None
        if material is not None:
            rgba = _colour(material) or colours.get(material.get("name"))
        for form in element.findall("geometry/*"):
            if size := shape_size(form.tag, partial(_numbers, form), absent=0):
                file = form.get("filename", "")
                shapes.append(Shape(form.tag, size, X_BG, rgba or GREY, file))  # type: ignore[arg-type]
    return tuple(shapes)


def _joint(element: Element) -> Joint:
    kind = _required(element, "joint", "type")
    name = _required(element, "joint", "name")
    parent = _required(element.find("parent"), "parent", "link")
    child = _required(element.find("child"), "child", "link")
    if kind not in ("revolute", "continuous", "prismatic"):
        return Joint(name, kind, parent, child, _origin(element))

    axis = np.array(_numbers(element.find("axis"), "xyz", 1, 0, 0), dtype=float)
    if not axis.any():
        raise ValueError("its axis is zero")
    limit, mimic = element.find("limit"), element.find("mimic")
    lower, upper = -math.inf, math.inf
    if kind != "continuous" and limit is not None and {"lower", "upper"} & set(limit.attrib):
        lower, upper = _numbers(limit, "lower", 0.0) + _numbers(limit, "upper", 0.0)
    follows = None
    if mimic is not None:
        (multiplier,), (offset,) = _numbers(mimic, "multiplier", 1), _numbers(mimic, "offset", 0)
        follows = (mimic.get("joint", ""), multiplier, offset)
    return Joint(
        name=name,
        kind="prismatic" if kind == "prismatic" else "revolute",
        parent=parent,
        child=child,
        X_PF=_origin(element),
        axis=axis / np.linalg.norm(axis),
        lower=lower,
        upper=upper,
        velocity=_numbers(limit, "velocity", 0.0)[0],
        effort=_numbers(limit, "effort", 0.0)[0],
        damping=max(0.0, _numbers(element.find("dynamics"), "damping", 0.0)[0]),
        friction=max(0.0, _numbers(element.find("dynamics"), "friction", 0.0)[0]),
        mimic=follows,
    )
