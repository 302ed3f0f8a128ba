"""When the steps are taken: as they are laid out, and sooner if the robot is falling.

The capture point ξ obeys ξ̇ = ω (ξ − p) for the centre of pressure p.
"""

from __future__ import annotations

import numpy as np

from seiko_drake.control.walk.state import PREVIEW, USABLE, Walk
from seiko_drake.control.walk.support import capture_point, nearest_in_hull
from seiko_drake.kernels.compile import Record, inline, kernel
from seiko_drake.kernels.spatial import Vector, add, level, norm, put, sub, times, turned, vec

_CLIMBING = 2.7  # a rise takes as long as a way this many times as long, at the legs' pace
_TRANSFER, _BRISK = 0.12, 0.3  # share of a slow step on all feet; √(g h) from which there is none
_OVERSHOOT = 0.36  # robot heights
_CHASING = 0.2  # share of the least swing


@inline
def step_time(gait: Record, vx: float, vy: float, pace: float) -> float:
    """It steps faster sooner than further. `pace` is the share of a step that friction allows."""
    longest = pace * gait["longest_step"] / (np.hypot(vx, 2 * vy) + 1e-9)
    return max(min(gait["step_time"], longest), gait["least_swing_time"])


@kernel
def time_steps(walk: Walk, group: int) -> None:
    """Completes the steps from their footholds. `group` swings first."""
    gait, steps, footholds = walk.gait, walk.memory.steps, walk.memory.footholds
    for k in range(len(steps)):
        put(steps[k].cop, _centre_of_pressure(walk, k, (group + k + 1) % 2))
    for k in range(PREVIEW):  # a high swing takes longer, and so do the transfers around it
        rise = 0.0
        for e, foot in enumerate(gait.effectors):
            if foot.group == (group + k) % 2:
                start, end = footholds[k, e], footholds[k + 1, e]
                rise = max(
                    rise, end.apex - gait.clearance - min(start.position[2], end.position[2])
                )
        climb = _CLIMBING * max(rise - gait.most_rise / 10, 0.0) / gait.leg_pace
        climb *= steps[0].in_place >= 0  # a catch has no time for that
        speed = norm(level(vec(steps[k + 1].velocity))) / (gait.size * gait.omega)
        share = _TRANSFER * max(1 - speed / _BRISK, 0.0)
        steps[k].swing = steps[k + 1].time * (1 - share) + climb
        steps[k + 1].transfer = steps[k + 1].time * share + climb
        steps[k].transfer = max(steps[k].transfer, climb)
    # The last two steps are taken to repeat, unless the walk ends.
    omega = gait.omega / np.sqrt(1 - gait.crouch / gait.size)
    fading = np.exp(-omega * (steps[-2].swing + steps[-1].transfer))
    first = sub(vec(steps[-2].cop), vec(steps[-3].cop))
    lead = add(first, times(fading, sub(vec(steps[-1].cop), vec(steps[-2].cop))))
    put(steps[-1].dcm, add(vec(steps[-1].cop), times(fading / (1 - fading**2), lead)))
    for k in range(PREVIEW, 0, -1):
        if steps[k].last:
            put(steps[k].dcm, vec(steps[k].cop))
        elif k < PREVIEW:
            span = steps[k].swing + (steps[k].transfer + steps[k + 1].transfer) / 2
            ahead = sub(vec(steps[k + 1].dcm), vec(steps[k].cop))
            put(steps[k].dcm, add(vec(steps[k].cop), times(np.exp(-omega * span), ahead)))


@inline
def _centre_of_pressure(walk: Walk, k: int, stance: int) -> Vector:
    """Amid the stance's feet. At last, under the standing centre of mass."""
    step, total, feet = walk.memory.steps[k], (0.0, 0.0, 0.0), 0
    for e, foot in enumerate(walk.gait.effectors):
        if foot.group == stance or (step.last and foot.group >= 0):
            place = sub(vec(walk.memory.footholds[k, e].position), (0.0, 0.0, foot.radius))
            inward = turned(step.frame[2], level(sub(vec(walk.gait.com_offset), vec(foot.offset))))
            total, feet = add(total, add(place, times(step.last, inward))), feet + 1
    return times(1 / feet, total)


@inline
def retime(walk: Walk) -> None:
    """Ends the swing by the time that ξ would be too far past where it was laid out.

    The centre of pressure is taken to do its best meanwhile (Khadiv et al., arXiv 1704.01271).
    """
    gait, memory, step = walk.gait, walk.memory, walk.memory.steps[0]
    cop = _best_on_diagonal(walk, capture_point(walk)) if gait.feet > 2 else vec(step.cop)
    now = turned(-step.frame[2], sub(capture_point(walk), cop))
    end = turned(-step.frame[2], sub(vec(memory.steps[1].dcm), cop))
    left, sole = step.swing - memory.time, gait.sole
    for i in range(2):
        # ξ may start a little behind the feet, however far ahead it is to end.
        behind = _OVERSHOOT * gait.size * (1 + memory.hurried) / 4
        room = max(np.sign(now[i]) * end[i], -behind) + _OVERSHOOT * gait.size
        room, beyond = room - USABLE * sole[i], abs(now[i]) - USABLE * sole[i]
        if i == 1 and gait.feet == 2 and (now[1] > 0) == (memory.group == 1):
            room *= np.exp(-gait.omega * gait.least_swing_time)  # legs cannot cross: it takes two
        left = min(left, np.log(max(room, 1e-6) / max(beyond, 1e-6)) / gait.omega)
    least = gait.least_swing_time / 2  # a swing that is all but over is left to end
    # After a trot's first catching step the feet have further to go, or they never get ahead.
    shortest = gait.least_swing_time * (1.0 + _CHASING * (step.in_place == -1 and gait.feet > 2))
    if memory.time_left > least:
        memory.time_left = max(left, shortest - memory.time, least)


@inline
def _best_on_diagonal(walk: Walk, point: Vector) -> Vector:
    """The centre of pressure nearest to `point`, while both of a trot's feet stay well loaded."""
    middle, count = vec(walk.memory.steps[0].cop), 0
    for e, foot in enumerate(walk.gait.effectors):
        if foot.group == 1 - walk.memory.group:
            arm = sub(vec(walk.memory.footholds[0, e].position), middle)
            put(walk.corners[count], level(add(middle, times(USABLE / 2, arm))))
            count += 1
    return nearest_in_hull(walk.corners, count, point)
