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
from seiko_drake.control.contact.terrain import Box, box_distance, box_records
from seiko_drake.control.seiko.tick import NEAR_PAIRS, Memory, Tick
from seiko_drake.control.settings.tuning import Tuning
from seiko_drake.control.signals.limits import Limit
from seiko_drake.kernels.compile import Handle, Record, inline, kernel
from seiko_drake.kernels.linear import row_times
from seiko_drake.kernels.records import record
from seiko_drake.kernels.spatial import add, column, cross, dot, norm, put, rotate, sub, times, vec
from seiko_drake.robot.model import Robot

_INTERVAL = 0.01  # s between two searches
_LOOKOUT = 0.06  # in robot heights: how far from binding a pair is still kept
_FLOOR = Box("floor", (1e4, 1e4, 10.0), (0.0, 0.0, -5.0))  # Drake warns of a half space

SPHERE = record(link=1, center=3, radius=1, effector=1, touches=1, margin=1, position=3, velocity=3)
PAIR = record(first=1, second=1, margin=1)


class Proximity:
    """The robot's spheres and the terrain, in a SceneGraph of their own."""

    def __init__(
        self, robot: Robot, tuning: Tuning, terrain: Sequence[Box], memory: Memory
    ) -> None:
        head = tuning.head[0]
        self._memory, self._phase = memory, memory.head["search_phase"]
        self._interval = max(round(_INTERVAL / head["period"]), 1)
        builder = DiagramBuilder()
        plant, _ = AddMultibodyPlantSceneGraph(builder, head["period"])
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
        self._query = plant.get_geometry_query_input_port().Eval(self._context)
        self._boxes = box_records(terrain)
        self._poses = np.zeros((len(links.bodies), 3, 4))
        self._links = [
            (self._poses[link], links.bodies[link].EvalPoseInWorld)
            for link in np.unique(self._spheres["link"]).astype(int)
        ]
        self._found = np.zeros((NEAR_PAIRS, 4))
        self._posture = b""
        self._pairs = self._fit_margins(robot, head["collision_margin"])

    def step(self, tick: Handle, q: np.ndarray) -> None:
        """Does this tick's share of the search, if it has one."""
        phase = int(self._phase[0])
        if phase == 0:
            self._measure(tick)
        if phase + 1 == self._interval:
            self.rank(tick, q)
        self._phase[0] = (phase + 1) % self._interval

    def rank(self, tick: Handle, q: np.ndarray) -> None:
        """Notes the most urgent pairs at the tick's posture q."""
        self._memory.ranked_at[:] = q
        self._place(q)
        _choose(tick, self._spheres, self._pairs, self._boxes, self._memory.ranked)

    def _measure(self, tick: Handle) -> None:
        """Rewrites the tick's `pairs`, `pair_rows` and `pair_slack`."""
        self._place(self._memory.ranked_at)
        measure, ids = self._query.ComputeSignedDistancePairClosestPoints, self._ids
        found: list[float] = []
        for first, second, _, _ in self._memory.ranked.tolist():
            if first == second:
                break
            pair = measure(ids[int(first)], ids[int(second)])
            found += pair.distance, *pair.nhat_BA_W.tolist()
        self._found.flat[: len(found)] = found
        _linearise(tick, self._spheres, self._memory.ranked[: len(found) // 4], self._found)

    def _place(self, q: np.ndarray) -> None:
        if (posture := q.tobytes()) != self._posture:
            self._posture = posture
            self._plant.SetPositions(self._context, q)
            for X_WL, pose in self._links:
                X_WL[...] = pose(self._context).GetAsMatrix34()
            _place_spheres(self._spheres, self._poses)

    def _fit_margins(self, robot: Robot, margin: float) -> np.ndarray:
        """No margin is broken at the nominal posture, where some links are close by design."""
        self._place(robot.q_nominal)
        position, radius = self._spheres["position"], self._spheres["radius"]
        height = np.clip(0.5 * (position[:, 2] - radius), 0, margin)
        self._spheres["margin"] = np.where(self._spheres["effector"] < 0, height, 0.0)
        first, second = np.array(sorted(robot.collision_pairs), int).reshape(-1, 2).T
        gap = np.linalg.norm(position[first] - position[second], axis=1)
        pairs = np.zeros(len(first), PAIR)
        pairs["first"], pairs["second"] = first, second
        pairs["margin"] = np.minimum(0.7 * (gap - radius[first] - radius[second]), margin)
        return pairs


@kernel
def _place_spheres(spheres: np.ndarray, poses: np.ndarray) -> None:
    for sphere in spheres:
        X_WL = poses[int(sphere.link)]
        put(sphere.position, add(column(X_WL, 3), rotate(X_WL, vec(sphere.center))))


@inline
def _terrain_margin(t: Tick, sphere: Record) -> float:
    """An effector may touch the terrain, and feel a little way into where it should be."""
    e, depth = int(sphere.effector), t.tuning.head[0].probe_distance
    if e < 0:
        return sphere.margin
    if t.columns[e] >= 0:
        return -np.inf if sphere.touches or t.tuning.effectors[e].size == 6 else -depth
    return -depth if t.plan[e].probing else 0.0


@inline
def _offer(chosen: np.ndarray, first: int, second: int, margin: float, urgency: float) -> None:
    """Keeps `chosen`, whose rows are these four numbers, sorted by the last."""
    row = len(chosen) - 1
    while row > 0 and chosen[row - 1, 3] > urgency:
        for k in range(4):
            chosen[row, k] = chosen[row - 1, k]
        row -= 1
    chosen[row, 0], chosen[row, 1], chosen[row, 2], chosen[row, 3] = first, second, margin, urgency


@kernel
def _choose(
    tick: Handle, spheres: np.ndarray, pairs: np.ndarray, boxes: np.ndarray, chosen: np.ndarray
) -> None:
    """Ranks pairs by the slack that the present velocity would leave after `limit_approach`.

    A row of `chosen` that is left over names the same shape twice.
    """
    t = tick.content
    s, screws, moves = t.tuning.head[0], t.model.screws, t.model.moves
    lookout, ahead, last = _LOOKOUT * s.height, s.limit_approach, len(chosen) - 1
    chosen.fill(lookout)
    for i, sphere in enumerate(spheres):
        w, v = (0.0, 0.0, 0.0), (0.0, 0.0, 0.0)
        for j in range(len(t.v)):
            if moves[int(sphere.link), j]:
                w, v = (
                    add(w, times(t.v[j], vec(screws[j]))),
                    add(v, times(t.v[j], vec(screws[j], 3))),
                )
        put(sphere.velocity, add(v, cross(w, vec(sphere.position))))
        margin = _terrain_margin(t, sphere)
        for b in range(len(boxes) + 1):
            if b == 0:
                gap = sphere.position[2] + ahead * sphere.velocity[2]
            else:
                gap = box_distance(boxes[b - 1], vec(sphere.position))[0]
                gap -= ahead * norm(vec(sphere.velocity))
            if gap - sphere.radius - margin < chosen[last, 3]:
                _offer(chosen, i, len(spheres) + b, margin, gap - sphere.radius - margin)
    for pair in pairs:
        a, b = spheres[int(pair.first)], spheres[int(pair.second)]
        between = sub(vec(a.position), vec(b.position))
        distance = norm(between) + 1e-12
        closing = dot(between, sub(vec(a.velocity), vec(b.velocity))) / distance
        urgency = distance + ahead * closing - a.radius - b.radius - pair.margin
        if urgency < chosen[last, 3]:
            _offer(chosen, int(pair.first), int(pair.second), pair.margin, urgency)


@kernel
def _linearise(tick: Handle, spheres: np.ndarray, chosen: np.ndarray, found: np.ndarray) -> None:
    """The normal passes through the first sphere's centre, so that point serves both shapes."""
    t = tick.content
    s, screws, moves = t.tuning.head[0], t.model.screws, t.model.moves
    t.pair_rows.fill(0.0)
    for k, pair in enumerate(t.pairs):
        pair.kind = pair.index = pair.detail = t.pair_slack[k] = 0.0
        if k >= len(chosen):
            continue
        first, second = int(chosen[k, 0]), int(chosen[k, 1])
        own = second < len(spheres)
        pair.kind = Limit.SELF_COLLISION.value if own else Limit.TERRAIN_COLLISION.value
        pair.index, pair.detail = first, second if own else second - len(spheres)
        normal, row = vec(found[k], 1), t.pair_rows[k]
        moment = cross(vec(spheres[first].position), normal)
        for j in range(len(t.v)):
            sign = 1.0 * moves[int(spheres[first].link), j]
            if own:
                sign -= moves[int(spheres[second].link), j]
            row[j] = sign * (dot(vec(screws[j]), moment) + dot(vec(screws[j], 3), normal))
        distance = found[k, 0] + s.period * row_times(row, t.v)  # it was found a step ago
        t.pair_slack[k] = distance - chosen[k, 2]
        e = int(spheres[first].effector)
        if not own and e >= 0 and t.plan[e].probing:
            # Whatever else pulls at it, it meets the surface at the probing speed.
            lead = s.probe_speed * s.limit_approach * t.plan[e].probing
            t.pair_slack[k] = min(t.pair_slack[k], max(distance, 0.0) + lead)
