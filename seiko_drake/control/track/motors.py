"""From the tracker's torques to what each kind of motor takes."""

from __future__ import annotations

import numpy as np

from seiko_drake.control.settings.motors import motor_gains
from seiko_drake.control.settings.tuning import Resolved
from seiko_drake.control.signals.desired import Desired


class MotorCommand:
    """Writes `vector`: q, v, τ, kp and kd, for the law τ + kp (q − q_now) + kd (v − v_now)."""

    def __init__(self, resolved: Resolved) -> None:
        self._settings = resolved.settings
        self._rows = np.zeros((5, len(resolved.robot.joints)))
        self._rows[3:] = motor_gains(resolved.robot, resolved.settings)
        self.vector = self._rows.reshape(-1)

    def update(self, desired: Desired, tau: np.ndarray) -> None:
        """The motors' springs are slack at SEIKO's posture, where the tracker's torque holds."""
        rows = self._rows
        rows[0] = desired.q[7:]
        if self._settings.motors != "position":
            rows[1], rows[2] = desired.v[6:], tau
        elif self._settings.servo_compensation:
            # A servo is a spring (Rouxel, Ivaldi and Mouret, 2024): aim as far past as it gives.
            rows[0] += (tau + rows[4] * desired.v[6:]) / rows[3]
