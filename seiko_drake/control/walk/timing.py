"""When the planned steps are taken, and the centres of pressure and capture points that follow."""

from __future__ import annotations

import numpy as np

from seiko_drake.control.walk.ground import turned
from seiko_drake.control.walk.state import PREVIEW, Walk
from seiko_drake.control.walk.support import level
from seiko_drake.kernels.compile import inline, kernel
from seiko_drake.kernels.spatial import Vector, add, dot, norm, put, sub, times, vec

_CLIMBING_TIME = 1.3, 0.6  # swing times added for the highest step: on soles, and in a trot
_EASY_SWING = 0.31  # share of the foot's acceleration that a planned swing may take
_FOREFOOT = 0.5  # half soles, on the highest step: a knee lifts the body more easily from there
_LONGEST_TRANSFER = 2.5  # 1 / ω
_LAST_TRANSFER = 0.5  # 1 / ω
_SHORTEST_WAY = 0.04  # robot heights: a transfer over less cannot steer the capture point


@kernel
def time_steps(walk: Walk, group: int, trots: bool) -> None:
    """Completes the plan from its footholds. `group` swings first."""
    steps = walk.memory.steps
    _set_times(walk, group, trots)
    for k in range(len(steps)):
        put(steps[k].cop, _centre_of_pressure(walk, k, (group + k + 1) % 2))
    dcm = vec(steps[PREVIEW].cop)
    for k in range(PREVIEW, 0, -1):
        dcm = _at_touchdown(walk, k, dcm, vec(steps[k - 1].cop), steps[k].transfer)
        put(steps[k].dcm, dcm)


@inline
def _set_times(walk: Walk, group: int, trots: bool) -> None:
    """A long or a high swing takes longer, and so does the transfer onto another level."""
    gait, steps, footholds = walk.gait, walk.memory.steps, walk.memory.footholds
    steps[0].transfer, steps[PREVIEW].swing = gait.transfer_time, gait.swing_time
    for k in range(PREVIEW):
        rise, way = 0.0, 0.0
        for e, foot in enumerate(gait.effectors):
            if foot.group == (group + k) % 2:
                start, end = vec(footholds[k, e].position), vec(footholds[k + 1, e].position)
                rise = max(rise, footholds[k + 1, e].apex - gait.clearance - min(start[2], end[2]))
                way = max(way, norm(sub(end, start)))
        climb = _CLIMBING_TIME[int(trots)] * max(rise / gait.most_rise - 0.1, 0.0)
        easy = np.sqrt(6 * way / (_EASY_SWING * gait.foot_acceleration))
        steps[k].swing = max(gait.swing_time * (1 + climb), easy)
        steps[k + 1].transfer = gait.transfer_time * (1 + 2 * climb)
    for step in steps:
        if step.last:
            step.transfer = _LAST_TRANSFER / gait.omega


@inline
def _centre_of_pressure(walk: Walk, k: int, stance: int) -> Vector:
    """Amid the stance's feet, or further forward in a climb. At last, under the centre of mass."""
    step, total, feet = walk.memory.steps[k], (0.0, 0.0, 0.0), 0
    footholds = walk.memory.footholds[k]
    for e, foot in enumerate(walk.gait.effectors):
        if foot.group == stance or (step.last and foot.group >= 0):
            place = vec(footholds[e].position)
            rise = max(place[2] - footholds[int(foot.opposite)].position[2], 0.0) * (1 - step.last)
            ahead = _FOREFOOT * foot.sole[0] * (rise / walk.gait.most_rise)
            sole = add(place, turned(step.frame[2], (ahead, 0.0, -foot.radius)))
            inward = turned(step.frame[2], level(sub(vec(walk.gait.com_offset), vec(foot.offset))))
            total, feet = add(total, add(sole, times(step.last, inward))), feet + 1
    return times(1 / feet, total)


@inline
def _at_touchdown(walk: Walk, k: int, end: Vector, cop_from: Vector, transfer: float) -> Vector:
    """The capture point at the start of step k, from that at its `end`."""
    step, omega = walk.memory.steps[k], walk.gait.omega
    cop, x = vec(step.cop), omega * transfer
    ahead = times(np.exp(-omega * step.swing - x), sub(end, cop))
    return add(add(cop, ahead), times(1 + np.expm1(-x) / x, sub(cop_from, cop)))


@kernel
def fit_transfer(walk: Walk, furthest: Vector, trots: bool) -> None:
    """Chooses where the present transfer's centre of pressure starts, and how long it takes.

    It starts no further back than `furthest`, and so that the reference meets the real capture
    point. If that lags, as at the start of a walk, the transfer takes longer.
    """
    gait, memory, step = walk.gait, walk.memory, walk.memory.steps[0]
    end, back = vec(memory.steps[1].dcm), level(sub(furthest, vec(step.cop)))
    length, share = norm(back), 1.0
    while length > _SHORTEST_WAY * gait.size:
        near = _at_touchdown(walk, 0, end, vec(step.cop), step.transfer)
        far = _at_touchdown(walk, 0, end, furthest, step.transfer)
        lag = dot(sub(vec(memory.dcm), far), back) / length
        share = 1 + lag * length / dot(sub(far, near), back)
        if trots or lag <= gait.tolerance / 2 or step.transfer * gait.omega > _LONGEST_TRANSFER:
            break
        step.transfer += 0.1 / gait.omega
    put(memory.cop_from, add(vec(step.cop), times(min(max(share, 0.0), 1.0), back)))
