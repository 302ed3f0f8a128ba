"""Finding the surface before a contact is added, so that the robot never leans on air."""

from __future__ import annotations

import numpy as np

from seiko_drake.control.contact.terrain import terrain_distance
from seiko_drake.control.schedule.pressing import real_position
from seiko_drake.control.schedule.tick import (
    FREE,
    LOADING,
    PENDING,
    PROBING,
    SETTLING,
    Tick,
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
    unit,
    vec,
)

_MOST_TILT = np.cos(np.radians(25))
"""A sole, or a given normal, further than this from the surface's normal is a mistake."""
_FLAT, _NEARLY_FLAT = np.cos(np.radians([1.5, 3.0]))
"""A sole counts as flat within the first angle at the touch, and the second once it is at rest."""
_MOST_GAP = 0.005
"""m. An effector that comes to rest further from the surface would bear on air."""
_MOST_OVERHANG = 0.01
"""m. A corner this far from any surface is over an edge. A patch is at least twice this wide."""
_PATCH_STEPS = 32
_PRESS = 0.001
"""m. A settling effector aims this far into the surface, so that it stays in touch."""
_BLIND = 0.1
"""Robot weights. A force that is this uncertain would show a touch too late."""
_JOLT = 0.05
"""s for which a change of speed can feign a force. Off the known terrain, a touch lasts longer."""
_MODEL_TOUCH = 1e-4
"""m. With nothing measured, a gap below this is a touch: an exponential approach never ends."""
_SLOW_ZONE, _SEEK_GAIN = 0.4, 0.7
"""Within this share of `probe_distance` of the terrain, a seeking effector has the probing speed.
Further out, its target leads it by this share of the rest of the gap, so that it slows in time."""
_DEEPEST = 1.5
"""A probe's target goes this many times its reach, since the effector lags behind the target."""
_SETTLING_TIME, _SETTLING_NEAR, _SETTLING_FAR = 0.05, 0.6, 2.5
"""Settling takes this many s for the impact, plus horizons: near its target, or far from it."""


@inline
def _clearance(tick: Tick, e: int) -> tuple[float, Vector]:
    """The gap between the effector's lowest point and the known terrain, and the normal there."""
    effector, pose = tick.tuning.effectors[e], tick.desired.effectors[e]
    gap, normal = terrain_distance(tick.boxes, vec(pose.position))
    for k in range(2):
        gap -= effector.half_size[k] * abs(dot(column(pose.rotation, k), normal))
    return gap - effector.radius, normal


@inline
def is_near_surface(tick: Tick, e: int) -> bool:
    return _clearance(tick, e)[0] < tick.tuning.probe_distance


@inline
def tracking_error(tick: Tick, e: int) -> Vector:
    return sub(real_position(tick, e), vec(tick.desired.effectors[e].position))


@inline
def is_touching(tick: Tick, e: int) -> bool:
    """By the measured force, less what joint friction may feign. Without measurements, by the
    known terrain. If the torques cannot tell a force there from one on the trunk or on a
    neighbour, as for a seat or a toe, then by its being held back more than when it was free.
    """
    tuning, plan = tick.tuning, tick.plan.effectors[e]
    if not tick.estimate.ready:
        return _clearance(tick, e)[0] < _MODEL_TOUCH
    measured = tick.estimate.effectors[e]
    gap, normal = _clearance(tick, e)
    if gap < tuning.probe_distance:
        before = dot(vec(tick.memory.effectors[e].free_error), normal)
        lag = dot(tracking_error(tick, e), normal) - max(before, 0.0)
        blind = norm(vec(measured.force_error)) > _BLIND * tuning.weight
        if feels(tick, e, normal) or (blind and lag > 3 * _PRESS):
            return True
    probes = tick.status.effectors[e].phase == PROBING
    return feels(tick, e, vec(plan.normal) if probes else unit(vec(measured.wrench, 3)))


@inline
def feels(tick: Tick, e: int, along: Vector) -> bool:
    """Whether the measured force has more along this unit vector than friction may feign."""
    measured = tick.estimate.effectors[e]
    error = measured.force_error
    doubt = norm((along[0] * error[0], along[1] * error[1], along[2] * error[2]))
    return dot(vec(measured.wrench, 3), along) > tick.tuning.touch_force + doubt


@inline
def _gaps(tick: Tick, e: int, sides: tuple[float, ...]) -> tuple[float, float]:
    """The least and the most distance from the terrain of the corners of a part of the sole.

    `sides` are its least and most x, then y. It is laid on the surface at the plan's rotation.
    """
    centre, least, most = tick.desired.effectors[e].position, np.inf, -np.inf
    gap, normal = terrain_distance(tick.boxes, vec(centre))
    landed = sub(vec(centre), times(gap, normal))
    for k in range(4):
        arm = rotate(tick.plan.effectors[e].rotation, (sides[k % 2], sides[2 + k // 2], 0.0))
        corner = add(landed, sub(arm, times(dot(arm, normal), normal)))
        distance = terrain_distance(tick.boxes, corner)[0]
        least, most = min(least, distance), max(most, distance)
    return least, most


@inline
def _find_patch(tick: Tick, e: int) -> bool:
    """Writes the part of the sole that the known terrain bears. False if there is too little.

    It grows from the sole's middle, a side at a time, until a corner would be over an edge.
    """
    half, patch = tick.tuning.effectors[e].half_size, tick.plan.effectors[e].patch
    whole = (-half[0], half[0], -half[1], half[1])
    least, most = _gaps(tick, e, whole)
    patch.fill(0.0)
    if least < -_MOST_OVERHANG or most < _MOST_OVERHANG or half[0] == 0:
        return max(-least, most) < _MOST_OVERHANG
    for _ in range(_PATCH_STEPS):
        for k in range(4):
            patch[k] += whole[k] / _PATCH_STEPS
            if _gaps(tick, e, (patch[0], patch[1], patch[2], patch[3]))[1] > _PRESS:
                patch[k] -= whole[k] / _PATCH_STEPS
    x, y = (patch[0] + patch[1]) / 2, (patch[2] + patch[3]) / 2
    length, width = patch[1] - x - _MOST_GAP, patch[3] - y - _MOST_GAP  # a foot lands a little off
    put(patch, (x, y, 1 - length / half[0]))
    patch[3] = 1 - width / half[1]
    return min(length, width) > _MOST_OVERHANG


@inline
def begin_probing(tick: Tick, e: int) -> None:
    """Chooses the contact's normal and starts to probe for the surface, or refuses."""
    tuning, effector = tick.tuning, tick.tuning.effectors[e]
    plan, memory = tick.plan.effectors[e], tick.memory.effectors[e]
    gap, surface = _clearance(tick, e)
    known = gap <= tuning.probe_distance
    given, refusal = vec(memory.given_normal), 0
    if norm(given) > 0:
        put(plan.normal, unit(given))
        if known and dot(vec(plan.normal), vec(surface)) < _MOST_TILT:
            refusal = Outcome.WRONG_NORMAL.value
    elif known:
        put(plan.normal, vec(surface))
    else:
        refusal = Outcome.NO_TOUCH.value
    hold_nearby(plan, tick.desired.effectors[e])
    if effector.size == 6 and not refusal:
        sole = column(plan.rotation, 2)
        turn(plan.rotation, swing(sole, vec(plan.normal)))
        if dot(sole, vec(plan.normal)) < _MOST_TILT:
            refusal = Outcome.TILTED.value
    if known and not refusal and not _find_patch(tick, e):
        refusal = Outcome.OVERHANGS.value
    put(memory.probe_start, vec(plan.position))
    memory.loose = effector.reach > 0 and not known
    if refusal:
        hold_here(plan, tick.desired.effectors[e])
        enter(tick.status.effectors[e], memory, FREE, float(refusal))
    else:
        enter(tick.status.effectors[e], memory, PROBING, PENDING)


@inline
def seek(tick: Tick, e: int) -> None:
    """Follows the target, at the probing speed near known terrain, until it touches."""
    tuning, plan = tick.tuning, tick.plan.effectors[e]
    here = vec(tick.desired.effectors[e].position)
    gap, memory = _clearance(tick, e)[0], tick.memory.effectors[e]
    memory.touched = (memory.touched + tuning.period) * is_touching(tick, e)
    if memory.touched > _JOLT * (gap > tuning.probe_distance):
        given, memory.touched = memory.given_normal, 0.0
        if gap > tuning.probe_distance and norm(vec(given)) == 0 and tuning.effectors[e].reach:
            put(given, sub(here, vec(plan.position)))  # nothing else tells of an unknown surface
        begin_probing(tick, e)
    elif tuning.smooth:
        room = max(gap - _SLOW_ZONE * tuning.probe_distance, 0.0) * (not memory.touched)
        lead = tuning.probe_speed * tuning.horizon + _SEEK_GAIN * room
        put(plan.position, add(here, clamp_norm(sub(vec(plan.position), here), lead)))


@inline
def probe(tick: Tick, e: int) -> None:
    """Advances against the normal until the touch, or gives up and goes back."""
    tuning, plan = tick.tuning, tick.plan.effectors[e]
    memory, desired = tick.memory.effectors[e], tick.desired.effectors[e]
    normal, touching = vec(plan.normal), is_touching(tick, e)
    flat = tick.tuning.effectors[e].size == 3 or dot(column(desired.rotation, 2), normal) > _FLAT
    reach = tuning.probe_distance + tuning.probe_speed * tuning.horizon
    if touching and flat:
        found = vec(desired.position)
        if tick.estimate.ready:
            found = sub(vec(tick.estimate.effectors[e].position), times(_PRESS, normal))
        # A sideways gap that is small is left out, so that repeated switches do not wander.
        gap = sub(found, vec(plan.position))
        sideways = sub(gap, times(dot(gap, normal), normal))
        put(plan.position, sub(found, sideways) if norm(sideways) < 3 * _PRESS else found)
        enter(tick.status.effectors[e], memory, SETTLING, PENDING)
    elif memory.timer > 2 * reach / tuning.probe_speed + 2 * tuning.horizon:
        put(plan.position, vec(memory.probe_start))
        refusal = Outcome.NO_TOUCH.value if flat else Outcome.TILTED.value
        enter(tick.status.effectors[e], memory, FREE, float(refusal))
    elif not touching:
        depth = dot(sub(vec(memory.probe_start), vec(plan.position)), normal)
        depth = max(
            depth + tuning.probe_speed * tuning.period,
            tuning.probe_speed * tuning.horizon * tuning.smooth,
        )
        put(
            plan.position, sub(vec(memory.probe_start), times(min(depth, _DEEPEST * reach), normal))
        )


@inline
def _rests_as_planned(tick: Tick, e: int) -> bool:
    """Whether the real effector is where SEIKO's is, and that one still on the surface."""
    desired, plan = tick.desired.effectors[e], tick.plan.effectors[e]
    measured = tick.estimate.effectors[e]
    gap = abs(dot(sub(vec(plan.position), vec(desired.position)), vec(plan.normal)))
    tilt = 1.0
    if tick.tuning.effectors[e].size == 6:
        tilt = dot(column(desired.rotation, 2), vec(plan.normal))
    if tick.estimate.ready:
        gap = max(gap, norm(sub(vec(measured.position), vec(desired.position))) / 2)
    return gap < _MOST_GAP and tilt > _NEARLY_FLAT


@inline
def settle(tick: Tick, e: int) -> None:
    """Waits for SEIKO's effector to rest where the real one is, then adds the contact."""
    tuning, plan, memory = tick.tuning, tick.plan.effectors[e], tick.memory.effectors[e]
    gap = norm(sub(vec(plan.position), vec(tick.desired.effectors[e].position)))
    horizons = _SETTLING_NEAR if gap < 2 * _PRESS else _SETTLING_FAR
    if memory.timer > _SETTLING_TIME + horizons * tuning.horizon:
        if not _rests_as_planned(tick, e):
            hold_here(plan, tick.desired.effectors[e])
            enter(tick.status.effectors[e], memory, FREE, float(Outcome.UNSETTLED.value))
            return
        plan.in_contact, plan.unloading, plan.firmness, plan.leaving = 1.0, 1.0, 0.0, 0.0
        memory.final_outcome = Outcome.DONE.value
        put(memory.probe_start, real_position(tick, e))
        enter(tick.status.effectors[e], memory, LOADING, PENDING)
