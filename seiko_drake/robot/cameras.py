"""Cameras, and reading them from a description or a scenario."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np

from seiko_drake.files import Node
from seiko_drake.robot.model_file.fuse import fuse
from seiko_drake.robot.model_file.tree import Tree, pose_matrix

_KEYS = ("body", "position", "rpy_deg", "size", "fov_deg")
_FARTHEST_ON_BODY, _FARTHEST = 10.0, 1000.0  # m: a larger length is surely in other units
_LEAST_PIXELS, _MOST_PIXELS = 32, 4096


@dataclass(frozen=True, eq=False)
class Camera:
    """A pinhole camera C that looks along its x axis, with z up, and is fixed to the body B."""

    body: str | None
    """None is the world. Of welded links it is the first, which no plant leaves out."""
    X_BC: np.ndarray
    """A 4x4 matrix."""
    size: tuple[int, int]
    """Width and height, in pixels."""
    fov_deg: float
    """From the bottom of the picture to its top."""


def read_cameras(tree: Tree, *nodes: Node) -> dict[str, Camera]:
    """Each node is a `cameras` key. A later one adds cameras, or changes keys of earlier ones."""
    entries: dict[str, dict[str, Node]] = {}
    for name, node in (item for key in nodes for item in key.items()):
        if not re.fullmatch(r"\w[\w-]{0,63}", name):  # it names a folder in a dataset
            raise node.error("a camera's name must be up to 64 letters, digits, '_' and '-'")
        given = {key: value for key, value in node.mapping(_KEYS).items() if key in node}
        entries[name] = entries.get(name, {}) | given
    return {name: _read_camera(keys, tree) for name, keys in entries.items()}


def _read_camera(keys: dict[str, Node], tree: Tree) -> Camera:
    body, X_BL, most = None, np.eye(4), _FARTHEST
    if "body" in keys:
        hosts, most = fuse(tree)[1], _FARTHEST_ON_BODY
        body, X_BL = hosts[keys["body"].name(hosts, "body")]
    position = keys.get("position", Node([0, 0, 0])).vector(3, at_least=-most, at_most=most)
    rpy = np.radians(keys.get("rpy_deg", Node([0, 0, 0])).vector(3))
    size = keys.get("size", Node([320, 240]))
    width, height = size.vector(2, at_least=_LEAST_PIXELS, at_most=_MOST_PIXELS)
    if width % 2 or height % 2:
        raise size.error("must be two even numbers of pixels, as video needs, such as [320, 240]")
    fov = keys.get("fov_deg", Node(60))
    if 0 < fov.number() < 5:
        raise fov.error(f"is {fov.number():g}, which looks like radians; give 5 to 170 degrees")
    X_BC = X_BL @ pose_matrix(position, rpy.tolist())
    return Camera(body, X_BC, (int(width), int(height)), fov.number(at_least=5, at_most=170))
