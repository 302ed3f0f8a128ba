"""How deep the links' convex hulls are in each other, and in the terrain."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from pydrake.geometry import Box as BoxShape
from pydrake.geometry import (
    CollisionFilterDeclaration,
    Convex,
    GeometryId,
    GeometrySet,
    PenetrationAsPointPair,
)
from pydrake.math import RigidTransform
from pydrake.multibody.plant import AddMultibodyPlantSceneGraph, CoulombFriction
from pydrake.systems.framework import DiagramBuilder

from seiko_drake.control.body.links import Links
from seiko_drake.control.contact.terrain import Box
from seiko_drake.robot.model import HOUSING, Robot
from seiko_drake.scenario.model import MAX_LENGTH

DEEPEST = 0.005
"""m. A hull may enter another, or the terrain, this far: a contact patch needs no more."""

_UPWARD = 0.7  # the z of a normal

Pair = tuple[str, str]
"""Two links, or a link and "" for the terrain."""


class Hulls:
    """The convex hulls of the model file's shapes, and the terrain, in a SceneGraph of their own.

    A joint's housing is concave, so some hulls overlap by design: those of the two links at a
    joint, those that do in the nominal posture, and those of one limb right at a joint between
    them. They are left out.
    """

    def __init__(self, robot: Robot, terrain: Sequence[Box]) -> None:
        self._chains, self._housing = robot.tree.chains(), HOUSING * robot.height
        builder = DiagramBuilder()
        plant, scene_graph = AddMultibodyPlantSceneGraph(builder, 1e-3)
        links, register = Links(robot, plant), plant.RegisterCollisionGeometry
        frames = zip(robot.effectors, links.effector_frames, strict=True)
        self._soles = [frame for effector, frame in frames if effector.kind == "plane"]
        self._names: dict[GeometryId, str] = {}
        for k, (link, vertices) in enumerate(robot.hulls):
            body, hull = links.bodies[links.locate(link)[0]], Convex(vertices.T, f"hull{k}")
            shape = register(body, RigidTransform(), hull, f"hull{k}", CoulombFriction())
            self._names[shape] = link
        floor = Box("floor", (2 * MAX_LENGTH, 2 * MAX_LENGTH, 2.0), (0.0, 0.0, -1.0))
        for k, box in enumerate([floor, *terrain]):
            # Shrunk, so that a foot which stands on it costs no search for the depth.
            solid = BoxShape(np.maximum(np.array(box.size) - 2 * DEEPEST, 1e-4))
            shape = register(plant.world_body(), box.pose, solid, f"box{k}", CoulombFriction())
            self._names[shape] = ""
        plant.Finalize()
        self._plant, self._diagram = plant, builder.Build()
        self._root = self._diagram.CreateDefaultContext()
        self._context = plant.GetMyMutableContextFromRoot(self._root)
        ignored = CollisionFilterDeclaration()  # the plant has filtered each joint's two links
        for overlap in self._overlaps(robot.q_nominal):
            if self._names[overlap.id_A] and self._names[overlap.id_B]:
                ignored.ExcludeWithin(GeometrySet([overlap.id_A, overlap.id_B]))
        scene_graph.collision_filter_manager(scene_graph.GetMyContextFromRoot(self._root)).Apply(
            ignored
        )

    def _overlaps(self, q: np.ndarray) -> list[PenetrationAsPointPair]:
        self._plant.SetPositions(self._context, q)
        query = self._plant.get_geometry_query_input_port().Eval(self._context)
        return query.ComputePointPairPenetration()

    def depths(self, q: np.ndarray) -> dict[Pair, float]:
        """How deep each pair overlaps, m, if that is more than `DEEPEST`."""
        found: dict[Pair, float] = {}
        for overlap in self._overlaps(q):
            other, link = sorted([self._names[overlap.id_A], self._names[overlap.id_B]])
            pair, depth = ((other, link) if other else (link, "")), overlap.depth
            depth += 0.0 if other else DEEPEST
            by_design = self._in_housing(pair, overlap) if other else self._is_sole(link, overlap)
            if depth > DEEPEST and not by_design:
                found[pair] = max(found.get(pair, 0.0), depth)
        return found

    def _is_sole(self, link: str, overlap: PenetrationAsPointPair) -> bool:
        """Whether it is a foot's underside on the ground: that patch is larger than its corners."""
        point = overlap.p_WCa if self._names[overlap.id_A] else overlap.p_WCb
        return abs(overlap.nhat_BA_W[2]) > _UPWARD and any(
            abs((frame.CalcPoseInWorld(self._context).inverse() @ point)[2]) < DEEPEST * 2
            for frame in self._soles
            if frame.body().name() == link
        )

    def _in_housing(self, pair: Pair, overlap: PenetrationAsPointPair) -> bool:
        inner, outer = sorted((self._chains[link] for link in pair), key=len)
        if outer[: len(inner)] != inner:
            return False
        point = (overlap.p_WCa + overlap.p_WCb) / 2
        pivots = (self._plant.GetJointByName(j.name).frame_on_child() for j in outer[len(inner) :])
        return any(
            np.linalg.norm(pivot.CalcPoseInWorld(self._context).translation() - point)
            < self._housing
            for pivot in pivots
        )
