"""How fast the states come, and what stands in for those that do not."""

from __future__ import annotations

from collections import deque

import numpy as np

from seiko_drake.hardware.reading import PERIOD, Reading

LEAST_RATE = 400
"""States a second, below which the controllers are not known to keep a walk's balance."""

_WINDOW = 200  # ms over which the rate is taken
_MOST_FILLED = 4  # cycles: more would make the next state wait


class Rate:
    def __init__(self) -> None:
        self._steps: deque[int] = deque()
        self._span = 0

    def add(self, step: int) -> None:
        """A state has come, `step` ms after the last."""
        self._steps.append(step)
        self._span += step
        while self._span - self._steps[0] >= _WINDOW:
            self._span -= self._steps.popleft()

    @property
    def hertz(self) -> float:
        """Infinite until enough have come."""
        return 1000 * len(self._steps) / self._span if self._span >= _WINDOW else np.inf


def fill(last: Reading, new: Reading, cycles: int) -> list[Reading]:
    """Readings on the line from one to the other, which keep the controllers to the robot's clock.

    The last of them has `new`'s values.
    """
    count = min(cycles, _MOST_FILLED + 1)
    starts = list(last[:3])
    if last.imu[:4] @ new.imu[:4] < 0:  # the same rotation
        starts[1] = np.concatenate([-last.imu[:4], last.imu[4:]])
    between = [
        Reading(
            *(a + k / count * (b - a) for a, b in zip(starts, new, strict=False)), PERIOD, *new[4:]
        )  # type: ignore[call-arg]
        for k in range(1, count)
    ]
    return [*between, new._replace(elapsed=max(new.elapsed - len(between) * PERIOD, PERIOD / 2))]
