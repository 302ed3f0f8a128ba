"""Adding a robot's grippers to a plant, as a model instance of their own.

So the robot's instance keeps the controllers' joints and no others.
"""

from __future__ import annotations

from collections.abc import Iterable

from pydrake.geometry import (
    AddRigidHydroelasticProperties,
    CollisionFilterDeclaration,
    Convex,
    GeometryId,
    GeometrySet,
    ProximityProperties,
    SceneGraph,
)
from pydrake.math import RigidTransform
from pydrake.multibody.plant import MultibodyPlant
from pydrake.multibody.tree import BodyIndex, ModelInstanceIndex, PdControllerGains, RigidBody

from seiko_drake.robot.model import Robot
from seiko_drake.robot.model_file.fuse import Hosts


def finger_model(plant: MultibodyPlant, model: ModelInstanceIndex) -> ModelInstanceIndex | None:
    """The fingers of the robot `model`. Its positions are those of `robot.finger_joints`."""
    name = f"{plant.GetModelInstanceName(model)}_fingers"
    return plant.GetModelInstanceByName(name) if plant.HasModelInstanceNamed(name) else None


def robot_bodies(plant: MultibodyPlant, model: ModelInstanceIndex) -> list[BodyIndex]:
    """With its fingers'."""
    fingers = finger_model(plant, model)
    return plant.GetBodyIndices(model) + ([] if fingers is None else plant.GetBodyIndices(fingers))


def find_body(plant: MultibodyPlant, model: ModelInstanceIndex, name: str) -> RigidBody:
    """A link of the robot, or of its fingers."""
    is_own = plant.HasBodyNamed(name, model)
    return plant.GetBodyByName(name, model if is_own else finger_model(plant, model))


def add_servos(plant: MultibodyPlant, robot: Robot, model: ModelInstanceIndex) -> None:
    """Drake solves the servos and the mimics' couplers with the contacts, if it is discrete."""
    fingers = finger_model(plant, model)
    for gripper in robot.grippers:
        for finger in gripper.fingers:
            joint = plant.GetJointByName(finger.joint.name, fingers)
            joint.set_default_positions([finger.open])
            if finger.joint.mimic:
                leader, gain, offset = finger.joint.mimic
                plant.AddCouplerConstraint(
                    joint, plant.GetJointByName(leader, fingers), gain, offset
                )
        for finger, kp, kd in zip(gripper.driven, *gripper.gains(), strict=True):
            motor = plant.GetJointActuatorByName(finger.joint.name, fingers)
            motor.set_controller_gains(PdControllerGains(p=kp, d=kd))


def add_hulls(
    plant: MultibodyPlant,
    robot: Robot,
    model: ModelInstanceIndex,
    hosts: Hosts,
    material: ProximityProperties,
) -> list[GeometryId]:
    """They are rigid, so that they meet a compliant object over a patch."""
    material, shapes = ProximityProperties(material), []
    AddRigidHydroelasticProperties(material)
    for k, (link, points) in enumerate(hull for own in robot.grippers for hull in own.hulls):
        host, X_HB = hosts[link]
        body, shape = find_body(plant, model, host), Convex(points.T, f"hull_{k}")
        shapes.append(
            plant.RegisterCollisionGeometry(
                body, RigidTransform(X_HB), shape, f"hull_{k}", material
            )
        )
    return shapes


def allow_grasp(
    plant: MultibodyPlant,
    scene_graph: SceneGraph,
    robot: Robot,
    model: ModelInstanceIndex,
    bodies: Iterable[RigidBody],
) -> None:
    """Lets `bodies` into the robot's grippers, through the spheres that stand for those hands."""
    name, gripping = scene_graph.model_inspector().GetName, {g.effector for g in robot.grippers}
    spheres = [
        shape
        for link in {sphere.body for sphere in robot.spheres if sphere.effector in gripping}
        for shape in plant.GetCollisionGeometriesForBody(plant.GetBodyByName(link, model))
        if "::sphere_" in name(shape)
    ]
    solids = [shape for body in bodies for shape in plant.GetCollisionGeometriesForBody(body)]
    apart = CollisionFilterDeclaration().ExcludeBetween(GeometrySet(spheres), GeometrySet(solids))
    scene_graph.collision_filter_manager().Apply(apart)
