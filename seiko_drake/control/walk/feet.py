"""A foot on the ground: its lift, its touch, its landing, and its stance."""

from __future__ import annotations

from seiko_drake.control.walk.state import SWING, Walk
from seiko_drake.control.walk.swing import SHORTEST, TICKS_LATE
from seiko_drake.kernels.compile import inline
from seiko_drake.kernels.spatial import (
    add,
    clamp,
    copy_rotation,
    cross,
    dot,
    level,
    norm,
    put,
    rotate,
    rotation_error,
    sub,
    times,
    turn,
    vec,
)

MAY_TOUCH = 0.7  # share of the swing: until then, a foot that lags has only been slow to turn
_TOUCH_FORCE = 0.015  # robot weights, on time. An early touch takes more: a fast leg feigns some
_STALLED = 0.4  # share of its target's speed of descent, under which a foot has met something
_HELD = 0.005  # robot heights above its target
_TRAILING = 0.15  # robot heights behind the centre of mass, from which a sole may rise on its toe


@inline
def lift(walk: Walk, e: int) -> None:
    own, foot, desired = walk.memory.effectors[e], walk.plan.effectors[e], walk.desired.effectors[e]
    if norm(vec(desired.pivot)) > 0:
        put(foot.position, vec(desired.position))
        copy_rotation(foot.rotation, desired.rotation)
        put(foot.velocity, vec(walk.estimate.effectors[e].velocity), 3)
    put(own.normal, vec(walk.memory.footholds[1, e].normal))
    put(foot.pivot, (0.0, 0.0, 0.0))
    own.start_height, foot.in_contact, own.past_speed, own.stumble = foot.position[2], 0.0, 0.0, 0.0


@inline
def touches(walk: Walk, e: int) -> bool:
    """By force and motion together: without a sensor, a fast leg's friction passes for a force."""
    gait, memory, own = walk.gait, walk.memory, walk.memory.effectors[e]
    foot, measured = walk.plan.effectors[e], walk.estimate.effectors[e]
    own.past_speed += (foot.velocity[5] - own.past_speed) / TICKS_LATE
    wanted = max(foot.velocity[5], own.past_speed)
    stalled = wanted < 0 and measured.velocity[2] > _STALLED * wanted
    force = (measured.wrench[5] - measured.force_error[2]) / gait.weight
    # A foot that SEIKO holds up, or that waits for a target that it could not rise to, met nothing.
    lag = (measured.position[2] - walk.desired.effectors[e].position[2]) / gait.size
    pressed = force > (_TOUCH_FORCE + (1 - memory.progress) / 2 if lag > 0 else 0.5)
    held = memory.time_left < 0 and lag > _HELD  # a light leg presses little
    return memory.progress > MAY_TOUCH and stalled and (pressed or held)


@inline
def land(walk: Walk, e: int) -> None:
    """The next swing leads by more if this one was late."""
    memory, foot, own = walk.memory, walk.plan.effectors[e], walk.memory.effectors[e]
    lateness = memory.lateness - clamp(memory.time_left, SHORTEST) / 3 * (not memory.hurried)
    memory.lateness = min(max(lateness, 0.0), 2 * SHORTEST)
    foot.in_contact, own.down_for, own.sliding, foot.landing = 1.0, 0.0, 0.0, 0.0
    foot.velocity.fill(0.0)
    put(foot.normal, vec(own.normal))
    put(foot.position, vec(walk.desired.effectors[e].position))
    own.sunk = walk.estimate.effectors[e].position[2] - foot.position[2]


@inline
def follow_stance(walk: Walk, e: int) -> None:
    """A foot that stands is wherever it has landed, rolled or slid. One that trails may tip."""
    gait, foot, measured = walk.gait, walk.plan.effectors[e], walk.estimate.effectors[e]
    own = walk.memory.effectors[e]
    own.down_for += gait.period
    length, blend = gait.effectors[e].sole[0], gait.period / (2 * SHORTEST)
    toe, lead = rotate(foot.rotation, (length, 0.0, 0.0)), sub(walk.memory.com, foot.position)
    trails = dot(level(lead), toe) > _TRAILING * gait.size * length
    put(foot.pivot, times(1.0 * trails, toe))
    angle = rotation_error(measured.rotation, foot.rotation)
    gap = add(sub(vec(measured.position), vec(foot.position)), cross(angle, vec(foot.pivot)))
    put(foot.position, add(vec(foot.position), times(blend, gap)))
    turn(foot.rotation, times(blend * (not trails), angle))
    if gait.effectors[e].group != walk.memory.group and walk.memory.phase == SWING:
        _shift_heights(walk, blend * (gap[2] - own.sunk) * 2 / gait.feet)
    own.sunk *= 1 - blend


@inline
def _shift_heights(walk: Walk, rise: float) -> None:
    """The estimate's height drifts, so the footholds count from the feet that stand."""
    memory = walk.memory
    memory.height += rise
    for k, step in enumerate(memory.steps):
        step.cop[2] += rise
        for place in memory.footholds[k]:
            place.position[2] += rise
            place.apex += rise
            place.unmapped += rise
