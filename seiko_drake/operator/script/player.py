"""Which commands of a script run when.

A command with `at` starts a chain, and each command without one waits for the one before.
Chains run side by side, each in a slot of the memory, so a tick's work does not depend on the
length of the script.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence

import numpy as np

from seiko_drake.control.signals.command import Request
from seiko_drake.kernels.records import record
from seiko_drake.operator.human.mapping import MEMORY
from seiko_drake.operator.script.actions import claims, play
from seiko_drake.operator.script.commands import Action, Home, Imitate, Move, Stop, Switch
from seiko_drake.operator.script.console import POLL, Console
from seiko_drake.operator.script.imitate import end_capture
from seiko_drake.operator.script.step import Refused
from seiko_drake.robot.model import Robot

MOST_CHAINS = 64
"""Chains under way at once. One more starts as soon as another has ended."""

MOST_FAILURES = 8
"""Refusals that are remembered one by one. All are counted."""

# `wake` and `moving` come first, for `ScriptedTeleop` reads them at every tick.
_HEAD = record(wake=1, moving=1, next_chain=1, failures=1)
_FAILURE = record(command=1, reason=1, t=1)


class Script:
    """The commands in the order that they are played. It never changes."""

    def __init__(self, robot: Robot, commands: Sequence[Action]) -> None:
        self.commands = list(commands)
        self.following: list[int | None] = [None] * len(self.commands)
        chains, previous = [], None
        for index, command in enumerate(self.commands):
            if previous is None or command.at is not None:
                chains.append((command.at or 0.0, index))
            elif previous == index - 1 and _awaits_motion(self.commands[previous], command):
                self.commands[previous] = dataclasses.replace(
                    self.commands[previous],
                    move=command,  # type: ignore[call-arg]
                )
                continue
            else:
                self.following[previous] = index
            previous = index
        self.chains = sorted(chains)
        self.claims = [claims(command) for command in self.commands]
        points = (max(3, len(robot.effectors)), 3)
        # `last` says that no other command is under way, or still to come.
        slot = record(busy=1, command=1, stage=1, since=1, wake=1, last=1, points=points)
        if any(isinstance(command, Imitate) for command in self.commands):
            slot = np.dtype([*slot.descr, ("person", MEMORY)])
        self.layout = np.dtype(
            [
                ("head", _HEAD, (1,)),
                ("failures", _FAILURE, (MOST_FAILURES,)),
                ("slots", slot, (min(max(len(chains), 1), MOST_CHAINS),)),
            ]
        )


def _awaits_motion(first: Action, second: Action) -> bool:
    """A bare `on_touch` takes the move that follows it as its own, or both would wait forever."""
    return (
        isinstance(first, Switch)
        and first.request == Request.ON_TOUCH
        and first.move is None
        and isinstance(second, Move)
        and second.effector == first.effector
    )


class Player:
    """Works on `memory` and on its console, which the caller fills from the Context."""

    def __init__(self, script: Script, console: Console) -> None:
        self.script = script
        self.console = console
        self.memory = np.zeros(script.layout.itemsize // 8)
        parts = self.memory.view(script.layout)[0]
        self.head, self.failures, self.slots = parts["head"][0], parts["failures"], parts["slots"]

    @property
    def done(self) -> bool:
        return self.head["next_chain"] == len(self.script.chains) and not self.slots["busy"].any()

    def update(self) -> None:
        """Runs all that is due, and notes when the next thing will be."""
        t, chains = self.console.t + 1e-9, self.script.chains
        self._run_due()
        wake = np.inf
        while (index := int(self.head["next_chain"])) < len(chains):
            start, command = chains[index]
            free = np.flatnonzero(self.slots["busy"] == 0)
            if start > t or not free.size:
                wake = start if start > t else t + POLL
                break
            self.head["next_chain"] += 1
            self._assign(self.slots[free[0]], command)
            self._run_due()
        self.head["wake"] = self.slots["wake"].min(where=self.slots["busy"] > 0, initial=wake)
        self.head["moving"] = 1

    def _busy(self) -> list[np.void]:
        return [self.slots[i] for i in np.flatnonzero(self.slots["busy"])]

    def _run_due(self) -> None:
        t = self.console.t + 1e-9
        while due := [slot for slot in self._busy() if slot["wake"] <= t]:
            self._run(due[0])

    def _assign(self, slot: np.void, command: int | None) -> None:
        slot["busy"] = command is not None
        slot["command"] = command or 0
        slot["stage"] = 0
        slot["since"] = slot["wake"] = self.console.t

    def _run(self, slot: np.void) -> None:
        index = int(slot["command"])
        command = self.script.commands[index]
        others = [other for other in self._busy() if other["command"] != index]
        if not slot["stage"]:
            self._take_over(index, others)
        waiting = all(self._is_switch(other) for other in others)
        slot["last"] = waiting and self.head["next_chain"] == len(self.script.chains)
        try:
            wake = play(self.console, command, slot)
        except Refused as refusal:
            wake = None
            if not getattr(command, "may_be_refused", True):
                if (count := int(self.head["failures"])) < MOST_FAILURES:
                    self.failures[count] = index, refusal.args[0], self.console.t
                self.head["failures"] += 1
        if wake is None:
            self._assign(slot, self.script.following[index])
        else:
            slot["wake"] = max(wake, self.console.t + 1e-6)

    def _is_switch(self, slot: np.void) -> bool:
        return isinstance(self.script.commands[int(slot["command"])], Switch)

    def _take_over(self, index: int, others: list[np.void]) -> None:
        """Ends the commands under way that the one which starts now overrules."""
        command = self.script.commands[index]
        for other in others:
            running = int(other["command"])
            if isinstance(command, Stop) and command.active:
                self._assign(other, None)
                continue
            overruled = self.script.claims[running]
            if isinstance(command, Home):
                overruled = frozenset(claim for claim in overruled if claim[0] != "contact")
            else:
                overruled &= self.script.claims[index]
            if overruled and other["stage"]:
                if isinstance(self.script.commands[running], Imitate):
                    end_capture(self.console, other)
                self._assign(other, self.script.following[running])
