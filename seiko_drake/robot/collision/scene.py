"""A robot's convex hulls in a SceneGraph of their own, to see which overlap."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np
from pydrake.geometry import (
    CollisionFilterDeclaration,
    Convex,
    GeometryId,
    GeometrySet,
    PenetrationAsPointPair,
    Shape,
)
from pydrake.math import RigidTransform
from pydrake.multibody.plant import AddMultibodyPlantSceneGraph, CoulombFriction
from pydrake.systems.framework import DiagramBuilder

from seiko_drake.robot.model import Robot
from seiko_drake.robot.model_file.fuse import fuse
from seiko_drake.robot.skeleton import add_skeleton


class HullScene:
    """The two links at a joint are never tested against each other."""

    def __init__(
        self,
        robot: Robot,
        hulls: Sequence[tuple[str, np.ndarray]],
        obstacles: Sequence[tuple[RigidTransform, Shape]] = (),
    ) -> None:
        builder = DiagramBuilder()
        self._plant, self._scene_graph = AddMultibodyPlantSceneGraph(builder, 1e-3)
        plant = self._plant
        instance = add_skeleton(plant, "robot", fuse(robot.tree)[0], ())
        shapes = [(link, RigidTransform(), Convex(points.T, link)) for link, points in hulls]
        self.links: dict[GeometryId, str] = {}
        """Each shape's link, or "" for an obstacle."""
        for k, (link, pose, shape) in enumerate([*shapes, *(("", *one) for one in obstacles)]):
            body = plant.GetBodyByName(link, instance) if link else plant.world_body()
            found = plant.RegisterCollisionGeometry(body, pose, shape, f"s{k}", CoulombFriction())
            self.links[found] = link
        plant.Finalize()
        self._diagram = builder.Build()
        self._root = self._diagram.CreateDefaultContext()
        self._context = plant.GetMyMutableContextFromRoot(self._root)

    def ignore(self, pairs: Iterable[tuple[GeometryId, GeometryId]]) -> None:
        ignored = CollisionFilterDeclaration()
        for pair in pairs:
            ignored.ExcludeWithin(GeometrySet(list(pair)))
        context = self._scene_graph.GetMyContextFromRoot(self._root)
        self._scene_graph.collision_filter_manager(context).Apply(ignored)

    def overlaps(self, q: np.ndarray) -> list[PenetrationAsPointPair]:
        self._plant.SetPositions(self._context, q)
        query = self._plant.get_geometry_query_input_port().Eval(self._context)
        return query.ComputePointPairPenetration()

    def link_pose(self, link: str) -> RigidTransform:
        """At the posture of the last `overlaps`, as is `pivot`."""
        return self._plant.GetBodyByName(link).EvalPoseInWorld(self._context)

    def pivot(self, joint: str) -> np.ndarray:
        frame = self._plant.GetJointByName(joint).frame_on_child()
        return frame.CalcPoseInWorld(self._context).translation()
