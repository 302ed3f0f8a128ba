"""SEIKO and its contact scheduler, with no diagram and no simulator."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from pydrake.math import RigidTransform

from seiko_drake.control.body.static_wrenches import StaticProblem
from seiko_drake.control.contact.terrain import Box, as_terrain
from seiko_drake.control.schedule.scheduler import Scheduler
from seiko_drake.control.seiko.extension import Extension
from seiko_drake.control.seiko.solver import Seiko
from seiko_drake.control.settings.settings import Settings
from seiko_drake.control.settings.tuning import resolve
from seiko_drake.control.signals.command import Command, finite_vector
from seiko_drake.control.signals.desired import Desired
from seiko_drake.control.signals.status import Outcome, Phase, Status
from seiko_drake.control.signals.walk import WalkOutcome
from seiko_drake.errors import InputError
from seiko_drake.robot.model import Robot


@dataclass(frozen=True)
class Verdict:
    """The answer of `Retargeter.can_remove`. It is true if the contact can go."""

    possible: bool
    reason: str
    desired: Desired
    """The posture in which the unloading ended."""

    def __bool__(self) -> bool:
        return self.possible


class Retargeter:
    """Turns commands into balanced, feasible postures, one tick at a time.

    Nothing is measured here, so an effector touches where it meets the floor or `terrain`.
    """

    def __init__(
        self,
        robot: Robot,
        settings: Settings | None = None,
        *,
        terrain: Sequence[Box] = (),
        extensions: Sequence[Extension] = (),
        q: ArrayLike | None = None,
    ) -> None:
        """Stands at the positions `q`, or in the nominal posture."""
        self.robot, self.settings = robot, settings or Settings()
        resolved = resolve(robot, self.settings).every(self.settings.period)
        terrain = as_terrain(terrain)
        self._seiko = seiko = Seiko(resolved, terrain, extensions)
        self._scheduler = Scheduler(
            seiko.tuning, terrain, seiko.desired, seiko.estimate, seiko.plan
        )
        self._asked_to_walk = self.command.walking["mode"]
        start = robot.q_nominal if q is None else finite_vector("q", q, len(robot.q_nominal))
        if not start[:4].any():
            raise InputError("q starts with a zero quaternion; (1, 0, 0, 0) is upright")
        seiko.start(start)
        seiko.estimate.solves["solved"] = 1  # there is no tracker to fail
        self._scheduler.step()

    @property
    def command(self) -> Command:
        """What the next steps act on. The methods below are short for its commonest ones."""
        return self._scheduler.command

    @property
    def desired(self) -> Desired:
        """A copy of the present posture."""
        return self._seiko.desired.copy()

    @property
    def status(self) -> Status:
        """A copy of the present status."""
        self._scheduler.relay()
        return self._scheduler.status.copy()

    def pose(self, effector: str) -> RigidTransform:
        """X_WE at the present posture."""
        return self._seiko.desired.pose(effector)

    def set_target(self, effector: str, target: RigidTransform | ArrayLike) -> None:
        """Sends a free effector to a pose X_WT, or to a position alone."""
        self.command.set_target(effector, target)

    def set_com_target(self, position: ArrayLike | None) -> None:
        self.command.set_com_target(position)

    def add_contact(self, effector: str, normal: ArrayLike | None = None) -> None:
        """Starts the switch. Step until `status.outcome(effector)` is no longer `PENDING`."""
        self.command.add_contact(effector, normal)

    def remove_contact(self, effector: str) -> None:
        """Starts the switch. Step until `status.outcome(effector)` is no longer `PENDING`."""
        self.command.remove_contact(effector)

    def push(self, effector: str, force: float | None) -> None:
        self.command.push(effector, force)

    def step(self) -> Desired:
        """Advances by one period. The result is the caller's to keep."""
        self._scheduler.step()
        if self._asked_to_walk[0]:
            self._scheduler.status.walking["outcome"] = WalkOutcome.NO_MEASUREMENTS
        self._seiko.step()
        return self._seiko.desired.copy()

    def can_remove(self, effector: str) -> Verdict:
        """Rehearses the removal under the present command, and leaves everything as it was."""
        seiko, scheduler = self._seiko, self._scheduler
        entry = scheduler.status.effectors[self.robot.effector_index(effector)]
        vectors = (*seiko.state, scheduler.command.vector, *scheduler.state)
        saved = [vector.copy() for vector in vectors]
        try:
            self.remove_contact(effector)
            scheduler.step()
            while entry["outcome"] == Outcome.PENDING:
                if entry["phase"] == Phase.ROLLING_BACK and not self._waits(effector):
                    entry["outcome"] = self._switch(effector)[
                        "final_outcome"
                    ]  # no need to watch it
                    break
                seiko.step()
                scheduler.step()
            done = scheduler.status.outcome(effector) == Outcome.DONE
            return Verdict(done, scheduler.status.message(effector), self.desired)
        finally:
            for vector, before in zip(vectors, saved, strict=True):
                vector[:] = before

    def max_normal_force(self, effector: str) -> float:
        """The largest normal force that a contact can exert without a change of posture, N."""
        index, seiko = self.robot.effector_index(effector), self._seiko
        if not seiko.desired.in_contact[index]:
            raise InputError(f"{effector} is not in contact; add the contact first")
        seiko.kinematics.update(seiko.desired.q)
        statics = StaticProblem(seiko.tuning, seiko.kinematics.model, seiko.desired)
        return statics.max_normal_force(index)

    def _switch(self, effector: str) -> np.void:
        return self._scheduler.memory.effectors[self.robot.effector_index(effector)]

    def _waits(self, effector: str) -> bool:
        return bool(self._switch(effector)["removal_queued"])
