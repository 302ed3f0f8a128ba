"""The two ends of the link as Drake systems, for a diagram of your own."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from pydrake.systems.framework import Context, LeafSystem, State

from seiko_drake.control.settings.settings import Settings
from seiko_drake.errors import SeikoError
from seiko_drake.hardware.health import Warnings
from seiko_drake.hardware.reading import PERIOD, PORTS, Reading
from seiko_drake.hardware.supervisor import Mode, Supervisor
from seiko_drake.hardware.unitree.link import UnitreeLink
from seiko_drake.operator.live.messages import print_now
from seiko_drake.systems.lifetime import NO_SLOTS, weakly


class UnitreeStateReceiver(LeafSystem):
    """Outputs: `joint_state`, `imu` and `joint_torque`, as `OnboardStack` takes them.

    Every 2 ms, before any discrete update, it waits for the robot's next state. So the robot paces
    the `Simulator`. While the robot is lost, the outputs stay and it waits for one period.
    """

    __slots__ = NO_SLOTS

    def __init__(self, link: UnitreeLink) -> None:
        super().__init__()
        self._link, n = link, len(link.robot.joints)
        for name, size in zip(PORTS, (2 * n, 10, n), strict=True):
            self.DeclareStateOutputPort(name, self.DeclareDiscreteState(size))
        self.DeclarePeriodicUnrestrictedUpdateEvent(PERIOD, 0.0, weakly(self._receive))

    def _receive(self, context: Context, state: State) -> None:
        while (reading := self._link.receive()) is None:
            if self._link.lost:
                return
        for group, values in enumerate(reading[:3]):
            state.get_mutable_discrete_state().set_value(group, values)


class UnitreeCommandSender(LeafSystem):
    """Input: `motor_command`. It is sent every 2 ms, within the description's limits.

    Nothing is sent before `engage`. The torque then passes smoothly to the input's. It falls back
    to damping when the state is old or not finite, the input is not finite, the robot has tipped
    over, a joint chatters, a motor or the battery is at its limit, or the remote asks for it. The
    link needs a `UnitreeStateReceiver` in the same diagram. Advance one context only.
    """

    __slots__ = NO_SLOTS

    def __init__(
        self,
        link: UnitreeLink,
        settings: Settings | None = None,
        *,
        say: Callable[[str], object] = print_now,
    ) -> None:
        super().__init__()
        self._link, self._given = link, _Given()
        self._supervisor = Supervisor(link.robot, settings or Settings(), self._given, say)
        self._say, self._warnings = say, Warnings()
        self._answered: Reading | None = None
        self._command = self.DeclareVectorInputPort("motor_command", 5 * len(link.robot.joints))
        self.DeclarePeriodicPublishEvent(PERIOD, 0.0, weakly(self._send))

    @property
    def engaged(self) -> bool:
        return self._supervisor.engaged

    @property
    def caution(self) -> str:
        """Why you must stop the motion, or "". The sender cannot: the stack's command is yours."""
        return self._supervisor.caution or self._link.slowness()

    def engage(self) -> None:
        """Listens for a second, then takes over a robot that stands, or raises `SeikoError`."""
        link = self._link
        if self.engaged:
            return
        link.listen(self._keep_damping)
        refusal = link.obstacle()
        if not refusal and link.reading is not None:
            refusal = self._supervisor.engage(link.reading, ramp=False)
        if refusal:
            raise SeikoError(f"not engaged: {refusal}")
        self._warnings = Warnings()

    def damp(self) -> None:
        """Sends damping now, and from now on. Call it when the `Simulator` ends or raises."""
        self._supervisor.damp("it was asked for", asked=True)
        self._keep_damping()

    def _keep_damping(self) -> None:
        if self._supervisor.mode is Mode.DAMPING:
            self._link.send(self._supervisor.damping)

    def _send(self, context: Context) -> None:
        link, command = self._link, None
        if link.reading is not None and link.reading is not self._answered:
            self._answered, self._given.command = link.reading, self._command.Eval(context)
            command = self._supervisor.step(link.reading)
        elif link.lost:
            command = self._supervisor.lose(link.loss())
        if command is not None and not link.behind:
            link.send(command)
        if self.engaged:
            for text in self._warnings.news([*self._supervisor.health.findings, link.finding()]):
                self._say(text)


class _Given:
    """A balance that is computed elsewhere."""

    command: np.ndarray

    def restart(self, *, home: bool) -> None:
        """That is for whoever computes it."""

    def step(self, reading: Reading) -> np.ndarray:
        return self.command

    def fall(self) -> str:
        return ""
