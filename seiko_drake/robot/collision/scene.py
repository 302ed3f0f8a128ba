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

DEEPEST = 0.005
"""m. A hull may enter another, or the terrain, this far: a contact patch needs no more."""
_HOUSING = 0.125  # robot heights around a joint, within which its links are made to fit


class HullScene:
    """The two links at a joint are never tested against each other."""

    def __init__(
        self,
        robot: Robot,
        hulls: Sequence[tuple[str, np.ndarray]],
        obstacles: Sequence[tuple[RigidTransform, Shape]] = (),
    ) -> None:
        self._chains, self._housing = robot.tree.chains(), _HOUSING * robot.height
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
        """At the posture of the last `overlaps`, as is `in_housing`."""
        return self._plant.GetBodyByName(link).EvalPoseInWorld(self._context)

    def in_housing(self, overlap: PenetrationAsPointPair) -> bool:
        """Whether two links of one limb overlap right at a joint between them."""
        chains = (self._chains[self.links[shape]] for shape in (overlap.id_A, overlap.id_B))
        inner, outer = sorted(chains, key=len)
        point = (overlap.p_WCa + overlap.p_WCb) / 2
        frames = (self._plant.GetJointByName(j.name).frame_on_child() for j in outer[len(inner) :])
        pivots = (frame.CalcPoseInWorld(self._context).translation() for frame in frames)
        on_one_limb = outer[: len(inner)] == inner
        return on_one_limb and any(np.linalg.norm(p - point) < self._housing for p in pivots)
