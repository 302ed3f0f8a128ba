"""The kernels of `Proximity`: ranking all pairs of shapes, and linearising the measured ones."""

from __future__ import annotations

import numpy as np

from seiko_drake.control.body.kinematics import translation
from seiko_drake.control.contact.terrain import box_distance
from seiko_drake.control.seiko.tick import Tick, in_contact
from seiko_drake.control.signals.limits import Limit
from seiko_drake.kernels.compile import Record, inline, kernel
from seiko_drake.kernels.linear import row_times
from seiko_drake.kernels.records import record
from seiko_drake.kernels.spatial import Vector, add, cross, dot, norm, put, rotate, sub, times, vec

SPHERE = record(link=1, center=3, radius=1, effector=1, touches=1, margin=1, position=3, velocity=3)
SPHERE_PAIR = record(first=1, second=1, margin=1)
DISTANCE = record(distance=1, normal=3)  # the normal points at the first shape

_FARTHEST = 0.06
"""Robot heights. A pair with more predicted slack cannot bind before the next search."""


@kernel
def place_spheres(spheres: np.ndarray, link_poses: np.ndarray) -> None:
    for sphere in spheres:
        X_WL = link_poses[int(sphere.link)]
        put(sphere.position, add(translation(X_WL), rotate(X_WL, vec(sphere.center))))


@kernel
def rank(tick: Tick, spheres: np.ndarray, pairs: np.ndarray, boxes: np.ndarray) -> None:
    """Writes `memory.candidates`: the pairs with the least slack left after `limit_approach`."""
    ahead, candidates = tick.tuning.limit_approach, tick.memory.candidates
    for candidate in candidates:
        candidate.first, candidate.predicted_slack = -1.0, _FARTHEST * tick.tuning.height
    for i, sphere in enumerate(spheres):
        put(sphere.velocity, _velocity(tick, sphere))
        own_margin = _terrain_margin(tick, sphere)
        for b in range(1 + len(boxes)):
            closing = norm(vec(sphere.velocity)) if b else -sphere.velocity[2]
            gap = _gap(boxes, b, vec(sphere.position)) - ahead * closing - sphere.radius
            if gap - own_margin < candidates[-1].predicted_slack:
                margin = own_margin - _sunk(tick, sphere, boxes, b)
                _insert(candidates, i, len(spheres) + b, margin, gap - margin)
    for pair in pairs:
        first, second = spheres[int(pair.first)], spheres[int(pair.second)]
        between = sub(vec(first.position), vec(second.position))
        distance = norm(between) + 1e-12  # never zero, since it divides
        parting = dot(between, sub(vec(first.velocity), vec(second.velocity))) / distance
        slack = distance + ahead * parting - first.radius - second.radius - pair.margin
        _insert(candidates, int(pair.first), int(pair.second), pair.margin, slack)


@inline
def _velocity(tick: Tick, sphere: Record) -> Vector:
    w, v = (0.0, 0.0, 0.0), (0.0, 0.0, 0.0)
    for i, rate in enumerate(tick.desired.v):
        if tick.model.moves[int(sphere.link), i]:
            w = add(w, times(rate, vec(tick.model.screws[i])))
            v = add(v, times(rate, vec(tick.model.screws[i], 3)))
    return add(v, cross(w, vec(sphere.position)))


@inline
def _terrain_margin(tick: Tick, sphere: Record) -> float:
    """An effector may touch the terrain, and probe a little way into where it should be."""
    e, depth = int(sphere.effector), tick.tuning.probe_distance
    if e < 0:
        return sphere.margin
    if tick.plan.walking and tick.tuning.effectors[e].is_foot:
        return -np.inf  # the gait keeps the feet clear
    if in_contact(tick, e):
        return -np.inf if sphere.touches or tick.tuning.effectors[e].size == 6 else -depth
    return -depth if tick.plan.effectors[e].probing else 0.0


@inline
def _gap(boxes: np.ndarray, b: int, p_W: Vector) -> float:
    """The signed distance to obstacle b: 0 is the floor, and the boxes follow."""
    return box_distance(boxes[b - 1], p_W)[0] if b else p_W[2]


@inline
def _sunk(tick: Tick, sphere: Record, boxes: np.ndarray, b: int) -> float:
    """How far the end of the sphere's limb has probed into obstacle b, m.

    The real surface is at least that much lower, so an ankle must not hold the foot back.
    """
    depth, link = 0.0, int(sphere.link)
    for e, effector in enumerate(tick.tuning.effectors):
        in_limb = (
            sphere.effector < 0 and link > 0 and tick.model.moves[tick.model.links[e], 5 + link]
        )
        if in_limb and (in_contact(tick, e) or tick.plan.effectors[e].probing > 0):
            depth = max(depth, effector.radius - _gap(boxes, b, translation(tick.model.X[e])))
    return min(depth, tick.tuning.probe_distance)


@inline
def _insert(candidates: np.ndarray, first: int, second: int, margin: float, slack: float) -> None:
    """One step of an insertion sort. The least urgent candidate drops out."""
    k = len(candidates) - 1
    if slack < candidates[k].predicted_slack:
        while k > 0 and candidates[k - 1].predicted_slack > slack:
            candidates[k] = candidates[k - 1]
            k -= 1
        new = candidates[k]
        new.first, new.second, new.margin, new.predicted_slack = first, second, margin, slack


@kernel
def linearise(tick: Tick, spheres: np.ndarray, measured: np.ndarray) -> None:
    """Writes `memory.pairs`, with their Jacobians and slacks, from the candidates' distances.

    The normal passes through the first sphere's centre, so that point serves both shapes.
    """
    tuning, memory, screws, moves = tick.tuning, tick.memory, tick.model.screws, tick.model.moves
    memory.pair_jacobian.fill(0.0)
    for k, pair in enumerate(memory.pairs):
        pair.kind = pair.index = pair.detail = memory.pair_slack[k] = 0.0
        if k >= len(measured):
            continue
        candidate, jacobian = memory.candidates[k], memory.pair_jacobian[k]
        first, second = int(candidate.first), int(candidate.second)
        with_self = second < len(spheres)
        pair.kind = Limit.SELF_COLLISION.value if with_self else Limit.TERRAIN_COLLISION.value
        pair.index, pair.detail = first, second if with_self else second - len(spheres)
        normal = vec(measured[k].normal)
        moment = cross(vec(spheres[first].position), normal)
        for i in range(len(jacobian)):
            sign = 1.0 * moves[int(spheres[first].link), i]
            if with_self:
                sign -= moves[int(spheres[second].link), i]
            jacobian[i] = sign * (dot(vec(screws[i]), moment) + dot(vec(screws[i], 3), normal))
        # The distance is that of the posture one step ago.
        distance = measured[k].distance + tuning.period * row_times(jacobian, tick.desired.v)
        memory.pair_slack[k] = distance - candidate.margin
        e = int(spheres[first].effector)
        if not with_self and e >= 0 and tick.plan.effectors[e].probing:
            # Whatever else pulls at it, it meets the surface at the probing speed.
            lead = tuning.probe_speed * tuning.limit_approach * tick.plan.effectors[e].probing
            memory.pair_slack[k] = min(memory.pair_slack[k], max(distance, 0.0) + lead)
