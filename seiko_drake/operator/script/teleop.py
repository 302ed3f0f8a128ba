"""The operator that plays a script."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from pydrake.systems.framework import Context, DiscreteValues, EventStatus, LeafSystem

from seiko_drake.control.contact.terrain import Box, as_terrain
from seiko_drake.control.signals.command import Command
from seiko_drake.control.signals.status import Outcome, Status
from seiko_drake.control.signals.walk import WalkOutcome
from seiko_drake.operator.script.commands import Action, Walk, WalkTo
from seiko_drake.operator.script.console import Console
from seiko_drake.operator.script.player import Player, Script
from seiko_drake.operator.script.ramps import ROWS, command_places, follow_ramps
from seiko_drake.operator.script.step import OUT_OF_REACH
from seiko_drake.robot.model import Robot
from seiko_drake.systems.lifetime import NO_SLOTS, weakly
from seiko_drake.systems.scratch import Scratch

_COMMAND, _MEMORY, _RAMPS = range(3)  # the groups of the discrete state


@dataclass(frozen=True)
class Refusal:
    """A command that was refused, and was not allowed to be."""

    command: int
    """Its place in the script, from 0."""
    t: float
    reason: str


@dataclass(frozen=True)
class Progress:
    """How far a script has come."""

    done: bool
    refusals: tuple[Refusal, ...]
    """The first few."""
    refusal_count: int


class ScriptedTeleop(LeafSystem):
    """Plays a scenario's commands, as an operator who watches the status would.

    Input: `status` (a `Status`). Output: `command` (a `Command`), from discrete state that is
    updated every `period`. Nothing is sent before the status is ready.
    """

    __slots__ = NO_SLOTS

    def __init__(
        self,
        robot: Robot,
        commands: Sequence[Action],
        *,
        terrain: Sequence[Box] = (),
        period: float = 0.001,
        latency: float = 0.0,
    ) -> None:
        """`terrain` is what steps land on. `latency` is how late the commands arrive, s."""
        super().__init__()
        script, terrain = Script(robot, commands), as_terrain(terrain)
        self._commands = script.commands
        self._player = Scratch(self, lambda: Player(script, Console(robot, terrain, latency)))
        self._quaternions = command_places(robot).effectors["quaternion"][:, 0].astype(np.int64)
        self._status = self.DeclareVectorInputPort("status", Status.size(robot))
        self.DeclareStateOutputPort("command", self.DeclareDiscreteState(Command.size(robot)))
        self.DeclareDiscreteState(script.layout.itemsize // 8)
        self.DeclareDiscreteState(ROWS * Command.size(robot))
        self.DeclarePeriodicDiscreteUpdateEvent(period, 0.0, weakly(self._tick))

    def progress(self, context: Context) -> Progress:
        """`context` is this system's own."""
        player = self._player.get(context)
        player.memory[:] = context.get_discrete_state(_MEMORY).value()
        count = int(player.head["failures"])
        refusals = tuple(
            Refusal(int(command), t, _reason(self._commands[int(command)], int(reason)))
            for command, reason, t in player.failures[:count].tolist()
        )
        return Progress(bool(player.done), refusals, count)

    def _tick(self, context: Context, state: DiscreteValues) -> EventStatus:
        t = context.get_time()
        memory = state.get_mutable_value(_MEMORY)  # starts with the time to wake, and `moving`
        if t + 1e-9 >= memory[0]:
            self._play(context, state)
        if memory[1]:
            table, command = state.get_mutable_value(_RAMPS), state.get_mutable_value(_COMMAND)
            memory[1] = follow_ramps(t, table, self._quaternions, command)
        return _SUCCEEDED

    def _play(self, context: Context, state: DiscreteValues) -> None:
        player = self._player.get(context)
        console = player.console
        console.status.vector[:] = self._status.Eval(context)
        if not console.status.head["ready"][0]:
            return
        console.t = context.get_time()
        groups = {_COMMAND: console.command.vector, _MEMORY: player.memory, _RAMPS: console.table}
        for group, copy in groups.items():
            copy[:] = state.value(group)
        # A command that starts now goes on from where the ramps are now.
        follow_ramps(console.t, console.table, self._quaternions, console.command.vector)
        player.update()
        for group, copy in groups.items():
            state.set_value(group, copy)


_SUCCEEDED = EventStatus.Succeeded()


def _reason(command: Action, code: int) -> str:
    if isinstance(command, Walk | WalkTo):
        return WalkOutcome(code).name.lower().replace("_", " ")
    if code == OUT_OF_REACH:
        return "the foothold is out of reach"
    return Outcome(code).name.lower().replace("_", " ")
