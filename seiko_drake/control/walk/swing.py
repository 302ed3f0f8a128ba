"""A foot's target in the air: up, across and down, to a place and at a time that may change."""

from __future__ import annotations

import numpy as np

from seiko_drake.control.walk.state import SWING, Walk
from seiko_drake.kernels.compile import inline
from seiko_drake.kernels.spatial import (
    Vector,
    add,
    clamp_norm,
    column,
    copy_rotation,
    dot,
    level,
    norm,
    put,
    rotation_error,
    sub,
    swing,
    times,
    turn,
    vec,
)

SHORTEST = 0.02
"""s. A cubic's gains grow without bound as its time runs out."""
TICKS_LATE = 4
"""From a plan, through SEIKO, the tracker and the motors, to the estimate."""

_WAIT = 0.3  # of the swing, at the most, in which it rises before it crosses; half as long to sink
_LOWER = 1.7  # the power of a quick step's time, with which its height goes
_SINKING, _SEARCH = 0.07, 0.8  # √(g h) as it lands; and g, while it finds no ground
_LEAD = 0.06  # robot heights by which the target may lead the foot
_STUCK = 0.15  # share of its target's speed, under which a foot that lags has met something


@inline
def orient(R: np.ndarray, nominal: np.ndarray, yaw: float, normal: Vector) -> None:
    """Writes the nominal rotation, headed at `yaw` and tilted onto `normal`."""
    copy_rotation(R, nominal)
    turn(R, (0.0, 0.0, yaw))
    turn(R, swing((0.0, 0.0, 1.0), normal))


@inline
def cubic(gap: float, speed: float, end_speed: float, time: float, period: float) -> float:
    """The next speed along the cubic that closes `gap` in `time`, and ends at `end_speed`."""
    time = max(time, SHORTEST, 4 * period)
    return speed + period * (6 * gap / time - 4 * speed - 2 * end_speed) / time


@inline
def time_until(walk: Walk, progress: float) -> float:
    """The target leads the timeline by as long as the real foot takes to be felt."""
    memory = walk.memory
    left = max(memory.time_left - memory.lateness, 0.0)
    return left * (progress - memory.progress) / (1 - memory.progress + 1e-9)


@inline
def _spare(walk: Walk, e: int) -> float:
    """The share of its leg's acceleration that the way across leaves, against the fastest walk."""
    memory = walk.memory
    way = norm(level(sub(memory.effectors[e].target, memory.footholds[0, e].position)))
    used = way * walk.gait.step_time / (memory.time + memory.time_left) ** 2
    return max(1 - used / (2 * walk.gait.leg_pace), 0.0) * (not memory.caught)


@inline
def _steepness(walk: Walk, e: int, k: int) -> float:
    """From 0 to 1, how far the known ground on the way is above its start, k = 0, or its end."""
    gait, places = walk.gait, walk.memory.footholds
    rise = places[1, e].apex - gait.clearance - places[k, e].position[2]
    return max(min(2 * rise / gait.most_rise, not walk.memory.hurried), 0.0)


@inline
def _stages(walk: Walk, e: int) -> tuple[float, float, float, float]:
    """The progress at which a swing sets off, tops out, begins to sink, and is over its target.

    It rises before it crosses, and crosses before it sinks: beside a known edge, and else as far
    as the leg has acceleration to spare.
    """
    up, down, spare = _steepness(walk, e, 0), _steepness(walk, e, 1), _spare(walk, e)
    sets_off = _WAIT * max(up, spare * (1 - down / 2))
    sinks = (1 + _WAIT * max(down / 2, spare / 2, walk.memory.hurried)) / 2
    arrives = 1 - _WAIT / 2 * (max(up, down, spare) + down)
    return sets_off, (1 - _WAIT * max(up, spare)) / 2, sinks, arrives


@inline
def attainable(walk: Walk, e: int) -> tuple[Vector, float]:
    """The middle and the half width of the square in which a swing can still end."""
    foot, target = walk.plan.effectors[e], vec(walk.memory.effectors[e].target)
    if walk.memory.phase != SWING:
        return target, np.inf
    time = time_until(walk, _stages(walk, e)[3])
    if time < SHORTEST:
        return target, 0.0
    coasting = add(vec(foot.position), times(time / 2, vec(foot.velocity, 3)))
    radius = walk.gait.foot_acceleration * time**2 / 4
    return add(target, clamp_norm(level(sub(coasting, target)), radius)), radius


@inline
def swing_foot(walk: Walk, e: int) -> None:
    foot, period = walk.plan.effectors[e], walk.gait.period
    _wait_for_foot(walk, e)
    _cross(walk, e)
    foot.velocity[5] = _vertical_speed(walk, e)
    # A heel that is late comes down on the edge.
    foot.landing = foot.velocity[5] < 0 < walk.gait.sole[0] and _steepness(walk, e, 1) > _WAIT
    put(foot.position, add(vec(foot.position), times(period, vec(foot.velocity, 3))))
    turn(foot.rotation, times(period, vec(foot.velocity)))


@inline
def _wait_for_foot(walk: Walk, e: int) -> None:
    """A target that ran away from its foot would hide that from the planner."""
    gait, foot, measured = walk.gait, walk.plan.effectors[e], walk.estimate.effectors[e]
    soon = add(vec(measured.position), times(TICKS_LATE * gait.period, vec(measured.velocity)))
    own = walk.memory.effectors[e]
    lead, way = level(sub(vec(foot.position), soon)), level(vec(foot.velocity, 3))
    excess = sub(lead, clamp_norm(lead, _LEAD * gait.size))
    slowing = times(1 / SHORTEST, excess)
    lag = dot(sub(vec(walk.desired.effectors[e].position), soon), way)
    stuck = dot(way, vec(measured.velocity)) < _STUCK * dot(way, way)
    stuck &= lag > _LEAD / 2 * gait.size * norm(way) and _spare(walk, e) > 0
    own.sliding = (own.sliding + gait.period) * stuck
    if own.sliding > SHORTEST:
        # Friction would hold it against what it has met, so it lets go, and rises higher.
        excess, slowing, own.stumble = lead, way, gait.clearance / 2
    put(foot.position, sub(vec(foot.position), excess))
    put(foot.velocity, sub(vec(foot.velocity, 3), slowing), 3)


@inline
def _cross(walk: Walk, e: int) -> None:
    """It accelerates evenly to the middle, which takes two thirds of a cubic's peak."""
    gait, memory, foot, R = walk.gait, walk.memory, walk.plan.effectors[e], walk.rotations[0]
    sets_off, _, _, arrives = _stages(walk, e)
    time, middle = time_until(walk, arrives), time_until(walk, (sets_off + arrives) / 2)
    own = memory.effectors[e]
    orient(R, gait.effectors[e].rotation, memory.steps[1].frame[2], vec(own.normal))
    gap = rotation_error(R, foot.rotation) + sub(vec(own.target), vec(foot.position))
    for k in range(5 * (memory.progress >= sets_off)):
        speed = foot.velocity[k]
        foot.velocity[k] = cubic(gap[k], speed, 0.0, time, gait.period)
        if middle > 2 * SHORTEST and k >= 3:
            even = (2 * gap[k] - speed * (middle + time)) / (middle * time)
            foot.velocity[k] = speed + gait.period * even


@inline
def _apex(walk: Walk, e: int) -> float:
    """The whole clearance is for ground that it does not know of, in a step with time."""
    gait, memory, own = walk.gait, walk.memory, walk.memory.effectors[e]
    ground = memory.footholds[1, e].apex - gait.clearance
    haste = (1 - _spare(walk, e)) ** 2 * (not memory.caught) * gait.clearance / 2
    known = min(max(ground - min(own.start_height, own.target[2]), haste), gait.clearance / 2)
    leisure = min((memory.time + memory.time_left) / gait.step_time, 1.0) ** _LOWER
    apex = ground + leisure * gait.clearance - known + own.stumble
    return max(apex, own.target[2] + gait.clearance / (3 - memory.caught))  # a rushed foot sags


@inline
def _vertical_speed(walk: Walk, e: int) -> float:
    gait, memory, own, period = walk.gait, walk.memory, walk.memory.effectors[e], walk.gait.period
    # At its ankle's limit a sole hangs, and its lowest corner is what meets the ground.
    height, speed = walk.plan.effectors[e].position[2], walk.plan.effectors[e].velocity[5]
    for k in range(2):
        tilt = dot(column(walk.estimate.effectors[e].rotation, k), vec(own.normal))
        height -= gait.effectors[e].sole[k] * abs(tilt)
    apex, left = _apex(walk, e), time_until(walk, 1.0)
    _, tops, sinks, _ = _stages(walk, e)
    # A foot that the operator has held high clears the ground on its way straight down.
    if memory.progress < sinks and own.start_height - apex < apex - own.target[2]:
        return cubic(apex - height, speed, 0.0, max(time_until(walk, tops), 2 * SHORTEST), period)
    sinking = _SINKING * gait.size * gait.omega * (1 + memory.hurried)
    if left > SHORTEST / 2:
        late = max(SHORTEST, 4 * period, left) - left
        return cubic(own.target[2] - sinking * late - height, speed, -sinking, left, period)
    return min(speed, -sinking) - period * _SEARCH * gait.omega**2 * gait.size * (
        memory.time_left < 0
    )
