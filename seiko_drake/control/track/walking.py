"""The tracker's balance while the robot walks: the gait's centre of pressure, and the height.

The centre of mass has no task across the ground. It goes where the centre of pressure sends it,
which holds on two points as on a sole, and sets no limb flailing when it cannot be held.
"""

from __future__ import annotations

from seiko_drake.control.track.tick import Tick
from seiko_drake.kernels.compile import inline
from seiko_drake.kernels.spatial import column, cross, sub, times, vec
from seiko_drake.qp.arrays import add_square

_PRESSURE = 1e3  # on the moment about the centre of pressure, per unit of mass, in robot heights
_CATCH_PRESSURE = 1e4  # what a catch misses of it grows severalfold in each step
HEIGHT = 1e4
"""Or the robot would hop, to gain friction."""
CLEARANCE = 1e3
"""On the height of a swinging foot."""
MOST_HEAVE = 4.0
"""m/s². A limit that stops SEIKO's posture short must not lift the feet off the ground."""
_TILT, _HEADING, _UPPER_BODY = 1e3, 100.0, 20.0
"""Weights of the posture. The trunk stays upright sooner than the centre of pressure is met."""
_CATCH_SHARE = 0.1
"""Of the weights of the height and the upper body: a catch may sink, and swing the arms."""
_FIRM, _LOOSEST = 0.1, 0.001
"""Robot weights from which a contact has its whole weight, and the share left with no force."""
_BRACING = 4.0
"""Factor on the stiffness above the legs, or a blow or a load would fold a light pelvis or arm."""
_CATCH_FRICTION = 0.7
"""The least friction that a catch counts on, about rubber's on a dry floor: a slip beats a fall."""


@inline
def is_active(tick: Tick) -> bool:
    """In a walk, and while a hard push is absorbed with the feet in place."""
    return tick.desired.walking > 0 or tick.desired.catching > 0


@inline
def posture_gains(tick: Tick, i: int) -> tuple[float, float]:
    """The stiffness and the weight for velocity i. The legs are left to the feet's tasks."""
    stiffness = tick.tuning.joint_stiffness
    braced = _BRACING * stiffness
    if i < 3:
        return braced, _TILT if i < 2 else _HEADING
    if tick.tuning.joints[i - 6].feet:
        return stiffness, 1.0
    return braced, _UPPER_BODY * leeway(tick)


@inline
def leeway(tick: Tick) -> float:
    """Scales the tasks that give way to the balance in a catching step."""
    return _CATCH_SHARE if tick.desired.catching and tick.desired.walking else 1.0


@inline
def firmness(tick: Tick, e: int) -> float:
    """Scales a contact's task. A leg that trails at full stretch must not pull the body down."""
    share = tick.desired.effectors[e].wrench[5] / tick.tuning.weight
    return min(max(share / _FIRM, _LOOSEST), 1.0) if tick.desired.walking else 1.0


@inline
def grip_factor(tick: Tick, e: int) -> float:
    """Scales a cone's terms in the twist and the tangential forces, which go as 1 / friction."""
    friction = 1 / abs(tick.tuning.effectors[e].real_cone[2, 3])
    if tick.desired.catching:
        return min(friction / _CATCH_FRICTION, 1.0)
    return 1 / (1 - tick.desired.effectors[e].grip_loss * tick.desired.walking)


@inline
def pressure_task(tick: Tick) -> None:
    """The contact wrenches have no tipping moment about the gait's centre of pressure."""
    row, weight = tick.variable_row, _CATCH_PRESSURE if tick.desired.catching else _PRESSURE
    for axis in range(2):
        row.fill(0.0)
        for e, own in enumerate(tick.tuning.effectors):
            if tick.wrench_columns[e] >= 0:
                R_WC = tick.desired.effectors[e].contact_rotation
                point = sub(column(tick.model.X[e], 3), times(own.radius, column(R_WC, 2)))
                arm = sub(point, vec(tick.desired.cop))
                for k in range(6 - int(own.size), 6):
                    moment = column(R_WC, k) if k < 3 else cross(arm, column(R_WC, k - 3))
                    row[tick.wrench_columns[e] + k] = moment[axis]
        add_square(tick.qp, row, 0.0, weight / tick.tuning.height**4)
