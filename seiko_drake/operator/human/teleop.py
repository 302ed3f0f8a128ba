"""The operator whose own motion is the command."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from pydrake.systems.framework import Context, DiscreteValues, LeafSystem

from seiko_drake.control.contact.terrain import Box, as_terrain
from seiko_drake.control.signals.command import Command
from seiko_drake.control.signals.status import Status
from seiko_drake.operator.human.mapping import MEMORY, Mapping, forget
from seiko_drake.operator.human.person import Person
from seiko_drake.robot import Robot
from seiko_drake.systems.lifetime import NO_SLOTS, weakly


class HumanTeleop(LeafSystem):
    """Maps a person's head and hands, and optionally their pelvis and feet, to a `Command`.

    Inputs: `person` (a `Person`) and `status` (a `Status`). Output: `command` (a `Command`), from
    discrete state that is updated every `period`. Nothing is sent before the status is ready.

    Hands follow hands, and a lone one follows the right. The robot crouches, walks and turns when
    the person does. It bows too if it has a free effector on its trunk. Each limb engages from
    where it is, and holds while its part is lost. `terrain` is what a hand's contact is made on.
    """

    __slots__ = NO_SLOTS

    def __init__(self, robot: Robot, *, terrain: Sequence[Box] = (), period: float = 0.004) -> None:
        super().__init__()
        self._robot, self._mapping = robot, Mapping(robot, as_terrain(terrain))
        self._person = self.DeclareVectorInputPort("person", Person.size())
        self._status = self.DeclareVectorInputPort("status", Status.size(robot))
        self.DeclareStateOutputPort("command", self.DeclareDiscreteState(Command.size(robot)))
        self.DeclareDiscreteState(MEMORY.itemsize // 8)
        self.DeclarePeriodicDiscreteUpdateEvent(period, 0.0, weakly(self._update))

    def _update(self, context: Context, state: DiscreteValues) -> None:
        status = Status(self._robot, self._status.Eval(context))
        if not status.head["ready"][0]:
            return
        person, command = Person(self._person.Eval(context)), Command(self._robot, state.value(0))
        numbers = np.array(state.value(1))
        memory = numbers.view(MEMORY)[0]
        if person.head["stop"] != 0:  # also if it is NaN
            command.stop()
            command.walk(0.0, 0.0)
            forget(memory)
        else:
            command.stop(False)
            self._mapping.update(context.get_time(), person, memory, status, command)
        state.set_value(0, command.vector)
        state.set_value(1, numbers)
