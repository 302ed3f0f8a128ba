"""The controller's end of the protocol."""

from __future__ import annotations

import math
import time
from collections import deque
from collections.abc import Callable

import numpy as np

from seiko_drake.errors import InputError
from seiko_drake.hardware.health import Finding, Level
from seiko_drake.hardware.reading import PERIOD, TIMEOUT, Reading, Vitals
from seiko_drake.hardware.unitree.interface import is_loopback
from seiko_drake.hardware.unitree.messages import BATTERY, COMMAND, STATE, Message
from seiko_drake.hardware.unitree.motors import read_motor_map
from seiko_drake.hardware.unitree.state import State, charge_of
from seiko_drake.hardware.unitree.stream import LEAST_RATE, Rate, fill
from seiko_drake.robot.model import Robot

LISTEN = 1.0
"""s for which no other controller may have been heard, before this one sends."""

_PATIENCE = 5.0  # s: discovery may take a moment
_TICK = 0.001  # s: the unit of the state's `tick`
_CYCLE, _LATEST = round(PERIOD / _TICK), round(TIMEOUT / _TICK)
_LONGEST_STEP = 1000  # ms between two states of one stream
_SLOW_READS = 10  # cycles between two reads of the vitals and of other controllers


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
        from seiko_drake.hardware.unitree.dds import DEPTH, Bus

        check_timeout(timeout, interface)
        self.robot, self.timeout, self.local = robot, timeout, is_loopback(interface)
        self.reading: Reading | None = None
        """The latest."""
        self.stamp = 0.0
        """When that was sent, as `time.time()`. From another machine, when it was read."""
        self.missed = 0
        """The cycles of the robot's clock for which no state was read."""
        self.corrupt = 0
        """The states that were dropped for a wrong checksum."""
        self._map, self._depth = read_motor_map(robot), DEPTH
        family = self._map.family
        self._place = f"{STATE} (unitree_{family.name}, domain {domain}, interface {interface})"
        bus = Bus(family, interface, domain)
        self._states, self._others = bus.reader(STATE), bus.reader(COMMAND)
        self._writer = bus.writer(COMMAND)
        if family.battery is not None:
            self._batteries, self._battery = bus.reader(BATTERY), Message(family.battery)
        self._state, self._command = State(self._map), Message(family.command, family.header)
        motors = self._command.fields["motor_cmd"][0]
        motors["mode"][self._map.slots] = 1
        self._columns = [motors[name] for name in ("q", "dq", "tau", "kp", "kd")]
        self._variant: int | None = None
        self._vitals: Vitals | None = None
        self._waiting: deque[Reading] = deque()
        self._by_tick, self._by_clock = Rate(), Rate()
        self._tick = self._last_tick = self._last_clock = self._ahead = self._reads = 0
        self._signed, self._remote = False, ""
        self._heard = self._other_heard = self._corrupt_heard = -math.inf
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

    @property
    def behind(self) -> bool:
        """Whether the last reading only stood in for a state, and a newer one waits."""
        return bool(self._waiting)

    @property
    def rate(self) -> float:
        """States a second, by the robot's clock. A real robot's is checked by this machine's."""
        return min(self._by_tick.hertz, math.inf if self.local else self._by_clock.hertz)

    def loss(self) -> str:
        """Why the robot counts as lost."""
        if self._corrupt_heard > self._heard:
            return f"the states have had a wrong checksum for {self.timeout:g} s"
        return f"no state has come for {self.timeout:g} s"

    def slowness(self) -> str:
        """Why the stream is too slow to move on, or ""."""
        if (rate := self.rate) >= LEAST_RATE:
            return ""
        return f"states come at {rate:.0f} Hz, and the controllers need {LEAST_RATE} Hz or more"

    def finding(self) -> Finding:
        """How the stream is, for the operator."""
        if self.lost:
            return Finding("States", "none", Level.STOP, self.loss())
        rate = f"{round(self.rate, -1):.0f} Hz" if self.rate < math.inf else "starting"
        text = f"{rate}, {self.corrupt} with a wrong checksum" if self.corrupt else rate
        if slowness := self.slowness():
            return Finding("States", text, Level.STOP, slowness)
        level = Level.WARNING if self.corrupt else Level.OK
        return Finding("States", text, level, "states with a wrong checksum are being dropped")

    def obstacle(self) -> str:
        """Why this controller must not start to send, or ""."""
        now = time.monotonic()
        if self.lost and now - self._corrupt_heard < LISTEN:
            return f"the states on {self._place} have a wrong checksum; check the cable"
        if self.lost and (now - self._heard > _LONGEST_STEP * _TICK or not self.slowness()):
            return f"no state with a running tick comes on {self._place}"
        if self.contested:
            return f"another controller is publishing on {COMMAND}; end or release it"
        if misfit := self._variant_misfit():
            return misfit
        if slowness := self.slowness():
            simulator = "give the simulator a step of 0.002 s or less"
            return f"{slowness}; {simulator if self.local else 'use a cable, with no other load'}"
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
        """The newest state, if one of a new cycle comes within `wait` s.

        Where the stream has a gap, a reading for each missing cycle comes first.
        """
        if not self._waiting:
            self._take(wait)
        if not self._waiting:
            return None
        self.reading = self._waiting.popleft()
        return self.reading

    def send(self, motor_command: np.ndarray) -> None:
        """Writes q, v, τ, kp and kd of each joint as they are. It checks nothing."""
        for column, values in zip(self._columns, motor_command.reshape(5, -1), strict=True):
            column[self._map.slots] = values
        self._writer.write(self._command.encode())

    def _take(self, wait: float) -> None:
        messages = self._states.take(wait)
        now, lost, newest, fresh = time.monotonic(), self.lost, None, 0
        self._signed &= not lost  # another robot may come
        if (not messages or not self._reads % _SLOW_READS) and self._others.take():
            self._other_heard = now
        for k, (data, stamp) in enumerate(messages):
            if not self._admit(data, now):
                continue
            # The vendor's Python simulator has no tick, so the time of sending stands in.
            tick = self._state.tick or int(stamp / _TICK)
            self._count(tick, now, overflowed=k == 0 and len(messages) == self._depth)
            step = _difference(tick, self._tick)
            if -_LATEST < step < _CYCLE - self._ahead and (step == 0 or not lost):
                continue  # repeated, overtaken, or between two cycles
            fresh += 1
            if newest is None or not 0 < newest[0] - step < _LATEST:
                newest = step, tick, data, stamp
        if newest is None:
            return
        step, self._tick, data, stamp = newest
        if data is not messages[-1][0]:
            self._state.decode(data)
        cycles = 1
        if 0 < step < _LATEST:
            cycles, self._ahead = divmod(step + self._ahead, _CYCLE)
            self.missed += max(cycles - 1, 0)
        if lost:
            self._listening_since, self._reads = now, 0
        self._heard, self.stamp = now, stamp if self.local else time.time()
        reading = self._read(step * _TICK)
        # After a burst it is this loop that is late, and more work would only keep it so.
        if cycles > 1 and fresh == 1 and not lost and self.reading is not None:
            self._waiting += fill(self.reading, reading, cycles)
        else:
            self._waiting.append(reading)

    def _admit(self, data: bytes, now: float) -> bool:
        """Decodes it. The remote counts in every sound state, also in one that is not answered."""
        state = self._state
        state.decode(data)
        if state.signed or self._signed:
            if not state.intact():
                self.corrupt, self._corrupt_heard = self.corrupt + 1, now
                return False
            self._signed = True
        self._remote = self._remote or state.passive_buttons()
        return True

    def _count(self, tick: int, now: float, *, overflowed: bool) -> None:
        """States that this end was too late to keep do not count against the stream."""
        step, clock = _difference(tick, self._last_tick), int(now / _TICK)
        if -_LATEST < step <= 0:
            return
        if self.reading is None or not 0 < step < _LONGEST_STEP:
            self._by_tick, self._by_clock = Rate(), Rate()
        elif not overflowed:
            self._by_tick.add(step)
            self._by_clock.add(clock - self._last_clock)
        self._last_tick, self._last_clock = tick, clock

    def _read(self, elapsed: float) -> Reading:
        state = self._state
        if (variant := state.variant) != self._variant:
            self._variant = self._command.fields["mode_machine"] = variant
        if not self._reads % _SLOW_READS:
            charge = self._vitals.charge if self._vitals and self._reads else None
            if self._map.family.battery is not None:
                for data, _ in self._batteries.take()[-1:]:
                    self._battery.decode(data)
                    charge = charge_of(self._battery.fields[0], charge)
            self._vitals = state.vitals(charge)
        self._reads += 1
        remote, self._remote = self._remote, ""
        return Reading(*state.sensors(), elapsed, self._vitals, remote)

    def _variant_misfit(self) -> str:
        variant, fitting = self._variant, self._map.variants
        if variant == 0 and not self.local:  # as the vendor's Python simulator leaves it
            return (
                "the robot's mode_machine is 0, which names no variant and passes on the loopback "
                "only; wait until the robot has started, and check its machine type in the app"
            )
        if not variant or not fitting or variant in fitting:
            return ""
        return (
            f"the robot's mode_machine is {variant}, and the description fits "
            f"{', '.join(map(str, fitting))}. In a copy of it, set `urdf` to that variant's model "
            "(unitreerobotics/unitree_ros lists them), write null in `unitree.motors` for each "
            f"joint that it lacks or locks, and set `unitree.mode_machine` to {variant}"
        )


def _difference(tick: int, before: int) -> int:
    """The tick wraps."""
    return (tick - before + 2**31) % 2**32 - 2**31


def check_timeout(timeout: float, interface: str) -> None:
    if not 2 * PERIOD <= timeout < math.inf:
        raise InputError(f"the timeout is {timeout:g} s; give {2 * PERIOD:g} s or more")
    if timeout > TIMEOUT and not is_loopback(interface):
        raise InputError(f"a timeout over {TIMEOUT:g} s is for simulators on lo; leave it out")
