"""A loaded robot: all that the controllers and the simulator need to know about it."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from pydrake.multibody.plant import MultibodyPlant
from pydrake.multibody.tree import Frame
from pydrake.systems.framework import Context

from seiko_drake.errors import InputError
from seiko_drake.files import unknown_name
from seiko_drake.robot.effectors import Effector
from seiko_drake.robot.grippers import Gripper
from seiko_drake.robot.imu import Imu
from seiko_drake.robot.model_file.mend import Finger
from seiko_drake.robot.model_file.tree import Tree
from seiko_drake.robot.skeleton import bare_plant, set_default_positions

GRAVITY = 9.81
"""m/s², as in Drake's plants."""
MOST_CORNERS = 24


@dataclass(frozen=True)
class Sphere:
    """One of the spheres that stand for the robot's shape."""

    body: str
    center: tuple[float, float, float]
    """In the body's frame, m."""
    radius: float
    effector: str | None = None
    """The effector whose rigid link this sphere is on. It may come near surfaces."""
    touches: bool = False
    """Whether this is the effector's contact geometry: a sole's corner, or a point's sphere."""
    corners: tuple[tuple[float, float, float], ...] = ()
    """In the body's frame: the points of the link's hulls that stick out of this sphere."""


@dataclass(frozen=True, eq=False, repr=False)
class Robot:
    """What `load_robot` returns. Positions are (quaternion wxyz, base position, joints)."""

    name: str
    joints: tuple[str, ...]
    """The moving joints, in the order of the plant's positions, velocities and actuators."""
    locked_joints: dict[str, float]
    effectors: tuple[Effector, ...]
    mass: float
    height: float
    """Height of the centre of mass at `q_nominal`, m: the length that defaults scale with."""
    q_nominal: np.ndarray
    """The nominal posture, standing on z = 0 above the origin and facing +x."""
    lower: np.ndarray
    """Position limits of the joints. They are infinite for a continuous joint."""
    upper: np.ndarray
    velocity_limit: np.ndarray
    effort_limit: np.ndarray
    spheres: tuple[Sphere, ...]
    collision_pairs: frozenset[tuple[int, int]]
    """The pairs (i < j) of `spheres` that must not meet. All others are ignored."""
    plant: MultibodyPlant
    """The robot alone, finalized and without geometry. Read it; do not change it."""
    damping: np.ndarray
    """Viscous friction of each joint, N·m·s/rad or N·s/m. Every plant of the robot has it."""
    description: dict[str, Any]
    """Plain data, fit for JSON, from which a log builds this robot again."""
    tree: Tree
    """The mended vendor model. Not part of the public interface."""
    imu: Imu = None  # type: ignore[assignment]
    """Its `body`, and its pose `X_BI` there. Left out, it is the root link's frame."""
    hulls: tuple[tuple[str, np.ndarray], ...] = ()
    """For each shape of the model file, its rigid link, and its convex hull's vertices there."""
    grippers: tuple[Gripper, ...] = ()
    """Their joints are not among `joints`."""

    def __post_init__(self) -> None:
        if self.imu is None:
            vars(self)["imu"] = Imu(self.tree.root, np.eye(4))

    @property
    def friction(self) -> np.ndarray:
        """Dry friction of each joint, N·m or N. Drake's plants do not apply it by themselves."""
        return np.array([joint.friction for joint in self.tree.moving])

    @property
    def armature(self) -> np.ndarray:
        """Reflected rotor inertia of each joint, kg·m² or kg. Every plant of the robot has it."""
        return np.array([joint.armature for joint in self.tree.moving])

    @functools.cached_property
    def fingers(self) -> tuple[Finger, ...]:
        """The joints of all the grippers, in the order of their model instance's positions."""
        found = {own.joint.name: own for gripper in self.grippers for own in gripper.fingers}
        return tuple(found[joint.name] for joint in self.tree.joints if joint.name in found)

    @property
    def finger_joints(self) -> tuple[str, ...]:
        return tuple(finger.joint.name for finger in self.fingers)

    @property
    def weight(self) -> float:
        """N: the force that defaults scale with."""
        return self.mass * GRAVITY

    def effector_index(self, name: str) -> int:
        """The effector's place in `effectors`. An unknown name raises `InputError`."""
        names = [effector.name for effector in self.effectors]
        if name not in names:
            raise InputError(f"{self.name}: {unknown_name('effector', str(name), names)}")
        return names.index(name)

    def gripper(self, effector: str) -> Gripper:
        """The effector's. If it has none, this raises `InputError`."""
        self.effector_index(effector)
        found = {gripper.effector: gripper for gripper in self.grippers}
        if effector not in found:
            fix = f"these have: {', '.join(found)}" if found else "describe one under `grippers`"
            raise InputError(f"{self.name}: {effector} has no gripper; {fix}")
        return found[effector]

    def effector_frame(self, name: str) -> Frame:
        """The frame E in `plant`."""
        self.effector_index(name)
        return self.plant.GetFrameByName(f"effector_{name}")

    def __repr__(self) -> str:
        return f"<Robot {self.name}: {self.mass:.1f} kg, {len(self.joints)} joints>"

    def __getstate__(self) -> dict[str, Any]:
        # A plant does not pickle, so it is built again.
        return {key: value for key, value in vars(self).items() if key != "plant"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        vars(self)["plant"] = nominal_plant(self.name, self.tree, self.effectors, self.q_nominal)


def sphere_centers(
    plant: MultibodyPlant, context: Context, spheres: Sequence[Sphere]
) -> np.ndarray:
    """(len(spheres), 3), in the world frame. `plant` holds the robot alone."""
    X_WB = {
        body: plant.GetBodyByName(body).EvalPoseInWorld(context).GetAsMatrix34()
        for body in {sphere.body for sphere in spheres}
    }
    points = np.array([(*sphere.center, 1.0) for sphere in spheres])
    return np.einsum("nij,nj->ni", np.array([X_WB[sphere.body] for sphere in spheres]), points)


def nominal_plant(
    name: str, tree: Tree, effectors: tuple[Effector, ...], q: np.ndarray
) -> MultibodyPlant:
    """A finalized plant of the robot alone, whose default positions are `q`."""
    plant = bare_plant(name, tree, effectors)
    set_default_positions(plant, plant.GetModelInstanceByName(name), tree, q)
    return plant
