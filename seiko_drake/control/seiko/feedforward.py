"""Quick arms on a slow body: the joint velocities that move each hand as its target moves.

They come from damped least squares over the arms alone, within the arms' own limits: their
motors' speeds and torques, and the distance in which those can stop them. The QP's costs and
velocity dampers then act on the step's departure from them. So the posture at rest, and the pace
of the trunk and the balance, are as without.
"""

from __future__ import annotations

import numpy as np

from seiko_drake.control.seiko.tasks import pose_error
from seiko_drake.control.seiko.tick import Tick, has_pose_task
from seiko_drake.kernels.compile import inline
from seiko_drake.kernels.linear import add_scaled, back_substitute, factor, row_times, substitute
from seiko_drake.kernels.spatial import column, dot
from seiko_drake.robot.model import GRAVITY

_DAMPING = 0.025
"""Robot heights. A motion for which the arm has only this lever is followed by half."""
_ERROR_DAMPING = 0.5
"""Levenberg–Marquardt's share of the squared error: an arm does not wave at a far target."""
_USABLE = 0.7
"""Share of a motor's spare torque. The rest is for feedback, and for the body's own motion."""
ARM_APPROACH = 0.08
"""s. The time constant with which an arm may near a joint limit or a collision."""
_HELD, _TOLERANCE = 1e7, 0.005
"""The weight of a limit that is held, far above the tasks'; and the m/s or rad/s that it gives."""


@inline
def find_arm_velocities(tick: Tick) -> None:
    """Writes `tick.arms.velocity`, from the tasks' weights."""
    arms = tick.arms
    arms.velocity.fill(0.0)
    if _assemble(tick):
        _solve(tick)
    elif not row_times(tick.memory.feedforward, tick.memory.feedforward):
        return
    _limit_torques(tick)
    _slow_down(tick)


@inline
def sharing_cost(tick: Tick) -> None:
    """The arms' joints give back their recent motion, so the rest of the body takes its share."""
    for i in tick.arms.columns:
        tick.qp.g[i] += tick.tuning.joints[i - 6].velocity_weight * tick.memory.recent_motion[i]


@inline
def remember(tick: Tick) -> None:
    memory, blend = tick.memory, tick.tuning.period / tick.tuning.horizon
    for i in tick.arms.columns:
        memory.feedforward[i] = tick.arms.velocity[i]
        memory.recent_motion[i] += blend * (tick.arms.velocity[i] - memory.recent_motion[i])


@inline
def centre_costs(tick: Tick) -> None:
    """Each cost so far comes to act on x − feedforward."""
    for i in tick.arms.columns:
        add_scaled(tick.qp.g, -tick.arms.velocity[i], tick.qp.H[i])


@inline
def _assemble(tick: Tick) -> bool:
    """The normal equations. False if no target moves."""
    arms, moves = tick.arms, False
    for e, plan in enumerate(tick.plan.effectors):
        moves |= _follows(tick, e) and row_times(plan.velocity, plan.velocity) > 0
    if not moves:
        return False
    arms.H.fill(0.0)
    arms.g.fill(0.0)
    for e, plan in enumerate(tick.plan.effectors):
        if not _follows(tick, e):
            continue
        task, own = tick.tasks.effectors[e], tick.tuning.effectors[e]
        angle, gap = pose_error(tick, e)
        error = own.position_weight * dot(gap, gap) + task.orientation_weight * dot(angle, angle)
        least = own.position_weight * (_DAMPING * tick.tuning.height) ** 2
        for a, i in enumerate(arms.columns):
            if tick.model.moves[tick.model.links[e], i]:
                arms.H[a, a] += least + _ERROR_DAMPING * error
        for k in range(6):
            for a, i in enumerate(arms.columns):
                arms.row[a] = tick.model.J[e, k, i]
            weight = task.orientation_weight if k < 3 else task.position_weight
            _add_square(arms.H, arms.g, arms.row, plan.velocity[k], weight)
    return True


@inline
def _add_square(H: np.ndarray, g: np.ndarray, row: np.ndarray, goal: float, weight: float) -> None:
    add_scaled(g, weight * goal, row)
    for a in range(len(row)):
        add_scaled(H[a], weight * row[a], row)


@inline
def _follows(tick: Tick, e: int) -> bool:
    return tick.tuning.effectors[e].has_arm > 0 and has_pose_task(tick, e)


@inline
def _solve(tick: Tick) -> None:
    """A primal active-set method, from rest. Other joints make up for a limit that is held.

    That gives a little while it binds, and so no list of them is needed.
    """
    arms, held, share = tick.arms, 0, 0.0
    for _ in range(16):
        for a in range(len(arms.g)):
            arms.x[a] = arms.g[a]
            for b in range(len(arms.g)):
                arms.L[a, b] = arms.H[a, b] + 1e-9 * (a == b)  # for an arm with no task
        before, held = held, 0
        for k in range(len(arms.columns) + len(tick.memory.pairs)):
            closing = -_rate(tick, k)
            most = _allowance(tick, k) if closing > 0 else 0.0
            if closing > most:
                _add_square(arms.L, arms.x, arms.row, -most, _HELD)
                held += 1
        if (share == 1 and held == before) or not factor(arms.L, len(arms.g)):
            return
        substitute(arms.L, arms.x)
        back_substitute(arms.L, arms.x)
        share = _advance(tick)


@inline
def _advance(tick: Tick) -> float:
    """Moves the velocities toward `x`, to just past the first limit. Returns the share gone."""
    arms, share = tick.arms, 1.0
    for a, i in enumerate(arms.columns):
        arms.velocity[i], arms.x[a] = arms.x[a], arms.velocity[i]
    for k in range(len(arms.columns) + len(tick.memory.pairs)):
        closing = -_rate(tick, k)
        most = _allowance(tick, k) if closing > 0 else 0.0
        if closing > most + _TOLERANCE:
            start = -row_times(arms.row, arms.x)
            share = min(share, max(most + 1e-6 - start, 0.0) / max(closing - start, 1e-9))
    for a, i in enumerate(arms.columns):
        arms.velocity[i] = arms.x[a] + share * (arms.velocity[i] - arms.x[a])
    return share


@inline
def _allowance(tick: Tick, k: int) -> float:
    """How fast slack k may shrink: that of a joint to the limit ahead, or then of a near pair."""
    columns, pair = tick.arms.columns, k - len(tick.arms.columns)
    if pair >= 0:
        braking = 0.0
        for i in columns:
            braking = max(braking, abs(tick.memory.pair_jacobian[pair, i]) * _braking(tick, i))
        return _stoppable(tick.memory.pair_slack[pair], braking)
    joint, theta = tick.tuning.joints[columns[k] - 6], tick.desired.q[columns[k] + 1]
    slack = joint.upper - theta if tick.arms.velocity[columns[k]] > 0 else theta - joint.lower
    return min(_stoppable(slack, _braking(tick, columns[k])), joint.arm_speed)


@inline
def _stoppable(slack: float, braking: float) -> float:
    """The speed from which half of this deceleration stops within the slack, and ends gently."""
    return min(slack / ARM_APPROACH, np.sqrt(slack * braking)) if slack > 0 else 0.0


@inline
def _braking(tick: Tick, i: int) -> float:
    """The acceleration that velocity i's motor can give it, either way."""
    spare = tick.tuning.joints[i - 6].effort - abs(tick.desired.tau[i - 6])
    return max(spare, 0.0) / _inertia(tick, i, i)


@inline
def _inertia(tick: Tick, i: int, j: int) -> float:
    """An entry of the mass matrix, with what the hands carry."""
    inertia = tick.model.M[i, j]
    for e, hand in enumerate(tick.desired.effectors):
        if hand.load[5] < 0:
            J = tick.model.J[e]
            inertia -= hand.load[5] / GRAVITY * dot(column(J, i, 3), column(J, j, 3))
    return inertia


@inline
def _limit_torques(tick: Tick) -> None:
    """An arm changes its velocity no faster than its motors can, or the real one would overrun."""
    arms, last, joints = tick.arms, tick.memory.feedforward, tick.tuning.joints
    for i in arms.columns:
        torque = 0.0
        for j in arms.columns:
            torque += _inertia(tick, i, j) * (arms.velocity[j] - last[j]) / tick.tuning.period
        spare = max(joints[i - 6].effort - np.sign(torque) * tick.desired.tau[i - 6], 0.0)
        spare *= _USABLE
        if abs(torque) > spare:
            for j in arms.columns:
                if joints[j - 6].arm == joints[i - 6].arm:
                    arms.velocity[j] = last[j] + spare / abs(torque) * (arms.velocity[j] - last[j])


@inline
def _rate(tick: Tick, k: int) -> float:
    """The rate of slack k. Leaves its gradient in `row`."""
    arms, pair, rate = tick.arms, k - len(tick.arms.columns), 0.0
    for a, i in enumerate(arms.columns):
        if pair < 0:
            arms.row[a] = -np.sign(arms.velocity[i]) * (a == k)
        else:
            arms.row[a] = tick.memory.pair_jacobian[pair, i] * (tick.memory.pairs[pair].kind > 0)
        rate += arms.row[a] * arms.velocity[i]
    return rate


@inline
def _slow_down(tick: Tick) -> None:
    """Meets any limit that is left, by scaling an arm as a whole."""
    arms, joints = tick.arms, tick.tuning.joints
    for k in range(len(arms.columns) + len(tick.memory.pairs)):
        closing, scaled = -_rate(tick, k), 0.0
        most = _TOLERANCE + (_allowance(tick, k) if closing > _TOLERANCE else 0.0)
        if closing > most:
            for a, i in enumerate(arms.columns):
                if arms.row[a] != 0 and joints[i - 6].arm != scaled:
                    scaled = joints[i - 6].arm
                    _scale_arm(tick, i, most / closing)


@inline
def _scale_arm(tick: Tick, member: int, share: float) -> None:
    joints = tick.tuning.joints
    for i in tick.arms.columns:
        if joints[i - 6].arm == joints[member - 6].arm:
            tick.arms.velocity[i] *= share


@inline
def leeway(rate: float) -> float:
    """What the QP adds to a slack's least rate, if the arms give it this one under their damper."""
    return min(rate + _TOLERANCE, 0.0)
