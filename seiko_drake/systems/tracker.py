"""The inverse-dynamics controller as a Drake system."""

from __future__ import annotations

from time import perf_counter

import numpy as np
from pydrake.systems.framework import Context, DiscreteValues, LeafSystem

from seiko_drake.control.settings.settings import Settings
from seiko_drake.control.settings.tuning import Resolved, resolve
from seiko_drake.control.signals.desired import Desired
from seiko_drake.control.signals.estimate import Estimate
from seiko_drake.control.track.frame import History
from seiko_drake.control.track.tracker import Tracker
from seiko_drake.robot.model import Robot
from seiko_drake.systems.scratch import Scratch


class InverseDynamicsQp(LeafSystem):
    """Tracks SEIKO's posture by a QP over accelerations and wrenches, every `settings.period`.

    Inputs: `desired`, from `SeikoRetargeter`; `estimated_state`, [q; v]; `contact_wrenches`, six
    numbers an effector, torque then force on the robot in world axes (optional: else they are
    estimated from the motion). Outputs: `actuation`, in the order of the robot's joints and zero
    until `desired` is ready, and `estimate`; both discrete state.
    """

    def __init__(self, robot: Robot, settings: Settings | Resolved | None = None) -> None:
        super().__init__()
        resolved = resolve(robot, settings)
        self._scratch = Scratch(self, lambda: Tracker(resolved))
        n, estimate = len(robot.joints), Estimate(robot)
        estimate.solves["solved"] = 1
        self._desired = self.DeclareVectorInputPort("desired", Desired.size(robot))
        self._state = self.DeclareVectorInputPort("estimated_state", 13 + 2 * n)
        self._wrenches = self.DeclareVectorInputPort("contact_wrenches", 6 * len(robot.effectors))
        self.DeclareStateOutputPort("actuation", self.DeclareDiscreteState(n))
        self.DeclareStateOutputPort("estimate", self.DeclareDiscreteState(estimate.vector))
        self.DeclareDiscreteState(History.size(robot))
        self.DeclarePeriodicDiscreteUpdateEvent(resolved.settings.period, 0.0, self._update)

    def solve_times(self, context: Context) -> np.ndarray:
        """The wall time of each tick since the last call, s; at most the last 10000."""
        return self._scratch.take_durations(context)

    def _update(self, context: Context, state: DiscreteValues) -> None:
        slot = self._scratch.slot(context)
        tracker = slot.content
        tracker.state[:] = self._state.Eval(context)
        if self._wrenches.HasValue(context):
            tracker.sensed[:] = self._wrenches.Eval(context)
        began = perf_counter()
        tracker.desired.vector[:] = self._desired.Eval(context)
        vectors = tracker.tau, tracker.estimate.vector, tracker.history.vector
        self._scratch.load(context, vectors)
        if tracker.desired.head["ready"][0]:
            tracker.step()
        self._scratch.store(state, vectors)
        slot.durations.append(perf_counter() - began)
