"""Straight-line motion of the numbers of a `Command`: all that a script does at most ticks."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from seiko_drake.control.signals.command import Command
from seiko_drake.kernels.compile import kernel
from seiko_drake.kernels.linear import row_times
from seiko_drake.robot.model import Robot

# The rows of the ramps' table, which has a column for each number of the command.
FIRST, LAST, START, END, ACTIVE = range(5)
ROWS = 5


def command_places(robot: Robot) -> Command:
    """A `Command` whose every number is its own index in the vector."""
    return Command(robot, np.arange(Command.size(robot)))


@kernel
def follow_ramps(t: float, table: np.ndarray, quaternions: np.ndarray, command: np.ndarray) -> bool:
    """Writes the ramps' values at time t into `command`. Returns whether any goes on."""
    ramps = table.reshape(ROWS, command.size)
    moving = False
    for i in range(command.size):
        if not ramps[ACTIVE, i]:
            continue
        if t < ramps[END, i] - 1e-9:
            share = max(t - ramps[START, i], 0.0) / (ramps[END, i] - ramps[START, i])
            command[i] = ramps[FIRST, i] + share * (ramps[LAST, i] - ramps[FIRST, i])
            moving = True
        else:
            command[i] = ramps[LAST, i]
            ramps[ACTIVE, i] = 0.0
    for i in quaternions:
        if ramps[ACTIVE, i]:
            length = np.sqrt(row_times(command[i : i + 4], command[i:]))
            for k in range(i, i + 4):
                command[k] /= length
    return moving


class Ramps:
    """The table of ramps. `place` is a field of `command_places`."""

    def __init__(self, table: np.ndarray, command: Command) -> None:
        self._table = table.reshape(ROWS, -1)
        self._command = command.vector

    def start(
        self, place: ArrayLike, first: ArrayLike, last: ArrayLike, start: float, end: float
    ) -> None:
        span = _span(place)
        self._command[span] = first if end > start else last
        self._table[FIRST, span] = first
        self._table[LAST, span] = last
        self._table[START, span] = start
        self._table[END, span] = end
        self._table[ACTIVE, span] = 1.0

    def halt(self, place: ArrayLike) -> None:
        """Leaves the numbers where they are."""
        self._table[ACTIVE, _span(place)] = 0.0

    def carry(self, place: ArrayLike, matrix: np.ndarray, shift: ArrayLike = 0.0) -> None:
        """Maps the numbers x, and both ends of their ramp, to `matrix` x + `shift`."""
        span = _span(place)
        for numbers in (self._command, self._table[FIRST], self._table[LAST]):
            numbers[span] = matrix @ numbers[span] + shift

    def end(self, place: ArrayLike) -> float:
        """When the last ramp of these numbers ends, or ended."""
        return float(self._table[END, _span(place).start])


def _span(place: ArrayLike) -> slice:
    indices = np.ravel(place)
    return slice(int(indices[0]), int(indices[-1]) + 1)
