"""Reading a scenario's `objects`, and the goals that are set for them."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from pydrake.geometry import Box, Cylinder, Shape, Sphere
from pydrake.math import RigidTransform, RollPitchYaw

from seiko_drake.files import Node
from seiko_drake.scenario.commands import angles, point
from seiko_drake.scenario.model import MAX_LENGTH, ObjectGoal
from seiko_drake.scenario.props.files import ModelFile
from seiko_drake.scenario.props.objects import Object
from seiko_drake.scenario.props.scatter import read_scatter

_FORMS = ("box", "cylinder", "sphere", "model")
_MOST_FRICTION = 1.9  # a harmonic mean with the robot's 1 stays under 2


def read_object(node: Node, index: int, folder: Path) -> Object:
    node.mapping(["name", *_FORMS, "position", "rpy_deg", "fixed", "mass", "friction", "random"])
    name = node.get("name", f"object {index + 1}").text()
    if "::" in name or "/" in name or name == "world":
        raise node["name"].error("must not be 'world', or hold '/' or '::'; rename it")
    if sum(key in node for key in _FORMS) != 1:
        raise node.error(f"give exactly one of {', '.join(_FORMS)}")
    rpy = RollPitchYaw(np.radians(angles(node.get("rpy_deg", [0, 0, 0]))))
    X_WO = RigidTransform(rpy, np.array(point(node["position"])))
    if "model" in node:
        for key in ("mass", "friction"):
            if key in node:
                raise node[key].error(f"the model's file gives its {key}; leave this out")
        file = ModelFile(node["model"], folder, is_object=True)
        fixed = node.get("fixed", file.is_anchored).boolean()
        scatter = read_scatter(node.get("random"), X_WO, fixed)
        return Object(name, file, X_WO, fixed, 0.0, 0.0, scatter)
    fixed = node.get("fixed", False).boolean()
    mass = (node.get("mass", 1.0) if fixed else node["mass"]).number(at_least=1e-3, at_most=1e4)
    friction = node.get("friction", 1.0).number(at_least=0, at_most=_MOST_FRICTION)
    scatter = read_scatter(node.get("random"), X_WO, fixed)
    return Object(name, _shape(node), X_WO, fixed, mass, friction, scatter)


def _shape(node: Node) -> Shape:
    bounds = {"at_least": 1e-3, "at_most": MAX_LENGTH}
    if "box" in node:
        return Box(*node["box"].vector(3, **bounds))
    if "cylinder" in node:
        return Cylinder(*node["cylinder"].vector(2, **bounds))
    return Sphere(node["sphere"].number(**bounds))


def read_object_goal(node: Node, names: Sequence[str]) -> ObjectGoal:
    """`names` are those of the bodies. A model's own name stands for its first."""
    node.mapping(["object", "at", "within", "rpy_deg", "upright", "within_deg"])
    if not names:
        raise node["object"].error("the scenario has no `objects`; add it there")
    bodies = {name.partition("::")[0]: name for name in reversed(names)} | {n: n for n in names}
    upright = node.get("upright", False).boolean()
    if not ("at" in node or "rpy_deg" in node or upright):
        raise node.error("says nothing of the object; give `at`, `rpy_deg` or `upright: true`")
    for key, is_used in (("within", "at" in node), ("within_deg", "rpy_deg" in node or upright)):
        if key in node and not is_used:
            raise node[key].error("has nothing to measure; leave it out")
    return ObjectGoal(
        body=bodies[node["object"].name(bodies, "object")],
        at=point(node["at"]) if "at" in node else None,
        within=node.get("within", ObjectGoal.within).number(above=0),
        rpy_deg=angles(node["rpy_deg"]) if "rpy_deg" in node else None,
        upright=upright,
        within_deg=node.get("within_deg", ObjectGoal.within_deg).number(above=0, at_most=180),
    )
