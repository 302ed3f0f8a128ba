"""Finding a joint whose servo has gone unstable."""

from __future__ import annotations

import numpy as np

_SPEED = 1.5  # rad/s that a swing must reach in each direction
_SLOWEST = 0.03  # s between two reversals: 17 Hz, well above any gait
_SUSTAINED = 0.3  # s, so that the ringing after a footfall does not count


class Chatter:
    def __init__(self, joints: int) -> None:
        self._direction, self._lasted = np.zeros(joints), np.zeros(joints)
        self._reversed, self._time = np.full(joints, -np.inf), 0.0

    def update(self, v: np.ndarray, elapsed: float) -> list[int]:
        """The joints that have chattered for long. Their count then starts again."""
        self._time += elapsed
        turned = (np.abs(v) > _SPEED) & (v * self._direction <= 0)
        if not turned.any():
            return []
        self._direction[turned] = np.sign(v[turned])
        since = self._time - self._reversed[turned]
        self._reversed[turned] = self._time
        # A pause counts against it, and does not end it: a stance can interrupt a swing's chatter.
        change = np.where(since <= _SLOWEST, since, -since / 2)
        self._lasted[turned] = np.maximum(self._lasted[turned] + change, 0.0)
        found = np.flatnonzero(self._lasted >= _SUSTAINED)
        self._lasted[found] = 0.0
        return found.tolist()
