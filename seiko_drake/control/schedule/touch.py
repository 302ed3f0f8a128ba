"""Finding the surface before a contact is added, so that the robot never leans on air."""

from __future__ import annotations

import numpy as np

from seiko_drake.control.contact.terrain import terrain_distance
from seiko_drake.control.schedule.board import (
    FREE,
    LOADING,
    PENDING,
    PROBING,
    SETTLING,
    Board,
    enter,
    hold_here,
    hold_nearby,
)
from seiko_drake.control.signals.status import Outcome
from seiko_drake.kernels.compile import inline
from seiko_drake.kernels.spatial import (
    Vector,
    add,
    clamp_norm,
    column,
    dot,
    norm,
    put,
    rotate,
    sub,
    swing,
    times,
    turn,
    vec,
)

_MOST_TILT = np.cos(np.radians(25))  # of a sole, or of a given normal, from the surface's
_FLAT, _NEARLY_FLAT = np.cos(np.radians([1.5, 3.0]))
_MOST_GAP = 0.005  # m
_MOST_OVERHANG = 0.01  # m
_PRESS = 0.001  # m: a settling effector aims this far into the surface


@inline
def _clearance(b: Board, e: int) -> tuple[float, Vector]:
    """The gap between the effector's lowest point and the known terrain, and the normal there."""
    own, pose = b.tuning.effectors[e], b.desired[e]
    gap, normal = terrain_distance(b.boxes, vec(pose.position))
    for k in range(2):
        gap -= own.half_size[k] * abs(dot(column(pose.rotation, k), normal))
    return gap - own.radius, normal


@inline
def is_touching(b: Board, e: int) -> bool:
    """By the measured force. Without measurements, by the known terrain."""
    s, plan = b.tuning.head[0], b.plan[e]
    if not b.measured_head[0].ready:
        return _clearance(b, e)[0] < 1e-4
    force = vec(b.measured[e].wrench, 3)
    along = dot(force, vec(plan.normal)) if b.status[e].phase == PROBING else norm(force)
    return along > s.touch_force


@inline
def _overhangs(b: Board, e: int) -> bool:
    """Whether a point, or a corner of the sole laid at the plan's rotation, is past an edge."""
    half, R, centre = b.tuning.effectors[e].half_size, b.plan[e].rotation, b.desired[e].position
    gap, normal = terrain_distance(b.boxes, vec(centre))
    landed = sub(vec(centre), times(gap, normal))
    for x in (-half[0], half[0]):
        for y in (-half[1], half[1]):
            arm = rotate(R, (x, y, 0.0))
            corner = add(landed, sub(arm, times(dot(arm, normal), normal)))
            if abs(terrain_distance(b.boxes, corner)[0]) > _MOST_OVERHANG:
                return True
    return False


@inline
def begin_probing(b: Board, e: int) -> None:
    """Chooses the contact's normal and starts to feel for the surface, or refuses."""
    s, own, plan, notes = b.tuning.head[0], b.tuning.effectors[e], b.plan[e], b.notes[e]
    gap, surface = _clearance(b, e)
    known = gap <= s.probe_distance
    given, refusal = vec(notes.given_normal), 0
    if norm(given) > 0:
        put(plan.normal, times(1 / norm(given), given))
        if known and dot(vec(plan.normal), vec(surface)) < _MOST_TILT:
            refusal = Outcome.WRONG_NORMAL.value
    elif known:
        put(plan.normal, vec(surface))
    else:
        refusal = Outcome.NO_TOUCH.value
    hold_nearby(plan, b.desired[e])
    if own.size == 6 and not refusal:
        sole = column(plan.rotation, 2)
        turn(plan.rotation, swing(sole, vec(plan.normal)))
        if dot(sole, vec(plan.normal)) < _MOST_TILT:
            refusal = Outcome.TILTED.value
    if known and not refusal and _overhangs(b, e):
        refusal = Outcome.OVERHANGS.value
    put(notes.origin, vec(plan.position))
    if refusal:
        hold_here(plan, b.desired[e])
        enter(b.status[e], notes, FREE, float(refusal))
    else:
        enter(b.status[e], notes, PROBING, PENDING)


@inline
def seek(b: Board, e: int) -> None:
    """Follows the target, at the probing speed near known terrain, until something is felt."""
    s, plan, here = b.tuning.head[0], b.plan[e], vec(b.desired[e].position)
    gap = _clearance(b, e)[0]
    if is_touching(b, e):
        begin_probing(b, e)
    elif s.smooth:
        lead = s.probe_speed * s.horizon + 0.7 * max(gap - 0.4 * s.probe_distance, 0.0)
        put(plan.position, add(here, clamp_norm(sub(vec(plan.position), here), lead)))


@inline
def probe(b: Board, e: int) -> None:
    """Advances against the normal until the touch, or gives up and goes back."""
    s, plan, notes, desired = b.tuning.head[0], b.plan[e], b.notes[e], b.desired[e]
    normal, touching = vec(plan.normal), is_touching(b, e)
    flat = b.tuning.effectors[e].size == 3 or dot(column(desired.rotation, 2), normal) > _FLAT
    reach = s.probe_distance + s.probe_speed * s.horizon
    if touching and flat:
        found = vec(desired.position)
        if b.measured_head[0].ready:
            found = sub(vec(b.measured[e].position), times(_PRESS, normal))
        # A sideways gap that is small is left out, so that repeated switches do not wander.
        gap = sub(found, vec(plan.position))
        sideways = sub(gap, times(dot(gap, normal), normal))
        put(plan.position, sub(found, sideways) if norm(sideways) < 3 * _PRESS else found)
        enter(b.status[e], notes, SETTLING, PENDING)
    elif notes.timer > 2 * reach / s.probe_speed + 2 * s.horizon:
        put(plan.position, vec(notes.origin))
        refusal = Outcome.NO_TOUCH.value if flat else Outcome.TILTED.value
        enter(b.status[e], notes, FREE, float(refusal))
    elif not touching:
        depth = dot(sub(vec(notes.origin), vec(plan.position)), normal)
        depth = max(depth + s.probe_speed * s.period, s.probe_speed * s.horizon * s.smooth)
        put(plan.position, sub(vec(notes.origin), times(min(depth, 1.5 * reach), normal)))


@inline
def _rests_as_planned(b: Board, e: int) -> bool:
    """Whether the real effector is where SEIKO's is, and that one still on the surface."""
    desired, plan, measured = b.desired[e], b.plan[e], b.measured[e]
    gap = abs(dot(sub(vec(plan.position), vec(desired.position)), vec(plan.normal)))
    tilt = 1.0
    if b.tuning.effectors[e].size == 6:
        tilt = dot(column(desired.rotation, 2), vec(plan.normal))
    if b.measured_head[0].ready:
        gap = max(gap, norm(sub(vec(measured.position), vec(desired.position))) / 2)
    return gap < _MOST_GAP and tilt > _NEARLY_FLAT


@inline
def settle(b: Board, e: int) -> None:
    """Waits for SEIKO's effector to rest where the real one is, then adds the contact."""
    s, plan, notes = b.tuning.head[0], b.plan[e], b.notes[e]
    gap = norm(sub(vec(plan.position), vec(b.desired[e].position)))
    if notes.timer > 0.05 + s.horizon * (0.6 if gap < 2 * _PRESS else 2.5):
        if not _rests_as_planned(b, e):
            hold_here(plan, b.desired[e])
            enter(b.status[e], notes, FREE, float(Outcome.UNSETTLED.value))
            return
        plan.in_contact, plan.unloading, plan.firmness, plan.leaving = 1.0, 1.0, 0.0, 0.0
        notes.verdict = Outcome.DONE.value
        enter(b.status[e], notes, LOADING, PENDING)
