"""Watching a run's gait: its changes, its steps, and how far they went."""

from __future__ import annotations

import math

import numpy as np

from seiko_drake.control.signals.walk import STATUS_WALK, Gait, WalkOutcome, describe_walk
from seiko_drake.log.summary import Event
from seiko_drake.scenario.model import Scenario
from seiko_drake.simulation.recorder import Chunk

_STEADY = 1.0  # s of standing or walking on, after which a fall is no longer that of a catch


class GaitWatch:
    """Reads the gait off the status. Its events have no effector."""

    def __init__(self, scenario: Scenario) -> None:
        self.events: list[Event] = []
        self.steps = self.catches = 0
        self.distance = 0.0
        self._terrain = scenario.terrain
        self._last = np.zeros(1, STATUS_WALK)
        self._place = np.zeros(2)
        self._caught = 0
        self._steady_since = math.inf

    def caught(self, fell: bool) -> int:
        """The catches after which the robot stood or walked on."""
        return self._caught if fell or self._steady_since == math.inf else self.catches

    def update(self, chunk: Chunk) -> None:
        rows, places = chunk.status["walking"][:, 0], chunk.arrays["q_measured"][:, 4:6]
        before = np.concatenate([self._last, rows[:-1]])
        changed = {
            key: rows[key] != before[key] for key in ("gait", "outcome", "request_id", "steps")
        }
        for k in np.flatnonzero(np.any(list(changed.values()), axis=0)):
            row, t = rows[k], float(chunk.arrays["t"][k])
            if before["gait"][k] != Gait.STANDING:
                self.distance += math.dist(self._place, places[k])
            self._place = places[k].copy()
            answered = changed["outcome"][k] or changed["request_id"][k]
            if answered and WalkOutcome(int(row["outcome"])).refused:
                self.events.append(Event(t, "", "refused", describe_walk(row, self._terrain)))
            elif changed["gait"][k]:
                self.events.append(Event(t, "", "gait", describe_walk(row, self._terrain)))
            if changed["gait"][k]:
                self._settle(t)
                if row["gait"] == Gait.CATCHING:
                    self.catches, self._steady_since = self.catches + 1, math.inf
                elif row["gait"] != Gait.STOPPING:
                    self._steady_since = min(self._steady_since, t)
        self._settle(float(chunk.arrays["t"][-1]))
        self._last, self.steps = rows[-1:].copy(), int(rows["steps"][-1])

    def _settle(self, t: float) -> None:
        if t >= self._steady_since + _STEADY:
            self._caught = self.catches
