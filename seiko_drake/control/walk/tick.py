"""One tick of the gait. What happens once a step or less is left to `Walker`, as an event."""

from __future__ import annotations

import numpy as np

from seiko_drake.control.signals.status import Phase
from seiko_drake.control.signals.walk import WalkMode, WalkOutcome
from seiko_drake.control.walk import brace, feet, grip, hands, trunk
from seiko_drake.control.walk.state import STAND, SWING, Walk
from seiko_drake.control.walk.support import beyond_support, capture_point
from seiko_drake.control.walk.swing import SHORTEST, swing_foot, time_until
from seiko_drake.control.walk.timing import retime
from seiko_drake.kernels.compile import Record, inline, kernel
from seiko_drake.kernels.spatial import (
    Vector,
    add,
    column,
    cross,
    dot,
    level,
    norm,
    put,
    quaternion_to_rotation,
    rotate,
    sub,
    times,
    vec,
)

NOTHING, REQUEST, TOUCHDOWN, OFF_BALANCE, DISPLACED, SETTLED, OUT_OF_REACH, STEPPING, HURRIED = (
    range(9)
)
"""The events."""

FAR_OFF = 0.25
"""Robot heights from a posture or a step, beyond which that no longer describes the robot."""

_PUSHED = 0.08  # robot heights: a smaller error of the capture point is noise or tracking
_OUTSIDE = 0.01  # robot heights past the support, beyond which the capture point is lost
_AT_REST = 0.03  # robot heights from the middle of the stance
_BRACES = 0.7  # the cosine of the angle within which a hand's normal opposes a push
_SETTLING = 3.0  # 1 / ω after which it stands, wherever in the support it has come to rest
_SHORT = 0.05  # robot heights by which a hand falls short of a target that is out of reach
_FAR = 0.6  # robot heights: so far short, it need not try first


@kernel
def advance(walk: Walk) -> int:
    """Moves the timeline on. Returns an event."""
    gait, memory = walk.gait, walk.memory
    if not walk.plan.ready:
        return NOTHING
    heartbeat = walk.command.walking[0].heartbeat
    alive = heartbeat == 0 or heartbeat != memory.heartbeat
    memory.heartbeat, memory.silence = heartbeat, 0.0 if alive else memory.silence + gait.period
    _report(walk)
    asked = is_new_request(walk.command.walking[0], walk.status.walking[0]) or memory.searching > 0
    if not walk.estimate.ready:
        return REQUEST if asked else NOTHING
    if memory.phase != STAND or walk.plan.stepping:
        hands.carry_hands(walk)
        if walk.plan.stop and not memory.ending:
            memory.ending = WalkOutcome.STOPPED.value
    if memory.phase == STAND:
        return _watch(walk, asked)
    trunk.measure(walk)
    memory.time += gait.period
    memory.plan_age += gait.period
    event = _swing(walk) if memory.phase == SWING else _transfer(walk)
    return REQUEST if event == NOTHING and asked else event


@kernel
def follow_plan(walk: Walk) -> None:
    """Writes the plan of this tick, from the planner's last answer."""
    for e, foot in enumerate(walk.gait.effectors):
        if foot.group >= 0:
            down = walk.plan.effectors[e].in_contact
            if down:
                feet.follow_stance(walk, e)
                grip.follow_friction(walk, e)
            else:
                swing_foot(walk, e)
            _report_foothold(walk, e)
            walk.status.effectors[e].phase = Phase.CONTACT.value if down else Phase.FREE.value
        elif walk.memory.effectors[e].braces:
            brace.brace(walk, e)
        elif walk.plan.effectors[e].timed:
            hands.step_hand(walk, e)
        elif foot.steps and walk.memory.caught and not walk.plan.effectors[e].presses:
            brace.look_for_wall(walk, e)
    trunk.set_height(walk)
    trunk.set_orientation(walk)
    trunk.apply_wrenches(walk)


measure = kernel(trunk.measure)


@inline
def is_new_request(request: Record, report: Record) -> bool:
    # A dropped command, all zeros, is no request: the one before it must not act a second time.
    seen = request["request_id"] == report["request_id"] or request["request_id"] == 0
    return not seen and abs(request["request_id"]) < 1e15


@inline
def _capture_point(walk: Walk, com: Vector, momentum: Vector) -> Vector:
    """From the angular momentum about the ground."""
    size = walk.gait.size
    velocity = momentum[3] + momentum[1] / size, momentum[4] - momentum[0] / size, 0.0
    return level(add(com, times(1 / walk.gait.omega, velocity)))


@inline
def _report(walk: Walk) -> None:
    report, q, R = walk.status.walking[0], walk.desired.q, walk.rotations[0]
    quaternion_to_rotation(q, R)
    forward = rotate(R, vec(walk.gait.base_rotation[0]))
    put(report.base, vec(q, 4))
    report.base[3] = np.arctan2(forward[1], forward[0])
    put(report.capture_point, _capture_point(walk, walk.estimate.com, walk.estimate.momentum))
    report.capture_point[2] = np.inf
    for e, foot in enumerate(walk.desired.effectors):
        lowest = foot.position[2] - walk.gait.effectors[e].radius
        report.capture_point[2] = min(report.capture_point[2], lowest)


@inline
def _report_foothold(walk: Walk, e: int) -> None:
    for shown in walk.status.footholds:
        if shown.effector == e:
            put(shown.position, vec(walk.memory.effectors[e].target))
            return


@inline
def _is_braced(walk: Walk, cop: Vector, error: Vector) -> bool:
    """Whether a hand in contact pushes against the capture point's error, and still holds it."""
    below = (cop[0], cop[1], walk.status.walking[0].capture_point[2])
    for e, hand in enumerate(walk.desired.effectors):
        if walk.gait.effectors[e].group < 0 and walk.plan.effectors[e].in_contact:
            moment = cross(sub(vec(hand.position), below), vec(hand.normal))
            opposed = (-moment[1], moment[0], 0.0)
            if dot(opposed, error) > _BRACES * norm(opposed) * norm(error):
                return norm(error) < FAR_OFF * walk.gait.size
    return False


@inline
def _watch(walk: Walk, asked: bool) -> int:
    """While SEIKO is in charge: looks out for a push, a request, and a target out of reach.

    A push is judged from SEIKO's own centre of pressure, so its motion and its loads are no push.
    """
    gait, desired = walk.gait, walk.desired
    measured = _capture_point(walk, walk.estimate.com, walk.estimate.momentum)
    error = sub(measured, _capture_point(walk, desired.com, desired.momentum))
    moment, weight, leans = (0.0, 0.0, 0.0), 1e-9, False
    for e, contact in enumerate(desired.effectors):
        if gait.effectors[e].group < 0:
            leans |= walk.plan.effectors[e].in_contact > 0
        else:
            force = contact.wrench[5]
            own = (-contact.wrench[1], contact.wrench[0], 0.0)
            moment, weight = (
                add(moment, add(own, times(force, level(contact.position)))),
                weight + force,
            )
    pushed = (
        gait.catches > 0
        and weight > gait.weight / 2
        and norm(error) > _PUSHED * gait.size
        and not _is_braced(walk, times(1 / weight, moment), error)
    )
    if pushed and _is_lost(walk, add(times(1 / weight, moment), error)):
        return OFF_BALANCE
    if pushed and norm(level(sub(vec(walk.estimate.com), vec(desired.com)))) > FAR_OFF * gait.size:
        return DISPLACED
    if walk.plan.stepping:
        return STEPPING
    if asked:
        return REQUEST
    walk.plan.straightening = 0.0
    if gait.reaches and not leans:
        for e, hand in enumerate(walk.plan.effectors):
            short = norm(level(sub(vec(hand.position), vec(desired.effectors[e].position))))
            stuck = short > (_SHORT if desired.limits[0].kind else _FAR) * gait.size
            new = norm(sub(vec(hand.position), vec(walk.memory.reached))) > _SHORT * gait.size
            sent = vec(hand.position) == vec(walk.command.effectors[e].position)  # not carried
            if gait.effectors[e].group < 0 and hand.tracked and sent and stuck and new:
                walk.memory.reaching = e + 1
                return OUT_OF_REACH
    return NOTHING


@inline
def _is_lost(walk: Walk, dcm: Vector) -> bool:
    return beyond_support(walk, dcm) > _OUTSIDE * walk.gait.size


@inline
def _transfer(walk: Walk) -> int:
    """All feet are down."""
    gait, memory, step = walk.gait, walk.memory, walk.memory.steps[0]
    left = step.transfer - memory.time
    if (step.last or left > gait.step_time / 4) and _is_lost(walk, capture_point(walk)):
        return OFF_BALANCE
    if step.last:
        away = norm(level(sub(capture_point(walk), vec(step.cop))))
        speed = max(norm(vec(walk.plan.com_velocity)), 3 * abs(memory.rising))  # out of its crouch
        near = _AT_REST * gait.size / (1 + (memory.mode > WalkMode.VELOCITY.value))  # at a goal
        rests = max(away, speed / gait.omega) < near and memory.time > SHORTEST
        return SETTLED if left < 0 and (rests or memory.time * gait.omega > _SETTLING) else NOTHING
    if left < gait.period / 2:
        begin_swing(walk)
    return NOTHING


@kernel
def begin_swing(walk: Walk) -> None:
    memory = walk.memory
    memory.phase, memory.time, memory.progress, memory.plan_age = SWING, 0.0, 0.0, np.inf
    memory.time_left = memory.steps[0].swing
    for e, foot in enumerate(walk.gait.effectors):
        if foot.group == memory.group:
            feet.lift(walk, e)
    retime(walk)


@kernel
def cut_swing_short(walk: Walk) -> None:
    """A foot that is up already has the end of its swing to go: a cubic's time to the ground."""
    gait, memory, way = walk.gait, walk.memory, 0.0
    for e, foot in enumerate(gait.effectors):
        if foot.group == memory.group:
            measured, own = walk.estimate.effectors[e], memory.effectors[e]
            tilt = norm(cross(column(measured.rotation, 2), vec(own.normal)))
            way = max(way, abs(measured.position[2] - own.target[2]) + 2 * foot.sole[0] * tilt)
    memory.time_left = np.sqrt(6 * way / gait.foot_acceleration) + memory.lateness + SHORTEST
    memory.time = memory.steps[0].swing = max(gait.least_swing_time - memory.time_left, 0.0)
    memory.progress = feet.MAY_TOUCH


@inline
def _swing(walk: Walk) -> int:
    gait, memory, event, furthest = walk.gait, walk.memory, TOUCHDOWN, 0.0
    memory.progress += (1 - memory.progress) * gait.period / max(time_until(walk, 1.0), gait.period)
    memory.time_left -= gait.period
    retime(walk)
    for e, foot in enumerate(gait.effectors):
        if foot.group == memory.group and not walk.plan.effectors[e].in_contact:
            shift = sub(vec(memory.effectors[e].target), vec(memory.footholds[1, e].position))
            furthest = max(furthest, norm(shift))
            if feet.touches(walk, e) or -memory.time_left * gait.omega > 0.5:
                feet.land(walk, e)
                memory.plan_age = np.inf
            else:
                event = NOTHING
    if memory.time_left > gait.period / 2 and not memory.hurried:
        event = NOTHING  # a foot that is early waits for its time, or the walk would lose speed
    if event == NOTHING and not memory.hurried and furthest > FAR_OFF * gait.size:
        return HURRIED
    return event
