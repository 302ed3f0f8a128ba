"""The kernels of `Proximity`: ranking all pairs of shapes, and linearising the most urgent."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from seiko_drake.control.body.kinematics import translation
from seiko_drake.control.contact.terrain import box_distance
from seiko_drake.control.seiko.feedforward import ARM_APPROACH
from seiko_drake.control.seiko.safety import held
from seiko_drake.control.seiko.safety.gaps import Gap, gap_between, gap_to_obstacle
from seiko_drake.control.seiko.tick import Tick
from seiko_drake.control.signals.limits import Limit
from seiko_drake.kernels.compile import Record, inline, kernel
from seiko_drake.kernels.records import record
from seiko_drake.kernels.spatial import (
    Vector,
    add,
    copy_rotation,
    cross,
    dot,
    norm,
    put,
    rotate,
    sub,
    times,
    vec,
)
from seiko_drake.kernels.struct import Struct

SPHERE_PAIR = record(first=1, second=1, margin=1, hull_margin=1)
CANDIDATE = record(
    first=1,  # a sphere; negative in an unused entry
    second=1,  # a sphere, then the floor and the boxes. The first again means what is held
    with_corners=1,
    margin=1,  # m
    predicted_slack=1,  # m: the distance above the margin, after `limit_approach` at this speed
)

_FARTHEST = 0.06
"""Robot heights. A pair with more predicted slack cannot bind before the next search."""
_TERRAIN_SHARE, _SELF_SHARE = 0.5, 0.7
"""A margin is at most this share of the gap at the nominal posture, so that links can move."""
_HULL_SHARE = 0.4
"""Share of the margin that the hulls keep. The spheres need more, since the plant feels them."""
_UPWARD = 0.7
"""The z of a face's normal, above which it is a tread and no riser."""
_BEHIND_PATCH, _CORNER_LEAD = 0.004, 0.003
"""Robot heights by which a link's spheres stay behind its contact patch, and m by which its
corners may lead: a patch is seldom drawn exactly round."""
_WRIST_ERROR = 0.03
"""rad by which a hand may be turned from SEIKO's, which swings its far spheres forward."""


class Shapes(NamedTuple):
    link_poses: np.ndarray
    spheres: np.ndarray
    pairs: np.ndarray
    boxes: np.ndarray
    candidates: np.ndarray
    """The pairs with the least predicted slack, most urgent first."""


@kernel
def fit_margins(shapes: Struct[Shapes], margin: float) -> None:
    """At the nominal posture, where some links are close by design, no margin is broken.

    Each pair comes with the margin that its spheres should have.
    """
    _place_spheres(shapes)
    for sphere in shapes.spheres:
        height = gap_to_obstacle(sphere, shapes.boxes, 0, False).distance
        sphere.margin = min(max(_TERRAIN_SHARE * height, 0.0), margin)
        height = gap_to_obstacle(sphere, shapes.boxes, 0, True).distance
        sphere.hull_margin = min(_TERRAIN_SHARE * height, height, _HULL_SHARE * margin)
    for pair in shapes.pairs:
        first, second = shapes.spheres[int(pair.first)], shapes.spheres[int(pair.second)]
        pair.margin = min(_SELF_SHARE * gap_between(first, second, False).distance, pair.margin)
        gap = gap_between(first, second, True).distance
        pair.hull_margin = min(gap - (1 - _SELF_SHARE) * margin, _HULL_SHARE * margin)


@kernel
def search(tick: Tick, shapes: Struct[Shapes]) -> None:
    """Writes `memory.pairs`, with their Jacobians and slacks."""
    _place_spheres(shapes)
    for candidate in shapes.candidates:
        candidate.first, candidate.predicted_slack = -1.0, _FARTHEST * tick.tuning.height
    for sphere in shapes.spheres:
        put(sphere.velocity, _velocity(tick, sphere))
    _rank_terrain(tick, shapes)
    _rank_links(tick, shapes)
    for i, sphere in enumerate(shapes.spheres[: len(shapes.spheres) * (tick.plan.width > 0)]):
        _insert(shapes.candidates, i, i, 0, 0.0, held.gap_to_held(tick, sphere) / 2)
    _linearise(tick, shapes)


@inline
def _place_spheres(shapes: Struct[Shapes]) -> None:
    for sphere in shapes.spheres:
        X_WL = shapes.link_poses[int(sphere.link)]
        put(sphere.position, add(translation(X_WL), rotate(X_WL, vec(sphere.center))))
        copy_rotation(sphere.rotation, X_WL)


@inline
def _velocity(tick: Tick, sphere: Record) -> Vector:
    """The mean over `limit_approach`. A quick arm brakes sooner, or its far pairs would crowd out
    those that are near."""
    w, v = (0.0, 0.0, 0.0), (0.0, 0.0, 0.0)
    for i, rate in enumerate(tick.desired.v):
        if tick.model.moves[int(sphere.link), i]:
            rate += (ARM_APPROACH / tick.tuning.limit_approach - 1) * tick.memory.feedforward[i]
            w = add(w, times(rate, vec(tick.model.screws[i])))
            v = add(v, times(rate, vec(tick.model.screws[i], 3)))
    return add(v, cross(w, vec(sphere.position)))


@inline
def _rank_terrain(tick: Tick, shapes: Struct[Shapes]) -> None:
    candidates, count = shapes.candidates, len(shapes.spheres)
    centre, reach = vec(tick.model.com), 0.0
    for sphere in shapes.spheres:
        ahead = tick.tuning.limit_approach * norm(vec(sphere.velocity))
        reach = max(
            reach, norm(sub(sphere.position, centre)) + sphere.radius + sphere.excess + ahead
        )
    reach += tick.tuning.collision_margin + _FARTHEST * tick.tuning.height
    for b in range(1 + len(shapes.boxes)):
        near = b == 0 or _distance(shapes.boxes, b, centre) < reach
        for i, sphere in enumerate(shapes.spheres[: count * near]):
            closing = norm(vec(sphere.velocity)) if b else -sphere.velocity[2]
            lost = tick.tuning.limit_approach * closing
            least = _distance(shapes.boxes, b, vec(sphere.position)) - sphere.radius - sphere.excess
            if least - lost - tick.tuning.collision_margin > candidates[-1].predicted_slack:
                continue
            loosest = np.inf
            for hull in range(2):
                margin = _terrain_margin(tick, sphere, shapes.boxes, b, hull > 0)[0]
                slack = gap_to_obstacle(sphere, shapes.boxes, b, hull > 0).distance - lost - margin
                if slack < loosest and (hull == 0 or sphere.corner_count > 0):
                    _insert(candidates, i, count + b, hull, margin, slack)
                loosest = slack


@inline
def _rank_links(tick: Tick, shapes: Struct[Shapes]) -> None:
    candidates = shapes.candidates
    for pair in shapes.pairs:
        i, j = int(pair.first), int(pair.second)
        first, second = shapes.spheres[i], shapes.spheres[j]
        between = sub(vec(first.position), vec(second.position))
        distance = norm(between) + 1e-12  # never zero, since it divides
        parting = dot(between, sub(vec(first.velocity), vec(second.velocity))) / distance
        gained = tick.tuning.limit_approach * parting
        gap = distance + gained - first.radius - second.radius
        _insert(candidates, i, j, 0, pair.margin, gap - pair.margin)
        # The corners count only where they leave less slack than the spheres do.
        most = min(candidates[-1].predicted_slack, gap - pair.margin)
        if gap - first.excess - second.excess - pair.hull_margin < most:
            slack = gap_between(first, second, True).distance + gained - pair.hull_margin
            if slack < most:
                _insert(candidates, i, j, 1, pair.hull_margin, slack)


@inline
def _distance(boxes: np.ndarray, b: int, p_W: Vector) -> float:
    """The signed distance to obstacle b: 0 is the floor, and the boxes follow."""
    return box_distance(boxes[b - 1], p_W)[0] if b else p_W[2]


@inline
def _terrain_margin(
    tick: Tick, sphere: Record, boxes: np.ndarray, b: int, hull: bool
) -> tuple[float, bool]:
    """The margin from obstacle b, and whether it moves with the contact patch of the sphere's link.

    A patch may touch, and probe. The rest of its link stays behind it, since the real surface may
    be nearer. Where the patch has sunk in, that is at least as much lower: so is every margin.
    """
    tuning, e = tick.tuning, int(sphere.effector)
    margin = sphere.hull_margin if hull else sphere.margin
    if e < 0:
        return margin - _sunk(tick, sphere, boxes, b), False
    effector, probing = tuning.effectors[e], tick.plan.effectors[e].probing
    if tick.plan.effectors[e].timed and effector.is_foot:
        # The gait places the patch. Above a swinging sole, the foot is still kept off a riser.
        above_sole = effector.size == 6 and not (sphere.touches or hull)
        swings = not tick.plan.effectors[e].in_contact
        beside = b > 0 and box_distance(boxes[b - 1], vec(sphere.position))[1][2] < _UPWARD
        return _BEHIND_PATCH * tuning.height if beside and swings and above_sole else -np.inf, False
    if tick.plan.effectors[e].in_contact and (sphere.touches or effector.size == 6):
        return -np.inf, False
    if sphere.touches:
        return -tuning.probe_distance if probing else 0.0, False
    patch = _distance(boxes, b, translation(tick.model.X[e])) - effector.radius
    if not effector.is_foot:
        margin = sphere.margin  # for the corners too: a hand is sent at walls
    lever = norm(sub(vec(sphere.position), translation(tick.model.X[e]))) * (not effector.is_foot)
    behind = -_CORNER_LEAD if hull else _BEHIND_PATCH * tuning.height + _WRIST_ERROR * lever
    behind = min(margin, behind)
    trailing = max(patch, -tuning.probe_distance) + behind
    lead = tuning.probe_speed * tuning.limit_approach * (probing > 0)  # or it would slow the probe
    return min(margin, trailing), trailing - lead < margin and patch > -tuning.probe_distance


@inline
def _relative_to_patch(tick: Tick, gap: Gap, e: int, boxes: np.ndarray, b: int) -> Gap:
    """The gap, with its rate less that of effector e's own."""
    p_W = translation(tick.model.X[e])
    normal = box_distance(boxes[b - 1], p_W)[1] if b else (0.0, 0.0, 1.0)
    moment = sub(gap.first_moment, cross(p_W, normal))
    return Gap(gap.distance, sub(gap.force, normal), moment, gap.second_moment)


@inline
def _sunk(tick: Tick, sphere: Record, boxes: np.ndarray, b: int) -> float:
    """How far the end of the sphere's limb has probed into obstacle b, m."""
    depth, link = 0.0, int(sphere.link)
    for e, effector in enumerate(tick.tuning.effectors):
        plan = tick.plan.effectors[e]
        in_limb = link > 0 and tick.model.moves[tick.model.links[e], 5 + link]
        if in_limb and plan.in_contact + plan.probing + plan.timed > 0:
            depth = max(depth, effector.radius - _distance(boxes, b, translation(tick.model.X[e])))
    return min(depth, tick.tuning.probe_distance)


@inline
def _insert(
    candidates: np.ndarray, first: int, second: int, hull: int, margin: float, slack: float
) -> None:
    """One step of an insertion sort. The least urgent candidate drops out."""
    k = len(candidates) - 1
    if slack < candidates[k].predicted_slack:
        while k > 0 and candidates[k - 1].predicted_slack > slack:
            candidates[k] = candidates[k - 1]
            k -= 1
        new = candidates[k]
        new.first, new.second, new.with_corners = first, second, hull
        new.margin, new.predicted_slack = margin, slack


@inline
def _linearise(tick: Tick, shapes: Struct[Shapes]) -> None:
    tuning, memory, screws, moves = tick.tuning, tick.memory, tick.model.screws, tick.model.moves
    memory.pair_jacobian.fill(0.0)
    for k, candidate in enumerate(shapes.candidates):
        pair, jacobian = memory.pairs[k], memory.pair_jacobian[k]
        pair.kind = pair.index = pair.detail = memory.pair_slack[k] = 0.0
        if candidate.first < 0:
            continue
        first, hull = shapes.spheres[int(candidate.first)], candidate.with_corners > 0
        pair.index, b, other = candidate.first, int(candidate.second) - len(shapes.spheres), -1
        if candidate.first == candidate.second:
            held.write_gradient(tick, first, jacobian)
            pair.kind, memory.pair_slack[k] = Limit.HELD.value, held.gap_to_held(tick, first)
            continue
        if b < 0:
            second = shapes.spheres[int(candidate.second)]
            gap, other = gap_between(first, second, hull), int(second.link)
            pair.kind, pair.detail = Limit.SELF_COLLISION.value, candidate.second
        else:
            gap = gap_to_obstacle(first, shapes.boxes, b, hull)
            if _terrain_margin(tick, first, shapes.boxes, b, hull)[1]:
                gap = _relative_to_patch(tick, gap, int(first.effector), shapes.boxes, b)
            pair.kind, pair.detail = Limit.TERRAIN_COLLISION.value, b
        for i in range(len(jacobian)):
            axis, along = vec(screws[i]), dot(vec(screws[i], 3), gap.force)
            if moves[int(first.link), i]:
                jacobian[i] += dot(axis, gap.first_moment) + along
            if other >= 0 and moves[other, i]:
                jacobian[i] -= dot(axis, gap.second_moment) + along
        memory.pair_slack[k] = gap.distance - candidate.margin
        e = int(first.effector)
        if b >= 0 and e >= 0 and tick.plan.effectors[e].probing:
            # Whatever else pulls at it, it meets the surface at the probing speed.
            lead = tuning.probe_speed * tuning.limit_approach * tick.plan.effectors[e].probing
            memory.pair_slack[k] = min(memory.pair_slack[k], max(gap.distance, 0.0) + lead)
