"""Decides what the motors get. There is no socket, clock or simulator here."""

from __future__ import annotations

import math
from collections.abc import Callable
from enum import Enum
from typing import Protocol

import numpy as np

from seiko_drake.control.settings.settings import Settings
from seiko_drake.hardware.laws import KD, TAU, Limits, Q, blend, stiff_gains
from seiko_drake.hardware.reading import PERIOD, TIMEOUT, Reading
from seiko_drake.hardware.stance import MOST_TILT, Stance, not_finite
from seiko_drake.robot.model import Robot

FALLEN = "the robot has fallen"

_SHORTEST_RAMP = 1.5  # s
_RAMP_SPEED = 0.7  # rad/s of the joint that has furthest to go, on average
_LOOK = 0.05  # s between two looks at whether the feet bear
_STEADY_LOOKS = 3  # in a row, so that a knock on the floor does not count
_FADE = 0.1  # s in which the torque passes to the balance: short against a biped's fall
_LONGEST_START = 0.1  # s that the balance may take to give its first command
_FALLEN_TILT = 1.3  # rad by the IMU alone, in case the estimator disbelieves it


class Mode(Enum):
    IDLE = "Sending nothing"
    RAMP = "Moving to the standing posture"
    WAITING = "Holding the posture until the feet bear the weight"
    BALANCE = "Balancing"
    DAMPING = "Damping"


class Balance(Protocol):
    def restart(self) -> None:
        """Forgets all. The robot stands at the next reading."""

    def step(self, reading: Reading) -> np.ndarray:
        """A `motor_command`, which is all zeros at first."""

    def fall(self) -> str:
        """How the robot has fallen, or ""."""


class Supervisor:
    """Give `step` each reading, or `lose` the lack of one, and send what they return, if anything.

    Damping lasts until `engage` succeeds again. `say` gets each change, with its reason.
    """

    def __init__(
        self, robot: Robot, settings: Settings, balance: Balance, say: Callable[[str], object]
    ) -> None:
        self.mode, self.reason = Mode.IDLE, ""
        self.paused = False
        """While this is set, a ramp stays where it is."""
        self.stance = Stance(robot)
        self._robot, self._balance, self._say = robot, balance, say
        self._limits, self._gains = Limits(robot), stiff_gains(robot, settings)
        self.damping = np.zeros((5, len(robot.joints)))
        self.damping[Q], self.damping[KD] = np.clip(0, robot.lower, robot.upper), self._gains[1]
        self._has_sent = False
        self._start = self._held = self.damping
        self._time = self._duration = self._faded = 0.0
        self._looks = 0

    @property
    def engaged(self) -> bool:
        return self.mode not in (Mode.IDLE, Mode.DAMPING)

    def describe(self) -> str:
        return self.mode.value + (f", because {self.reason}." if self.reason else ".")

    def engage(self, reading: Reading, *, ramp: bool = True) -> str:
        """Returns why it refuses, or "". Without `ramp`, the robot must stand already."""
        if self.engaged:
            return ""
        if misfit := self.stance.misfit(reading):
            return misfit
        self._start = self._held = self._hold(reading)
        if self.stance.stands(reading):
            self._begin_balance()
        elif not ramp:
            return "the robot does not stand on its feet"
        else:
            way = np.abs(self._robot.q_nominal[7:] - self._start[Q]).max()
            self._duration = max(_SHORTEST_RAMP, way / _RAMP_SPEED)
            self._enter(Mode.RAMP)
        return ""

    def damp(self, reason: str) -> None:
        """If nothing has been sent yet, the robot is still another's, and is left alone."""
        if self.engaged:
            self._enter(Mode.DAMPING if self._has_sent else Mode.IDLE, reason)

    def lose(self, reason: str) -> np.ndarray | None:
        """For a cycle at which the state is too old."""
        self.damp(reason)
        return self.damping if self.mode is Mode.DAMPING else None

    def step(self, reading: Reading) -> np.ndarray | None:
        if self.engaged and (fault := self._fault(reading)):
            self.damp(fault)
        if self.engaged:
            try:
                command = self._control(reading)
            except Exception as error:  # noqa: BLE001  # whatever it is, the motors need an answer
                self.damp(f"the controller raised {type(error).__name__}: {error}")
            else:
                if self.engaged and command is not None:
                    self._has_sent = True
                    return self._limits.clamp(command, reading.joint_state)
        return self.damping if self.mode is Mode.DAMPING else None

    def _fault(self, reading: Reading) -> str:
        if fault := not_finite(self._robot, reading):
            return fault
        if not 0 < reading.elapsed < TIMEOUT:
            return f"the robot's clock jumped by {reading.elapsed:.3f} s"
        tilt = self.stance.tilt(reading)
        if tilt > (_FALLEN_TILT if self.mode is Mode.BALANCE else MOST_TILT):
            return f"{FALLEN}: it is tilted by {math.degrees(tilt):.0f}°"
        return ""

    def _control(self, reading: Reading) -> np.ndarray | None:
        if self.mode is Mode.BALANCE:
            return self._keep_balance(reading)
        if self.mode is Mode.WAITING:
            self._time += reading.elapsed
            if self._time >= _LOOK:
                self._time = 0.0
                self._looks = self._looks + 1 if self.stance.stands(reading) else 0
            if self._looks >= _STEADY_LOOKS:
                self._begin_balance()
            return self._held
        self._time += 0.0 if self.paused else min(reading.elapsed, 2 * PERIOD)
        done = min(self._time / self._duration, 1.0)
        fraction = done * done * (3 - 2 * done)
        self._held = held = self._start.copy()
        held[Q] += fraction * (self._robot.q_nominal[7:] - held[Q])
        held[TAU] *= 1 - fraction
        if done == 1:
            self._enter(Mode.WAITING)
        return held

    def _keep_balance(self, reading: Reading) -> np.ndarray | None:
        command = self._balance.step(reading).reshape(5, -1)
        self._time += PERIOD
        if not np.isfinite(command).all():
            self.damp("the controller's command is not finite")
        elif not command.any():
            if self._faded or self._time > _LONGEST_START:
                self.damp("the controller gives no command")
            elif self._has_sent:
                return self._held
            self._held = self._hold(reading)
        elif fall := self._balance.fall():
            self.damp(f"{FALLEN}: {fall}")
        else:
            self._faded += PERIOD / _FADE
            return command if self._faded >= 1 else blend(self._held, command, self._faded)
        return None

    def _hold(self, reading: Reading) -> np.ndarray:
        """The command that gives the torques that the motors apply now."""
        q = reading.joint_state[: len(self._robot.joints)]
        return np.vstack([q, np.zeros_like(q), reading.joint_torque, self._gains])

    def _begin_balance(self) -> None:
        self._balance.restart()
        self._enter(Mode.BALANCE)

    def _enter(self, mode: Mode, reason: str = "") -> None:
        self.mode, self.reason = mode, reason
        self._time = self._faded = self._looks = 0
        self._say(self.describe())
