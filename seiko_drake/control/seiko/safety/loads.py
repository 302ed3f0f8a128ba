"""Outside forces in the balance: a load on each effector, and the net wrench of all the rest."""

from __future__ import annotations

import numpy as np

from seiko_drake.control.body.kinematics import translation
from seiko_drake.control.seiko.tick import Tick
from seiko_drake.control.signals.desired import Press
from seiko_drake.control.signals.plan import any_timed
from seiko_drake.kernels.compile import inline
from seiko_drake.kernels.linear import add_scaled, row_times
from seiko_drake.kernels.spatial import Vector, add, clamp, cross, norm, put, sub, times, vec

Wrench = tuple[float, ...]
"""Torque, then force."""

_TIME, _RATE = 0.2, 0.2
"""s, and robot weights per s. A force enters the balance no faster, so the posture can follow."""
_RELEASE_TIME = 1.0
"""s. The net wrench leaves it this slowly, or the body would rush into the room that it frees."""
_ACCELERATION = 0.1
"""Robot weights (and heights) per s². At a limit the centre of mass has to move as the net wrench
does, and the soles' reserve accelerates it no harder: beyond this, the limbs would windmill."""
_LEVER = 0.25
"""Robot heights, about a forearm: turns a limit on a load's force into one on its torque."""
_GONE = 1e-9
"""Robot weights per s. A load that fades more slowly is set to zero, which it would never reach."""
_HEAVIEST, _STRONGEST_PULL = 0.25, 0.08
"""Robot weights. A hand resists a weight up to the first, and any other force up to the second,
since that may be a wall. The net wrench takes in whatever is beyond."""
_SAGGING = 0.02
"""Robot heights by which a hand sinks before the weight that it feels is believed whole."""
_HYSTERESIS = (0.005, 0.005, 0.01, 0.015, 0.015, 0.06)
"""Robot weights (and heights): above the noise of the net torque and force, within the margins."""
_OVERLOAD_RATE = 0.1
"""Torque limits per s. A load grows no faster on a joint at its limit, or the limb would whip."""
_MAY_VANISH = 0.06
"""Robot weights. So much of the outside forces may end at once, and leave the posture balanced."""
_MAY_GROW = 0.3
"""Share of that by which they may be larger than they seem: the estimate lags a growing one."""


@inline
def follow_loads(tick: Tick) -> None:
    """Eases each load toward the announced wrench, as far as the measured one bears that out."""
    tuning, checked = tick.tuning, tick.tuning.estimate_loads and tick.estimate.ready
    # A load that followed each step's jolt would lag it, and swing the arm the more.
    time = _RELEASE_TIME if checked and any_timed(tick.plan) else _TIME
    for e, memory in enumerate(tick.memory.effectors):
        plan, measured = tick.plan.effectors[e], tick.estimate.effectors[e]
        load, own = tick.desired.effectors[e].load, tuning.effectors[e]
        for k in range(6):
            # Near a surface, a load cannot be told from a touch. Only a weight is kept in contact.
            if plan.presses == Press.HOLDS.value:
                grip = 1.25 * own.friction * plan.force  # past "too heavy"
                more = min(max(measured.load[k] - plan.load[k], -grip), 0.0)
                memory.measured_load[k] = (plan.load[k] + more) * (k == 5)
                if k < 3:  # a pad's twist, if a sensor feels it
                    memory.measured_load[k] = clamp(measured.load[k], grip * own.radius)
            elif plan.in_contact or plan.presses:
                memory.measured_load[k] = min(memory.measured_load[k], 0.0) * (k == 5)
            elif not (plan.probing or plan.near_surface):
                memory.measured_load[k] = measured.load[k]
            wanted, lever = plan.load[k], _LEVER * tuning.height if k < 3 else 1.0
            if checked and plan.presses == Press.HOLDS.value:
                wanted = memory.measured_load[k]
            elif checked:
                most = tuning.weight * lever * (_HEAVIEST if k == 5 else _STRONGEST_PULL)
                felt = min(clamp(memory.measured_load[k], most), _STRONGEST_PULL * tuning.weight)
                error = measured.load_error[k % 3] * lever
                if k == 5:  # a weight that has shown itself is not put down to friction again
                    error = max(error - max(wanted - load[k], 0.0), 0.0) * (1 - _sag(tick, e))
                excess = felt - wanted - clamp(felt - wanted, error)
                # Well past the error, a weight counts whole. A pull does not, or it could wind up.
                wanted += clamp(2 * excess, abs(felt - wanted)) if k == 5 and excess < 0 else excess
            unit = tuning.weight * lever
            rate = clamp((wanted - load[k]) / time, _RATE * unit)
            memory.load_rate[k] += 4 * tuning.period / _TIME * (rate - memory.load_rate[k])
            if wanted == 0 and abs(rate) < _GONE * unit:
                load[k] = memory.load_rate[k] = 0.0
        add_scaled(load, tuning.period * _bearable_share(tick, e), memory.load_rate)


@inline
def _sag(tick: Tick, e: int) -> float:
    """From 0 to 1, how far a hand has sunk by its joints. Friction then feigns no weight."""
    if tick.tuning.effectors[e].is_foot:
        return 0.0
    sunk = 0.0
    for j, measured in enumerate(tick.estimate.joints):
        sunk += tick.model.J[e, 5, 6 + j] * (tick.desired.q[7 + j] - measured)
    return min(max(sunk / (_SAGGING * tick.tuning.height), 0.0), 1.0)


@inline
def _bearable_share(tick: Tick, e: int) -> float:
    """How much of a load's rate the motors allow. At a torque limit, the limb has to move."""
    tuning, rate, share = tick.tuning, tick.memory.effectors[e].load_rate, 1.0
    for j, joint in enumerate(tuning.joints):
        growth = 0.0
        for k in range(6):
            growth -= tick.model.J[e, k, 6 + j] * rate[k] / joint.torque
        slack = max(1 - np.sign(growth) * tick.desired.tau[j] / joint.torque, 0.0)
        most = slack / (2 * tuning.limit_approach) + _OVERLOAD_RATE
        share = min(share, most / max(abs(growth), most))
    return share


@inline
def follow_outside_wrench(tick: Tick) -> None:
    """Eases the net wrench, loads and all, toward the estimate. `outside` is that less the loads.

    It is taken about the ground under the base, where only the ankles' friction blurs the torque.
    """
    tuning, memory, estimate = tick.tuning, tick.memory, tick.estimate
    if not (tuning.estimate_loads and estimate.ready):
        return
    above = (0.0, 0.0, tuning.height)
    measured = _shifted(vec(estimate.outside) + vec(estimate.outside, 3), above)
    carried, loads = _shifted(_sum(tick, True), above), _sum(tick, False)
    for k in range(6):
        lever = tuning.height if k < 3 else 1.0
        band, held = _HYSTERESIS[k] * tuning.weight * lever, memory.outside_target[k]
        if abs(measured[k]) < band:
            held -= clamp(held, band * tuning.period / _RELEASE_TIME)
        memory.outside_target[k] = held = measured[k] + clamp(held - measured[k], band)
        most = _ACCELERATION * tuning.weight * lever
        _ease(tick, memory.net_wrench, memory.net_wrench_rate, k, held + carried[k], most)
        _ease(tick, memory.unknown_wrench, memory.unknown_wrench_rate, k, held, most)
        if any_timed(tick.plan):  # the planner can answer at once to what the hands do
            memory.net_wrench[k] = memory.unknown_wrench[k] + carried[k]
            memory.net_wrench_rate[k] = memory.unknown_wrench_rate[k]
    net = _shifted(vec(memory.net_wrench) + vec(memory.net_wrench, 3), times(-1.0, above))
    for k in range(6):
        tick.desired.outside[k] = net[k] - loads[k]


@inline
def _ease(tick: Tick, wrench: np.ndarray, rate: np.ndarray, k: int, to: float, most: float) -> None:
    """Moves component k on, with at most this acceleration."""
    now, period = wrench[k], tick.tuning.period
    released = now - min(max(to, min(now, 0.0)), max(now, 0.0))  # on the way to zero
    error = to + released * (1 - _TIME / _RELEASE_TIME) - now
    change = clamp(error / _TIME, np.sqrt(most * abs(error))) - rate[k]
    rate[k] += period * clamp(4 / _TIME * change, most)
    wrench[k] += period * rate[k]


@inline
def _shifted(wrench: Wrench, arm: Vector) -> Wrench:
    """The wrench about another point, from which its own lies at `arm`."""
    return add(vec(wrench), cross(arm, vec(wrench, 3))) + vec(wrench, 3)


@inline
def _sum(tick: Tick, measured: bool) -> Wrench:
    """The loads and given forces about the base's origin: SEIKO's, or as much as is still there."""
    torque, force = (0.0, 0.0, 0.0), (0.0, 0.0, 0.0)
    for e, effector in enumerate(tick.desired.effectors):
        load = tick.estimate.effectors[e].kept if measured else effector.load
        given = 0.0 if measured else tick.plan.effectors[e].force
        own = add(vec(load, 3), times(given, vec(effector.normal)))
        arm = sub(translation(tick.model.X[e]), vec(tick.desired.q, 4))
        torque, force = add(torque, add(vec(load), cross(arm, own))), add(force, own)
    return torque + force


@inline
def count_as_outside(tick: Tick, e: int, force: Vector) -> None:
    """A contact's force becomes an outside one. The balance has it already, so it is not eased."""
    net = tick.memory.net_wrench
    ground = sub(vec(tick.desired.q, 4), (0.0, 0.0, tick.tuning.height))
    put(net, add(vec(net), cross(sub(translation(tick.model.X[e]), ground), force)))
    put(net, add(vec(net, 3), force), 3)


@inline
def share_outside_forces(tick: Tick) -> None:
    """Writes `takeover`: what each contact would have to add if the outside forces ended."""
    net, height, wrench = tick.memory.net_wrench, tick.tuning.height, tick.scratch.momentum_row
    ground = sub(sub(vec(tick.desired.q, 4), (0.0, 0.0, height)), vec(tick.model.com))
    about_com = _shifted(vec(net) + vec(net, 3), ground)
    # More weight at the centre of mass moves no centre of pressure, so it does not count here.
    size = max(norm((net[3], net[4], max(net[5], 0.0))), norm(vec(about_com)) / height)
    for k in range(6):
        wrench[k] = about_com[k] / max(size / (_MAY_VANISH * tick.tuning.weight), 1.0)
    for e, takeover in enumerate(tick.scratch.takeover):
        for k in range(6):
            takeover[k] = row_times(tick.scratch.grasp_inverse[6 * e + k], wrench)


@inline
def borrowed_slack(tick: Tick, e: int, face: np.ndarray) -> float:
    """The slack of a cone's face that the outside forces may take, N, as they end or grow."""
    if_ended = row_times(face, tick.scratch.takeover[e])
    return max(-if_ended, _MAY_GROW * if_ended)
