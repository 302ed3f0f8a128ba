"""Balance by the capture point ξ, which obeys ξ̇ = ω (ξ − p) for the centre of pressure p.

The centre of pressure takes what error it can. The rest moves the next foothold and its time
(Khadiv, Herzog, Moosavian and Righetti, arXiv 1704.01271). docs/walking.md has the equations.
"""

from __future__ import annotations

import numpy as np

from seiko_drake.control.walk.ground import turned
from seiko_drake.control.walk.state import Walk
from seiko_drake.control.walk.support import level, nearest_in_hull
from seiko_drake.kernels.compile import inline
from seiko_drake.kernels.spatial import (
    Vector,
    add,
    clamp,
    clamp_norm,
    dot,
    norm,
    put,
    sub,
    times,
    vec,
)

_MISS_COST = 30.0  # a foothold that cannot be reached counts this much more than one that moves
_ALONG = 0.2  # share of the line between two feet, along which an error needs no other step
_OVERSTEP = 0.04  # robot heights: a sole that lands too far does no harm, and one too short does
_RETIMING = 0.03  # share by which the time left may change in a millisecond
_LONGEST = 1.4  # planned swing times


@inline
def capture_point(com: Vector, momentum: Vector, omega: float, height: float) -> Vector:
    """From the angular momentum about the ground, which swinging limbs do not disturb."""
    x, y = momentum[3] + momentum[1] / height, momentum[4] - momentum[0] / height
    return (com[0] + x / omega, com[1] + y / omega, 0.0)


@inline
def transfer_reference(walk: Walk) -> tuple[Vector, Vector]:
    """p moves evenly onto the stance. Returns it, and the ξ that then arrives as planned."""
    memory, omega, step = walk.memory, walk.gait.omega, walk.memory.steps[0]
    end, left = level(step.cop), max(step.transfer - memory.time, 0.0)
    if left == 0:
        return end, swing_reference(walk, step.swing)
    rate = times(1 / step.transfer, sub(end, level(memory.cop_from)))
    cop, lead = sub(end, times(left, rate)), times(1 / omega, rate)
    excess = sub(swing_reference(walk, step.swing), add(end, lead))
    return cop, add(add(cop, lead), times(np.exp(-omega * left), excess))


@inline
def swing_reference(walk: Walk, time_left: float) -> Vector:
    """The ξ that arrives as planned at touchdown, if p stays in the middle of the stance."""
    steps = walk.memory.steps
    cop = level(steps[0].cop)
    return add(cop, times(np.exp(-walk.gait.omega * time_left), sub(level(steps[1].dcm), cop)))


@inline
def feedback(walk: Walk, corners: int, cop: Vector, reference: Vector, gain: float) -> Vector:
    """The centre of pressure that draws ξ to its reference, as far as the support allows."""
    wanted = add(cop, times(gain, sub(vec(walk.memory.dcm), reference)))
    return nearest_in_hull(walk.corners, corners, wanted)


@inline
def predict(walk: Walk, corners: int, time_left: float) -> tuple[Vector, Vector]:
    """The error of ξ and the centre of mass at touchdown, if p does its best until then."""
    gait, memory = walk.gait, walk.memory
    growth, dcm = np.exp(gait.omega * time_left), vec(memory.dcm)
    gain = min(growth / (growth - 1 + 1e-9), gait.cop_gain)
    cop = feedback(
        walk, corners, level(memory.steps[0].cop), swing_reference(walk, time_left), gain
    )
    error = sub(add(cop, times(growth, sub(dcm, cop))), level(memory.steps[1].dcm))
    com = add(cop, times(1 / growth, sub(level(walk.estimate.com), cop)))
    return error, add(com, times((growth - 1 / growth) / 2, sub(dcm, cop)))


@inline
def adjustment(walk: Walk, error: Vector) -> Vector:
    """How far the foothold should move. The next stance bears a small error as it is."""
    gait, memory = walk.gait, walk.memory
    if memory.steps[1].last:
        return sub(error, clamp_norm(error, gait.last_tolerance))
    # Between two feet of a group the centre of pressure can move, as it does along a sole.
    first, line, found = (0.0, 0.0, 0.0), (0.0, 0.0, 0.0), False
    for e, foot in enumerate(gait.effectors):
        if foot.group == memory.group:
            place = level(memory.footholds[1, e].position)
            first, found = first if found else place, True
            line = sub(place, first)
    error = sub(error, times(clamp(dot(error, line) / (dot(line, line) + 1e-12), _ALONG), line))
    excess = sub(error, clamp_norm(error, gait.tolerance))
    return (
        excess
        if dot(line, line)
        else add(excess, clamp_norm(times(0.25, excess), _OVERSTEP * gait.size))
    )


@inline
def under_hip(walk: Walk, e: int, com: Vector, yaw: float) -> Vector:
    """Where foot e would stand in the nominal posture, with the centre of mass at `com`."""
    offset = sub(vec(walk.gait.effectors[e].offset), vec(walk.gait.com_offset))
    return level(add(com, turned(yaw, offset)))


@inline
def within_reach(walk: Walk, e: int, wanted: Vector, com: Vector, time: float) -> Vector:
    """A place near `wanted` that the leg spans, on its own side, and that it gets to in `time`."""
    gait, foot, swing = walk.gait, walk.gait.effectors[e], walk.plan.effectors[e]
    yaw = (walk.memory.steps[0].frame[2] + walk.memory.steps[1].frame[2]) / 2
    hip = under_hip(walk, e, com, yaw)
    place = add(hip, clamp_norm(sub(wanted, hip), gait.reach))
    outward = turned(yaw, (0.0, foot.side, 0.0))
    width = dot(outward, sub(place, vec(walk.plan.effectors[int(foot.opposite)].position)))
    place = add(place, times(max(gait.least_width - width, 0.0), outward))
    # A cubic that brakes evenly ends here, and its acceleration bounds how far from here it can.
    coasting = level(add(vec(swing.position), times(time / 2, vec(swing.velocity, 3))))
    return add(coasting, clamp_norm(sub(place, coasting), gait.foot_acceleration * time**2 / 6))


@inline
def step_cost(walk: Walk, corners: int, time_left: float, travel: float) -> float:
    """What it costs to land after `time_left`, of which the share `travel` is for going across."""
    gait, memory = walk.gait, walk.memory
    error, com = predict(walk, corners, time_left)
    shift, missed, feet = adjustment(walk, error), 0.0, 0
    for e, foot in enumerate(gait.effectors):
        if foot.group == memory.group:
            wanted = add(level(memory.footholds[1, e].position), shift)
            gap = sub(wanted, within_reach(walk, e, wanted, com, travel * time_left))
            missed, feet = missed + dot(gap, gap), feet + 1
        elif foot.group >= 0:
            hip = under_hip(walk, e, com, memory.steps[0].frame[2])
            trail = norm(sub(level(walk.plan.effectors[e].position), hip))
            missed += max(trail - gait.reach, 0.0) ** 2
    late = gait.omega * (time_left - (1 - memory.progress) * memory.steps[0].swing)
    return dot(shift, shift) + _MISS_COST * missed / feet + (gait.timing_cost * late) ** 2


@inline
def retime(walk: Walk, corners: int, travel: float) -> float:
    """One step of descent on the time left. Returns the cost."""
    memory, rest = walk.memory, 1 - walk.memory.progress
    shortest, longest = rest * walk.gait.least_swing_time, rest * _LONGEST * memory.steps[0].swing
    now, least = memory.time_left, np.inf
    for k in range(3):
        candidate = min(max(now * (1 + (k - 1) * _RETIMING), shortest), longest)
        cost = step_cost(walk, corners, candidate, travel)
        if cost < least:
            least, memory.time_left = cost, candidate
    return least


@inline
def note_prediction(walk: Walk, corners: int) -> None:
    error, com = predict(walk, corners, max(walk.memory.time_left, 0.0))
    put(walk.memory.error, error)
    put(walk.memory.com_at_touchdown, com)
