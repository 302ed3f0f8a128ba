"""How fast the gait may go, so that the ground's force stays in its friction cone.

The force leans as the pendulum does. With the slope s along and across the heading, and the share r
of the top speeds, the friction μ must satisfy

    (|s_x| + r_x thrust_x)² + (|s_y| + sway + r_y thrust_y)² ≤ μ²
"""

from __future__ import annotations

import numpy as np

from seiko_drake.control.walk.ground import BUMP, ceiling_over, footprint, turned
from seiko_drake.control.walk.state import Walk
from seiko_drake.control.world.ground import rise_in
from seiko_drake.kernels.compile import Record, inline, kernel
from seiko_drake.kernels.spatial import vec

LEAST_PACE = 0.15
"""Share of the top speeds. Ground that bears less leaves nothing to balance with."""


@inline
def pace_on(gait: Record, friction: float, along: float, across: float) -> tuple[float, float]:
    """r_x with r_y = 0, and r_y with r_x = 0. `along` and `across` are the slopes."""
    along, across, friction = (
        abs(along),
        abs(across) + gait["sway"],
        min(friction, gait["friction"]),
    )
    forward = np.sqrt(max(friction**2 - across**2, 0.0)) - along
    sideways = np.sqrt(max(friction**2 - along**2, 0.0)) - across
    return min(forward / gait["thrust"][0], 1.0), min(sideways / gait["thrust"][1], 1.0)


@inline
def loss_under(walk: Walk, e: int) -> float:
    """The share of a standing foot's friction that the boxes under it lack, for the tracker."""
    foot, least = walk.plan.effectors[e], walk.gait.friction
    for box in walk.boxes:
        if box.friction < least:
            p = vec(foot.position)
            sole = footprint(walk, e, p, vec(foot.normal), walk.memory.steps[0].frame[2], 0.0)
            if rise_in(box, sole, ceiling_over(walk, p)) > -BUMP * walk.gait.size:
                least = box.friction
    return min(1 - least / walk.gait.friction, 1 - LEAST_PACE**2)  # a cone needs an inside


@kernel
def pace_at(walk: Walk, first: int, last: int) -> tuple[float, float, int]:
    """The least of `pace_on` over the footholds of these steps, and the box that has it."""
    forward, sideways = pace_on(walk.gait.head, np.inf, 0.0, 0.0)
    worst = len(walk.boxes)
    for k in range(first, last + 1):
        yaw = walk.memory.steps[k].frame[2]
        for e, foothold in enumerate(walk.memory.footholds[k]):
            p, normal = vec(foothold.position), vec(foothold.normal)
            if walk.gait.effectors[e].group < 0 or normal[2] <= 0:
                continue
            sole = footprint(walk, e, p, normal, yaw, 0.0)
            for box in walk.boxes:
                # A box that the sole all but touches counts too: the map is not exact.
                if rise_in(box, sole, ceiling_over(walk, p)) > -BUMP * walk.gait.size:
                    x, y, z = turned(-yaw, box.up)
                    own = pace_on(walk.gait.head, box.friction, x / z, y / z)
                    worst = int(box.index) if min(own) < min(forward, sideways) else worst
                    forward, sideways = min(forward, own[0]), min(sideways, own[1])
    return forward, sideways, worst
