"""How long a refusal is shown. The status keeps it until the next request, whatever has changed."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from seiko_drake.control.signals.status import Phase
from seiko_drake.operator.live.driver import Driver

LONGEST = 8.0
"""s for which a refusal is shown."""

_TO_READ = 1.0  # s for which it outlasts a key that is still held
_ELSEWHERE = 0.02  # m of a target's travel, after which the answer may be another


class _Situation(NamedTuple):
    answer: tuple[float, ...]
    t: float
    contacts: list[bool]
    targets: np.ndarray
    home: bool


class Refusal:
    """Of one effector's requests, or of the walk's.

    It stands until the contacts change, the operator sends the robot elsewhere, or its time is up.
    """

    def __init__(self, effector: int | None = None) -> None:
        self.stands = False
        self._effector = effector
        self._given: _Situation | None = None

    def follow(self, t: float, driver: Driver, refused: bool, answer: tuple[float, ...]) -> None:
        """`answer` is the outcome and the number of the request that it answers."""
        if not refused:
            self.stands, self._given = False, None
            return
        given = self._given
        if given is not None and given.answer == answer and not self.stands:
            return
        contacts = (driver.status.effectors["phase"] >= Phase.LOADING).tolist()
        if self._effector is not None:
            del contacts[self._effector]  # its own switch may still be rolling back
        targets = np.array([driver.console.target(e) for e in range(len(driver.robot.effectors))])
        now = _Situation(answer, t, contacts, targets, bool(driver.command.head["home"][0]))
        if given is None or given.answer != answer:
            self.stands, self._given = True, now
            return
        moved = abs(now.targets - given.targets).max() > _ELSEWHERE or now.home > given.home
        age = t - given.t
        self.stands = contacts == given.contacts and 0 <= age < (_TO_READ if moved else LONGEST)
