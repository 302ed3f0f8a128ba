"""From a description to a `Robot`."""

from __future__ import annotations

import json
import os
from collections.abc import Mapping
from dataclasses import astuple, replace
from pathlib import Path
from typing import Any

import numpy as np

from seiko_drake.errors import InputError
from seiko_drake.files import Node, read_text, read_yaml, shipped, unknown_name
from seiko_drake.files.cache import announce, cached, code_digest, digest, file_digest
from seiko_drake.robot.effectors import effector_entries, read_effector
from seiko_drake.robot.imu import read_imu
from seiko_drake.robot.model import GRAVITY, Robot, Sphere, nominal_plant
from seiko_drake.robot.model_file.mend import mend
from seiko_drake.robot.model_file.tree import Tree
from seiko_drake.robot.model_file.vendor import find_file, is_installed, read_model
from seiko_drake.robot.skeleton import bare_plant
from seiko_drake.robot.stance import settle

_KEYS = (
    *("urdf", "name", "packages", "posture", "base_rpy_deg"),
    *("locked_joints", "joint_limits", "effectors", "imu"),
)


def shipped_robots() -> list[str]:
    """The names that `load_robot` takes in place of a path."""
    return sorted(path.stem for path in shipped("models").glob("*.yaml"))


def load_robot(
    name_or_path: str | os.PathLike[str], *, effectors: Mapping[str, Any] | Node | None = None
) -> Robot:
    """Loads a shipped robot by name, or the YAML description at a path.

    `effectors` adds effectors, or changes keys of the description's own, such as
    `{"head": {"body": "head", "kind": "free"}, "left_foot": {"friction": 0.3}}`.
    Raises `InputError` for a wrong description.
    """
    path = _description_path(name_or_path)
    description = read_yaml(path).mapping(_KEYS)
    overrides = effectors if isinstance(effectors, Node) else Node(effectors, "", "effectors")
    return _build(description, path.stem, Path(os.path.abspath(path)).parent, overrides)


def robot_from_description(description: Mapping[str, Any]) -> Robot:
    """Builds a robot again from its `description`, as a log stores it."""
    node = Node(description, "robot description").mapping([*_KEYS, "urdf_text"])
    return _build(node, "robot", Path.cwd(), Node(None))


def _description_path(name_or_path: str | os.PathLike[str]) -> Path:
    text, names = os.fspath(name_or_path), shipped_robots()
    if isinstance(name_or_path, str) and text in names:
        return shipped("models") / f"{text}.yaml"
    path = Path(os.path.expanduser(text))
    if path.suffix.lower() in (".urdf", ".sdf", ".xacro"):
        raise InputError(f"{path}: give a YAML description that names this file under `urdf`")
    if not path.suffix and os.sep not in text and not os.path.isfile(path):
        raise InputError(f"{unknown_name('robot', text, names)}; or give a description's path")
    return path


def _build(description: Node, name: str, folder: Path, overrides: Node) -> Robot:
    name = description.get("name", name).text()
    vendor, text, origin = _read_vendor(description, folder)
    tree, locked, posture = mend(vendor, description)
    mass, bodies = sum(link.mass for link in tree.links), [link.name for link in tree.links]
    entries = effector_entries(description["effectors"], overrides)
    effectors = tuple(
        read_effector(key, entry, bodies, mass * GRAVITY) for key, entry in entries.items()
    )
    feet = [effector for effector in effectors if effector.in_contact]
    if not feet:
        raise description["effectors"].error(
            "none is on the floor; give each foot `in_contact: true`"
        )

    base_rpy = np.radians(description.get("base_rpy_deg", [0, 0, 0]).vector(3))
    try:
        plant = bare_plant("robot", tree, effectors)
    except RuntimeError as error:
        raise description["urdf"].error(f"Drake refuses the model: {error}") from None
    q = settle(plant, feet, posture, base_rpy, description.get("posture"))
    plant = nominal_plant(name, tree, effectors, q)
    height = float(plant.CalcCenterOfMassPositionInWorld(plant.CreateDefaultContext())[2])
    if height < 1e-3:
        raise description.get("posture").error(
            "the centre of mass is not above the feet; check `posture` and the feet's `position`"
        )

    kept = {
        key: {field: value.plain() for field, value in fields.items()}
        for key, (_, fields) in entries.items()
    }
    robot = Robot(
        name=name,
        joints=tuple(joint.name for joint in tree.moving),
        locked_joints=locked,
        effectors=effectors,
        mass=mass,
        height=height,
        q_nominal=q,
        lower=np.array([joint.lower for joint in tree.moving]),
        upper=np.array([joint.upper for joint in tree.moving]),
        velocity_limit=np.array([joint.velocity for joint in tree.moving]),
        effort_limit=np.array([joint.effort for joint in tree.moving]),
        damping=np.array([joint.damping for joint in tree.moving]),
        spheres=(),
        collision_pairs=frozenset(),
        plant=plant,
        description=description.plain() | origin | {"name": name, "effectors": kept},
        tree=tree,
        imu=read_imu(description.get("imu"), tree),
    )
    return _with_spheres(robot, text)


def _read_vendor(description: Node, folder: Path) -> tuple[Tree, str, dict[str, Any]]:
    """The vendor's model, its text, and the keys with which to find it again from anywhere."""
    packages = {}
    for package, place in description.get("packages").items():
        packages[package] = os.path.abspath(folder / os.path.expanduser(place.text()))
        if not os.path.isdir(packages[package]) and "urdf_text" not in description:
            raise place.error(f"{packages[package]} is not a folder")
    address = description["urdf"].text()
    if "urdf_text" in description:
        path, text = Path(address), description["urdf_text"].text()
    elif found := find_file(address, folder, packages):
        path, text = found, read_text(found, lenient=True)
    elif "://" in address:
        raise description["urdf"].error(
            f"{address} was not found; give a path, or a package:// address whose package is "
            "placed with `packages: {NAME: FOLDER}`"
        )
    else:
        raise description["urdf"].error(f"no such file: {folder / address}")

    origin: dict[str, Any] = {"packages": packages}
    if not (address.startswith("package://") and is_installed(path)):
        origin |= {"urdf": str(path), "urdf_text": text}
    return read_model(text, path, packages), text, origin


def _with_spheres(robot: Robot, model_text: str) -> Robot:
    def fit() -> bytes:
        announce(f"the collision spheres of {robot.name}")
        from seiko_drake.robot.collision.pairs import choose_pairs
        from seiko_drake.robot.collision.spheres import fit_spheres

        spheres = fit_spheres(robot)
        return json.dumps([[*map(astuple, spheres)], choose_pairs(robot, spheres)]).encode()

    shapes = [shape for link in robot.tree.links for shape in link.collisions + link.visuals]
    key = digest(
        code_digest("robot/collision/*.py", "robot/model_file/*.py"),
        model_text,
        [file_digest(shape.file) for shape in shapes if shape.file],
        robot.locked_joints,
        [array.round(9).tolist() for array in (robot.q_nominal, robot.lower, robot.upper)],
        [
            (e.name, e.body, e.position, e.rpy_deg, e.half_size, e.sole_half_size, e.radius)
            for e in robot.effectors
            if e.kind != "free"
        ],
    )
    spheres, pairs = json.loads(cached(f"{key}.json", fit, _is_json).read_bytes())
    return replace(
        robot,
        spheres=tuple(Sphere(body, tuple(centre), *rest) for body, centre, *rest in spheres),
        collision_pairs=frozenset(map(tuple, pairs)),
    )


def _is_json(content: bytes) -> bool:
    try:
        return len(json.loads(content)) == 2
    except (TypeError, ValueError):
        return False
