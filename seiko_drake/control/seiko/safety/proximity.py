"""Finds the pairs of shapes that are about to meet, and linearises their distances.

Every few ticks, a cheap estimate ranks all pairs by how soon they would reach their margin. Drake
measures the most urgent ones a tick later, so that no one tick bears all the work. From there the
distances follow their gradients.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from pydrake.geometry import Box as BoxShape
from pydrake.geometry import Shape
from pydrake.geometry import Sphere as SphereShape
from pydrake.math import RigidTransform
from pydrake.multibody.plant import AddMultibodyPlantSceneGraph, CoulombFriction
from pydrake.systems.framework import DiagramBuilder

from seiko_drake.control.body.links import Links
from seiko_drake.control.contact.terrain import Box, box_records
from seiko_drake.control.seiko.memory import NEAR_PAIRS, Memory
from seiko_drake.control.seiko.safety import pairs
from seiko_drake.control.seiko.safety.pairs import DISTANCE, SPHERE, SPHERE_PAIR
from seiko_drake.control.seiko.tick import Tick
from seiko_drake.control.settings.tuning import Tuning
from seiko_drake.robot.model import Robot

_INTERVAL = 0.01
"""s between two searches. A link moves about a centimetre at most in this time."""
_FLOOR = Box("floor", (1e4, 1e4, 10.0), (0.0, 0.0, -5.0))  # Drake warns of a half space
_TERRAIN_SHARE, _SELF_SHARE = 0.5, 0.7
"""A margin is at most this share of the gap at the nominal posture, so that links can move."""


class Proximity:
    """The robot's spheres and the terrain, in a SceneGraph of their own."""

    def __init__(
        self, robot: Robot, tuning: Tuning, terrain: Sequence[Box], memory: Memory
    ) -> None:
        period = tuning.head["period"].item()
        self._memory, self._phase = memory, memory.head["search_phase"]
        self._interval = max(round(_INTERVAL / period), 1)
        builder = DiagramBuilder()
        plant, _ = AddMultibodyPlantSceneGraph(builder, period)
        links = Links(robot, plant)

        def register(body: object, pose: RigidTransform, shape: Shape, name: str) -> object:
            return plant.RegisterCollisionGeometry(body, pose, shape, name, CoulombFriction())

        self._spheres = np.zeros(len(robot.spheres), SPHERE)
        self._ids = []
        for i, (entry, sphere) in enumerate(zip(self._spheres, robot.spheres, strict=True)):
            link, X_LB = links.locate(sphere.body)
            entry["link"], entry["center"] = link, X_LB @ np.array(sphere.center)
            entry["radius"], entry["touches"] = sphere.radius, sphere.touches
            entry["effector"] = robot.effector_index(sphere.effector) if sphere.effector else -1
            pose, shape = RigidTransform(entry["center"]), SphereShape(sphere.radius)
            self._ids.append(register(links.bodies[link], pose, shape, f"sphere{i}"))
        for i, box in enumerate([_FLOOR, *terrain]):
            self._ids.append(register(plant.world_body(), box.pose, BoxShape(*box.size), f"box{i}"))
        plant.Finalize()

        self._plant, self._diagram = plant, builder.Build()
        self._root = self._diagram.CreateDefaultContext()
        self._context = plant.GetMyMutableContextFromRoot(self._root)
        self._query_port = plant.get_geometry_query_input_port()
        self._boxes = box_records(terrain)
        self._poses = np.zeros((len(links.bodies), 3, 4))
        self._links = np.unique(self._spheres["link"]).astype(int)
        self._pose_getters = [links.bodies[link].EvalPoseInWorld for link in self._links]
        self._distances = np.zeros(NEAR_PAIRS, DISTANCE)
        self._distance_numbers = self._distances.view(float)
        self._posture = b""
        self._pairs = self._fit_margins(robot, tuning.head["collision_margin"].item())

    def step(self, tick: Tick, q: np.ndarray) -> None:
        """Does this tick's share of the search, if it has one."""
        phase = int(self._phase[0])
        if phase == 0:
            self._measure(tick)
        if phase + 1 == self._interval:
            self.rank(tick, q)
        self._phase[0] = (phase + 1) % self._interval

    def rank(self, tick: Tick, q: np.ndarray) -> None:
        """Notes the most urgent pairs at the tick's posture q."""
        self._memory.ranked_at[:] = q
        self._place(q)
        pairs.rank(tick, self._spheres, self._pairs, self._boxes)

    def _measure(self, tick: Tick) -> None:
        """Rewrites the pairs in `memory` from Drake's distances between the candidates."""
        self._place(self._memory.ranked_at)
        # Drake forbids keeping a QueryObject, so it is fetched for each search.
        query = self._query_port.Eval(self._context)
        measure, ids = query.ComputeSignedDistancePairClosestPoints, self._ids
        found: list[float] = []
        count = 0
        for first, second, _, _ in self._memory.candidates.tolist():
            if first < 0:
                break
            pair = measure(ids[int(first)], ids[int(second)])
            found += pair.distance, *pair.nhat_BA_W.tolist()
            count += 1
        self._distance_numbers[: len(found)] = found
        pairs.linearise(tick, self._spheres, self._distances[:count])

    def _place(self, q: np.ndarray) -> None:
        if (posture := q.tobytes()) != self._posture:
            self._posture = posture
            self._plant.SetPositions(self._context, q)
            if self._pose_getters:
                poses = [pose(self._context).GetAsMatrix34() for pose in self._pose_getters]
                self._poses[self._links] = poses
            pairs.place_spheres(self._spheres, self._poses)

    def _fit_margins(self, robot: Robot, margin: float) -> np.ndarray:
        """No margin is broken at the nominal posture, where some links are close by design."""
        self._place(robot.q_nominal)
        position, radius = self._spheres["position"], self._spheres["radius"]
        height = np.clip(_TERRAIN_SHARE * (position[:, 2] - radius), 0, margin)
        self._spheres["margin"] = np.where(self._spheres["effector"] < 0, height, 0.0)
        first, second = np.array(sorted(robot.collision_pairs), int).reshape(-1, 2).T
        gap = np.linalg.norm(position[first] - position[second], axis=1)
        fitted = np.zeros(len(first), SPHERE_PAIR)
        fitted["first"], fitted["second"] = first, second
        fitted["margin"] = np.minimum(_SELF_SHARE * (gap - radius[first] - radius[second]), margin)
        return fitted
