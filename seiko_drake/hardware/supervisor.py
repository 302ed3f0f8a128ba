"""Decides what the motors get. There is no socket, clock or simulator here."""

from __future__ import annotations

import math
from collections.abc import Callable
from enum import Enum
from typing import Protocol

import numpy as np

from seiko_drake.control.settings.settings import Settings
from seiko_drake.errors import InputError
from seiko_drake.hardware.chatter import Chatter
from seiko_drake.hardware.gains import bearing_stiffness, hold_gains, passive_damping
from seiko_drake.hardware.health import Health, Level
from seiko_drake.hardware.laws import KD, KP, TAU, Limits, Q, blend
from seiko_drake.hardware.reading import PERIOD, TIMEOUT, Reading
from seiko_drake.hardware.stance import MOST_TILT, Stance, Support, not_finite
from seiko_drake.robot.model import Robot

_SHORTEST_RAMP = 1.5  # s
_RAMP_SPEED = 0.7  # rad/s of the joint that has furthest to go, on average
_LOOK = 0.01  # s between two looks at whether the feet bear: servos alone let a biped topple
_RAMP_LOOKS = 3  # in a row, in a ramp: one that was engaged on its feet cannot wait
_LANDING_LOOKS = 15  # and after it, so that the knock of being lowered does not count
_BRACE = 0.2  # s in which the legs answer a change of load
_SWING = 0.5  # s in which hanging legs answer a tilt: slow, so as not to set the robot swinging
_FADE = 0.1  # s in which the torque passes to the balance: short against a biped's fall
_LONGEST_START = 0.1  # s that the balance may take to give its first command
_RETRY = 0.2  # s after a posture that the balance could not start from
_FALLEN_TILT = 1.3  # rad by the IMU alone, in case the estimator disbelieves it
_LEANS = "the robot leans too far for its feet to bear it"


class Mode(Enum):
    IDLE = "Sending nothing"
    RAMP = "Moving to the standing posture"
    WAITING = "Holding the posture until the feet bear the weight"
    STARTING = "Taking over"
    BALANCE = "Balancing"
    DAMPING = "Damping"


class Balance(Protocol):
    def restart(self, *, home: bool) -> None:
        """Forgets all. The robot stands at the next reading. `home` finishes a ramp's work."""

    def step(self, reading: Reading) -> np.ndarray:
        """A `motor_command`, which is all zeros at first. `InputError` if it cannot start."""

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
        self.fall = ""
        """How the robot has come down since it was engaged, unless that was asked for."""
        self.asked = False
        """Whether the last damping was."""
        self.paused = False
        """While this is set, a ramp stays where it is."""
        self.stance, self.health = Stance(robot), Health(robot)
        self._robot, self._balance, self._say = robot, balance, say
        self._limits, self._gains = Limits(robot), hold_gains(robot, settings)
        self.damping = np.zeros((5, len(robot.joints)))
        self.damping[Q] = np.clip(0, robot.lower, robot.upper)
        self.damping[KD] = self._passive_kd = passive_damping(robot, settings)
        self._bearing = bearing_stiffness(robot, self._gains)
        self._chatter = Chatter(len(robot.joints))
        self._has_sent = self._rising = False
        self._start = self._held = self.damping
        self._ramped = self._duration = self._faded = self._starting = self._next_look = 0.0
        self._looks = 0

    @property
    def engaged(self) -> bool:
        return self.mode not in (Mode.IDLE, Mode.DAMPING)

    @property
    def caution(self) -> str:
        """Why the robot, which can still stand, must not move; or ""."""
        return self.health.worst.sentence if self.health.worst.level >= Level.STOP else ""

    def describe(self) -> str:
        link = ": " if self.engaged else ", because "
        return self.mode.value + (f"{link}{self.reason}." if self.reason else ".")

    def obstacle(self, reading: Reading) -> str:
        """Why a robot that gives this reading cannot be taken over, or ""."""
        self.health.update(reading.vitals)
        if reading.remote:
            return f"{reading.remote} is down on the remote"
        return self.caution or self.stance.misfit(reading)

    def engage(self, reading: Reading, *, ramp: bool = True) -> str:
        """Returns why it refuses, or "". Without `ramp`, the robot must stand already."""
        if self.engaged:
            return ""
        if obstacle := self.obstacle(reading):
            return obstacle
        if (support := self.stance.support(reading)) is Support.LEANING:
            return f"{_LEANS}; set it upright"
        if support is not Support.STANDING and not ramp:
            return "the robot does not stand on its feet"
        self._start = self._held = self._hold(reading)
        way = np.abs(self._robot.q_nominal[7:] - self._start[Q]).max()
        self._duration, self._ramped = max(_SHORTEST_RAMP, way / _RAMP_SPEED), 0.0
        self._rising, self.fall = support is Support.LOW, ""
        self.damping[KD] = self._passive_kd
        self._enter(Mode.STARTING if support is Support.STANDING else Mode.RAMP)
        return ""

    def damp(self, reason: str, *, asked: bool = False) -> None:
        """If nothing has been sent yet, the robot is still another's, and is left alone."""
        if self.engaged:
            self.asked = asked
            if self.mode is Mode.BALANCE and self._has_sent and not asked:
                self.fall = self.fall or f"it was damped, because {reason}"
            self._enter(Mode.DAMPING if self._has_sent else Mode.IDLE, reason)

    def lose(self, reason: str, *, asked: bool = False) -> np.ndarray | None:
        """For a cycle at which the state is too old."""
        self.damp(reason, asked=asked)
        return self.damping if self.mode is Mode.DAMPING else None

    def step(self, reading: Reading) -> np.ndarray | None:
        self.health.update(reading.vitals)
        if reading.remote:
            self.damp(f"{reading.remote} was pressed on the remote", asked=True)
        if self.engaged:
            self._check(reading)
        elif self.mode is Mode.DAMPING and not not_finite(self._robot, reading):
            self._watch_damping(reading)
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

    def _check(self, reading: Reading) -> None:
        balances = self.mode is Mode.BALANCE
        if fault := not_finite(self._robot, reading):
            self.damp(fault)
        elif not 0 < reading.elapsed < TIMEOUT:
            self.damp(f"the robot's clock jumped by {reading.elapsed:.3f} s")
        elif (tilt := self.stance.tilt(reading)) > (_FALLEN_TILT if balances else MOST_TILT):
            how = "it is" if balances else "it tipped over before it could balance, and is"
            self._fell(f"{how} tilted by {math.degrees(tilt):.0f}°")
        elif self.health.worst.level is Level.DAMP:
            self.damp(self.health.worst.sentence)
        elif joints := self._chattering(reading):
            self.damp(f"{self._robot.joints[joints[0]]} chatters; lower its gains")

    def _watch_damping(self, reading: Reading) -> None:
        for j in self._chattering(reading):
            self.damping[KD, j] /= 2
            self._say(f"{self._robot.joints[j]} chatters, so its damping is halved.")
        if not self.asked and not self.fall and self.stance.tilt(reading) > MOST_TILT:
            self.fall = f"it was damped, because {self.reason}, and tipped over"
            self._say("The robot has tipped over.")

    def _chattering(self, reading: Reading) -> list[int]:
        v = reading.joint_state[len(self._robot.joints) :]
        return self._chatter.update(v, min(abs(reading.elapsed), TIMEOUT))

    def _fell(self, how: str) -> None:
        self.fall = how
        self.damp(f"the robot has fallen: {how}")

    def _control(self, reading: Reading) -> np.ndarray | None:
        if self.mode is Mode.STARTING:
            return self._take_over(reading)
        if self.mode is Mode.BALANCE:
            return self._keep_balance(self._balance.step(reading).reshape(5, -1))
        if self.mode is Mode.RAMP:
            self._ramp(0.0 if self.paused else min(reading.elapsed, 2 * PERIOD))
        # One that gets up from the floor bears its weight long before it is up.
        if self.mode is Mode.WAITING or not self._rising:
            self._look(reading)
        return self._held

    def _ramp(self, elapsed: float) -> None:
        self._ramped += elapsed
        done = min(self._ramped / self._duration, 1.0)
        fraction = done * done * (3 - 2 * done)
        self._held = held = self._start.copy()
        held[Q] += fraction * (self._robot.q_nominal[7:] - held[Q])
        held[TAU] *= 1 - fraction
        if done == 1:
            self._enter(Mode.WAITING, self.reason)

    def _look(self, reading: Reading) -> None:
        self._next_look -= reading.elapsed
        if self._next_look < PERIOD / 2:
            self._next_look, support = _LOOK, self.stance.support(reading)
            self._looks = self._looks + 1 if support is Support.STANDING else 0
            if self.mode is Mode.WAITING:
                self._brace(loaded=support not in (Support.LOW, Support.NONE))
            if self._looks >= (_RAMP_LOOKS if self.mode is Mode.RAMP else _LANDING_LOOKS):
                self._enter(Mode.STARTING)
            elif support is Support.LEANING and not self.reason:
                self._enter(self.mode, _LEANS)

    def _brace(self, *, loaded: bool) -> None:
        """The legs keep the feet under the body, and stiffen as the weight comes onto them."""
        held, posture = self._held, self._robot.q_nominal[7:]
        kp = self._bearing if loaded else self._gains[0]
        held[KP] += _LOOK / _BRACE * (kp - held[KP])
        lag = _BRACE if loaded else _SWING
        held[Q] += _LOOK / lag * (posture + self.stance.centring - held[Q])

    def _take_over(self, reading: Reading) -> np.ndarray | None:
        """Until the balance has a command, the motors keep what they have."""
        if not self._has_sent:
            self._held = self._hold(reading)
        if not self._starting:
            self._balance.restart(home=self._ramped > 0)
        self._starting += PERIOD
        try:
            command = self._balance.step(reading).reshape(5, -1)
        except InputError:
            if not self._has_sent:
                self.damp(f"{_LEANS}; set it upright")
                return None
            self._enter(Mode.RAMP if self._ramped < self._duration else Mode.WAITING, _LEANS)
            self._next_look = _RETRY
            return self._held
        if command.any():
            self._enter(Mode.BALANCE)
            return self._keep_balance(command)
        if self._starting > _LONGEST_START:
            self.damp("the controller gives no command")
        return self._held if self._has_sent else None

    def _keep_balance(self, command: np.ndarray) -> np.ndarray | None:
        if not np.isfinite(command).all():
            self.damp("the controller's command is not finite")
        elif not command.any():
            self.damp("the controller gives no command")
        elif fall := self._balance.fall():
            self._fell(fall)
        else:
            self._faded += PERIOD / _FADE
            return command if self._faded >= 1 else blend(self._held, command, self._faded)
        return None

    def _hold(self, reading: Reading) -> np.ndarray:
        """The command that gives the torques that the motors apply now."""
        q = reading.joint_state[: len(self._robot.joints)]
        return np.vstack([q, np.zeros_like(q), reading.joint_torque, self._gains])

    def _enter(self, mode: Mode, reason: str = "") -> None:
        self.mode, self.reason = mode, reason
        self._starting = self._faded = self._next_look = self._looks = 0
        if mode is not Mode.STARTING:  # it takes a few cycles, and the next word is how it went
            self._say(self.describe())
