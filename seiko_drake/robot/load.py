"""From a description to a `Robot`."""

from __future__ import annotations

import copy
import functools
import logging
import os
from collections.abc import Collection, Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from seiko_drake.errors import InputError
from seiko_drake.files import Node, read_yaml, shipped, unknown_name
from seiko_drake.robot.cameras import read_cameras
from seiko_drake.robot.collision.prepare import with_spheres
from seiko_drake.robot.effectors import effector_entries, read_effector, with_spares
from seiko_drake.robot.grippers import without_fingers
from seiko_drake.robot.imu import read_imu
from seiko_drake.robot.model import GRAVITY, Robot, nominal_plant
from seiko_drake.robot.model_file.mend import mend
from seiko_drake.robot.model_file.vendor import Vendor, is_model_file, model_key, read_vendor
from seiko_drake.robot.read_grippers import read_grippers
from seiko_drake.robot.skeleton import bare_plant
from seiko_drake.robot.stance import PostureError, refuse_effector_in_floor, settle

if TYPE_CHECKING:
    from seiko_drake.robot.guess.guess import Guess

_log = logging.getLogger("seiko_drake")
_KEYS = (
    *("urdf", "model", "name", "packages", "xacro_args", "keyframe", "ignore"),
    *("posture", "base_rpy_deg", "locked_joints", "joint_limits", "effectors", "imu", "unitree"),
    *("cameras", "grippers", "spare_effectors"),
)


def shipped_robots() -> list[str]:
    """The names that `load_robot` takes in place of a path."""
    return sorted(path.stem for path in shipped("models").glob("*.yaml"))


def load_robot(
    name_or_path: str | os.PathLike[str],
    *,
    effectors: Mapping[str, Any] | Sequence[str] | Node | None = None,
    in_use: Iterable[str] = (),
) -> Robot:
    """Loads a shipped robot by name, or the YAML description at a path.

    Given a model file instead, it guesses the description, as `seiko-drake init` does.
    `effectors` adds effectors, or changes keys of the description's own, such as
    `{"head": {"body": "head", "kind": "free"}, "left_foot": {"friction": 0.3}}`.
    One of the description's `spare_effectors` needs only its name, as in `["seat"]`. So it is added
    if it is among `in_use`, in which other names are passed over.
    Raises `InputError` for a wrong description.
    """
    overrides = effectors if isinstance(effectors, Node) else Node(effectors, "", "effectors")
    if overrides.value is None and name_or_path in shipped_robots():
        return copy.deepcopy(_shipped(name_or_path, frozenset(in_use)))
    return _load(name_or_path, overrides, set(in_use))


@functools.lru_cache(maxsize=32)
def _shipped(name: str, in_use: frozenset[str]) -> Robot:
    """Its files do not change, and a copy takes a fraction of the time."""
    return _load(name, Node(None), in_use)


def _load(name_or_path: str | os.PathLike[str], overrides: Node, in_use: Collection[str]) -> Robot:
    description, vendor, name = _read(name_or_path)
    robot = _build(description, vendor, name, overrides, in_use=in_use)
    where = overrides if overrides.plain() else description["effectors"]
    return refuse_effector_in_floor(robot, where)


def robot_to_show(name_or_path: str | os.PathLike[str]) -> tuple[Robot, InputError | None]:
    """As `load_robot`, but a posture that cannot stand stays as it is given, beside its error."""
    parts = _read(name_or_path)
    try:
        return _build(*parts, Node(None)), None
    except PostureError as error:
        return _build(*parts, Node(None), q=error.q), error


def guessed_robot(vendor: Vendor, found: Guess, keys: Mapping[str, Any], source: str) -> Robot:
    """The robot of a guess. `keys` are those that name the model."""
    description = Node({**keys, **found.data()}, source)
    return _build(description, vendor, Path(source).stem, Node(None))


def _read(name_or_path: str | os.PathLike[str]) -> tuple[Node, Vendor, str]:
    """The description, the model, and the robot's name if the description gives none."""
    if not is_model_file(name_or_path):
        path = _description_path(name_or_path)
        description = _extended(read_yaml(path).mapping([*_KEYS, "extends"]))
        return description, read_vendor(description, Path(os.path.abspath(path)).parent), path.stem
    from seiko_drake.robot.guess.guess import guess

    address = os.fspath(name_or_path)
    vendor = read_vendor(Node({"urdf": address}, address), Path.cwd())
    found = guess(vendor)
    _log.warning(
        "%s is a model, so its description is guessed%s. To see and correct that, run "
        "`seiko-drake init %s -o robot.yaml`.",
        *(address, "".join(f"; {x}" for x in found.reasons.get("joint_limits", ())), address),
    )
    description = Node({"urdf": address} | found.data(), f"the description guessed for {address}")
    return description, vendor, vendor.path.name.split(".")[0] or "robot"


def _extended(description: Node) -> Node:
    """With each key that it leaves out taken from the shipped robot that it `extends`."""
    if "extends" not in description:
        return description
    name = description["extends"].name(shipped_robots(), "shipped robot")
    base = _extended(read_yaml(_description_path(name))).plain()
    del description.value["extends"]
    for key, value in base.items():
        if key != "urdf" or "model" not in description:
            description.value.setdefault(key, value)
    return description


def robot_from_description(description: Mapping[str, Any]) -> Robot:
    """Builds a robot again from its `description`, as a log stores it."""
    node = Node(description, "robot description").mapping([*_KEYS, "urdf_text"])
    return _build(
        node, read_vendor(node, Path.cwd(), stored=True), "robot", Node(None), stored=True
    )


def _description_path(name_or_path: str | os.PathLike[str]) -> Path:
    text, names = os.fspath(name_or_path), shipped_robots()
    if isinstance(name_or_path, str) and text in names:
        return shipped("models") / f"{text}.yaml"
    path = Path(os.path.expanduser(text))
    if not path.suffix and os.sep not in text and not os.path.isfile(path):
        raise InputError(f"{unknown_name('robot', text, names)}; or give a description's path")
    return path


def _build(
    description: Node,
    vendor: Vendor,
    name: str,
    overrides: Node,
    stored: bool = False,
    q: np.ndarray | None = None,
    in_use: Collection[str] = (),
) -> Robot:
    """`q` takes the place of the settled posture."""
    name = description.get("name", name).text()
    tree, locked, posture, fingers = mend(vendor.tree, description, stored)
    mass, bodies = sum(link.mass for link in tree.links), [link.name for link in tree.links]
    spares = description.get("spare_effectors")
    for key, entry in effector_entries(spares).items():
        if read_effector(key, entry, bodies, mass * GRAVITY).in_contact:
            raise entry[0].error("cannot start in contact; move it to `effectors`")
    own = description["effectors"]
    entries = effector_entries(own, with_spares(overrides, own, spares, in_use))
    effectors = tuple(
        read_effector(key, entry, bodies, mass * GRAVITY) for key, entry in entries.items()
    )
    feet = [effector for effector in effectors if effector.in_contact]
    if not feet:
        raise description["effectors"].error(
            "none is on the floor; give each foot `in_contact: true`"
        )

    grippers = read_grippers(description.get("grippers"), fingers, tree, effectors, mass * GRAVITY)
    mounts = without_fingers(tree, grippers)
    base_rpy = np.radians(description.get("base_rpy_deg", np.degrees(tree.base_rpy)).vector(3))
    try:
        plant = bare_plant("robot", tree, effectors)
    except RuntimeError as error:
        raise model_key(description).error(f"Drake refuses the model: {error}") from None
    if q is None:
        q = settle(plant, feet, posture, base_rpy, description.get("posture"))
    plant = nominal_plant(name, tree, effectors, q)
    height = float(plant.CalcCenterOfMassPositionInWorld(plant.CreateDefaultContext())[2])

    kept = {
        key: {field: value.plain() for field, value in fields.items()}
        for key, (_, fields) in entries.items()
    }
    given = {key: value for key, value in description.plain().items() if key != "model"}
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
        description=given | vendor.origin | {"name": name, "effectors": kept},
        tree=tree,
        imu=read_imu(description.get("imu"), mounts),
        grippers=grippers,
    )
    read_cameras(mounts, description.get("cameras"))  # to check them: a scenario holds them
    return with_spheres(robot)
