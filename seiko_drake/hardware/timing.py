"""How well a loop keeps its time, in constant memory."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

_BIN = 1e-5  # s
_BINS = 10_001  # the last holds all from 0.1 s on


@dataclass
class Timing:
    """Of the cycles at which the robot balanced."""

    missed: int = 0
    """Cycles of the robot's clock that got no command, as their state was lost or read too late."""
    longest: float = 0.0
    counts: np.ndarray = field(default_factory=lambda: np.zeros(_BINS, np.int64), repr=False)

    def add(self, delay: float, missed: int) -> None:
        """`delay` is from the state to its command, s."""
        self.counts[min(max(int(delay / _BIN), 0), _BINS - 1)] += 1
        self.longest = max(self.longest, delay)
        self.missed += missed

    @property
    def cycles(self) -> int:
        return int(self.counts.sum()) + self.missed

    def delay(self, quantile: float) -> float:
        """s, rounded up to a bin."""
        total = self.counts.cumsum()
        return (int(np.searchsorted(total, quantile * total[-1])) + 1) * _BIN

    def __str__(self) -> str:
        if not self.cycles:
            return "no cycle of balancing"
        return (
            f"{self.missed} of {self.cycles} cycles missed ({self.missed / self.cycles:.3%}); from "
            f"state to command {1e3 * self.delay(0.5):.2f} ms (median), "
            f"{1e3 * self.delay(0.999):.2f} ms (99.9%), {1e3 * self.longest:.2f} ms (longest)"
        )
