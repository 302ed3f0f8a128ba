"""The controller's end of the protocol."""

from __future__ import annotations

import math
import time
from collections.abc import Callable

import numpy as np

from seiko_drake.errors import InputError
from seiko_drake.hardware.reading import PERIOD, TIMEOUT, Reading
from seiko_drake.hardware.unitree.interface import is_loopback
from seiko_drake.hardware.unitree.messages import COMMAND, STATE, Message
from seiko_drake.hardware.unitree.motors import read_motor_map
from seiko_drake.robot.model import Robot

LISTEN = 1.0
"""s for which no other controller may have been heard, before this one sends."""

_PATIENCE = 5.0  # s: discovery may take a moment
_TICK = 0.001  # s: the unit of the state's `tick`
_CYCLE, _LATEST = round(PERIOD / _TICK), round(TIMEOUT / _TICK)


class UnitreeLink:
    """Reads `rt/lowstate` and writes `rt/lowcmd`, for a robot whose description has `unitree`.

    Args:
        interface: the network interface. On `lo` nothing leaves this machine.
        domain: of DDS. Robots use 0, and simulators 1.
        timeout: s without a new state, after which the robot counts as lost. It can be raised on
            `lo` alone, for a simulator that is slow.
    """

    def __init__(
        self, robot: Robot, interface: str = "lo", domain: int = 1, *, timeout: float = TIMEOUT
    ) -> None:
        # Here, so that `from seiko_drake import *` needs no extra.
        from seiko_drake.hardware.unitree.dds import Bus

        check_timeout(timeout, interface)
        self.robot, self.timeout, self.local = robot, timeout, is_loopback(interface)
        self.reading: Reading | None = None
        """The latest."""
        self.stamp = 0.0
        """When that was sent, as `time.time()`. From another machine, when it was read."""
        self.missed = 0
        """The cycles of the robot's clock for which no state was read."""
        self._map = read_motor_map(robot)
        family = self._map.family
        self._place = f"{STATE} (unitree_{family.name}, domain {domain}, interface {interface})"
        bus = Bus(family, interface, domain)
        self._states, self._others = bus.reader(STATE), bus.reader(COMMAND)
        self._writer = bus.writer(COMMAND)
        self._state, self._command = Message(family.state), Message(family.command, family.header)
        motors = self._command.fields["motor_cmd"][0]
        motors["mode"][self._map.slots] = 1
        self._columns = [motors[name] for name in ("q", "dq", "tau", "kp", "kd")]
        self._has_variants = "mode_machine" in (family.state.names or ())
        self._variant = self._tick = self._ahead = 0
        self._heard = self._other_heard = -math.inf
        self._listening_since = math.inf

    @property
    def lost(self) -> bool:
        return time.monotonic() - self._heard >= self.timeout

    @property
    def settled(self) -> bool:
        """Whether the robot has been heard for long enough to know that nobody else drives it."""
        return not self.lost and time.monotonic() - self._listening_since >= LISTEN

    @property
    def contested(self) -> bool:
        return time.monotonic() - self._other_heard < LISTEN

    def obstacle(self) -> str:
        """Why this controller must not start to send, or ""."""
        if self.lost:
            return f"no state with a running tick comes on {self._place}"
        if self.contested:
            return f"another controller is publishing on {COMMAND}; end or release it"
        # The vendor's simulator leaves the variant at 0.
        if self._variant and self._map.mode_machine not in (0, self._variant):
            return (
                f"the robot's mode_machine is {self._variant}, and the description's "
                f"{self._map.mode_machine}; use a description of this variant"
            )
        return "" if self.settled else "it is still listening for other controllers"

    def listen(self, meanwhile: Callable[[], object] = bool) -> None:
        """Reads states until `obstacle` can tell, or until none has come for a few seconds."""
        give_up = time.monotonic() + max(_PATIENCE, self.timeout)
        while True:
            self.receive()
            meanwhile()
            if self.settled or time.monotonic() > give_up:
                return

    def receive(self, wait: float = PERIOD) -> Reading | None:
        """The newest state, if one of a new cycle comes within `wait` s."""
        messages = self._states.take(wait)
        now, lost, newest = time.monotonic(), self.lost, None
        if self._others.take():
            self._other_heard = now
        for data, stamp in messages:
            self._state.decode(data)
            # The vendor's Python simulator has no tick, so this machine's clock stands in.
            tick = int(self._state.fields["tick"][0]) or int(now / _TICK)
            step = (tick - self._tick + 2**31) % 2**32 - 2**31
            if -_LATEST < step < _CYCLE - self._ahead and (step == 0 or not lost):
                continue  # repeated, overtaken, or between two cycles
            if newest is None or not 0 < newest[0] - step < _LATEST:
                newest = step, tick, data, stamp
        if newest is None:
            return None
        step, self._tick, data, stamp = newest
        if data is not messages[-1][0]:
            self._state.decode(data)
        if 0 < step < _LATEST:
            cycles, self._ahead = divmod(step + self._ahead, _CYCLE)
            self.missed += max(cycles - 1, 0)
        if lost:
            self._listening_since = now
        self._heard, self.stamp = now, stamp if self.local else time.time()
        self.reading = self._read(step * _TICK)
        return self.reading

    def send(self, motor_command: np.ndarray) -> None:
        """Writes q, v, τ, kp and kd of each joint as they are. It checks nothing."""
        for column, values in zip(self._columns, motor_command.reshape(5, -1), strict=True):
            column[self._map.slots] = values
        if self._has_variants:
            self._command.fields["mode_machine"] = self._variant
        self._writer.write(self._command.encode())

    def _read(self, elapsed: float) -> Reading:
        fields = self._state.fields[0]
        if self._has_variants:
            self._variant = int(fields["mode_machine"])
        motors, imu, slots = fields["motor_state"], fields["imu_state"], self._map.slots
        return Reading(
            np.concatenate([motors["q"][slots], motors["dq"][slots]], dtype=float),
            np.concatenate(
                [imu["quaternion"], imu["gyroscope"], imu["accelerometer"]], dtype=float
            ),
            motors["tau_est"][slots].astype(float),
            elapsed,
        )


def check_timeout(timeout: float, interface: str) -> None:
    if not 2 * PERIOD <= timeout < math.inf:
        raise InputError(f"the timeout is {timeout:g} s; give {2 * PERIOD:g} s or more")
    if timeout > TIMEOUT and not is_loopback(interface):
        raise InputError(f"a timeout over {TIMEOUT:g} s is for simulators on lo; leave it out")
