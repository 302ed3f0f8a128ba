"""Slows the robot before a limit: a slack s may shrink at the rate s / approach, at most.

This is a velocity damper, or first-order control barrier function.
"""

from __future__ import annotations

import numpy as np

from seiko_drake.control.seiko.rows import FULL
from seiko_drake.control.seiko.tick import Tick
from seiko_drake.kernels.compile import inline

_RECOVERY_SPEED, _RECOVERY_ACCELERATION = 0.2, 1.0
"""The row's unit per s, and per s². A broken limit is won back no harder, to cause no jolt."""
_RELEASE_DECELERATION = 0.17
"""Robot weights per s². A switching contact's force brakes at this rate times the square of
`switch_pace`, and so ends at rest."""


@inline
def least_rate(tick: Tick, slack: float, approach: float, last_rate: float, recovery: int) -> float:
    """The least rate that a slack may have. A negative slack has to grow, gently."""
    if slack >= 0:
        return -slack / approach
    if recovery != FULL:
        return 0.0
    gentle = max(last_rate, 0.0) + _RECOVERY_ACCELERATION * tick.tuning.period
    return min(-slack / approach, _RECOVERY_SPEED, gentle)


@inline
def rate_range(
    tick: Tick, below: float, above: float, last_rate: float, recovery: int
) -> tuple[float, float]:
    """The bounds on the rate of a quantity that has these slacks below and above it."""
    approach = tick.tuning.limit_approach
    return (
        least_rate(tick, below, approach, last_rate, recovery),
        -least_rate(tick, above, approach, -last_rate, recovery),
    )


@inline
def contact_approach(tick: Tick, e: int, slack: float) -> float:
    """The approach time for a face of a contact's cone, s.

    An exponential approach never arrives, so a contact that switches brakes evenly instead. That
    holds while it rolls back too, since a tighter bound would come as a jolt.
    """
    approach = tick.tuning.contact_approach
    if tick.plan.effectors[e].unloading > 0 and slack > 0:
        braking = np.sqrt(slack / (2 * _RELEASE_DECELERATION)) / tick.tuning.switch_pace
        return max(min(braking, approach), tick.tuning.period)
    return approach
