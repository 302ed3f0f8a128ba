"""One tick of the gait. What happens once a step or less is left to `Walker`, as an event."""

from __future__ import annotations

import numpy as np

from seiko_drake.control.signals.status import Phase
from seiko_drake.control.signals.walk import Gait, WalkOutcome
from seiko_drake.control.walk import balance, feet, grip, trunk
from seiko_drake.control.walk.ground import turned
from seiko_drake.control.walk.state import STAND, SWING, Walk
from seiko_drake.control.walk.support import (
    ALL,
    gather_corners,
    level,
    nearest_in_hull,
    share_weight,
)
from seiko_drake.kernels.compile import Record, inline, kernel
from seiko_drake.kernels.spatial import (
    Vector,
    add,
    cross,
    dot,
    norm,
    put,
    quaternion_to_rotation,
    rotate,
    sub,
    times,
    vec,
)

NOTHING, REQUEST, TOUCHDOWN, OFF_BALANCE, DISPLACED, SETTLED, OUT_OF_REACH, STEPPING = range(8)
"""The events."""

CATCH_TRANSFER = 0.005
"""s in which a catch takes the weight off the feet that it lifts."""

_HURRIED = 0.12  # robot heights: a step that has to move further is a catch
_USABLE_SOLE = 0.85  # share of a sole in which the centre of pressure is planned
_DCM_FILTER = 0.015  # s: against the noise of the estimated velocity
_OUTSIDE = 0.01  # robot heights past the support, beyond which the capture point is lost
_PUSHED = 0.08  # robot heights: a smaller error of the capture point is noise or tracking
_DISPLACED = 0.25  # robot heights from SEIKO's posture, beyond which that no longer describes it
_BRACES = 0.7  # the cosine of the angle within which a hand's normal opposes a push
_LAST_RETIMING = 0.7  # share of the swing after which its time stands
_PATIENCE = 0.4  # 1 / ω for which a late foot is waited for
_AT_REST = 0.02  # robot heights from the middle of the stance
_SETTLING = 3.0  # 1 / ω after which it stands, wherever in the support it has come to rest
_SHORT = 0.05  # robot heights by which a hand falls short of a target that is out of reach
_FAR = 0.6  # robot heights: so far short, it need not try first


@kernel
def advance(walk: Walk) -> int:
    """Returns an event."""
    gait, memory = walk.gait, walk.memory
    if not walk.plan.ready:
        return NOTHING
    heartbeat = walk.command.walking[0].heartbeat
    alive = heartbeat == 0 or heartbeat != memory.heartbeat
    memory.heartbeat, memory.silence = heartbeat, 0.0 if alive else memory.silence + gait.period
    _report(walk)
    hurried = walk.plan.catching > 0 or walk.status.walking[0].gait == Gait.CATCHING.value
    walk.plan.recovering = hurried and memory.phase != STAND
    asked = is_new_request(walk.command.walking[0], walk.status.walking[0]) or memory.searching > 0
    if not walk.estimate.ready:
        return REQUEST if asked else NOTHING
    if memory.phase != STAND or walk.plan.stepping:
        trunk.carry_hands(walk)
        if walk.plan.stop and not memory.ending:
            memory.ending = WalkOutcome.STOPPED.value
    if memory.phase == STAND:
        return _watch(walk, asked)

    weight = _estimate_dcm(walk)
    memory.time += gait.period
    event, stance_share = _swing(walk) if memory.phase == SWING else _transfer(walk)
    for e, foot in enumerate(gait.effectors):
        if foot.group >= 0:
            down = walk.plan.effectors[e].in_contact
            if down:
                feet.follow_stance(walk, e)
                walk.plan.effectors[e].grip_loss = grip.loss_under(walk, e)
            walk.status.effectors[e].phase = Phase.CONTACT.value if down else Phase.FREE.value
    trunk.follow_com(walk)
    trunk.set_height(walk)
    trunk.set_orientation(walk)
    share_weight(walk, stance_share, weight)
    return REQUEST if event == NOTHING and asked else event


@kernel
def rehearse(walk: Walk) -> float:
    """The cost of lifting the feet now, at the best time to land. Sets that time."""
    memory, cost = walk.memory, 0.0
    corners = gather_corners(walk, memory.group, _USABLE_SOLE)
    memory.progress, memory.time_left = 0.0, memory.steps[0].swing
    for _ in range(30):
        cost = balance.retime(walk, corners, feet.ARRIVES)
    return cost


@inline
def is_new_request(request: Record, report: Record) -> bool:
    # A dropped command, all zeros, is no request: the one before it must not act a second time.
    seen = request["request_id"] == report["request_id"] or request["request_id"] == 0
    return not seen and abs(request["request_id"]) < 1e15


@inline
def _capture_point(walk: Walk, com: Vector, momentum: Vector) -> Vector:
    return balance.capture_point(com, momentum, walk.gait.omega, walk.gait.size)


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
def _is_lost(walk: Walk) -> bool:
    """Whether the capture point has left the support, and the feet have braked what they can."""
    corners, dcm = gather_corners(walk, ALL, 1.0), vec(walk.memory.dcm)
    edge = nearest_in_hull(walk.corners, corners, dcm)
    excess, lean = norm(sub(dcm, edge)), norm(sub(edge, level(walk.estimate.com)))
    return corners > 0 and excess > max(_OUTSIDE * walk.gait.size, walk.gait.braking * lean)


@inline
def _is_braced(walk: Walk, cop: Vector, error: Vector) -> bool:
    """Whether a hand in contact pushes against the capture point's error, and still holds it."""
    below = (cop[0], cop[1], walk.status.walking[0].capture_point[2])
    for e, hand in enumerate(walk.desired.effectors):
        if walk.gait.effectors[e].group < 0 and walk.plan.effectors[e].in_contact:
            moment = cross(sub(vec(hand.position), below), vec(hand.normal))
            opposed = (-moment[1], moment[0], 0.0)
            if dot(opposed, error) > _BRACES * norm(opposed) * norm(error):
                return norm(error) < _DISPLACED * walk.gait.size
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
    put(walk.memory.dcm, add(times(1 / weight, moment), error))
    pushed = (
        gait.catches > 0
        and weight > gait.weight / 2
        and norm(error) > _PUSHED * gait.size
        and not _is_braced(walk, times(1 / weight, moment), error)
    )
    walk.plan.catching = pushed and not leans  # a hand helps best until it has to let go
    if walk.plan.catching:
        corners, cop = gather_corners(walk, ALL, 1.0), times(1 / weight, moment)
        put(walk.plan.cop, balance.feedback(walk, corners, cop, cop, 2 * gait.cop_gain))
        walk.plan.cop[2] = walk.status.walking[0].capture_point[2]
    if pushed and _is_lost(walk):
        return OFF_BALANCE
    if (
        pushed
        and norm(level(sub(vec(walk.estimate.com), vec(desired.com)))) > _DISPLACED * gait.size
    ):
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
def _estimate_dcm(walk: Walk) -> float:
    """Filters ξ, shifted so that loads and lasting errors are allowed for. Returns the weight."""
    gait, memory, estimate = walk.gait, walk.memory, walk.estimate
    below = (estimate.com[0], estimate.com[1], walk.plan.cop[2])
    moment, weight = (0.0, 0.0, 0.0), gait.weight
    for hand in walk.desired.effectors:
        arm = sub(vec(hand.position), below)
        moment = add(moment, add(vec(hand.load), cross(arm, vec(hand.load, 3))))
        weight -= hand.load[5]
    shift = (moment[1] / weight, -moment[0] / weight, 0.0)
    shift = add(shift, turned(memory.steps[0].frame[2], vec(memory.bias)))
    measured = add(_capture_point(walk, estimate.com, estimate.momentum), shift)
    # What is planned now reaches the ground through SEIKO and the tracker, so ξ is led by as long.
    lead = (2 * gait.period + estimate.age) * gait.omega
    measured = add(measured, times(lead, sub(measured, level(walk.plan.cop))))
    dcm = vec(memory.dcm)
    dcm = add(dcm, times(gait.period * gait.omega, sub(dcm, level(walk.plan.cop))))
    put(memory.dcm, add(dcm, times(min(gait.period / _DCM_FILTER, 1.0), sub(measured, dcm))))
    return weight


@inline
def _transfer(walk: Walk) -> tuple[int, float]:
    """All feet are down. Returns the event, and the stance group's share of the weight."""
    gait, memory, step = walk.gait, walk.memory, walk.memory.steps[0]
    # A touchdown that was seen late is partly made up for: a catch has no tick to spare.
    done = min((memory.time + walk.estimate.age / 2) / (step.transfer + 1e-9), 1.0)
    share = memory.share_from + done * ((0.5 if step.last else 1.0) - memory.share_from)
    # A transfer that is all but over leads to a step anyway.
    left = step.transfer - memory.time
    lost = step.last > 0 or left > (CATCH_TRANSFER if walk.plan.catching else gait.transfer_time)
    lost = lost and _is_lost(walk)
    cop, reference = balance.transfer_reference(walk)
    corners = gather_corners(walk, ALL, _USABLE_SOLE)
    put(walk.plan.cop, balance.feedback(walk, corners, cop, reference, gait.cop_gain))
    if lost:
        return OFF_BALANCE, share
    if done == 1 and step.last:
        speed = norm(level(walk.plan.com_velocity)) / gait.omega
        away = max(norm(sub(vec(memory.dcm), reference)), speed)
        waited = (memory.time - step.transfer) * gait.omega > _SETTLING
        return SETTLED if away < _AT_REST * gait.size or waited else NOTHING, share
    if done == 1:
        memory.phase, memory.time, memory.progress = SWING, 0.0, 0.0
        put(memory.com_at_touchdown, vec(walk.estimate.com))
        trunk.resume_height(walk)
        for e, foot in enumerate(gait.effectors):
            if foot.group == memory.group:
                feet.lift(walk, e)
    return NOTHING, share


@inline
def _swing(walk: Walk) -> tuple[int, float]:
    """One group swings. Returns the event, and the stance group's share of the weight."""
    gait, memory = walk.gait, walk.memory
    corners = gather_corners(walk, memory.group, _USABLE_SOLE)
    if memory.progress < _LAST_RETIMING:
        travel = (feet.ARRIVES - memory.progress) / (1 - memory.progress)
        for _ in range(max(round(1000 * gait.period), 1)):
            balance.retime(walk, corners, travel)
    memory.progress += (1 - memory.progress) * gait.period / max(memory.time_left, gait.period)
    memory.time_left -= gait.period
    balance.note_prediction(walk, corners)
    walk.plan.catching = norm(balance.adjustment(walk, vec(memory.error))) > _HURRIED * gait.size
    cop, reference = level(memory.steps[0].cop), balance.swing_reference(walk, memory.time_left)
    put(walk.plan.cop, balance.feedback(walk, corners, cop, reference, gait.cop_gain))

    event = TOUCHDOWN
    for e, foot in enumerate(gait.effectors):
        if foot.group == memory.group and not walk.plan.effectors[e].in_contact:
            if memory.progress < feet.arrives_at(walk, e):
                feet.redirect(walk, e)
                _report_foothold(walk, e)
            feet.swing_foot(walk, e)
            if feet.touches(walk, e) or -memory.time_left * gait.omega > _PATIENCE:
                feet.land(walk, e)
            else:
                event = NOTHING
    return event, 1.0
