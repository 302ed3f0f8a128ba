"""Outside forces in the balance: a load on each effector, and the net wrench of all the rest."""

from __future__ import annotations

import numpy as np

from seiko_drake.control.body.kinematics import translation
from seiko_drake.control.seiko.tick import Tick, in_contact
from seiko_drake.kernels.compile import inline
from seiko_drake.kernels.linear import row_times
from seiko_drake.kernels.spatial import add, clamp, cross, norm, put, sub, times, vec

_TIME, _RATE = 0.2, 0.2
"""s, and robot weights per s. A force enters the balance no faster, so the posture can follow."""
_LEVER = 0.25
"""Robot heights, about a forearm: turns a limit on a load's force into one on its torque."""
_GONE = 1e-9
"""Robot weights per s. A load that fades more slowly is set to zero, which it would never reach."""
_HEAVIEST, _STRONGEST_PULL = 0.25, 0.08
"""Robot weights. A hand resists a weight up to the first, and any other force up to the second,
since that may be a wall. The net wrench takes in whatever is beyond."""
_HYSTERESIS = (0.005, 0.005, 0.01, 0.015, 0.015, 0.06)
"""Robot weights (and heights): above the noise of the net torque and force, within the margins."""
_MAY_VANISH = 0.06
"""Robot weights. So much of the outside forces may end at once, and leave the posture balanced."""


@inline
def follow_loads(tick: Tick) -> None:
    """Eases each load toward the announced wrench, as far as the measured one bears that out."""
    tuning, checked = tick.tuning, tick.tuning.estimate_loads and tick.estimate.ready
    for e, memory in enumerate(tick.memory.effectors):
        plan, measured = tick.plan.effectors[e], tick.estimate.effectors[e]
        for k in range(6):
            # Near a surface, a load cannot be told from a touch. Only a weight is kept in contact.
            if in_contact(tick, e):
                memory.measured_load[k] = min(memory.measured_load[k], 0.0) * (k == 5)
            elif not plan.probing:
                memory.measured_load[k] = measured.load[k]
            wanted, lever = plan.load[k], _LEVER * tuning.height if k < 3 else 1.0
            if checked:
                most = tuning.weight * lever * (_HEAVIEST if k == 5 else _STRONGEST_PULL)
                felt = min(clamp(memory.measured_load[k], most), _STRONGEST_PULL * tuning.weight)
                error = measured.load_error[k % 3] * lever
                excess = felt - wanted - clamp(felt - wanted, error)
                # Well past the error, a weight counts whole. A pull does not, or it could wind up.
                wanted += clamp(2 * excess, abs(felt - wanted)) if k == 5 and excess < 0 else excess
            _ease(tick, tick.desired.effectors[e].load, memory.load_rate, k, wanted, lever)


@inline
def follow_outside_wrench(tick: Tick) -> None:
    """Eases the net wrench toward the estimate, with hysteresis: noise would shake the posture."""
    tuning, measured, held = tick.tuning, tick.estimate.outside, tick.memory.outside_target
    # The moment is known best at the feet, where only the ankles' friction blurs it.
    above_feet = (0.0, 0.0, tuning.height)
    at_feet = add(vec(measured), cross(above_feet, vec(measured, 3))) + vec(measured, 3)
    for k in range(6):
        band = _HYSTERESIS[k] * tuning.weight * (tuning.height if k < 3 else 1.0)
        held[k] = at_feet[k] + clamp(held[k] - at_feet[k], band)
    wanted = sub(vec(held), cross(above_feet, vec(held, 3))) + vec(held, 3)
    for k in range(6):
        lever = tuning.height if k < 3 else 1.0
        _ease(tick, tick.desired.outside, tick.memory.outside_rate, k, wanted[k], lever)


@inline
def _ease(tick: Tick, value: np.ndarray, rate: np.ndarray, k: int, to: float, lever: float) -> None:
    """A critically damped step of one component, at a limited rate."""
    period, unit = tick.tuning.period, tick.tuning.weight * lever
    wanted_rate = clamp((to - value[k]) / _TIME, _RATE * unit)
    rate[k] += 4 * period / _TIME * (wanted_rate - rate[k])
    value[k] += period * rate[k]
    if to == 0 and abs(wanted_rate) < _GONE * unit:
        value[k] = rate[k] = 0.0


@inline
def share_outside_forces(tick: Tick) -> None:
    """Writes `takeover`: what each contact would have to add if the outside forces ended."""
    desired, com, wrench = tick.desired, vec(tick.model.com), tick.scratch.momentum_row
    force = vec(desired.outside, 3)
    torque = add(vec(desired.outside), cross(sub(vec(desired.q, 4), com), force))
    for e, effector in enumerate(desired.effectors):
        arm = sub(translation(tick.model.X[e]), com)
        torque = add(torque, add(vec(effector.load), cross(arm, vec(effector.load, 3))))
        force = add(force, vec(effector.load, 3))
    # A downward force at the centre of mass, as of a wrong mass, moves no centre of pressure.
    size = max(norm((force[0], force[1], max(force[2], 0.0))), norm(torque) / tick.tuning.height)
    share = 1 / max(size / (_MAY_VANISH * tick.tuning.weight), 1.0)
    put(wrench, times(share, torque))
    put(wrench, times(share, force), 3)
    for e, takeover in enumerate(tick.scratch.takeover):
        for k in range(6):
            takeover[k] = row_times(tick.scratch.grasp_inverse[6 * e + k], wrench)


@inline
def borrowed_slack(tick: Tick, e: int, face: np.ndarray) -> float:
    """The slack of a cone's face that the outside forces lend, N. It is not to be used."""
    return max(-row_times(face, tick.scratch.takeover[e]), 0.0)
