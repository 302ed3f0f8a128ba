"""The inverse-dynamics controller as a Drake system."""

from __future__ import annotations

from time import perf_counter

import numpy as np
from pydrake.systems.framework import Context, DiscreteValues, LeafSystem

from seiko_drake.control.estimate.observer import ObserverState, friction_bound
from seiko_drake.control.settings.settings import Settings
from seiko_drake.control.settings.tuning import Resolved, resolve
from seiko_drake.control.signals.desired import Desired
from seiko_drake.control.signals.estimate import Estimate
from seiko_drake.control.track.motors import MotorCommand
from seiko_drake.control.track.tick import Memory
from seiko_drake.control.track.tracker import Tracker
from seiko_drake.robot.model import Robot
from seiko_drake.systems.cycle import Cycle
from seiko_drake.systems.lifetime import NO_SLOTS, weakly
from seiko_drake.systems.scratch import Scratch


class InverseDynamicsQp(LeafSystem):
    """Tracks SEIKO's posture by a QP over accelerations and wrenches, every `tracking_period`.

    Inputs: `desired`, from `SeikoRetargeter`, and `estimated_state`, [q; v]. The rest are optional:

    - `contact_wrenches`: six numbers an effector, torque then force on the robot in world axes,
      from sensors that feel surfaces alone. NaN stands for no sensor.
    - `wrist_wrenches`: the same, from sensors that also feel what an effector carries. With
      neither, the wrenches are estimated from the motion.
    - `joint_torque`: the motors' own estimate. Without it they are taken to apply `actuation`.
    - `estimate`: from a `StateEstimator`, in place of those three.

    Outputs, all discrete state, and zero until `desired` is ready: `actuation`, in the order of
    the robot's joints; `estimate`; and `motor_command`, which is q, v, τ, kp and kd of each joint.
    """

    __slots__ = NO_SLOTS

    def __init__(self, robot: Robot, settings: Settings | Resolved | None = None) -> None:
        super().__init__()
        resolved = resolve(robot, settings)
        resolved = resolved.every(resolved.given.tracking_period)
        self._scratch = Scratch(self, lambda: (Tracker(resolved), MotorCommand(resolved)))
        self._friction, self._cycle = friction_bound(resolved), Cycle(resolved.given)
        n, wrenches, estimate = len(robot.joints), 6 * len(robot.effectors), Estimate(robot)
        estimate.solves["solved"] = 1
        self._desired = self.DeclareVectorInputPort("desired", Desired.size(robot))
        self._state = self.DeclareVectorInputPort("estimated_state", 13 + 2 * n)
        self._contacts = self.DeclareVectorInputPort("contact_wrenches", wrenches)
        self._wrists = self.DeclareVectorInputPort("wrist_wrenches", wrenches)
        self._torques = self.DeclareVectorInputPort("joint_torque", n)
        self._estimate = self.DeclareVectorInputPort("estimate", Estimate.size(robot))
        self.DeclareStateOutputPort("actuation", self.DeclareDiscreteState(n))
        self.DeclareStateOutputPort("estimate", self.DeclareDiscreteState(estimate.vector))
        self.DeclareDiscreteState(Memory.size(robot))
        self.DeclareDiscreteState(ObserverState.size(robot))
        self.DeclareStateOutputPort("motor_command", self.DeclareDiscreteState(5 * n))
        self.DeclarePeriodicDiscreteUpdateEvent(resolved.settings.period, 0.0, weakly(self._update))

    def solve_times(self, context: Context) -> np.ndarray:
        """The wall time of each tick since the last call, s; at most the last 10000."""
        return self._scratch.take_durations(context)

    def _update(self, context: Context, state: DiscreteValues) -> None:
        slot = self._scratch.slot(context)
        tracker, motors = slot.content
        tracker.state[:] = self._state.Eval(context)
        tracker.desired.vector[:] = self._desired.Eval(context)
        vectors = (
            tracker.tau,
            tracker.estimate.vector,
            tracker.memory.vector,
            tracker.observed.vector,
        )
        self._scratch.load(context, vectors)
        if observing := not self._estimate.HasValue(context):
            observing = self._read_sensors(context, tracker)
        else:
            solves = tracker.estimate.solves.copy()
            tracker.estimate.vector[:] = self._estimate.Eval(context)
            tracker.estimate.solves[:] = solves
        began = perf_counter()
        if tracker.desired.head["ready"][0] and tracker.step(observing=observing):
            motors.update(tracker.desired, tracker.tau, tracker.planned)
            state.set_value(len(vectors), motors.vector)
        self._scratch.store(state, vectors)
        slot.durations.append(perf_counter() - began)

    def _read_sensors(self, context: Context, tracker: Tracker) -> bool:
        """True if the observer is due. It runs at SEIKO's rate, on the readings' means."""
        sensors, due = tracker.sensors, self._cycle.ends(context)
        sensors.tau[:] = tracker.tau
        if self._torques.HasValue(context):
            read = self._torques.Eval(context)
            np.copyto(sensors.tau, read, where=np.isfinite(read))
            sensors.friction[:] = self._friction
        # Force sensors are slow to simulate, and only a touch is too brief for one sample.
        if feels := due or tracker.expects_touch():
            if self._contacts.HasValue(context):
                sensors.contact_wrenches.flat[:] = self._contacts.Eval(context)
            if self._wrists.HasValue(context):
                sensors.wrist_wrenches.flat[:] = self._wrists.Eval(context)
        tracker.average_sensors(feels, due)
        return due
