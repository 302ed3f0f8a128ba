"""The robot's end of the protocol."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Protocol

import numpy as np
from pydrake.common.eigen_geometry import Quaternion
from pydrake.math import RollPitchYaw

from seiko_drake.hardware.reading import PERIOD, TIMEOUT, Reading
from seiko_drake.hardware.unitree.dds import Bus
from seiko_drake.hardware.unitree.messages import COMMAND, STATE, Message
from seiko_drake.hardware.unitree.motors import read_motor_map
from seiko_drake.robot.model import Robot

_MOST_DEBT = 0.004  # s: a longer delay is given up, or states would come in a burst


class RobotEnd:
    """Writes `rt/lowstate`, and reads `rt/lowcmd`. `rejected` counts commands by their fault."""

    def __init__(
        self, robot: Robot, interface: str, domain: int, say: Callable[[str], object]
    ) -> None:
        self.rejected: dict[str, int] = {}
        self._map, self._say = read_motor_map(robot), say
        family = self._map.family
        bus = Bus(family, interface, domain)
        self._writer, self._reader = bus.writer(STATE), bus.reader(COMMAND)
        self.state, self._command = Message(family.state, family.header), Message(family.command)
        self.state.fields["motor_state"]["mode"][0, self._map.slots] = 1
        self._has_variants = "mode_machine" in (family.state.names or ())
        if self._has_variants:
            self.state.fields["mode_machine"] = next(iter(self._map.variants), 0)

    def publish(self, reading: Reading, tick: int) -> None:
        """`tick` is in ms."""
        fields, slots = self.state.fields, self._map.slots
        motors, imu = fields["motor_state"][0], fields["imu_state"]
        motors["q"][slots], motors["dq"][slots] = reading.joint_state.reshape(2, -1)
        motors["tau_est"][slots] = reading.joint_torque
        imu["quaternion"], imu["gyroscope"] = reading.imu[:4], reading.imu[4:7]
        imu["accelerometer"], fields["tick"] = reading.imu[7:], tick % 2**32
        if (length := np.linalg.norm(reading.imu[:4])) > 0:
            imu["rpy"] = RollPitchYaw(Quaternion(reading.imu[:4] / length)).vector()
        self._writer.write(self.state.encode())

    def take(self, wait: float = 0.0) -> np.ndarray | None:
        """The newest good command, as five rows. A motor that is not enabled gets zeros."""
        newest = None
        for data, _ in self._reader.take(wait):
            self._command.decode(data)
            motors = self._command.fields["motor_cmd"][0][self._map.slots]
            rows = np.array([motors[name] for name in ("q", "dq", "tau", "kp", "kd")], float)
            if fault := self._fault(rows):
                if fault not in self.rejected:
                    self._say(f"Rejected a command: {fault}.")
                self.rejected[fault] = self.rejected.get(fault, 0) + 1
            else:
                newest = rows * (motors["mode"] > 0)
        return newest

    def _fault(self, rows: np.ndarray) -> str:
        fields = self._command.fields[0]
        if fields["crc"] != self._command.checksum():
            return "its checksum is wrong"
        if not np.isfinite(rows).all():
            return "it holds a number that is not finite"
        if self._has_variants and fields["mode_machine"] != self.state.fields["mode_machine"][0]:
            return "its mode_machine is not the state's"
        if self._has_variants and fields["mode_pr"]:
            return "its mode_pr is not 0, pitch and roll"
        return ""


class Machine(Protocol):
    """A simulated robot."""

    cycles: int
    limp: np.ndarray

    def read(self) -> Reading: ...

    def command(self, motor_command: np.ndarray) -> None: ...

    def advance(self) -> None: ...


class Server:
    """A simulated robot that never runs ahead of the clock.

    While a controller drives it, it waits up to `wait` s for the answer to each state. It goes limp
    after 0.1 s of its own time without a command, and obeys again when one comes.
    """

    def __init__(
        self, robot: Machine, end: RobotEnd, wait: float, say: Callable[[str], object]
    ) -> None:
        self.robot, self.end, self.commands = robot, end, 0
        self._wait, self._say = wait, say
        self._unanswered: int | None = None  # None while nobody drives
        self._due = 0.0

    def cycle(self, interrupted: Callable[[], bool] = bool) -> None:
        """The plant steps while the controller thinks, so a command acts one cycle later."""
        now = time.monotonic()
        self._due = max(self._due + PERIOD, now - _MOST_DEBT)
        time.sleep(max(self._due - now, 0.0))
        robot = self.robot
        self.end.publish(robot.read(), round(robot.cycles * PERIOD * 1000))
        robot.advance()
        give_up = time.monotonic() + (self._wait if self._unanswered == 0 else 0.0)
        command = self.end.take()
        while command is None and (left := give_up - time.monotonic()) > 0 and not interrupted():
            command = self.end.take(min(left, TIMEOUT))
        if command is not None:
            if self._unanswered is None:
                self._say("A controller drives the robot.")
            self._unanswered, self.commands = 0, self.commands + 1
            robot.command(command)
        elif self._unanswered is not None:
            self._unanswered += 1
            if self._unanswered * PERIOD >= TIMEOUT:
                self._unanswered = None
                robot.command(robot.limp)
                self._say(f"No command for {TIMEOUT:g} s: the robot goes limp.")
