"""The friction that the gait counts on, and how fast it may go on that.

The force leans as the pendulum does. With the slope s along and across the heading, and the share r
of the longest step, the friction μ must satisfy

    (|s_x| + r_x thrust_x)² + (|s_y| + sway + r_y thrust_y)² ≤ μ²
"""

from __future__ import annotations

import numpy as np

from seiko_drake.control.walk.ground import BUMP, ceiling_over, footprint, list_near
from seiko_drake.control.walk.state import Walk
from seiko_drake.control.walk.swing import SHORTEST
from seiko_drake.control.world.ground import rise_in
from seiko_drake.kernels.compile import Record, inline, kernel
from seiko_drake.kernels.spatial import cross, dot, norm, sub, times, turned, vec

LEAST_PACE = 0.15
"""Share of the longest step. Ground that bears less leaves nothing to balance with."""
_SLIDING = 0.08
"""√(g h). A loaded foot that stays faster than this for longer than a landing has slipped."""
_LEAST_LEARNT, _FORGETTING = 0.25, 120.0
"""The least friction that a slip teaches, and the s of walking in which that grows e-fold."""
_CATCH_FRICTION = 0.7
"""The least that a catch hopes for, about rubber's on a dry floor: a slip beats a fall."""


@inline
def pace_on(gait: Record, friction: float, along: float, across: float) -> tuple[float, float]:
    """r_x with r_y = 0, and r_y with r_x = 0. `along` and `across` are the slopes."""
    along, across = abs(along), abs(across) + gait["sway"]
    friction = min(friction, gait["friction"])
    forward = np.sqrt(max(friction**2 - across**2, 0.0)) - along
    sideways = np.sqrt(max(friction**2 - along**2, 0.0)) - across
    return min(forward / gait["thrust"][0], 1.0), min(sideways / gait["thrust"][1], 1.0)


@inline
def friction_at(walk: Walk, k: int, e: int) -> float:
    """What the planner counts on, for a foothold of step k."""
    stated, known = walk.gait.effectors[e].friction, walk.memory.footholds[k, e].friction
    hoped = max(stated, _CATCH_FRICTION * walk.memory.caught)
    return max(min(hoped, known or np.inf, walk.memory.grip or np.inf), LEAST_PACE**2)


@inline
def follow_friction(walk: Walk, e: int) -> None:
    """A foot that slides shows the friction: it is what the foot then uses. Tells the tracker."""
    gait, memory, own = walk.gait, walk.memory, walk.memory.effectors[e]
    foot, measured = gait.effectors[e], walk.estimate.effectors[e]
    normal = vec(walk.plan.effectors[e].normal)
    force, arm = vec(measured.wrench, 3), foot.sole[0] + foot.sole[1]
    load, pivoting = dot(force, normal), dot(measured.spin, normal)
    slip = sub(vec(measured.velocity), times(foot.radius, cross(measured.spin, normal)))
    speed = (norm(cross(slip, normal)) + abs(pivoting) * arm) / (gait.size * gait.omega)
    slides = speed > _SLIDING and load > LEAST_PACE * gait.weight
    own.sliding = own.sliding + gait.period if slides else 0.0
    if own.sliding > 2 * SHORTEST:
        twist = abs(dot(measured.wrench, normal)) / (2 * arm or np.inf)
        used = (norm(cross(force, normal)) + twist) / load
        if used < min(foot.friction, memory.grip or np.inf):
            memory.grip = max(used, _LEAST_LEARNT)
    memory.grip *= 1 + gait.period / _FORGETTING
    memory.grip *= memory.grip < _CATCH_FRICTION
    walk.plan.effectors[e].grip_loss = 1 - friction_at(walk, 0, e) / walk.gait.effectors[e].friction


@kernel
def pace_at(walk: Walk, first: int, last: int) -> tuple[float, float, int]:
    """The least of `pace_on` over the footholds of these steps, and the box that has it.

    Writes each foothold's `friction`.
    """
    grip = walk.memory.grip or np.inf
    forward, sideways = pace_on(walk.gait.head, grip, 0.0, 0.0)
    worst = len(walk.boxes)
    for k in range(first, last + 1):
        yaw = walk.memory.steps[k].frame[2]
        for e, foothold in enumerate(walk.memory.footholds[k]):
            p, normal, foothold.friction = vec(foothold.position), vec(foothold.normal), 0.0
            if walk.gait.effectors[e].group < 0 or normal[2] <= 0:
                continue
            sole = footprint(walk, e, p, normal, yaw, 0.0)
            for box in walk.near[: list_near(walk, p, 0.0)]:
                # A box that the sole all but touches counts too: the map is not exact.
                if rise_in(box, sole, ceiling_over(walk, p)) > -BUMP * walk.gait.size:
                    x, y, z = turned(-yaw, box.up)
                    own = pace_on(walk.gait.head, min(box.friction, grip), x / z, y / z)
                    worst = int(box.index) if min(own) < min(forward, sideways) else worst
                    forward, sideways = min(forward, own[0]), min(sideways, own[1])
                    foothold.friction = min(box.friction + 1e-9, foothold.friction or np.inf)
    return forward, sideways, worst
