"""The look of a scenario's scene and objects, which a log keeps as plain data."""

from __future__ import annotations

import logging
import os
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from pydrake import geometry
from pydrake.common.eigen_geometry import Quaternion
from pydrake.math import RigidTransform

from seiko_drake.files import Node
from seiko_drake.robot.model_file.formats.parsed import SIZES
from seiko_drake.robot.visuals import PRIMITIVES, Visual
from seiko_drake.view.pen import Pen

_log = logging.getLogger("seiko_drake")
_MESHES = (".obj", ".gltf")


def as_numbers(X: RigidTransform) -> np.ndarray:
    """The quaternion, wxyz, then the position."""
    return np.concatenate([X.rotation().ToQuaternion().wxyz(), X.translation()])


def as_pose(numbers: np.ndarray) -> RigidTransform:
    return RigidTransform(Quaternion(numbers[:4] / np.linalg.norm(numbers[:4])), numbers[4:])


@dataclass(frozen=True, eq=False)
class Drawing:
    """Bodies that can move, and their shapes. A shape that is fixed is on the body ""."""

    names: tuple[str, ...] = ()
    start: np.ndarray = field(default_factory=lambda: np.zeros((0, 7)))
    """Each body's pose, `as_numbers`."""
    visuals: tuple[Visual, ...] = ()

    def describe(self) -> dict[str, Any]:
        """Of a mesh it keeps the path, and a box to draw if that is gone."""
        return {
            "start": dict(zip(self.names, self.start.tolist(), strict=True)),
            "shapes": [_describe(visual) for visual in self.visuals],
        }

    @classmethod
    def read(cls, node: Node) -> Drawing:
        """From what `describe` gave."""
        start = {name: _numbers(pose) for name, pose in node.get("start").items()}
        visuals = tuple(_read(shape, ["", *start]) for shape in node.get("shapes").elements())
        return cls(tuple(start), np.reshape([*start.values()], (-1, 7)), visuals)

    def add_to(self, pen: Pen) -> None:
        """Under `/seiko/objects/K` for body K, and under `/seiko/terrain` if it is fixed."""
        for k, visual in enumerate(self.visuals):
            owner = f"objects/{self.names.index(visual.body)}" if visual.body else "terrain/scene"
            pen.add(f"/seiko/{owner}/{k}", visual.shape, visual.rgba, mark=False)
            pen.place(f"/seiko/{owner}/{k}", visual.X_BG)
        self.move(pen, self.start)

    def move(self, pen: Pen, poses: np.ndarray) -> None:
        for k, pose in enumerate(poses):
            if pen.changed(f"object {k}", pose):
                pen.place(f"/seiko/objects/{k}", as_pose(pose))


def _describe(visual: Visual) -> dict[str, Any]:
    shape, pose = visual.shape, as_numbers(visual.X_BG).tolist()
    own = {"body": visual.body, "pose": pose, "rgba": list(visual.rgba)}
    if type(shape) in SIZES:
        kind, measures = SIZES[type(shape)]
        return own | {"kind": kind, "size": [getattr(shape, key)() for key in measures]}
    centre, size = shape.GetConvexHull().CalcBoundingBox()
    own |= {"kind": "box", "size": np.maximum(size, 1e-3).tolist(), "centre": centre.tolist()}
    return own | {"file": str(shape.source().path()), "scale": shape.scale3().tolist()}


def _numbers(node: Node) -> np.ndarray:
    numbers = np.array(node.vector(7))
    if np.linalg.norm(numbers[:4]) < 0.5:
        raise node.error("holds no unit quaternion")
    return numbers


def _read(node: Node, bodies: list[str]) -> Visual:
    body = node["body"].name(bodies, "object") if node["body"].value else ""
    X_BG, rgba = as_pose(_numbers(node["pose"])), node["rgba"].vector(4, at_least=0, at_most=1)
    if "file" in node:
        if (file := node["file"].text()).lower().endswith(_MESHES) and os.path.isfile(file):
            return Visual(body, X_BG, geometry.Mesh(file, np.array(node["scale"].vector(3))), rgba)
        _log.warning("The mesh %s is gone, and is drawn as a box.", file)
        X_BG = X_BG @ RigidTransform(np.array(node["centre"].vector(3)))
    form = PRIMITIVES[node["kind"].name(PRIMITIVES, "kind")]
    return Visual(body, X_BG, form(*node["size"].vector(len(SIZES[form][1]), above=0)), rgba)
