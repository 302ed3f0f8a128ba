"""The plate of each sole, on which an edge or a rung bears where it misses the corners' spheres."""

from __future__ import annotations

import numpy as np
from pydrake.geometry import (
    AddCompliantHydroelasticProperties,
    Box,
    CollisionFilterDeclaration,
    GeometryId,
    GeometrySet,
    ProximityProperties,
    SceneGraph,
)
from pydrake.math import RigidTransform
from pydrake.multibody.plant import MultibodyPlant
from pydrake.multibody.tree import ModelInstanceIndex

from seiko_drake.robot import Robot
from seiko_drake.robot.add import sphere_shape

_RECESS = 0.001  # m behind the corners, so that flat ground meets those alone
_THICKNESS = 0.04  # robot heights
_SINK = 3e-5  # m, if all of it bore the weight. An edge sinks in a millimetre or two


def add_plates(
    plant: MultibodyPlant,
    scene_graph: SceneGraph,
    robot: Robot,
    model: ModelInstanceIndex,
    ignored: list[GeometryId],
) -> None:
    """They are compliant, and of their corners' material. They meet nothing that is `ignored`."""
    plates, thickness = [], _THICKNESS * robot.height
    for effector in (effector for effector in robot.effectors if effector.kind == "plane"):
        k = [s.effector if s.touches else None for s in robot.spheres].index(effector.name)
        size = 2 * np.abs(np.linalg.solve(effector.X_BE, [*robot.spheres[k].center, 1])[:2])
        corner = sphere_shape(plant, scene_graph, robot, model, k)
        material = ProximityProperties(scene_graph.model_inspector().GetProximityProperties(corner))
        modulus = robot.weight / (size.prod() * _SINK) * thickness / 2
        AddCompliantHydroelasticProperties(1.0, modulus, material)
        X_BG = RigidTransform(effector.X_BE) @ RigidTransform([0, 0, _RECESS + thickness / 2])
        body, shape = plant.GetBodyByName(effector.body, model), Box(*size, thickness)
        plates.append(plant.RegisterCollisionGeometry(body, X_BG, shape, f"plate_{k}", material))
    apart = GeometrySet(plates), GeometrySet(plates + ignored)
    scene_graph.collision_filter_manager().Apply(
        CollisionFilterDeclaration().ExcludeBetween(*apart)
    )
