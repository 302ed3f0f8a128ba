"""From the tracker's torques to what each kind of motor takes."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from seiko_drake.control.settings.motors import joint_inertia, motor_gains
from seiko_drake.control.settings.tuning import Resolved, moves
from seiko_drake.control.signals.desired import Desired
from seiko_drake.control.track.tick import Tick
from seiko_drake.kernels.compile import inline
from seiko_drake.kernels.linear import add_scaled, factor, row_times, substitute

_STIFFEST, _MOST_DAMPING = 0.08, 0.35
"""A joint's inertia over the loop's delay squared, and over that delay: more would ring."""


def spring_table(resolved: Resolved) -> np.ndarray:
    """[joint]: an impedance motor's kp and kd, and the inertia that it feels, standing."""
    gains = motor_gains(resolved.robot, replace(resolved.settings, motors="impedance"))
    return np.column_stack([*gains, joint_inertia(resolved.robot)])


@inline
def factor_mass(tick: Tick) -> None:
    """For `arm_spring`, if a hand presses."""
    for desired in tick.desired.effectors:
        if desired.presses:
            tick.mass_factor.fill(0.0)
            for i in range(len(tick.v)):
                add_scaled(tick.mass_factor[i], 1.0, tick.model.M[i])
            factor(tick.mass_factor, len(tick.v))
            return


@inline
def _felt_inertia(tick: Tick, i: int) -> float:
    """1 / (M⁻¹)ᵢᵢ. It all but vanishes where two of an arm's axes line up."""
    row = tick.jacobian_row
    row.fill(0.0)
    row[i] = 1.0
    substitute(tick.mass_factor, row)
    return 1 / row_times(row, row)


@inline
def arm_spring(tick: Tick, j: int) -> float:
    """The torque that an impedance motor would add, if joint j is in an arm that presses.

    The QP's gains scale with the arm's own inertia, which is nothing beside a load's.
    """
    joint, delay = tick.tuning.joints[j], tick.tuning.period + tick.estimate.age
    for e, desired in enumerate(tick.desired.effectors):
        if desired.presses and joint.hands == 1 and moves(joint, e):
            inertia = min(tick.springs[j, 2], _felt_inertia(tick, 6 + j))
            kp = min(tick.springs[j, 0], _STIFFEST * inertia / delay**2)
            kd = min(tick.springs[j, 1], _MOST_DAMPING * inertia / delay)
            error = tick.desired.q[7 + j] - tick.q[7 + j]
            return kp * error + kd * (tick.desired.v[6 + j] - tick.v[6 + j])
    return 0.0


class MotorCommand:
    """Writes `vector`: q, v, τ, kp and kd, for the law τ + kp (q − q_now) + kd (v − v_now)."""

    def __init__(self, resolved: Resolved) -> None:
        self._settings = resolved.settings
        self._rows = np.zeros((5, len(resolved.robot.joints)))
        self._rows[3:] = motor_gains(resolved.robot, resolved.settings)
        self.vector = self._rows.reshape(-1)

    def update(self, desired: Desired, tau: np.ndarray, planned: np.ndarray) -> None:
        """A motor with a spring of its own gets the `planned` torque, which has no `arm_spring`."""
        rows, tau = self._rows, tau if self._settings.motors == "torque" else planned
        rows[0] = desired.q[7:]
        if self._settings.motors != "position":
            rows[1], rows[2] = desired.v[6:], tau
        elif self._settings.servo_compensation:
            # A servo is a spring (Rouxel, Ivaldi and Mouret, 2024): aim as far past as it gives.
            rows[0] += (tau + rows[4] * desired.v[6:]) / rows[3]
