"""Putting a model's bodies, joints, actuators and effector frames in a plant."""

from __future__ import annotations

from collections.abc import Collection, Sequence

import numpy as np
from pydrake.common.eigen_geometry import Quaternion
from pydrake.math import RigidTransform
from pydrake.multibody.plant import MultibodyPlant
from pydrake.multibody.tree import (
    FixedOffsetFrame,
    Frame,
    ModelInstanceIndex,
    PrismaticJoint,
    RevoluteJoint,
    RigidBody,
    RotationalInertia,
    SpatialInertia,
    WeldJoint,
)

from seiko_drake.robot.effectors import Effector
from seiko_drake.robot.model_file.tree import Joint, Link, Tree


def add_skeleton(
    plant: MultibodyPlant,
    name: str,
    tree: Tree,
    effectors: Sequence[Effector],
    fingers: Collection[str] = (),
) -> ModelInstanceIndex:
    """Adds a model instance with no geometry. Its root has no joint, so it floats.

    The links `fingers` go into a second one, NAME_fingers.
    """
    instance = plant.AddModelInstance(name)
    second = plant.AddModelInstance(f"{name}_fingers") if fingers else None
    bodies = {
        link.name: plant.AddRigidBody(
            link.name, second if link.name in fingers else instance, _spatial_inertia(link)
        )
        for link in tree.links
    }
    for joint in sorted(tree.joints, key=lambda joint: joint.child in fingers):  # theirs last
        _add_joint(plant, joint, bodies[joint.parent], bodies[joint.child])
    for effector in effectors:
        _add_frame(plant, f"effector_{effector.name}", bodies[effector.body], effector.X_BE)
    return instance


def set_default_positions(
    plant: MultibodyPlant,
    instance: ModelInstanceIndex,
    tree: Tree,
    q: np.ndarray,
    X_WS: RigidTransform | None = None,
) -> None:
    """Makes `q`, given relative to the spot S, the instance's default. Works before Finalize."""
    X_SB = RigidTransform(Quaternion(q[:4] / np.linalg.norm(q[:4])), q[4:7])
    root = plant.GetBodyByName(tree.root, instance)
    plant.SetDefaultFloatingBaseBodyPose(root, X_SB if X_WS is None else X_WS @ X_SB)
    for joint, value in zip(tree.moving, q[7:], strict=True):
        plant.GetJointByName(joint.name, instance).set_default_positions([value])


def bare_plant(name: str, tree: Tree, effectors: Sequence[Effector]) -> MultibodyPlant:
    """A finalized plant of the robot alone, without geometry."""
    # Discrete only so that Drake does not warn of joint limits. It is never stepped.
    plant = MultibodyPlant(1e-3)
    add_skeleton(plant, name, tree, effectors)
    plant.Finalize()
    return plant


def _spatial_inertia(link: Link) -> SpatialInertia:
    if link.mass == 0:
        return SpatialInertia.Zero()
    (xx, xy, xz), (_, yy, yz), (_, _, zz) = link.inertia
    inertia = RotationalInertia(xx, yy, zz, xy, xz, yz)
    return SpatialInertia.MakeFromCentralInertia(link.mass, link.com, inertia)


def _add_frame(plant: MultibodyPlant, name: str, body: RigidBody, X_BF: np.ndarray) -> Frame:
    return plant.AddFrame(FixedOffsetFrame(name, body.body_frame(), RigidTransform(X_BF)))


def _add_joint(plant: MultibodyPlant, joint: Joint, parent: RigidBody, child: RigidBody) -> None:
    F, M = _add_frame(plant, f"{joint.name} on parent", parent, joint.X_PF), child.body_frame()
    if not np.array_equal(joint.X_CM, np.eye(4)):
        M = _add_frame(plant, f"{joint.name} on child", child, joint.X_CM)
    if joint.kind == "fixed":
        plant.AddJoint(WeldJoint(joint.name, F, M, RigidTransform()))
        return
    kind = RevoluteJoint if joint.kind == "revolute" else PrismaticJoint
    added = plant.AddJoint(
        kind(joint.name, F, M, joint.axis, joint.lower, joint.upper, joint.damping)
    )
    added.set_velocity_limits([-joint.velocity], [joint.velocity])
    if joint.mimic is None:
        actuator = plant.AddJointActuator(joint.name, added, joint.effort)
        actuator.set_default_rotor_inertia(joint.armature)
