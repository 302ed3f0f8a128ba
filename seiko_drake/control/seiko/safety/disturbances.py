"""How the posture gives way: to a limb that is pushed aside, and to an obstacle."""

from __future__ import annotations

import numpy as np

from seiko_drake.control.seiko.planned import bears
from seiko_drake.control.seiko.tick import Tick
from seiko_drake.kernels.compile import inline
from seiko_drake.kernels.linear import add_scaled
from seiko_drake.kernels.spatial import clamp, norm, vec
from seiko_drake.qp.arrays import add_square, add_variable_square

_CLAMP_WEIGHT = 1e5
"""Well above the pose tasks' weights, which a pushed limb must override."""
_CLAMP_ONSET = 0.8
"""Share of `joint_clamp` from which that weight grows. It is whole at `joint_clamp`."""
_CLAMP_TIME, _CLAMP_SPEED = 0.06, 2.0
"""s and rad/s. A pushed joint is followed within this time, up to this speed."""

_BEARABLE = 2.5
"""Touch forces. A free effector yields only to more, so that a touch is still detected."""
_ADMITTANCE, _MOST_RETREAT = 1.3, 0.1
"""m/s for a force of the robot's weight, and m/s at most, for a robot 1 m high."""
_ADMITTANCE_WEIGHT = 3e5
"""Well above the position weight, even of a landing effector."""


@inline
def joint_clamp_cost(tick: Tick) -> None:
    """The paper's clamp near the measured joints, as a cost: a jump would break the contacts.

    A leg that stands is left out, or the posture would follow a sag all the way to the floor.
    """
    if not tick.estimate.ready:
        return
    most = tick.tuning.joint_clamp
    for j, measured in enumerate(tick.estimate.joints):
        error = measured - tick.desired.q[7 + j]
        excess = error - clamp(error, _CLAMP_ONSET * most)
        if excess != 0 and not bears(tick, 6 + j):
            weight = _CLAMP_WEIGHT * min((excess / ((1 - _CLAMP_ONSET) * most)) ** 2, 1.0)
            add_variable_square(tick.qp, 6 + j, clamp(excess / _CLAMP_TIME, _CLAMP_SPEED), weight)


@inline
def admittance_cost(tick: Tick) -> None:
    """A free effector backs off what it presses on: the equilibrium knows nothing of that force."""
    tuning, jacobian = tick.tuning, tick.scratch.jacobian_row
    for e, measured in enumerate(tick.estimate.effectors):
        force = norm(vec(measured.wrench, 3))
        bearable = _BEARABLE * tuning.touch_force + 1.5 * norm(vec(measured.force_error))
        # In a walk a swinging limb's errors pass for a force.
        yields = tick.plan.effectors[e].near_surface > 0 or not tick.timed[0]
        plan = tick.plan.effectors[e]
        if yields and not (plan.in_contact or plan.presses) and force > bearable:
            jacobian.fill(0.0)
            for k in range(6):
                add_scaled(jacobian, measured.wrench[k] / force, tick.model.J[e, k])
            excess = force - bearable
            speed = min(_ADMITTANCE * excess / tuning.weight, _MOST_RETREAT)
            weight = _ADMITTANCE_WEIGHT * min(excess / bearable, 1.0) ** 2 / tuning.height**2
            add_square(tick.qp, jacobian, speed * np.sqrt(tuning.height), weight)
