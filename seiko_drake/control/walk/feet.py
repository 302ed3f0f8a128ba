"""The feet's targets: a swing that can be redirected at any tick, the landing, and the stance."""

from __future__ import annotations

import numpy as np

from seiko_drake.control.walk.balance import adjustment, within_reach
from seiko_drake.control.walk.ground import (
    EDGE_MARGIN,
    has_room,
    list_near,
    rest_on_ground,
    shin_depth,
)
from seiko_drake.control.walk.state import Walk
from seiko_drake.control.walk.support import level
from seiko_drake.kernels.compile import inline
from seiko_drake.kernels.spatial import (
    Vector,
    add,
    copy_rotation,
    norm,
    put,
    rotation_error,
    sub,
    swing,
    times,
    turn,
    vec,
)

# Shares of the swing: on level ground, and with a step to clear.
_SETS_OFF, _SETS_OFF_CLIMBING = 0.0, 0.3
_TOP, _TOP_CLIMBING = 0.5, 0.45
_DESCENDS, _DESCENDS_FROM_STEP = 0.5, 0.62
ARRIVES, _ARRIVES_FROM_STEP = 0.92, 0.78
_LAST_CLIMB = 0.4  # a catch that is any later cannot get onto another level
_MAY_TOUCH = 0.2  # after it descends: until then, a foot that lags has only been slow to turn round

_TOE = 1.5  # half lengths of the sole: a foot is longer than the part that it bears on
_SHORTEST = 0.02  # s: a cubic's gains grow without bound as its time runs out
_FOLLOW_TIME = 0.04  # s in which a stance foot's target follows the real foot
_TOUCH_FORCE = 0.015  # robot weights
_STALLED = 0.4  # share of its target's speed of descent, under which a foot has met something
_TICKS_LATE = 4  # from a plan, through SEIKO, the tracker and the motors, to the estimate
_HELD = 0.005  # robot heights above its target
_SEARCH = 0.5  # g: a foot that finds no ground speeds up, since the robot is falling meanwhile


@inline
def orient(R: np.ndarray, nominal: np.ndarray, yaw: float, normal: Vector) -> None:
    """Writes the nominal rotation, headed at `yaw` and tilted onto `normal`."""
    copy_rotation(R, nominal)
    turn(R, (0.0, 0.0, yaw))
    turn(R, swing((0.0, 0.0, 1.0), normal))


@inline
def cubic(gap: float, speed: float, end_speed: float, time: float, period: float) -> float:
    """The next speed along the cubic that closes `gap` in `time`, and ends at `end_speed`."""
    time = max(time, _SHORTEST, 4 * period)
    return speed + period * (6 * gap / time - 4 * speed - 2 * end_speed) / time


@inline
def time_until(walk: Walk, progress: float) -> float:
    memory = walk.memory
    return max(memory.time_left * (progress - memory.progress) / (1 - memory.progress + 1e-9), 0.0)


@inline
def lift(walk: Walk, e: int) -> None:
    own, planned, target = (
        walk.memory.effectors[e],
        walk.memory.footholds[1, e],
        walk.plan.effectors[e],
    )
    put(own.target, vec(planned.position))
    put(own.normal, vec(planned.normal))
    own.apex, own.start_height, target.in_contact = planned.apex, target.position[2], 0.0


@inline
def redirect(walk: Walk, e: int) -> None:
    """Moves the foot's landing by the step adjustment, or by as much of it as has room."""
    memory, gait = walk.memory, walk.gait
    own, planned = memory.effectors[e], memory.footholds[1, e]
    wanted = add(level(planned.position), adjustment(walk, vec(memory.error)))
    time = time_until(walk, arrives_at(walk, e))
    place = within_reach(walk, e, wanted, vec(memory.com_at_touchdown), time)
    furthest = max(norm(level(sub(place, own.target))), norm(sub(planned.position, own.target)))
    boxes = walk.near[: list_near(walk, own.target, furthest)]
    known, _ = rest_on_ground(walk, boxes, e, vec(planned.position))
    last, _ = rest_on_ground(walk, boxes, e, vec(own.target))
    yaw, way = memory.steps[1].frame[2], level(sub(place, last))
    may_climb, least = walk.plan.catching > 0 and memory.progress < _LAST_CLIMB, np.inf
    for k in range(9):
        # The whole way; else along one of the world's axes, which follows most edges; else less.
        move = times(0.25 ** (k // 3), (way[0] * (k % 3 != 1), way[1] * (k % 3 != 2), 0.0))
        missed = norm(sub(way, move))
        if missed >= least:
            continue
        p, normal = rest_on_ground(walk, boxes, e, add(last, move))
        fits = abs(p[2] - last[2]) < gait.clearance / 2
        fits |= may_climb and abs(p[2] - known[2]) < gait.most_rise
        fits &= shin_depth(walk, boxes, e, p, yaw) <= shin_depth(walk, boxes, e, known, yaw)
        if fits and has_room(walk, boxes, e, p, yaw, EDGE_MARGIN * gait.size):
            put(own.target, (p[0], p[1], p[2] + planned.position[2] - known[2]))
            put(own.normal, normal)
            own.apex, least = max(planned.apex, p[2] + gait.clearance), missed


@inline
def _meets_a_step(walk: Walk, e: int) -> bool:
    own, gait = walk.memory.effectors[e], walk.gait
    return own.apex - min(own.start_height, own.target[2]) > gait.clearance + gait.most_rise / 20


@inline
def arrives_at(walk: Walk, e: int) -> float:
    """A step may be higher than it was told, so the foot is over its place before it comes down."""
    return _ARRIVES_FROM_STEP if _meets_a_step(walk, e) and not walk.plan.catching else ARRIVES


@inline
def _descends_at(walk: Walk, e: int) -> float:
    """A sole waits until its length has cleared the edge. A point that waited would stamp."""
    waits = walk.gait.effectors[e].sole[0] > 0 and _meets_a_step(walk, e)
    return _DESCENDS_FROM_STEP if waits else _DESCENDS


@inline
def swing_foot(walk: Walk, e: int) -> None:
    """Up, across and down. It rises before it crosses a step, and crosses before it sinks."""
    gait, memory, period = walk.gait, walk.memory, walk.gait.period
    own, foot, progress = memory.effectors[e], walk.plan.effectors[e], memory.progress
    climbs = own.apex - own.start_height > gait.clearance + gait.most_rise / 5
    if progress >= (_SETS_OFF_CLIMBING if climbs and not walk.plan.catching else _SETS_OFF):
        time = time_until(walk, arrives_at(walk, e))
        R = walk.rotations[0]
        orient(R, gait.effectors[e].rotation, memory.steps[1].frame[2], vec(own.normal))
        gap = rotation_error(R, foot.rotation) + sub(vec(own.target), vec(foot.position))
        for k in range(5):
            foot.velocity[k] = cubic(gap[k], foot.velocity[k], 0.0, time, period)

    height, speed = foot.position[2], foot.velocity[5]
    # A foot that the operator has held high clears the ground on its way straight down.
    held_high = own.start_height - own.apex > own.apex - own.target[2]
    if progress < _descends_at(walk, e) and not held_high:
        time = time_until(walk, _TOP_CLIMBING if climbs else _TOP)
        # At its ankle's limit a trailing sole hangs, and its toe is what has to clear the step.
        tilt = abs(walk.desired.effectors[e].rotation[2, 0] - foot.rotation[2, 0])
        apex = own.apex + climbs * _TOE * gait.effectors[e].sole[0] * tilt
        speed = cubic(apex - height, speed, 0.0, time, period)
    elif memory.time_left > max(_SHORTEST, 4 * period) / 2:
        time = max(memory.time_left, _SHORTEST, 4 * period)
        gap = own.target[2] - gait.landing_speed * (time - memory.time_left) - height
        speed = cubic(gap, speed, -gait.landing_speed, time, period)
    elif memory.time_left < 0:
        speed -= period * _SEARCH * gait.omega**2 * gait.size
    foot.velocity[5] = speed
    own.past_speed += (speed - own.past_speed) / _TICKS_LATE
    put(foot.position, add(vec(foot.position), times(period, vec(foot.velocity, 3))))
    turn(foot.rotation, times(period, vec(foot.velocity)))


@inline
def touches(walk: Walk, e: int) -> bool:
    """By force and motion together: without a sensor, a fast leg's friction passes for a force."""
    measured = walk.estimate.effectors[e]
    wanted = max(walk.plan.effectors[e].velocity[5], walk.memory.effectors[e].past_speed)
    lag = measured.position[2] - walk.plan.effectors[e].position[2]
    # A foot that could not rise as high as its target waits for that, and has met nothing.
    stalled = wanted < 0 and measured.velocity[2] > _STALLED * wanted and lag > 0
    pressed = measured.wrench[5] > _TOUCH_FORCE * walk.gait.weight
    held = walk.memory.time_left < 0 and lag > _HELD * walk.gait.size  # a light leg presses little
    late = walk.memory.progress > _descends_at(walk, e) + _MAY_TOUCH
    return late and stalled and (pressed or held)


@inline
def land(walk: Walk, e: int) -> None:
    foot = walk.plan.effectors[e]
    foot.in_contact = 1.0
    foot.velocity.fill(0.0)
    put(foot.normal, vec(walk.memory.effectors[e].normal))


@inline
def follow_stance(walk: Walk, e: int) -> None:
    """A foot that stands is wherever it has landed, rolled or slid."""
    foot, measured = walk.plan.effectors[e], walk.estimate.effectors[e]
    blend = walk.gait.period / _FOLLOW_TIME
    gap = sub(vec(measured.position), vec(foot.position))
    put(foot.position, add(vec(foot.position), times(blend, gap)))
    turn(foot.rotation, times(blend, rotation_error(measured.rotation, foot.rotation)))
